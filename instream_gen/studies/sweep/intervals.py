"""Estimates with 95% intervals. Replicates lie along the last axis, and missing ones are left out."""

from typing import NamedTuple

import numpy as np
from scipy import special

_TAIL = 0.025


class Estimate(NamedTuple):
    """`used` is the number of replicates behind it. An interval that cannot be given is NaN."""

    used: np.ndarray
    value: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


def _divide(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    return np.divide(above, below, out=np.full(np.shape(above), np.nan), where=below > 0)


def mean_of_known(values: np.ndarray) -> np.ndarray:
    return _divide(np.nansum(values, axis=-1), np.sum(~np.isnan(values), axis=-1))


def _covariance_of_means(one: np.ndarray, other: np.ndarray, used: np.ndarray) -> np.ndarray:
    products = (one - mean_of_known(one)[..., None]) * (other - mean_of_known(other)[..., None])
    return _divide(np.nansum(products, axis=-1), used * (used - 1))


def _student(used: np.ndarray) -> np.ndarray:
    return special.stdtrit(np.maximum(used - 1, 1), 1 - _TAIL)


def mean_interval(values: np.ndarray) -> Estimate:
    """Student's t interval. Given differences within pairs, it is the paired interval."""
    used, mean = np.sum(~np.isnan(values), axis=-1), mean_of_known(values)
    margin = _student(used) * np.sqrt(_covariance_of_means(values, values, used))
    return Estimate(used, mean, mean - margin, mean + margin)


def complete_pairs(one: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    missing = np.isnan(one) | np.isnan(other)
    return np.where(missing, np.nan, one), np.where(missing, np.nan, other)


def ratio_interval(above: np.ndarray, below: np.ndarray) -> Estimate:
    """The ratio of two paired means, with Fieller's interval.

    There is no ratio unless the mean `below` is positive, and no interval unless it is clearly so.
    """
    above, below = complete_pairs(above, below)
    used, mean_below = np.sum(~np.isnan(below), axis=-1), mean_of_known(below)
    ratio = _divide(mean_of_known(above), mean_below)
    # Solved about the ratio itself, which keeps the discriminant from cancelling to below zero.
    residuals, t2 = above - ratio[..., None] * below, _student(used) ** 2
    square = mean_below**2 - t2 * _covariance_of_means(below, below, used)
    shift = -_divide(t2 * _covariance_of_means(residuals, below, used), square)
    margin = np.sqrt(shift**2 + _divide(t2 * _covariance_of_means(residuals, residuals, used), square))
    return Estimate(used, ratio, ratio + shift - margin, ratio + shift + margin)


def linearised_ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """By replicate, values with the mean of the ratio of means, and nearly its variance (the delta method).

    They are missing unless the mean `below` is clearly positive.
    """
    above, below = complete_pairs(above, below)
    ratio = ratio_interval(above, below)
    value = np.where(np.isnan(ratio.lower), np.nan, ratio.value)[..., None]
    return value + _divide(above - value * below, mean_of_known(below)[..., None])


def risk_interval(events: np.ndarray, runs: np.ndarray) -> Estimate:
    """The exact binomial interval of Clopper and Pearson."""
    lower = np.where(events > 0, special.betaincinv(np.maximum(events, 1), runs - events + 1, _TAIL), 0.0)
    upper = np.where(events < runs, special.betaincinv(events + 1, np.maximum(runs - events, 1), 1 - _TAIL), 1.0)
    return Estimate(runs, _divide(events, runs), np.where(runs > 0, lower, np.nan), np.where(runs > 0, upper, np.nan))

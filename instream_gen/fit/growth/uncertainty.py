"""Estimates and intervals of whatever follows from the model: by the delta method, or from posterior draws.

A *summary* is an array whose last axis holds the estimate, its standard error and the two ends of its interval.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from instream_gen.fit.growth.curves import Array, length_and_slopes, length_at
from instream_gen.fit.growth.likelihood import LOG_ERROR

_STEP = 1e-6
_AT_ONCE = 1_000_000


@dataclass(frozen=True, eq=False)
class Normal:
    """Around the maximum of the likelihood. `fish_covariances` (fish, 3, 3) include the uncertainty of the point."""

    level: float
    point: Array
    covariance: Array
    fish: Array
    fish_covariances: Array

    def of(self, function: Callable[[Array], Array], *, logs: bool = False) -> Array:
        """The summary of a function of the point; with `logs`, that of its exponential."""
        value = function(self.point)
        slopes = np.stack([function(self.point + step) - value for step in _STEP * np.eye(len(self.point))], axis=-1)
        return self._summary(value, (slopes @ self.covariance * slopes).sum(axis=-1) / _STEP**2, logs)

    def of_fish(self, parameter: int, *, logs: bool) -> Array:
        return self._summary(self.fish[:, parameter], self.fish_covariances[:, parameter, parameter], logs)

    def of_lengths(self, curve: str, fish: NDArray[np.intp], ages: Array) -> Array:
        """The summary of each fish's curve at its age, and then the interval of a length measured there."""
        slopes = np.column_stack(length_and_slopes(curve, self.fish[fish], ages))
        variance = np.einsum("ni,nij,nj->n", slopes, self.fish_covariances[fish], slopes)
        measured = self._summary(slopes[:, 0], variance + np.exp(2 * self.point[LOG_ERROR]))
        return np.hstack([self._summary(slopes[:, 0], variance), measured[:, 2:]])

    def _summary(self, value: Array, variance: Array, logs: bool = False) -> Array:
        se = np.sqrt(np.maximum(variance, 0))
        margin = ndtri((1 + self.level) / 2) * se
        if not logs:
            return np.stack([value, se, value - margin, value + margin], axis=-1)
        with np.errstate(over="ignore"):
            return np.stack([np.exp(value), np.exp(value) * se, np.exp(value - margin), np.exp(value + margin)], -1)


@dataclass(frozen=True, eq=False)
class Draws:
    """From the posterior: `points` (draw, coordinate), and each fish's parameters (draw, fish, 3)."""

    level: float
    points: Array
    fish: Array

    def of(self, function: Callable[[Array], Array], *, logs: bool = False) -> Array:
        return self._summary(np.stack([function(point) for point in self.points]), logs)

    def of_fish(self, parameter: int, *, logs: bool) -> Array:
        return self._summary(self.fish[..., parameter], logs)

    def of_lengths(self, curve: str, fish: NDArray[np.intp], ages: Array) -> Array:
        errors = np.exp(self.points[:, LOG_ERROR, None])
        parts = []
        for rows in np.array_split(np.arange(len(fish)), 1 + len(fish) * len(self.points) // _AT_ONCE):
            lengths = length_at(curve, self.fish[:, fish[rows]], ages[rows])
            ends = [_mixture_quantile(lengths, errors, (1 + side * self.level) / 2) for side in (-1, 1)]
            parts.append(np.column_stack([self._summary(lengths), *ends]))
        return np.vstack(parts)

    def _summary(self, draws: Array, logs: bool = False) -> Array:
        draws = np.exp(draws) if logs else draws
        median, lower, upper = np.quantile(draws, [0.5, (1 - self.level) / 2, (1 + self.level) / 2], axis=0)
        return np.stack([median, draws.std(axis=0, ddof=1), lower, upper], axis=-1)


def _mixture_quantile(means: Array, sds: Array, probability: float) -> Array:
    """Of an equal mixture of normals along the first axis, by Newton's method from that of one normal."""
    spread = np.sqrt(means.var(axis=0) + np.mean(sds**2))
    quantile = means.mean(axis=0) + ndtri(probability) * spread
    for _ in range(3):
        z = (quantile - means) / sds
        density = np.mean(np.exp(-z * z / 2) / sds, axis=0) / np.sqrt(2 * np.pi)
        quantile -= np.clip((ndtr(z).mean(axis=0) - probability) / (density + 1e-300), -spread / 2, spread / 2)
    return quantile

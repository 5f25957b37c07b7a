"""A rough length mixture from the data, by expectation-maximisation. It gives the limits and guides the sampler."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp

from instream_gen.errors import InputError
from instream_gen.fit.abundance.binning import BinnedCatches
from instream_gen.fit.abundance.priors import log_spread_means

_PSEUDO_FISH = 3.0  # each component is drawn towards its first guess as if by this many fish
_STEPS = 60
_LEAST_LAST_LIMIT_MM = 40
_LEAST_RATIO = 1.25  # of one age group's length to the last's
_MOST_RELATIVE_SPREAD = 0.2
_EDGE = 0.05  # a rough centre keeps this share of its range clear of each limit


class Mixture(NamedTuple):
    """Each has the axes (row, component), where a row is a section or one of several trials."""

    fish: NDArray[np.float64]
    centre: NDArray[np.float64]
    spread: NDArray[np.float64]


def check_limits(limits: Sequence[float], components: int) -> NDArray[np.float64]:
    """The limits with a zero in front."""
    bounds = np.array([0.0, *limits])
    shown = ", ".join(f"{limit:g}" for limit in bounds[1:])
    if len(limits) != components:
        raise InputError(f"limits: {shown} do not suit {components} components. Give the upper limit of each, in mm.")
    if not (np.isfinite(bounds).all() and (np.diff(bounds) >= 1).all()):
        raise InputError(f"limits: {shown} do not rise from above zero. Give them in mm, such as 100,150,250.")
    if bounds[-1] < _LEAST_LAST_LIMIT_MM:
        raise InputError(f"limits: {shown} are too short for fish. Give them in mm, such as 100,150,250.")
    return bounds


def choose_limits(data: BinnedCatches, components: int) -> NDArray[np.float64]:
    """Zero, then limits that fall between the modes of the pooled lengths and above the last."""
    pooled = data.counts.sum(axis=(0, 2))
    if pooled.sum() == 0:
        return np.linspace(0, 270, components + 1)
    shares = np.array([0.03, 0.15, 0.3, 0.5, 0.7, 0.85, 0.97])
    quantiles = data.midpoints[np.searchsorted(np.cumsum(pooled), shares * pooled.sum())]
    centres = np.array(list(combinations(quantiles, components)))
    found = _best_trial(pooled, data, Mixture(np.ones_like(centres), centres, 0.12 * centres), None)
    centre, spread = found.centre[0], found.spread[0]
    # Midway in units of SD, but leaving each centre room to move.
    between = np.clip(spread[:-1] / (spread[:-1] + spread[1:]), 0.4, 0.6)
    limits = [0.0]
    for limit in (*(centre[:-1] + between * np.diff(centre)), centre[-1] + 2 * spread[-1]):
        limits.append(max(round(limit), round(1.2 * limits[-1]), limits[-1] + 10))
    return np.array(limits, float)


def rough_mixture(data: BinnedCatches, limits: NDArray[np.float64], vary: tuple[str, ...]) -> Mixture:
    """The mixture of each section's catch, with the centres and spreads of the pooled catch unless they `vary`."""
    counts = data.counts.sum(axis=2)
    places = np.stack(np.meshgrid(*[[0.3, 0.7]] * (len(limits) - 1)), axis=-1).reshape(-1, len(limits) - 1)
    centres = limits[:-1] + places * np.diff(limits)
    trials = Mixture(np.ones_like(centres), centres, np.exp(log_spread_means(limits)) * np.ones_like(centres))
    pooled = _best_trial(counts.sum(axis=0), data, trials, limits)
    guess = Mixture(*(np.repeat(values, len(counts), axis=0) for values in pooled))
    return _refine(counts, data, guess, limits, vary, steps=8)[0]


def _best_trial(
    pooled: NDArray[np.float64], data: BinnedCatches, trials: Mixture, limits: NDArray[np.float64] | None
) -> Mixture:
    found, fit = _refine(pooled[None], data, trials, limits, ("proportion", "centre", "spread"), _STEPS)
    return Mixture(*(values[[np.argmax(fit)]] for values in found))


def _refine(
    counts: NDArray[np.float64],
    data: BinnedCatches,
    guess: Mixture,
    limits: NDArray[np.float64] | None,
    free: tuple[str, ...],
    steps: int,
) -> tuple[Mixture, NDArray[np.float64]]:
    occupied = counts.any(axis=0)
    counts, lengths = counts[:, None, occupied], data.midpoints[occupied]
    first_shares = guess.fish / guess.fish.sum(axis=1, keepdims=True)
    shares, centre, spread = first_shares, guess.centre, guess.spread
    for _ in range(steps):
        offsets = lengths - centre[..., None]
        joint = np.log(shares / spread)[..., None] - (offsets / spread[..., None]) ** 2 / 2
        marginal = logsumexp(joint, axis=1, keepdims=True)
        members = counts * np.exp(joint - marginal)
        weight = members.sum(axis=2) + _PSEUDO_FISH
        if "spread" in free:
            variance = ((members * offsets**2).sum(axis=2) + _PSEUDO_FISH * guess.spread**2) / weight
            spread = np.maximum(np.sqrt(variance), data.class_width / 3)
        if "centre" in free:
            centre = ((members * lengths).sum(axis=2) + _PSEUDO_FISH * guess.centre) / weight
        if limits is None:
            # Unless they are held apart and narrow, two components would share out one skewed peak of fry.
            spacing = _LEAST_RATIO ** np.arange(centre.shape[1])
            centre = np.maximum.accumulate(centre / spacing, axis=1) * spacing
            spread = np.minimum(spread, _MOST_RELATIVE_SPREAD * centre)
        else:
            centre = np.clip(centre, limits[:-1] + _EDGE * np.diff(limits), limits[1:] - _EDGE * np.diff(limits))
        fish = members.sum(axis=2) + _PSEUDO_FISH * first_shares
        if "proportion" in free:
            shares = fish / fish.sum(axis=1, keepdims=True)
    return Mixture(fish, centre, spread), (counts * marginal).sum(axis=(1, 2))

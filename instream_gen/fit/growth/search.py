"""The maximum of the likelihood, sought from several starts."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from instream_gen.fit.growth.curves import Array, length_at
from instream_gen.fit.growth.likelihood import LOG_ERROR, SDS, Likelihood, Solution

LEAST_ERROR_MM = 0.05
_MOST_STEPS = 200
_MOST_NEWTON_STEPS = 12
_CLOSE, _CONVERGED = 1e-5, 1e-8  # of the Newton decrement, which is twice the log likelihood still to gain
_NO_LOSS = 1e-6


@dataclass(frozen=True, eq=False)
class Optimum:
    """`hessian` and `movements` are `Likelihood.curvature` at the solution."""

    solution: Solution
    hessian: Array
    movements: Array
    converged: bool


def starting_points(likelihood: Likelihood, count: int, rng: np.random.Generator) -> Iterator[Array]:
    """Curves through the data. The first is the best for all fish together, and the others bend more or less."""
    ages, inverse, counts = np.unique(likelihood.ages.round(1), return_inverse=True, return_counts=True)
    lengths, span = np.bincount(inverse, likelihood.lengths) / counts, np.ptp(likelihood.ages)
    rates, origins = np.meshgrid(np.geomspace(0.5, 10, 25) / span, ages[0] + np.linspace(-0.75, 0.75, 61) * span)
    curves = np.stack([np.zeros_like(rates), np.log(rates), origins], axis=-1)
    shapes = length_at(likelihood.curve, curves[..., None, :], ages)
    asymptotes = np.maximum(shapes @ (counts * lengths) / (shapes**2 @ counts + 1e-100), 1.0)
    misfits = (lengths - asymptotes[..., None] * shapes) ** 2 @ counts
    curves[..., 0] = np.log(asymptotes)
    best_of_rate = curves[misfits.argmin(axis=0), np.arange(rates.shape[1])]
    best = int(misfits.min(axis=0).argmin())
    # The optima differ in which effect explains the most, so a Latin hypercube spreads the starts over that.
    others = rng.permuted(np.tile(np.linspace(-1, 1, count - 1), (4, 1)), axis=1).T
    for shape, *spreads in (np.array([0, 0.5, 0, 0]), *others):
        point = np.zeros(likelihood.size)
        chosen = np.clip(best + round(6 * shape), 0, len(best_of_rate) - 1)
        point[[block.start for block in likelihood.blocks[:3]]] = best_of_rate[chosen]
        point[SDS] = [0.06, 0.08, 0.2] * np.array([2.5, 4.0, 2.0]) ** spreads
        point[LOG_ERROR] = np.log(0.05 * likelihood.lengths.mean())
        yield point


def descend(likelihood: Likelihood, start: Array, hessian: Array | None = None) -> Solution:
    """BFGS. SciPy's cannot hand one point's modes to the next, nor step back from a point with no likelihood."""
    here = likelihood.solve(start)
    if not np.isfinite(here.value):
        return here
    gradient = likelihood.gradient(here)
    inverse = positive_inverse(likelihood.score_products(here) if hessian is None else hessian)
    for _ in range(_MOST_STEPS):
        step = -inverse @ gradient
        if -step @ gradient < _CLOSE or (there := _step_down(likelihood, here, gradient, step)) is None:
            break
        moved, change = there.point - here.point, likelihood.gradient(there) - gradient
        if (bend := moved @ change) > 0:
            keep = np.eye(len(step)) - np.outer(moved, change) / bend
            inverse = keep @ inverse @ keep.T + np.outer(moved, moved) / bend
        here, gradient = there, gradient + change
    return here


def polish(likelihood: Likelihood, here: Solution) -> Optimum:
    """Newton's method to the last digits. A standard deviation that adds nothing to the likelihood is set to zero."""
    for steps_left in reversed(range(_MOST_NEWTON_STEPS)):
        here = _without_idle_effects(likelihood, here)
        hessian, movements = likelihood.curvature(here)
        gradient = likelihood.gradient(here)
        if not np.isfinite(hessian).all():
            break
        step = -positive_inverse(hessian) @ gradient
        if -step @ gradient < _CONVERGED:
            return Optimum(here, hessian, movements, converged=True)
        if not steps_left or (there := _step_down(likelihood, here, gradient, step)) is None:
            break
        here = there
    return Optimum(here, hessian, movements, converged=False)


def _without_idle_effects(likelihood: Likelihood, here: Solution) -> Solution:
    point = here.point.copy()
    point[SDS] = np.abs(point[SDS])
    if (mirrored := likelihood.solve(point, here)).value < np.inf:
        here = mirrored
    for place in np.flatnonzero((point[SDS] > 0) & (point[SDS] < 0.01)):
        point = here.point.copy()
        point[SDS][place] = 0
        if (without := likelihood.solve(point, here)).value < here.value + _NO_LOSS:
            here = without
    return here


def _step_down(likelihood: Likelihood, here: Solution, gradient: Array, step: Array) -> Solution | None:
    step = step / max(1, 2 * np.abs(step).max())
    for _ in range(12):
        if here.point[LOG_ERROR] + step[LOG_ERROR] > np.log(LEAST_ERROR_MM / 2):
            there = likelihood.solve(here.point + step, here)
            if there.value <= here.value + 1e-4 * gradient @ step:
                return there
        step = step / 3
    return None


def positive_inverse(matrix: Array) -> Array:
    scales = np.sqrt(np.maximum(np.abs(np.diag(matrix)), 1e-8))
    values, vectors = np.linalg.eigh(matrix / np.outer(scales, scales))
    return (vectors / np.maximum(np.abs(values), 1e-9)) @ vectors.T / np.outer(scales, scales)

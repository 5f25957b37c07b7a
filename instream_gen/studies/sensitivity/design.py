"""Where in parameter space a study's runs lie."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from SALib.sample import morris, sobol

from instream_gen.studies.execution import Task
from instream_gen.studies.sensitivity.study import MAX_LEVELS, SensitivityStudy

# SALib steps over half of its grid, which must be even. This one splits equally among any number of levels, so each
# level is as likely as any other. An even number gives the usual design, and five give steps of two or three levels.
_GRID = 2 * math.lcm(*range(1, MAX_LEVELS + 1))


@dataclass(frozen=True, eq=False)
class Design:
    """`values` and `shares` (of the way through a range, or its levels) are indexed by sample, run and parameter.

    The runs of a sample share their random draws. With a noise floor, its last repeats its first with other draws.
    """

    study: SensitivityStudy
    shares: np.ndarray
    values: np.ndarray

    @property
    def replicates(self) -> np.ndarray:
        samples, runs, _ = self.values.shape
        return 2 * np.arange(samples)[:, None] + (np.arange(runs) == self.study.design_runs)

    def tasks(self) -> Iterator[Task]:
        kinds = {one.name: int if one.span.is_whole else float for one in self.study.parameters}
        for replicate, row in zip(self.replicates.flat, self.values.reshape(-1, len(kinds)), strict=True):
            settings = {name: kind(value) for (name, kind), value in zip(kinds.items(), row, strict=True)}
            yield {"replicate": int(replicate), "settings": settings}


def unit_problem(count: int) -> dict[str, Any]:
    return {"num_vars": count, "names": [f"x{index}" for index in range(count)], "bounds": [[0.0, 1.0]] * count}


def make_design(study: SensitivityStudy) -> Design:
    """More samples add to the design, and leave the earlier ones as they were."""
    shares = _draw(study).reshape(study.sample_count, study.design_runs, -1)
    if study.noise_floor:
        shares = np.concatenate([shares, shares[:, :1]], axis=1)
    values = np.empty_like(shares)
    for index, factor in enumerate(study.parameters):
        drawn = shares[..., index]
        if study.method == "morris" or factor.levels:
            grid = np.array(factor.grid(study.level_count))
            level = (drawn * len(grid)).astype(int)
            shares[..., index], values[..., index] = level / (len(grid) - 1), grid[level]
        else:
            distinct, where = np.unique(drawn.ravel(), return_inverse=True)
            values[..., index] = np.array(list(map(factor.span.value_at, distinct)))[where].reshape(drawn.shape)
    return Design(study, shares, values)


def _draw(study: SensitivityStudy) -> np.ndarray:
    problem, rng = unit_problem(len(study.parameters)), np.random.default_rng(study.seed)
    if study.method == "morris":
        points = morris.sample(problem, study.sample_count, num_levels=_GRID, seed=rng)
        return (np.rint(points * (_GRID - 1)) + 0.5) / _GRID
    with warnings.catch_warnings():
        # Other sizes, such as the paper's 400, are less even than a power of two but have no bias.
        warnings.filterwarnings("ignore", "The balance properties")
        return sobol.sample(problem, study.sample_count, calc_second_order=False, seed=rng)

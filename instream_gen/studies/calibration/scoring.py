"""The sum of standardised squared errors (SSSE), and the filters made of it (TRACE section 6)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from instream_gen.studies.calibration.series import SERIES

_NEGLIGIBLE = 0.1


@dataclass(frozen=True, eq=False)
class Pattern:
    """An observed series, with a value or NaN for each census year, and how near a run must come to it."""

    name: str
    observed: np.ndarray
    tolerance: float
    statistic: str

    @cached_property
    def known(self) -> np.ndarray:
        return ~np.isnan(self.observed)

    @cached_property
    def _divisors(self) -> np.ndarray:
        """The observations. A zero is divided by one trout, or by the least biomass that was observed."""
        values = self.observed[self.known]
        positive = values[values > 0]
        least = positive.min() if SERIES[self.name].measure != "count" and len(positive) else 1.0
        return np.where(values > 0, values, least)

    def score(self, simulated: Sequence[float]) -> tuple[float, float]:
        """SSSE, and the deviation: the share by which a series would be off in every year, to score the same.

        A deviation within the tolerance is thus a score within that of a series which is off by the tolerance.
        An age class with no trout has a length of 0.
        """
        values = np.nan_to_num(np.asarray(simulated, float)[self.known])
        errors = (values - self.observed[self.known]) ** 2 / self._divisors
        summarise = np.median if self.statistic == "median" else np.sum
        return float(errors.sum()), float(np.sqrt(summarise(errors) / summarise(self._divisors)))

    @property
    def tolerated_ssse(self) -> float:
        """That of a series which is off by the tolerance in every year."""
        return float(self.tolerance**2 * self._divisors.sum())


def joint_misfit(ssse: np.ndarray, filters: Sequence[Pattern]) -> np.ndarray:
    """The geometric mean of deviation / tolerance, from whole SSSEs with a last axis of filters.

    Halving the error of any series counts the same, whatever its unit or its noise. A tenth of the tolerance is added
    in quadrature, or a perfect match of one short series would outweigh all the others.
    """
    squares = ssse / np.array([one.tolerated_ssse for one in filters]) + _NEGLIGIBLE**2
    return np.exp(np.log(squares).mean(axis=-1) / 2)


def judge(sets: pd.DataFrame, filters: Sequence[Pattern]) -> pd.DataFrame:
    """`sets` with the verdict on each, best first. They have a status, and an SSSE and a deviation for each filter.

    Accepted sets rank by the SSSE of their counts, as in the paper, and the others by their worst `misfit`.
    """
    finished = sets["status"] == "finished"
    ratios = pd.DataFrame({one.name: sets[f"deviation_{one.name}"] / one.tolerance for one in filters})
    passed = (ratios <= 1).cumprod(axis=1).sum(axis=1).where(finished, 0)
    accepted, misfit = passed == len(filters), ratios.max(axis=1).where(finished)
    counts = [f"ssse_{one.name}" for one in filters if SERIES[one.name].measure == "count"]
    merit = sets[counts].sum(axis=1).where(accepted, misfit) if counts else misfit
    order = np.lexsort((sets["set"], merit, ~accepted))
    return sets.assign(accepted=accepted, filters_passed=passed, misfit=misfit).iloc[order].reset_index(drop=True)


def count_survivors(sets: pd.DataFrame, filters: Sequence[Pattern]) -> pd.DataFrame:
    """For each round and filter: the sets that are left after it, and those that would pass it alone."""
    rows = []
    for number, tried in sets.groupby("round"):
        for position, one in enumerate(filters):
            rows.append(
                {
                    "round": number,
                    "filter": one.name,
                    "tolerance": one.tolerance,
                    "statistic": one.statistic,
                    "tried": len(tried),
                    "finished": int((tried["status"] == "finished").sum()),
                    "surviving": int((tried["filters_passed"] > position).sum()),
                    "passing_alone": int((tried[f"deviation_{one.name}"] <= one.tolerance).sum()),
                }
            )
    return pd.DataFrame(rows)

"""Surveys replicated from the posterior, summarised a visit at a time so that they are never all in memory."""

from dataclasses import dataclass, replace

import numpy as np

from instream_gen.fit.abundance.result import AbundanceFit
from instream_gen.report.bayes import tails

_MOST_COUNTS = 10_000_000
_FEWEST, _MOST = 200, 1000


@dataclass(frozen=True, eq=False)
class Check:
    """One margin of the catch. Arrays are by section, then by pass or class; `bands` start with lower, median, upper.

    `chance` is each section's predictive p. `excess` ranks sections even where that is zero: it is how much further
    from expectation the real catch lies than the replicates do, in SDs of the latter.
    """

    observed: np.ndarray
    expected: np.ndarray
    bands: np.ndarray
    chance: np.ndarray
    excess: np.ndarray

    @property
    def outside(self) -> np.ndarray:
        return (self.observed < self.bands[0]) | (self.observed > self.bands[2])

    @property
    def residuals(self) -> np.ndarray:
        """Freeman-Tukey deviates, which are roughly standard normal for Poisson counts."""
        return np.sqrt(self.observed) + np.sqrt(self.observed + 1) - np.sqrt(4 * self.expected + 1)

    @property
    def worst_first(self) -> np.ndarray:
        return np.lexsort((-self.excess, self.chance))


@dataclass(frozen=True, eq=False)
class Replicates:
    """`passes` counts all fish, and `lengths` those measured. `pooled` is the band of the latter over all visits."""

    count: int
    passes: Check
    lengths: Check
    pooled: np.ndarray


def thinned(fit: AbundanceFit, draws: int) -> AbundanceFit:
    """The fit with about that many draws, taken evenly from every chain."""
    step = max(1, fit.sampling.chains * fit.sampling.draws // draws)
    variables = {
        name: replace(variable, values=np.ascontiguousarray(variable.values[:, ::step]))
        for name, variable in fit.posterior.variables.items()
    }
    return replace(fit, posterior=replace(fit.posterior, variables=variables, sample_stats={}))


def replicate(fit: AbundanceFit) -> Replicates:
    data, rng, quantiles = fit.data, fit.sampling.stream("report"), tails(fit)
    fit = thinned(fit, min(_MOST, max(_FEWEST, _MOST_COUNTS // data.counts.size)))
    count = len(fit.posterior["abundance"])
    totals, shares = data.totals, data.measured_share
    passes, lengths, pooled = [], [], np.zeros((count, len(data.midpoints)))
    for section in range(len(data.visits)):
        expected = fit.expected_catches(section)
        by_pass, by_length = expected.sum(axis=1), expected @ shares[section]
        # Sums of Poisson counts are Poisson, so each margin can be drawn by itself.
        catches = rng.poisson(by_length)
        pooled += catches
        passes.append(_compare(totals[section], by_pass, rng.poisson(by_pass), quantiles))
        lengths.append(_compare(data.counts[section].sum(axis=1), by_length, catches, quantiles))
    return Replicates(count, _check(passes), _check(lengths), _band(pooled, quantiles).T)


def _band(catches: np.ndarray, quantiles: list[float]) -> np.ndarray:
    return np.quantile(catches, quantiles, axis=0, method="inverted_cdf").T


def _compare(
    observed: np.ndarray, expected: np.ndarray, catches: np.ndarray, quantiles: list[float]
) -> tuple[np.ndarray, ...]:
    real, replicated = (((np.sqrt(each) - np.sqrt(expected)) ** 2).sum(axis=1) for each in (observed, catches))
    excess = (real - replicated).mean() / (replicated.std() or 1)
    return observed, expected.mean(axis=0), _band(catches, quantiles), np.mean(replicated >= real), excess


def _check(sections: list[tuple[np.ndarray, ...]]) -> Check:
    observed, expected, bands, chance, excess = (np.stack(part) for part in zip(*sections, strict=True))
    return Check(observed, expected, np.moveaxis(bands, -1, 0), chance, excess)

"""What the posterior implies for one section: its fish by length, and its expected catches."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln, xlogy

from instream_gen.fit.abundance.binning import BinnedCatches
from instream_gen.fit.abundance.equations import capture_chances, class_shares
from instream_gen.fit.bayes.posterior import Posterior

Array = NDArray[np.float64]
# Each effect's name among the estimates.
PARAMETERS = {
    "intensity": "intensity",
    "proportion": "component_proportion",
    "centre": "component_centre",
    "spread": "component_sd",
    "slope": "catchability_slope",
    "intercept": "catchability_intercept",
}
# A posterior that has run off to no catchability at all must still give numbers, so that it can be reported as such.
MOST_FISH = 1e12


@dataclass(frozen=True, eq=False)
class SectionDraws:
    """Arrays have the draws, with the chains end to end, as their first axis."""

    posterior: Posterior
    data: BinnedCatches
    kernel: str
    section: int

    def value(self, parameter: str) -> Array:
        """The section's own if it has one, else the stream's. A term that the model leaves out is zero."""
        if parameter in self.posterior:
            return self.posterior[parameter][:, self.section]
        if f"stream_{parameter}" in self.posterior:
            return self.posterior[f"stream_{parameter}"]
        return np.zeros(len(self.posterior["expected_abundance"]))

    def shares(self, edges: Array) -> Array:
        """The share of the section's fish in each component and class (draw, component, class)."""
        within = class_shares(self.kernel, self.value("component_centre"), self.value("component_sd"), edges)
        return self.value("component_proportion")[..., None] * within

    def chances(self, lengths: Array) -> Array:
        """The chance of being caught in each pass (draw, pass, length)."""
        terms = (self.value(name) for name in ("catchability_slope", "catchability_intercept", "residual_variation"))
        slope, intercept, residual = terms
        return capture_chances(slope, intercept, residual, lengths, self.data.observed.shape[1])

    @cached_property
    def expected_number(self) -> Array:
        return np.minimum(self.value("expected_abundance"), MOST_FISH)

    @cached_property
    def class_shares(self) -> Array:
        return self.shares(self.data.edges)

    @cached_property
    def class_chances(self) -> Array:
        return self.chances(self.data.midpoints)

    @cached_property
    def expected_catch(self) -> Array:
        """Measured or not (draw, pass, class). It is zero for a pass that was not observed."""
        present = self.expected_number[:, None] * self.class_shares.sum(axis=1)
        return present[:, None] * self.class_chances * self.data.observed[self.section, :, None]

    def log_likelihood(self) -> tuple[Array, Array]:
        """Of each count, at every draw and at the posterior mean of its expectation.

        The counts are those of each observed pass by class, then those of fish without a length.
        """
        data, section = self.data, self.section
        share, unmeasured = data.measured_share[section], data.unmeasured[section]
        by_class, lumped = data.observed[section] & (share > 0), unmeasured > 0
        counts = np.concatenate([data.counts[section].T[by_class].ravel(), unmeasured[lumped]])
        measured = (self.expected_catch * share[:, None])[:, by_class].reshape(len(self.expected_catch), -1)
        means = np.hstack([measured, (self.expected_catch.sum(axis=2) * (1 - share))[:, lumped]]) + 1e-300
        at_draws, at_mean = (xlogy(counts, mean) - mean - gammaln(counts + 1) for mean in (means, means.mean(axis=0)))
        return at_draws, at_mean

"""A fitted abundance model."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from instream_gen.fit.abundance.alternatives import ALTERNATIVES, ModelChoice
from instream_gen.fit.abundance.binning import BinnedCatches
from instream_gen.fit.abundance.sections import SectionDraws
from instream_gen.fit.bayes.comparison import Criteria, score
from instream_gen.fit.bayes.result import BayesianFit


@dataclass(frozen=True, eq=False, kw_only=True)
class AbundanceFit(BayesianFit):
    """A `section` is a row number of `data.visits`. Draws come with the chains end to end.

    `limits` are the upper limits of the components' centres in mm. `weight_alternative` is None without weights.
    """

    data: BinnedCatches
    choice: ModelChoice
    limits: tuple[float, ...]
    priors: str
    weight_alternative: int | None

    @property
    def alternative(self) -> int | None:
        """The paper's number for this model, if it has one. Of several that come to the same, the simplest."""
        sections = len(self.data.visits)
        numbers = [number for number, each in ALTERNATIVES.items() if each.for_sections(sections) == self.choice]
        return max(numbers, default=None)

    def length_curve(self, section: int, step: float = 2.0) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Lengths `step` mm apart, and the fish expected to be present per class width (draw, component, length)."""
        edges = np.arange(0, self.data.edges[-1] + 1.5 * step, step)
        draws = self._draws(section)
        curve = draws.expected_number[:, None, None] * draws.shares(edges)[..., :-1] * self.data.class_width / step
        return edges[:-2] + step / 2, curve

    def catchability_curve(self, section: int, lengths: ArrayLike) -> NDArray[np.float64]:
        """Mean first-pass catchability at `lengths` in mm (draw, length)."""
        return self._draws(section).chances(np.atleast_1d(np.asarray(lengths, float)))[:, 0]

    def expected_catches(self, section: int) -> NDArray[np.float64]:
        """The expected catch, measured or not (draw, class, pass). It is zero for a pass that was not observed."""
        return self._draws(section).expected_catch.swapaxes(1, 2)

    def predictive_catches(self, section: int, *, measured_only: bool = True) -> NDArray[np.int64]:
        """Replicate catches (draw, class, pass), to set beside `data.counts[section]`.

        With `measured_only=False` their sums over classes match `data.totals[section]` instead.
        """
        share = self.data.measured_share[section] if measured_only else 1.0
        return self.sampling.stream(f"predictive {section}").poisson(self.expected_catches(section) * share)

    def criteria(self) -> Criteria:
        """DIC and PSIS-LOO of the catches. An observation is the count of one section, length class and pass."""
        return score(self._draws(section).log_likelihood() for section in range(len(self.data.visits)))

    def _draws(self, section: int) -> SectionDraws:
        return SectionDraws(self.posterior, self.data, self.choice.kernel, section)

    def _arviz_groups(self) -> dict[str, dict[str, Any]]:
        data = self.data
        return {
            "observed_data": {
                "catch": (("section", "length_mm", "pass"), np.where(data.observed[:, None], data.counts, np.nan)),
                "unmeasured": (("section", "pass"), np.where(data.observed, data.unmeasured, np.nan)),
                "length_mm": data.midpoints,
                "pass": np.arange(data.observed.shape[1]) + 1,
            },
            "constant_data": {"area_m2": (("section",), data.areas)},
        }

    def _arviz_attributes(self) -> dict[str, Any]:
        weights = {"weight_alternative": self.weight_alternative} if self.weight_alternative else {}
        return {"choice": self.choice.describe(), "priors": self.priors, "limits_mm": list(self.limits), **weights}

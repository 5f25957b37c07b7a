"""The inherited traits, and the yardstick that makes their changes comparable."""

import math
from statistics import fmean

import numpy as np

from instream_gen.scenario import Scenario
from instream_gen.studies.sweep.design import Design

TRAITS = {
    "maturity_length": "Maturity threshold",
    "emergence_length": "Length at emergence",
    "neutral_trait": "Neutral trait (control)",
}
KINDS = {"genetic": "gen_", "phenotypic": ""}
TRAIT_OUTPUTS = [prefix + trait for trait in TRAITS for prefix in KINDS.values()]


def _over_sexes(scenario: Scenario, trait: str, moment: str) -> float:
    sexes = ("_female", "_male") if trait == "maturity_length" else ("",)
    return fmean(getattr(scenario.parameters, f"{trait}_{moment}{sex}") for sex in sexes)


def founding_means(design: Design, trait: str) -> np.ndarray:
    return np.array([_over_sexes(case.scenario, trait, "mean") for case in design.cases])


def founding_sd(design: Design, trait: str) -> float:
    """The founders' genetic SD in the unchanged scenario, or if that is 0 the largest of any scenario, or NaN."""

    def sd(scenario: Scenario) -> float:
        heritability = getattr(scenario.parameters, f"{trait}_heritability") * scenario.parameters.genetic_transmission
        return math.sqrt(heritability * _over_sexes(scenario, trait, "variance"))

    return sd(design.base) or max(sd(case.scenario) for case in design.cases) or math.nan

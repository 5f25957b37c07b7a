"""Parameter values to simulate from: the paper's, or a draw from the default priors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, softmax

from instream_gen.fit.abundance import priors
from instream_gen.fit.abundance.alternatives import DEFAULT_WEIGHT_ALTERNATIVE, choose_model, choose_weight_model
from instream_gen.fit.abundance.start import check_limits

PAPER_LIMITS = (100.0, 150.0, 250.0)


@dataclass(frozen=True, eq=False)
class TrueValues:
    """Names and units are those of the estimates. Each value is shared, or has a first axis of sections.

    The component values have a last axis of components, and proportions are scaled to sum to 1. `stream` holds
    stream-level values, which are only passed on to the table of truth.
    """

    intensity: ArrayLike
    component_proportion: ArrayLike
    component_centre: ArrayLike
    component_sd: ArrayLike
    catchability_slope: ArrayLike
    catchability_intercept: ArrayLike
    residual_variation: float = 0.0
    weight_coefficient: ArrayLike = 7.6
    weight_exponent: ArrayLike = 3.06
    weight_residual_sd: ArrayLike = 0.0047**0.5
    kernel: str = "gaussian"
    stream: Mapping[str, ArrayLike] = field(default_factory=dict)


# Ruiz and Laplanche (2010), Table 6, with the length-weight relationship of their field data.
PAPER_SIMULATION = TrueValues(
    intensity=(0.98, 0.97, 0.87),
    component_proportion=((0.44, 0.32, 0.18), (0.43, 0.21, 0.39), (0.45, 0.20, 0.17)),
    component_centre=((60.7, 119.4, 209.0), (49.1, 126.8, 208.4), (56.9, 125.4, 189.9)),
    component_sd=((5.4, 18.9, 22.4), (13.8, 20.8, 30.5), (7.1, 42.0, 30.4)),
    catchability_slope=(4.9, 4.7, 4.8),
    catchability_intercept=(0.01, 0.44, -0.11),
    residual_variation=0.1,
    weight_coefficient=(6.42, 8.65, 7.77),
    weight_exponent=(3.088, 3.030, 3.063),
    stream={
        "intensity": 1.0,
        "component_proportion": (0.5, 0.3, 0.2),
        "component_centre": (50.0, 125.0, 200.0),
        "component_sd": (10.0, 20.0, 30.0),
        "catchability_slope": 5.0,
        "catchability_intercept": 0.0,
    },
)


def draw_from_prior(
    seed: int | np.random.Generator,
    *,
    sections: int = 3,
    limits: Sequence[float] = PAPER_LIMITS,
    alternative: int | None = None,
    weight_alternative: int = DEFAULT_WEIGHT_ALTERNATIVE,
    **switches: Any,
) -> TrueValues:
    """Every parameter from the weak priors of `fit_abundance` with the same limits, alternatives and switches."""
    rng = np.random.default_rng([seed, 1] if isinstance(seed, int) else seed)  # apart from a survey of the same seed
    switches.setdefault("components", len(limits) if alternative is None else None)
    choice = choose_model(alternative, **switches).for_sections(sections)
    bounds, q = check_limits(limits, choice.components), choice.components
    sds = {
        name: rng.lognormal(np.log(priors.SECTION_SD_MEDIAN[name]), priors.LOG_SECTION_SD_SD) for name in choice.vary
    }

    def levels(name: str, value: Any) -> Any:
        """The stream's value, then each section's."""
        return np.concatenate([[value], rng.normal(value, sds.get(name, 0.0), (sections, *np.shape(value)))])

    slope = rng.normal(*priors.SLOPE) if choice.length_effect else 0.0
    intercept = rng.normal(*priors.LOGIT_CATCHABILITY) - slope * priors.REFERENCE_LENGTH_MM / 1000
    proportions = rng.dirichlet([priors.PROPORTION_CONCENTRATION] * q)
    drawn = {
        "intensity": np.exp(levels("intensity", rng.normal(*priors.LOG_INTENSITY))),
        "component_proportion": softmax(levels("proportion", np.log(proportions)), axis=1),
        "component_centre": bounds[:-1]
        + np.diff(bounds) * expit(levels("centre", rng.normal(*priors.LOGIT_CENTRE, q))),
        "component_sd": np.exp(levels("spread", rng.normal(priors.log_spread_means(bounds), priors.LOG_SPREAD_SD))),
        "catchability_slope": levels("slope", slope),
        "catchability_intercept": levels("intercept", intercept),
    }

    weight_effects = choose_weight_model(weight_alternative, sections)
    both = "coefficient" in weight_effects
    gammas = {
        "coefficient": priors.CONDITION_PRECISION,
        "exponent": priors.EXPONENT_PRECISION if both else priors.LONE_EXPONENT_PRECISION,
    }
    sds |= {f"weight_{name}": _gamma(rng, *gammas[name]) ** -0.5 for name in gammas if name in weight_effects}
    exponent = levels("weight_exponent", rng.normal(*priors.WEIGHT_EXPONENT))
    reference_weight = np.exp(levels("weight_coefficient", rng.normal(*priors.LOG_REFERENCE_WEIGHT)))
    drawn["weight_exponent"] = exponent
    drawn["weight_coefficient"] = (
        1e6 * reference_weight / priors.REFERENCE_LENGTH_MM ** (exponent if both else exponent[0])
    )
    stream = {name: values[0] for name, values in drawn.items()} | {f"section_sd_{k}": sd for k, sd in sds.items()}
    if "variance" in weight_effects:
        rate = _gamma(rng, *priors.SECTION_PRECISION_RATE)
        residual_sd = rng.gamma(priors.SECTION_PRECISION_SHAPE, 1 / rate, sections) ** -0.5
    else:
        residual_sd = stream["weight_residual_sd"] = _gamma(rng, *priors.RESIDUAL_PRECISION) ** -0.5
    return TrueValues(
        **{name: values[1:] for name, values in drawn.items()},
        residual_variation=rng.exponential(1 / priors.RESIDUAL_VARIATION_RATE) if choice.residual_variation else 0.0,
        weight_residual_sd=residual_sd,
        kernel=choice.kernel,
        stream=stream,
    )


def _gamma(rng: np.random.Generator, shape: float, rate: float) -> Any:
    return rng.gamma(shape, 1 / rate)

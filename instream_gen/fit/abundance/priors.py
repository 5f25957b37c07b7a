"""The default priors' constants. Pairs are a normal distribution's mean and SD unless they say otherwise."""

import math

import numpy as np
from numpy.typing import NDArray

PRIORS = ("weak", "paper")
REFERENCE_LENGTH_MM = 120.0

LOG_INTENSITY = (math.log(0.3), 1.5)  # fish/m²
PROPORTION_CONCENTRATION = 2.0  # Dirichlet
LOGIT_CENTRE = (0.0, 1.0)  # of the place between the component's limits
LOG_SPREAD_SD = 0.6
LOGIT_CATCHABILITY = (0.0, 1.5)  # at the reference length
SLOPE = (0.0, 10.0)  # logits per metre of length
RESIDUAL_VARIATION_RATE = 5.0  # exponential, of 1/η

# The SDs between sections are lognormal, each on the scale of its effect.
SECTION_SD_MEDIAN = {"intensity": 0.3, "proportion": 0.3, "centre": 0.3, "spread": 0.3, "slope": 2.0, "intercept": 0.3}
LOG_SECTION_SD_SD = 0.6

LOG_REFERENCE_WEIGHT = (math.log(1e-5 * REFERENCE_LENGTH_MM**3), 1.0)  # g; a Fulton's condition factor of 1
WEIGHT_EXPONENT = (3.0, 0.5)
# Gamma shapes and rates of precisions. A section's residual precision has a rate that is itself gamma.
CONDITION_PRECISION = (2.0, 2 * 0.05**2)
EXPONENT_PRECISION = (2.0, 2 * 0.05**2)
LONE_EXPONENT_PRECISION = (2.0, 2 * 0.01**2)  # with c shared, 0.01 on d is 5% on weight at the reference length
RESIDUAL_PRECISION = (2.0, 2 * 0.1**2)
SECTION_PRECISION_SHAPE = 5.0
SECTION_PRECISION_RATE = (2.0, 2 / (SECTION_PRECISION_SHAPE * 0.1**2))

VAGUE = 0.001  # every shape, rate and precision in the paper's Table 3


def log_spread_means(limits: NDArray[np.float64]) -> NDArray[np.float64]:
    """A component's SD is expected to be about 12% of the length midway between its limits."""
    return np.log(0.12 * (limits[:-1] + limits[1:]) / 2)

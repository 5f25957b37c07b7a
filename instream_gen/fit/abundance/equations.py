"""Lengths and catchability (eqs 2, 3, 5 and 6), for NumPy or JAX arrays with any leading axes."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.special

# The compact kernels are proportional to (1 - u²)^n on [-1, 1]. These are their n, and their integrals from 0 to u
# as coefficients of u, u³, u⁵ and u⁷.
_POWERS = {"epanechnikov": 1, "biweight": 2, "triweight": 3}
_INTEGRALS = {1: (3 / 4, -1 / 4), 2: (15 / 16, -10 / 16, 3 / 16), 3: (35 / 32, -35 / 32, 21 / 32, -5 / 32)}
# This share of a compact component is Gaussian, so a fish beyond its ends is unlikely rather than impossible.
STRAY_SHARE = 0.01
_LEAST_SHARE = 1e-200


class Backend(NamedTuple):
    numpy: Any
    special: Any


NUMPY = Backend(np, scipy.special)


def class_shares(kernel: str, centre: Any, spread: Any, edges: Any, backend: Backend = NUMPY) -> Any:
    """The share of each component in each length class (..., component, class).

    The kernel, whose SD is `spread`, is cut off at zero length and integrated over each class. The last is open-ended.
    """
    xp = backend.numpy
    z = (edges[:-1] - centre[..., None]) / spread[..., None]
    # The nearer tail is kept apart from the step at the centre, so that far classes keep their precision.
    below = z < 0
    sign = xp.where(below, -1.0, 1.0)
    tail = sign * _upper_tail(kernel, sign * z, backend)
    step = xp.where(below, 1.0, 0.0)
    shares = (step - _next(step, xp)) + (tail - _next(tail, xp))
    return xp.maximum(shares, _LEAST_SHARE) / (step[..., :1] + tail[..., :1])


def _next(values: Any, xp: Any) -> Any:
    return xp.concatenate([values[..., 1:], xp.zeros_like(values[..., :1])], axis=-1)


def _upper_tail(kernel: str, z: Any, backend: Backend) -> Any:
    gaussian = backend.special.erfc(z * math.sqrt(0.5)) / 2
    if kernel == "gaussian":
        return gaussian
    power = _POWERS[kernel]
    u = backend.numpy.minimum(z / math.sqrt(2 * power + 3), 1.0)
    compact = 0.5 - sum(coefficient * u ** (2 * n + 1) for n, coefficient in enumerate(_INTEGRALS[power]))
    return (1 - STRAY_SHARE) * compact + STRAY_SHARE * gaussian


def capture_chances(
    slope: Any, intercept: Any, residual: Any, lengths: Any, passes: int, backend: Backend = NUMPY
) -> Any:
    """The chance that a fish is caught in each pass and no earlier one (..., pass, length).

    `slope` is per metre, and `residual` is 1/η. Of the fish left before pass j, p / (1 + (j - 1) / η) are caught.
    """
    first = backend.special.expit(slope[..., None] * lengths / 1000 + intercept[..., None])
    chances, left = [first], 1 - first
    for earlier in range(1, passes):
        catchability = first / (1 + earlier * residual[..., None])
        chances.append(left * catchability)
        left = left * (1 - catchability)
    return backend.numpy.stack(chances, axis=-2)

"""The shapes that the processes share."""

from collections.abc import Sequence

from instream_gen.model.jit import Real, exp, formula, kernel, maximum, minimum
from instream_gen.model.state import Record

# No probability that matters is changed by this cap, and three capped factors still multiply without overflow.
LARGEST_EXPONENT = 200.0


@formula
def capped_exp(x: Real) -> Real:
    return exp(minimum(maximum(x, -LARGEST_EXPONENT), LARGEST_EXPONENT))


@formula
def odds_against(curve: Record, x: Real) -> Real:
    return capped_exp(-curve.intercept - curve.slope * x)


@formula
def logistic(curve: Record, x: Real) -> Real:
    """Eq. 42."""
    return 1.0 / (1.0 + odds_against(curve, x))


@kernel
def interpolate(x: float, xs: Sequence[float], ys: Sequence[float]) -> float:
    """Straight lines between points, and level beyond the ends."""
    if x <= xs[0]:
        return ys[0]
    for i in range(1, len(xs)):
        if x <= xs[i]:
            return ys[i - 1] + (ys[i] - ys[i - 1]) * (x - xs[i - 1]) / (xs[i] - xs[i - 1])
    return ys[len(ys) - 1]


@formula
def in_season(day_of_year: int, first: int, last: int) -> bool:
    if first <= last:
        return first <= day_of_year <= last
    return day_of_year >= first or day_of_year <= last

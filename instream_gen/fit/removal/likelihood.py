"""The multinomial likelihood of removal catches, as a function of the number of fish left."""

import math
from collections.abc import Callable, Sequence
from statistics import NormalDist

# In multiples of the catch. Further out, rounding would outweigh the likelihood's slope.
SEARCH_LIMIT = 10_000


def escapes(catches: Sequence[int]) -> int:
    """How often the fish that were caught had escaped an earlier pass."""
    return sum(earlier * catch for earlier, catch in enumerate(catches))


def declines(catches: Sequence[int]) -> bool:
    """Whether the average fish was caught before the middle pass (Seber and Whale 1970)."""
    return 2 * escapes(catches) < (len(catches) - 1) * sum(catches)


def normal_quantile(level: float) -> float:
    return -NormalDist().inv_cdf((1 - level) / 2)


class Profile:
    """The likelihood with catchability at its best. Abundance need not be whole, as in Schnute (1983)."""

    def __init__(self, catches: Sequence[int], *, first_differs: bool = False) -> None:
        self.total = sum(catches)
        # Each run of passes with one catchability: its captures, the escapes of the fish caught, and its passes.
        steady = catches[1:] if first_differs else catches
        self._runs = [(sum(steady), escapes(steady), len(steady))]
        if first_differs:
            self._runs.append((catches[0], sum(steady), 1))
        self.best_left = _next_root(self._slope, 0.0, SEARCH_LIMIT * self.total) if self._slope(0) > 0 else 0.0

    def __call__(self, left: float) -> float:
        """The log-likelihood, up to a constant."""
        value = math.lgamma(self.total + left + 1) - math.lgamma(left + 1)
        for hits, escaped, passes in self._runs:
            if hits and (misses := escaped + passes * left):
                value -= hits * math.log1p(misses / hits) + misses * math.log1p(hits / misses)
        return value

    def _slope(self, left: float) -> float:
        value = _digamma_step(left + 1, self.total)
        for hits, escaped, passes in self._runs:
            if hits:
                misses = escaped + passes * left
                value -= passes * math.log1p(hits / misses) if misses else math.inf
        return value

    def interval(self, level: float) -> tuple[float, float]:
        """The abundances that a likelihood-ratio test does not reject. The upper limit may be infinite."""
        floor = self(self.best_left) - normal_quantile(level) ** 2 / 2

        def margin(left: float) -> float:
            return self(left) - floor

        lower = 0.0 if margin(0) >= 0 else _root(margin, self.best_left, 0.0)
        return self.total + lower, self.total + _next_root(margin, self.best_left, SEARCH_LIMIT * self.total)


def _digamma_step(x: float, step: int) -> float:
    """digamma(x + step) - digamma(x), without the rounding of that subtraction."""
    value = 0.0
    while x < 20:
        value += 1 / x - 1 / (x + step)
        x += 1
    return value + math.log1p(step / x) + _log_less_digamma(x) - _log_less_digamma(x + step)


def _log_less_digamma(x: float) -> float:
    square = 1 / (x * x)
    return 0.5 / x + square * (1 / 12 - square * (1 / 120 - square / 252))


def _root(function: Callable[[float], float], positive: float, negative: float) -> float:
    while abs(positive - negative) > 1e-9 * (1 + positive):
        middle = (positive + negative) / 2
        positive, negative = (middle, negative) if function(middle) > 0 else (positive, middle)
    return (positive + negative) / 2


def _next_root(function: Callable[[float], float], start: float, limit: float) -> float:
    """Where a function that is positive at `start` stops being so. Infinite if that is past the limit."""
    low, high = start, 2 * start + 1
    while function(high) > 0:
        if high > limit:
            return math.inf
        low, high = high, 2 * high + 1
    return _root(function, low, high)

"""What the data say of each parameter, and what they cannot say.

Later rounds crowd around a few sets by construction. So they can show that a range is wide, but never that it is
narrow, and every test against chance uses the first round alone, which covers the ranges evenly.
"""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from instream_gen.studies.ranges import Range

WIDE = 0.8
END = 0.2
LEADING = 20
FEWEST_LEADING = 8
_CHANCE = 0.01


def leading_sets(sets: pd.DataFrame) -> np.ndarray:
    """Which of `sets`, best first, are the first round's accepted ones, topped up with its closest if they are few."""
    first = sets["round"] == 1
    eligible = first & (sets["status"] == "finished")
    return (eligible & (sets["accepted"] | (eligible.cumsum() <= min(LEADING, first.sum() // 5)))).to_numpy()


def describe_parameters(
    sets: pd.DataFrame, shares: np.ndarray, ranges: Sequence[Range], best: Mapping[str, float]
) -> pd.DataFrame:
    accepted, leading = sets["accepted"].to_numpy(), leading_sets(sets)
    rows = []
    for one, share in zip(ranges, shares.T, strict=True):
        values, first = sets[one.name][accepted], sets[one.name][accepted & (sets["round"] == 1)]
        span = np.ptp(share[accepted]) if accepted.any() else np.nan
        rows.append(
            {
                "parameter": one.name,
                "unit": one.setting.declaration.unit,
                "lower": one.lower,
                "upper": one.upper,
                "best": best[one.name],
                "accepted_lower": values.min(),
                "accepted_upper": values.max(),
                "first_round_lower": first.min(),
                "first_round_upper": first.max(),
                "leading_lower": sets[one.name][accepted | leading].min(),
                "leading_upper": sets[one.name][accepted | leading].max(),
                "share_of_range": span,
                "verdict": _verdict(span, share[accepted | leading], leading.sum()),
                "piles_at": _crowded_end(share[leading]),
            }
        )
    return pd.DataFrame(rows)


def _verdict(accepted_span: float, good: np.ndarray, leading: int) -> str:
    if np.isnan(accepted_span):
        return "none accepted"
    if accepted_span >= WIDE:
        return "not identified"
    # The span of n even draws is Beta(n - 1, 2), so a few sets look narrow even if the parameter does nothing.
    if leading >= FEWEST_LEADING and np.ptp(good) < WIDE and stats.beta.cdf(np.ptp(good), leading - 1, 2) < _CHANCE:
        return "narrowed"
    return "unclear"


def _crowded_end(shares: np.ndarray) -> str:
    for end, distances in (("lower", shares), ("upper", 1 - shares)):
        near = (distances < END).sum()
        if len(shares) >= FEWEST_LEADING and stats.binom.sf(near - 1, len(shares), END) < _CHANCE:
            # A cluster that is near the end but stops short of it is not cut off by it.
            gap, spread = distances.min(), np.ptp(distances[distances < END])
            if gap < spread / 2:
                return end
    return ""


def find_trade_offs(sets: pd.DataFrame, shares: np.ndarray, ranges: Sequence[Range]) -> pd.DataFrame:
    """Rank correlations among the leading sets, strongest first. One is `clear` at 5%, shared among all the pairs."""
    leading, pairs = shares[leading_sets(sets)], list(combinations(range(len(ranges)), 2))
    rows = []
    for i, j in pairs if len(leading) >= FEWEST_LEADING else ():
        correlation, chance = stats.spearmanr(leading[:, i], leading[:, j])
        rows.append((ranges[i].name, ranges[j].name, correlation, len(leading), chance < 0.05 / len(pairs)))
    rows.sort(key=lambda row: -abs(row[2]))
    return pd.DataFrame(rows, columns=["first", "second", "correlation", "sets", "clear"]).astype({"clear": bool})

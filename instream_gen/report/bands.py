"""A line for the mean of the replicates, and a band for how much they differ."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

# With fewer, the 5th and 95th percentiles say no more than the lowest and highest.
_ENOUGH_FOR_PERCENTILES = 20
_MOST_MARKERS = 15


def describe_band(replicates: int) -> str:
    if replicates == 1:
        return "One replicate, so no band."
    extent = "lowest to highest" if replicates < _ENOUGH_FOR_PERCENTILES else "5th to 95th percentile"
    return f"Line: mean of {replicates:,} replicates; band: {extent}."


def draw_band(axes: Axes, values: pd.Series, replicates: int, colour: str, name: str = "") -> Line2D:
    """`values` are indexed by x, which repeats for each replicate. Missing ones are left out."""
    groups = values.groupby(level=0)
    means = groups.mean()
    x, known = means.index.to_numpy(float), means.notna().to_numpy()
    # A value with no neighbour would be invisible as part of a line or a band.
    alone = known & ~np.append(known[1:], False) & ~np.append(False, known[:-1])
    if replicates > 1:
        tail = 0.0 if replicates < _ENOUGH_FOR_PERCENTILES else 0.05
        low, high = groups.quantile(tail).to_numpy(float), groups.quantile(1 - tail).to_numpy(float)
        axes.fill_between(x, low, high, color=colour, alpha=0.22, linewidth=0)
        if alone.any():
            axes.vlines(x[alone], low[alone], high[alone], color=colour, alpha=0.3, linewidth=6)
    marked = known if len(x) <= _MOST_MARKERS else alone
    (line,) = axes.plot(x, means.to_numpy(float), color=colour, linewidth=1.5, label=name)
    line.set(marker="o", markersize=4, markevery=np.flatnonzero(marked).tolist())
    return line

"""Figures of the runs themselves, against each parameter."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from instream_gen.report import style
from instream_gen.report.chart import Chart
from instream_gen.studies.outputs import OUTPUTS
from instream_gen.studies.sensitivity import Sensitivity
from instream_gen.studies.sensitivity.study import MAX_LEVELS, Factor

_COLUMNS = 4
_BINS = 8
_MOST_POINTS = 1200
_LOOKS: dict[str, dict[str, Any]] = {
    "finished": {"color": style.CYAN, "marker": "o"},
    "extinct": {"color": style.ROSE, "marker": "v"},
    "capped": {"color": style.GREEN, "marker": "^"},
    "failed": {"color": style.INK, "marker": "X"},
}


def _binned(positions: pd.Series, values: pd.Series | pd.DataFrame) -> tuple[pd.Series, pd.Series | pd.DataFrame]:
    """Means at each level, or in bins that hold equal numbers of runs."""
    bins = positions if positions.nunique() <= MAX_LEVELS else pd.qcut(positions, _BINS, False, duplicates="drop")
    return positions.groupby(bins).mean(), values.groupby(bins).mean()


def _label_parameter(axes: Axes, factor: Factor, y: str) -> None:
    unit = factor.span.setting.declaration.unit
    style.label(axes, x=textwrap.fill(factor.name, 30) + (f"\n({unit})" if unit else ""), y=y)
    if factor.log:
        axes.set_xscale("log")
        axes.tick_params(axis="x", which="minor", labelbottom=factor.span.upper < 3 * factor.span.lower)
    else:
        axes.locator_params(axis="x", nbins=3)
        axes.xaxis.set_major_formatter("{x:g}")


def fates_chart(found: Sensitivity) -> Chart | None:
    runs = found.design_runs
    fates = pd.DataFrame({name: runs["status"] == name for name in list(_LOOKS)[1:] if found.counts[name]})
    if fates.empty:
        return None
    shares = {factor: _binned(runs[factor.name], fates) for factor in found.study.parameters}
    shown = sorted(shares, key=lambda factor: -_association(runs[factor.name], fates))[: 2 * _COLUMNS]
    rows = -(-len(shown) // _COLUMNS)
    figure, panels = style.new_figure(0.5 + 2.1 * rows, rows, min(len(shown), _COLUMNS), sharey=True)
    for index, (axes, factor) in enumerate(zip(panels.flat, shown, strict=False)):
        positions, means = shares[factor]
        for name in fates:
            axes.plot(positions, means[name], markersize=5, clip_on=False, label=name.capitalize(), **_LOOKS[name])
        axes.set_ylim(0, 1)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        _label_parameter(axes, factor, "" if index % _COLUMNS else "Share of runs")
    for axes in panels.flat[len(shown) :]:
        axes.set_visible(False)
    style.add_legend(figure, panels[0, 0].get_lines())
    caption = "The parameters that go most with a run's fate come first." + _caveat(found)
    return Chart("Where runs ended early", caption, "The share of runs that ended early, against parameters.", figure)


def _association(positions: pd.Series, fates: pd.DataFrame) -> float:
    """By ranks, so that uneven levels count alike, and by the share of each fate, so that a rare one counts too."""
    centred = positions.rank() - (len(positions) + 1) / 2
    return float(((centred @ fates / np.linalg.norm(centred)) ** 2 / fates.sum()).sum())


def _caveat(found: Sensitivity) -> str:
    if found.study.method == "sobol":
        return ""
    return " Runs of one trajectory are much alike, so with few trajectories a trend may belong to another parameter."


def effects_chart(found: Sensitivity, output: str, indices: pd.DataFrame) -> Chart:
    factors = {factor.name: factor for factor in found.study.parameters}
    names, runs = indices["parameter"].head(_COLUMNS), found.design_runs.dropna(subset=output)
    points = runs.sample(min(len(runs), _MOST_POINTS), random_state=0)
    trends = {name: _binned(runs[name], runs[output]) for name in names}
    top = max(runs[output].quantile(0.98), *(means.max() for _, means in trends.values()))
    figure, panels = style.new_figure(2.9, 1, len(names), sharey=True)
    for index, (axes, name) in enumerate(zip(panels.flat, names, strict=True)):
        for status, rows in points.groupby("status"):
            axes.scatter(rows[name], rows[output].clip(upper=top), s=9, alpha=0.6, linewidths=0, **_LOOKS[status])
        (trend,) = axes.plot(*trends[name], color=style.INDIGO, linewidth=2, marker=".", label="Mean")
        _label_parameter(axes, factors[name], "" if index else textwrap.fill(OUTPUTS[output].title, 24))
    statuses = [status for status in _LOOKS if status in set(points["status"])]
    keys = [Line2D([], [], linestyle="", label=status.capitalize(), **_LOOKS[status]) for status in statuses]
    style.add_legend(figure, [*keys, trend])
    caption = (
        f"The leading parameters, with up to {_MOST_POINTS:,} runs. The line is the mean of all runs. "
        "The highest 2% may be drawn lower, along the top." + _caveat(found)
    )
    return Chart("Main effects", caption, f"{OUTPUTS[output].label} against each leading parameter.", figure)

"""Estimates with their intervals, in a row for each scenario."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from instream_gen.report import style
from instream_gen.report.chart import Chart
from instream_gen.report.sweep.parts import NAME_LINES, NAME_WIDTH, fitted, scenario_labels, spread
from instream_gen.studies.outputs import OUTPUTS
from instream_gen.studies.sweep import Sweep
from instream_gen.studies.sweep.readable import describe_contrast, describe_window, interval_of, trait_rows, trait_scale
from instream_gen.studies.sweep.traits import KINDS, TRAITS

_MOST_SCENARIOS = 24
_MOST_COLUMNS = 4
_LOOKS: tuple[dict[str, Any], ...] = ({"color": style.INDIGO, "marker": "o"}, {"color": style.ROSE, "marker": "s"})


class Panel(NamedTuple):
    """Each of the named `series` has three rows: values, lower limits and upper limits."""

    title: str
    unit: str
    series: Mapping[str, np.ndarray]


def _choose(panel: Panel, eligible: np.ndarray) -> tuple[np.ndarray, str]:
    """The rows to draw, and a sentence about any that are not."""
    rows = np.flatnonzero(eligible)
    if len(rows) <= _MOST_SCENARIOS:
        return rows, ""
    values = np.array([series[0, rows] for series in panel.series.values()])
    ranked = np.lexsort(values[::-1])
    known = ranked[~np.isnan(values[0, ranked])]
    chosen = rows[spread((known if len(known) else ranked).tolist(), _MOST_SCENARIOS)]
    return chosen, f" Shown: {len(chosen)} of {len(rows):,} scenarios, from lowest to highest in the first panel."


def _draw(
    found: Sweep, names: Sequence[str], panels: Sequence[Panel], eligible: np.ndarray, *, same_scale: bool = False
) -> tuple[Figure, str]:
    (chosen, note), full_labels = _choose(panels[0], eligible), scenario_labels(found)
    labels = [fitted(full_labels[names[row]], NAME_WIDTH, NAME_LINES) for row in chosen]
    kinds = list(panels[0].series)
    pitch = max(0.17 * max(label.count("\n") + 1 for label in labels) + 0.1, 0.2 * len(kinds))
    rows = -(-len(panels) // _MOST_COLUMNS)
    columns = -(-len(panels) // rows)
    height = rows * (1.15 + pitch * len(chosen)) + 0.3 * (len(kinds) > 1)
    figure, grid = style.new_figure(height, rows, columns, sharey=True, sharex=same_scale)
    is_hollow = False
    for axes, panel in zip(grid.flat, panels, strict=False):
        for index, (series, look) in enumerate(zip(panel.series.values(), _LOOKS, strict=False)):
            value, lower, upper = series[:, chosen]
            heights = np.arange(len(chosen)) + 0.32 * (index - (len(kinds) - 1) / 2)
            axes.hlines(heights, lower, upper, color=look["color"], linewidth=1.8)
            for shown, fill in ((~np.isnan(lower), look["color"]), (np.isnan(lower), "white")):
                axes.plot(value[shown], heights[shown], linestyle="", markersize=5.5, markerfacecolor=fill, **look)
            is_hollow |= bool((np.isnan(lower) & ~np.isnan(value)).any())
        axes.axvline(0, color=style.MUTED, linewidth=1, linestyle="--", zorder=1)
        axes.xaxis.set_major_locator(MaxNLocator(4 if columns > 2 else 8, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(StrMethodFormatter(style.PLAIN_NUMBERS))
        axes.tick_params(axis="y", length=0)
        style.label(axes, title=fitted(panel.title, 76 // columns, 3), x=panel.unit)
    for spare in grid.flat[len(panels) :]:
        spare.set_visible(False)
    for axes in grid[:, 0]:
        axes.set_yticks(range(len(chosen)), labels, parse_math=False)
        axes.set_ylim(len(chosen) - 0.5, -0.5)
    if len(kinds) > 1:
        style.add_legend(figure, [Line2D([], [], label=kind, **look) for kind, look in zip(kinds, _LOOKS, strict=True)])
    return figure, note + " A hollow mark rests on one run or pair, and has no interval." * is_hollow


def _names(found: Sweep) -> list[str]:
    return [case.name for case in found.design.cases]


def _compared(found: Sweep) -> np.ndarray:
    return found.design.baselines != np.arange(len(found.design.cases))


def difference_chart(found: Sweep) -> Chart | None:
    if not (compared := _compared(found)).any():
        return None
    panels = []
    for name in found.study.outputs:
        rows, output = found.differences[found.differences["output"] == name], OUTPUTS[name]
        relative, absolute = 100 * interval_of(rows, "relative"), interval_of(rows, "difference")
        if (np.isnan(relative) == np.isnan(absolute))[:, compared].all():
            panels.append(Panel(output.label, "difference (%)", {"": relative}))
        else:
            panels.append(Panel(output.label, f"difference ({output.unit or 'absolute'})", {"": absolute}))
    figure, note = _draw(found, _names(found), panels, compared)
    caption = (
        f"Means over {describe_window(found)}, with 95% intervals. A bar that crosses the dashed line may be chance. "
        f"Where the baseline is too near 0 for percentages, differences are absolute.{note}"
    )
    return Chart("Each scenario less its baseline", caption, "Differences from the baseline, by scenario.", figure)


def contrast_charts(found: Sweep) -> list[Chart]:
    names, charts = list(found.contrasts["scenario"].unique()), []
    for column, scale, how, unit in (
        ("contrast", 1, "in absolute terms", ""),
        ("relative_contrast", 100, "as shares of their baselines", "percentage points"),
    ):
        if found.contrasts[column].isna().all():
            continue
        panels = []
        for name, rows in found.contrasts.groupby("output", sort=False):
            output = OUTPUTS[str(name)]
            panels.append(Panel(output.label, unit or output.unit or "number", {"": scale * interval_of(rows, column)}))
        figure, note = _draw(found, names, panels, np.ones(len(names), bool))
        caption = f"With 95% intervals. At 0, the two effects are the same.{note}"
        charts.append(Chart(f"{describe_contrast(found)}, {how}", caption, "Contrasts, by scenario.", figure))
    return charts


def extinction_chart(found: Sweep) -> Chart | None:
    rows, threshold = found.extinction, found.study.quasi_extinction
    series = {"Died out": 100 * interval_of(rows, "risk")}
    if threshold:
        series[f"Fell under {threshold:,} trout of age 1+"] = 100 * interval_of(rows, "quasi_risk")
    if not any((risks[0] > 0).any() for risks in series.values()):
        return None
    figure, note = _draw(found, _names(found), [Panel("", "share of runs (%)", series)], np.ones(len(rows), bool))
    figure.axes[0].set_xlim(-2, 102)
    caption = f"By the end of the run, with exact binomial 95% intervals.{note}"
    return Chart("Risk", caption, "Extinction risk, by scenario.", figure)


def trait_charts(found: Sweep) -> list[Chart]:
    charts = []
    same_scale = bool(found.traits["founding_sd"].notna().all())
    for column, title, eligible in (
        ("difference", "Each scenario less its baseline", _compared(found)),
        ("change", "Change since the founders", np.ones(len(found.design.cases), bool)),
    ):
        if not eligible.any() or found.traits[column].isna().all():
            continue
        panels = []
        for trait, name in TRAITS.items():
            scale, unit = trait_scale(found, trait)
            series = {kind.capitalize(): interval_of(trait_rows(found, trait, kind), column) / scale for kind in KINDS}
            panels.append(Panel(name, unit, series))
        figure, note = _draw(found, _names(found), panels, eligible, same_scale=same_scale)
        caption = f"Means of all live trout over {describe_window(found)}, with 95% intervals.{note}"
        charts.append(Chart(title, caption, f"{title}: genetic and phenotypic means of three traits.", figure))
    return charts

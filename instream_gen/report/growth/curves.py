"""The groups: their curves over the data, and beside each other."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from instream_gen.fit.growth import GrowthFit
from instream_gen.report import style
from instream_gen.report.bayes import interval_name
from instream_gen.report.chart import Chart
from instream_gen.report.growth import parts
from instream_gen.report.growth.parts import AGE, HEADINGS, LENGTH, Group

_MOST_FISH, _OLDEST_FISH = 400, 20
_LOOKS = tuple(
    zip(
        (style.INDIGO, style.ROSE, style.TEAL, style.OLIVE, style.WINE, style.CYAN),
        ("-", "--", "-.", ":", "-", "--"),
        strict=True,
    )
)


def over_data(fit: GrowthFit, groups: list[Group]) -> Chart:
    groups = parts.shown(groups)
    figure, panels = parts.grid_of(len(groups), AGE, LENGTH, sharex=True, sharey=True)
    handles: list[Artist] = []
    for axes, group in zip(panels, groups, strict=True):
        oldest = group.captures.groupby("fish")["age"].max().nlargest(_OLDEST_FISH).index
        drawn = group.captures[group.captures["fish"].isin(oldest.union(parts.some(group.fish, _MOST_FISH).index))]
        points, look = drawn[["age", "length_mm"]].to_numpy(), parts.dots(len(drawn) * len(groups))
        histories = [each for each in np.split(points, np.flatnonzero(np.diff(drawn["fish"])) + 1) if len(each) > 1]
        lines = LineCollection(histories, color=style.TEAL, lw=0.6, alpha=look["alpha"], label="Captures of one fish")
        axes.plot(*points.T, color=style.TEAL, **look)
        means = group.captures.groupby(group.captures["age"] // 1)[["age", "length_mm"]].mean().to_numpy()
        size = 4.5 if len(groups) < 10 else 3
        handles = [
            axes.add_collection(lines),
            *axes.plot(*means.T, "D", color=style.WINE, ms=size, zorder=5, label="Mean of all captures at an age"),
            *parts.draw_curve(axes, group.curve, style.INDIGO, "Typical fish", f"Its {interval_name(fit)} interval"),
        ]
        parts.name_panel(axes, group, len(groups))
    panels[0].set_ylim(0, 1.06 * fit.residuals["length_mm"].max())
    style.add_legend(figure, handles)
    caption = (
        "The band is for the curve, not for single fish. The means are of the fish that lived and were caught, so "
        "they leave the curve where death or capture depends on size, as well as where the curve has the wrong shape."
    )
    if any(len(group.fish) > _MOST_FISH for group in groups):
        caption += f" A large group shows {_MOST_FISH} fish at random, and its {_OLDEST_FISH} oldest."
    alt = f"Length against age, with the fitted curve, for {', '.join(group.label for group in groups)}."
    return Chart("Group curves over the data", caption, alt, figure)


def together(fit: GrowthFit, groups: list[Group]) -> Chart | None:
    if not 1 < len(groups) <= len(_LOOKS):
        return None
    figure, (axes,) = parts.grid_of(1, AGE, LENGTH)
    handles = [
        parts.draw_curve(axes, group.curve, colour, group.label, linestyle=dashes)[0]
        for group, (colour, dashes) in zip(groups, _LOOKS, strict=False)
    ]
    parts.frame_lengths(axes, fit.residuals["length_mm"])
    style.add_legend(figure, handles, min(len(handles), 4))
    return Chart(
        "The groups together",
        f"The typical fish of each group, with its {interval_name(fit)} interval, "
        "over the ages at which it was caught.",
        f"The fitted growth curves of {len(groups)} groups, on one pair of axes.",
        figure,
    )


def parameters(fit: GrowthFit, groups: list[Group]) -> Chart | None:
    if len(groups := parts.shown(groups)) == 1:
        return None
    figure, (panels,) = style.new_figure(0.9 + 0.24 * len(groups), 1, 3, sharey=True)
    rows = np.arange(len(groups))
    for axes, (name, heading) in zip(panels, HEADINGS.items(), strict=True):
        found = fit.estimates[fit.estimates["parameter"] == name].set_index("group").loc[[g.name for g in groups]]
        axes.hlines(rows, found["lower"], found["upper"], color=style.INDIGO)
        axes.plot(found["estimate"], rows, "o", color=style.INDIGO, markersize=4.5)
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        style.label(axes, x=heading)
    panels[0].set_yticks(rows, [group.label for group in groups], parse_math=False)
    panels[0].set_ylim(len(groups) - 0.5, -0.5)
    return Chart(
        "The curves' parameters, by group",
        f"With {interval_name(fit)} intervals. Quite different parameters can give nearly the same lengths at the ages "
        "caught, so compare groups by their curves first.",
        "The asymptote, the rate and t0 of each group's typical fish, with intervals.",
        figure,
    )

"""Catchability against length."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection

from instream_gen.fit.abundance.equations import capture_chances
from instream_gen.fit.abundance.result import AbundanceFit
from instream_gen.report import style
from instream_gen.report.abundance.replicates import thinned
from instream_gen.report.abundance.visits import classes_shown
from instream_gen.report.bayes import interval_name, tails
from instream_gen.report.chart import Chart

_MOST_GROUPS = 8
_FEWEST_IN_GROUP = 60


def catchability(fit: AbundanceFit) -> Chart:
    data, level = fit.data, interval_name(fit)
    occupied = np.flatnonzero(data.counts.any(axis=(0, 2)))
    first, last = (occupied[0], occupied[-1]) if len(occupied) else (0, len(data.midpoints) - 1)
    lengths = np.linspace(data.edges[first], data.edges[last + 1], 40)
    passes = max(2, int(np.bincount(data.observed.sum(axis=1)).argmax()))
    chances = _stream_chances(thinned(fit, 4000), lengths, passes)
    varies = bool({"slope", "intercept"} & set(fit.choice.vary))

    figure, panels = style.new_figure(3.7, 1, 2, sharey=True)
    handles: list[Artist] = []
    shown = {"In the first pass": chances[:, 0], f"In any of {passes} passes": chances.sum(axis=1)}
    for axes, (title, draws) in zip(panels[0], shown.items(), strict=True):
        lower, median, upper = np.quantile(draws, tails(fit), axis=0)
        handles = [
            *axes.plot(lengths, median, color=style.INDIGO, label="Typical visit" if varies else "Median"),
            axes.fill_between(lengths, lower, upper, color=style.INDIGO, alpha=0.2, lw=0, label=f"{level} interval"),
        ]
        axes.set(xlim=(0, data.edges[classes_shown(fit)]), ylim=(0, 1.02), yticks=np.linspace(0, 1, 6))
        style.label(axes, title=title, x="Length (mm)", y="Chance of being caught" if axes is panels[0, 0] else "")

    caption = "The curves span the lengths that were caught." if len(occupied) else "No fish informs these curves."
    if not fit.choice.length_effect:
        caption += " They are flat because this model leaves out the effect of length."
    if varies:
        few = thinned(fit, 200)
        medians = [np.median(few.catchability_curve(section, lengths), axis=0) for section in range(len(data.visits))]
        curves = [np.column_stack([lengths, median]) for median in medians]
        lines = LineCollection(curves, color=style.MUTED, linewidth=0.6, alpha=0.5, zorder=1, label="Each visit")
        handles.append(panels[0, 0].add_collection(lines))
    # Where fish differ in catchability, the fall between passes no longer estimates its mean.
    if not fit.choice.residual_variation and (points := _raw_estimates(fit)):
        handles += panels[0, 0].plot(*zip(*points, strict=True), "o", color=style.WINE, label="From the catches alone")
        panels[0, 0].lines[-1].set_clip_on(False)
        caption += (
            " Points are 1 − second catch ÷ first catch, or zero if that is negative, for groups of similar length "
            "pooled over visits. They are noisy, but owe nothing to the shape of the curve."
        )
    style.add_legend(figure, handles)
    start, end = np.median(chances[:, 0, [0, -1]], axis=0)
    alt = f"First-pass catchability runs from {start:.2f} at {lengths[0]:.0f} mm to {end:.2f} at {lengths[-1]:.0f} mm."
    return Chart("Catchability against length", caption, alt, figure)


def _stream_chances(fit: AbundanceFit, lengths: np.ndarray, passes: int) -> np.ndarray:
    posterior = fit.posterior
    intercept = posterior["stream_catchability_intercept"]
    slope, residual = (
        posterior[name] if name in posterior else np.zeros_like(intercept)
        for name in ("stream_catchability_slope", "stream_residual_variation")
    )
    return capture_chances(slope, intercept, residual, lengths, passes)


def _raw_estimates(fit: AbundanceFit) -> list[tuple[float, float]]:
    """Mean length and catchability, in groups of length classes that hold about equal numbers of fish."""
    data = fit.data
    usable = data.observed[:, :2].all(axis=1) & ~data.unmeasured[:, :2].any(axis=1)
    counts = data.counts[usable, :, :2].sum(axis=0)
    fish = counts.sum(axis=1)
    groups = min(_MOST_GROUPS, int(fish.sum() // _FEWEST_IN_GROUP))
    if not groups:
        return []
    group_of = (groups * (fish.cumsum() - fish / 2) / fish.sum()).astype(int)
    points = []
    for members in (group_of == group for group in range(groups)):
        first, second = counts[members].sum(axis=0)
        if first:
            points.append((np.average(data.midpoints[members], weights=fish[members]), max(0, 1 - second / first)))
    return points

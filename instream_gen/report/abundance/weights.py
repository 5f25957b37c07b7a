"""Weight against length."""

import numpy as np

from instream_gen.fit.abundance.result import AbundanceFit
from instream_gen.fit.abundance.weights import weighed
from instream_gen.plurals import counted
from instream_gen.report import style
from instream_gen.report.abundance.replicates import thinned
from instream_gen.report.bayes import interval_name, tails
from instream_gen.report.chart import Chart
from instream_gen.report.wording import number, percent

_MOST_POINTS = 10_000
_ODD_RATIO = 2


def length_weight(fit: AbundanceFit) -> Chart | None:
    if fit.weight_alternative is None:
        return None
    fish, posterior = weighed(fit.data.fish), thinned(fit, 4000).posterior
    drawn = fish.iloc[:: -(-len(fish) // _MOST_POINTS)]
    lengths, grams = drawn[["length_mm", "weight_g"]].to_numpy(float).T
    # Biomass uses the curve for every fish caught, so it is drawn over all of their lengths.
    caught = fit.data.fish["length_mm"][fit.data.fish["length_mm"] > 0]
    grid = np.geomspace(0.98 * caught.min(), 1.02 * caught.max(), 80)
    coefficient, exponent = posterior["stream_weight_coefficient"], posterior["stream_weight_exponent"]
    lower, median, upper = np.quantile(1e-6 * coefficient[:, None] * grid ** exponent[:, None], tails(fit), axis=0)
    ratios = grams / np.exp(np.interp(np.log(lengths), np.log(grid), np.log(median)))
    odd = (ratios > _ODD_RATIO) | (ratios < 1 / _ODD_RATIO)

    figure, ((left, right),) = style.new_figure(3.9, 1, 2, sharex=True)
    for axes, points, curves in (
        (right, ratios, np.array([lower, median, upper]) / median),
        (left, grams, np.array([lower, median, upper])),
    ):
        band = f"Its {interval_name(fit)} interval"
        handles = [
            *axes.plot(lengths, points, "o", color=style.TEAL, markersize=3, alpha=0.6, mew=0, label="Weighed fish"),
            *axes.plot(grid, curves[1], color=style.INDIGO, linewidth=1.3, label="Fitted curve"),
            axes.fill_between(grid, curves[0], curves[2], color=style.INDIGO, alpha=0.2, linewidth=0, label=band),
        ]
        if odd.any():
            name = "Over twice or under half the curve"
            handles += axes.plot(lengths[odd], points[odd], "D", color=style.WINE, markersize=4, label=name)
    style.start_at_zero(left)
    if odd.any():
        right.set_yscale("log", base=2)
        right.yaxis.set_major_formatter("{x:.3g}")
    style.label(left, x="Length (mm)", y="Weight (g)")
    style.label(right, x="Length (mm)", y="Weight ÷ fitted weight")
    style.add_legend(figure, handles)

    equation = f"weight (g) ≈ {number(np.median(coefficient))} × 10⁻⁶ × length (mm) ^ {np.median(exponent):.3f}"
    caption = (
        f"Fitted: {equation}, from {len(fish):,} fish weighed at {fish['visit'].nunique():,} of "
        f"{counted(len(fit.data.visits), 'visit')}. The band is for the curve, not for single fish."
    )
    if "weight_coefficient" in posterior or "weight_exponent" in posterior:
        caption += " This is the curve of a typical visit; biomass uses each visit's own."
    if (beyond := (~caught.between(fish["length_mm"].min(), fish["length_mm"].max())).mean()) >= 0.01:
        caption += f" It is extrapolated for {percent(beyond)} of the measured fish."
    if len(drawn) < len(fish):
        caption += f" Only {len(drawn):,} fish are drawn."
    if odd.any():
        caption += f" Check the {counted(odd.sum(), 'weight')} marked: a few wrong ones can bend the curve and biomass."
    return Chart("Weight against length", caption, f"Weights around the fitted curve, {equation}.", figure)

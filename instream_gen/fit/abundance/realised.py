"""The fish that were really there: those caught, and a draw of those that were not (eqs 8 to 11)."""

import numpy as np
from numpy.typing import NDArray

from instream_gen.fit.abundance.binning import BinnedCatches
from instream_gen.fit.abundance.sections import SectionDraws
from instream_gen.fit.abundance.weights import WeightDraws
from instream_gen.fit.bayes.posterior import Variable

Array = NDArray[np.float64]


def realise(draws: SectionDraws, weights: WeightDraws | None, rng: np.random.Generator) -> dict[str, Array]:
    """One section's mean first-pass catchability (draw), and its number and grams of fish (draw, component)."""
    data, section = draws.data, draws.section
    shares = draws.class_shares
    by_class = shares.sum(axis=1)
    missed = np.maximum(1 - draws.class_chances[:, data.observed[section]].sum(axis=1), 0)
    unseen = rng.poisson(draws.expected_number[:, None] * by_class * missed)
    for removal in np.flatnonzero(data.unmeasured[section]):
        odds = by_class * draws.class_chances[:, removal] + 1e-300
        unseen += rng.multinomial(int(data.unmeasured[section, removal]), odds / odds.sum(axis=1, keepdims=True))

    number = unseen + data.counts[section].sum(axis=1).astype(int)
    members = rng.multinomial(number, (shares / by_class[:, None]).swapaxes(1, 2))
    found = {"catchability": (by_class * draws.class_chances[:, 0]).sum(axis=1), "number": members.sum(axis=1)}
    if weights is not None:
        grams = _grams_by_class(data, section, unseen, weights, rng)
        found["grams"] = np.einsum("dck,dc->dk", members, grams / np.maximum(number, 1))
    return found


def _grams_by_class(
    data: BinnedCatches, section: int, unseen: NDArray[np.int64], weights: WeightDraws, rng: np.random.Generator
) -> Array:
    """Weighed fish count as weighed. The sum of the others is drawn from a gamma with their mean and variance."""
    fish = data.fish[(data.fish["visit"] == section) & data.fish["length_mm"].notna()]
    lengths, grams = fish["length_mm"].to_numpy(float), fish["weight_g"].to_numpy(float)
    known, classes = grams > 0, len(data.midpoints)
    variance = weights.sd[:, :, section].reshape(-1, 1) ** 2

    # Tenths of a millimetre bound the work when lengths are not rounded.
    distinct, repeats = np.unique(np.maximum(lengths[~known].round(1), 0.1), return_counts=True)
    tally = repeats[:, None] * (data.class_of(distinct)[:, None] == np.arange(classes))
    measured = np.exp(weights.log_median(section, distinct) + variance / 2)
    typical = np.exp(weights.log_median(section, data.midpoints) + variance / 2)
    within_class = (weights.line[:, :, section, 1].reshape(-1, 1) * data.class_width / data.midpoints) ** 2 / 12

    mean = measured @ tally + unseen * typical
    spread = measured**2 @ tally * np.expm1(variance) + unseen * typical**2 * (np.expm1(variance) + within_class)
    scale = np.divide(spread, mean, out=np.ones_like(mean), where=mean > 0)
    return rng.gamma(mean / scale, scale) + np.bincount(data.class_of(lengths[known]), grams[known], classes)


def population_variables(sections: list[dict[str, Array]], areas: Array, chains: int) -> dict[str, Variable]:
    """Totals and amounts per m², for each section and over all those that have an area."""
    stacked = {name: np.stack([each[name] for each in sections], axis=1).astype(float) for name in sections[0]}
    stacked = {name: values.reshape(chains, -1, *values.shape[1:]) for name, values in stacked.items()}
    known = np.isfinite(areas)
    totals, parts = {}, {}
    for name, per_area, source in (("abundance", "density", "number"), ("total_biomass", "biomass", "grams")):
        if source not in stacked:
            continue
        amounts = [(name, name, ("section",), stacked[source])]
        if known.any():
            amounts.append((per_area, per_area, ("section",), stacked[source] / areas[:, None]))
        for key, parameter, dims, values in amounts:
            # A count can be all but constant, which says nothing against the chains. Its intensity is watched instead.
            totals[key] = Variable(parameter, dims, values.sum(axis=-1), monitored=False)
            if key != "total_biomass":
                parts[f"component_{key}"] = Variable(f"component_{parameter}", (*dims, "component"), values, False)
        if known.any() and len(areas) > 1:
            pooled = stacked[source][:, :, known].sum(axis=2) / areas[known].sum()
            totals[f"stream_{per_area}"] = Variable(per_area, (), pooled.sum(axis=-1), monitored=False)
            parts[f"stream_component_{per_area}"] = Variable(f"component_{per_area}", ("component",), pooled, False)
    return totals | {"catchability": Variable("catchability", ("section",), stacked["catchability"])} | parts

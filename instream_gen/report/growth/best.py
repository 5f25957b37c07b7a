"""The full fit of the model that won a comparison, which itself keeps only scores."""

from dataclasses import replace

from instream_gen.fit.growth import Captures, GrowthComparison, GrowthFit, fit_growth
from instream_gen.fit.growth.curves import PARAMETERS
from instream_gen.fit.growth.fitting import STARTS
from instream_gen.fit.growth.predictors import Headers, read_predictors


def fit_best(
    comparison: GrowthComparison, captures: Captures, *, categories: Headers = None, starts: int = STARTS, seed: int = 0
) -> GrowthFit:
    """Of the models that converged, if any did. Give the arguments that the comparison had, to get the same AIC."""
    table = comparison.table
    best = table.loc[table["converged"].idxmax()]
    tried = [header for header in dict.fromkeys(table[list(PARAMETERS)].to_numpy().ravel()) if header != "constant"]
    # Every model was fitted to the fish that have all the predictors that were tried.
    predictors = read_predictors(captures, tried, categories)
    chosen = {name: best[name] for name in PARAMETERS if best[name] in tried}
    labels = [header for header in predictors.values.select_dtypes("category") if header in chosen.values()]
    fit = fit_growth(predictors.captures, curve=best["curve"], categories=labels, starts=starts, seed=seed, **chosen)
    return replace(fit, warnings=tuple(dict.fromkeys(fit.warnings)))

"""One fit's estimates, each beside its truth."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from instream_gen.fit.catches import Catches
from instream_gen.fit.result import Fit
from instream_gen.studies.recovery.estimators import Estimator

KEYS = ["parameter", "site", "date"]
_SCORED = ["estimate", "lower", "upper"]


def pair_with_truth(
    estimator: Estimator, catches: Catches, truth: pd.DataFrame, quantities: Sequence[str]
) -> pd.DataFrame:
    """A row for every true value. Where there is no estimate, `problem` says why.

    `offered` is false for a quantity that the fit does not give at all, as a classical one gives no biomass.
    """
    truth = _by_visit(truth)
    truth = truth.loc[truth["parameter"].isin(quantities) & truth["truth"].notna(), [*KEYS, "truth"]]
    # A copy, so that an estimator that edits its input cannot change what the next one sees.
    own = Catches(catches.visits.copy(), catches.counts.copy(), catches.fish.copy(), catches.warnings)
    try:
        fit = estimator(own)
        fit = fit if isinstance(fit, Fit) else Fit("", _as_estimates(fit))
        estimates = _by_visit(fit.estimates).reindex(columns=[*KEYS, *_SCORED])
        pairs = truth.merge(estimates.astype(dict.fromkeys(_SCORED, float)), "left", KEYS, validate="one_to_one")
    except Exception as error:  # whatever stops one fit is a result of the study
        failure = {"converged": True, "offered": False, "problem": f"{type(error).__name__}: {error}"}
        return truth.assign(**dict.fromkeys(_SCORED, np.nan), **failure)
    return pairs.assign(
        converged=bool(fit.converged),
        offered=pairs["parameter"].isin(fit.estimates["parameter"]),
        problem=np.where(np.isfinite(pairs["estimate"]), "", "no finite estimate"),
    )


def _as_estimates(returned: object) -> pd.DataFrame:
    if not (isinstance(returned, pd.DataFrame) and {*KEYS, "estimate"} <= set(returned)):
        raise TypeError(
            "return a Fit, or a DataFrame with parameter, site, date, estimate, and lower and upper if known"
        )
    return returned


def _by_visit(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows about a whole visit: none about the stream, a size class or a component."""
    parts = rows[[label for label in ("size_class", "component") if label in rows]]
    rows = rows[rows["site"].notna() & parts.isna().all(axis=1)]
    return rows.assign(site=rows["site"].astype(str), date=rows["date"].fillna("").astype(str))

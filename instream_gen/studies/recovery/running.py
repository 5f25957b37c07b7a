"""Running a recovery study."""

import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from instream_gen.errors import InputError
from instream_gen.scenario.origin import Origin
from instream_gen.studies.recovery.estimators import Estimator, built_in
from instream_gen.studies.recovery.pairing import pair_with_truth
from instream_gen.studies.recovery.result import Recovery
from instream_gen.studies.recovery.scoring import score
from instream_gen.studies.recovery.sources import ModelSource, Rivers
from instream_gen.studies.recovery.study import STUDIES, Case, StudySource

MAX_FITS = 1_000_000


def recover(
    study: StudySource = "removal-bias",
    *,
    replicates: int | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    estimators: Mapping[str, Estimator] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Recovery:
    """Score the study's estimators, and any `estimators` of your own by name, on the same data sets."""
    shortcuts = {name: value for name, value in {"replicates": replicates, "seed": seed}.items() if value is not None}
    study, origins = STUDIES.trace(study, dict(settings or {}) | shortcuts)
    place = origins.get("estimators", Origin(study.name)).place("estimators")
    chosen = {choice.name or choice.method: built_in(choice, study.seed, place) for choice in study.estimators}
    for name, estimator in (estimators or {}).items():
        if chosen.setdefault(name, estimator) is not estimator:
            raise InputError(f'The study already has an estimator called "{name}". Give yours another name.')
    if not chosen:
        raise InputError(f"{place}: there is no estimator to score. Add one under [[estimators]].")
    cases = study.cases or (Case(name=study.name),)
    total = len(cases) * study.replicates * len(chosen)
    if total > MAX_FITS:
        raise InputError(f"The study needs {total:,} fits, over the limit of {MAX_FITS:,}. Lower its replicates.")

    parts = []
    with tempfile.TemporaryDirectory() as folder:
        rivers = Rivers(study, origins, Path(folder))
        # All are set up first, so that a fault in the last case is refused before the first is run.
        sources = [rivers.source(case) if study.truth == "river" else ModelSource(study, case) for case in cases]
        for case, source in zip(cases, sources, strict=True):
            for replicate in range(study.replicates):
                catches, truth = source(replicate)
                for name, estimator in chosen.items():
                    pairs = pair_with_truth(estimator, catches, truth, study.quantities)
                    parts.append(pairs.assign(case=case.name, estimator=name, replicate=replicate))
                    if progress:
                        progress(len(parts), total)
    pairs = _keep_offered(pd.concat(parts, ignore_index=True).rename(columns={"parameter": "quantity"}))
    if pairs.empty:
        raise InputError(f'The truth "{study.truth}" has no {" or ".join(study.quantities)}. Choose other quantities.')
    return Recovery(study, pairs, score(pairs), _warnings(pairs))


def _keep_offered(pairs: pd.DataFrame) -> pd.DataFrame:
    """A quantity that an estimator never gives is not held against it, unless it gives none at all."""
    gives_this = pairs.groupby(["estimator", "quantity"])["offered"].transform("any")
    gives_any = pairs.groupby("estimator")["offered"].transform("any")
    labels = ["case", "estimator", "replicate", "quantity", "site", "date"]
    values = ["truth", "estimate", "lower", "upper", "converged", "problem"]
    return pairs.loc[gives_this | ~gives_any, labels + values].reset_index(drop=True)


def _warnings(pairs: pd.DataFrame) -> tuple[str, ...]:
    unconverged, failed = [], []
    for (case, estimator), rows in pairs.groupby(["case", "estimator"], sort=False):
        fits = rows.groupby("replicate")["converged"].all()
        if not fits.all():
            counts = f"{(~fits).sum()} of {len(fits)} fits"
            unconverged.append(f"{estimator}, {case}: {counts} did not converge. They are in the scores.")
        problems = rows.loc[rows["problem"] != "", "problem"]
        if len(problems):
            counts = f"{len(problems)} of {len(rows)} estimates"
            failed.append(f"{estimator}, {case}: {counts} failed, and are not in the scores ({problems.mode()[0]}).")
    return (*unconverged, *failed)

"""A `Recovery` as text, as JSON, and as files."""

import math
from pathlib import Path

import pandas as pd

from instream_gen.studies.files import stamped_json, write_files
from instream_gen.studies.recovery.result import Recovery

FORMAT_VERSION = 1
REPORT = "report.html"
FILES = ("scores.csv", "pairs.csv", "recovery.json", REPORT)
LEGEND = (
    "Bias, RMSE and interval width are relative to the truth. ± is one Monte Carlo standard error. "
    "Failed estimates are not in the scores; unconverged ones are."
)


def as_json(recovery: Recovery) -> str:
    document = {
        "warnings": recovery.warnings,
        "scores": recovery.scores,
        "synthetic": True,
        "study": recovery.study.model_dump(mode="json"),
    }
    return stamped_json(document, FORMAT_VERSION)


def readable_scores(scores: pd.DataFrame) -> pd.DataFrame:
    def percentages(name: str, sign: str = "") -> list[str]:
        return [_percentage(*pair, sign) for pair in zip(scores[name], scores[f"{name}_mcse"], strict=True)]

    return scores[["case", "estimator", "quantity"]].assign(
        bias=percentages("bias", "+"),
        RMSE=percentages("relative_rmse"),
        coverage=percentages("coverage"),
        width=percentages("relative_width"),
        failed=[f"{row.failures} of {row.attempts}" for row in scores.itertuples()],
        unconverged=scores["unconverged"].astype(str),
        unbounded=scores["unbounded"].astype(str),
    )


def _percentage(value: float, error: float, sign: str) -> str:
    if math.isnan(value):
        return "-"
    return f"{value:{sign}.1%}" + ("" if math.isnan(error) else f" ±{100 * error:.1f}")


def as_text(recovery: Recovery) -> str:
    study = recovery.study
    source = "surveys of simulated rivers" if study.truth == "river" else f"the {study.truth} model itself"
    lines = [f"{study.name}: {study.replicates:,} synthetic data sets a case from {source}, seed {study.seed}", LEGEND]
    for case, rows in readable_scores(recovery.scores).groupby("case", sort=False):
        lines += ["", str(case), rows.drop(columns="case").to_string(index=False)]
    return "\n".join(lines)


def write_tables(recovery: Recovery, folder: str | Path) -> None:
    write_files(
        folder, {"scores.csv": recovery.scores, "pairs.csv": recovery.pairs, "recovery.json": as_json(recovery)}
    )

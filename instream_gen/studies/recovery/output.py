"""A `Recovery` as text, as JSON, and as files."""

import json
import math
from pathlib import Path

import pandas as pd

from instream_gen.fit.output import as_plain_data
from instream_gen.studies.recovery.result import Recovery
from instream_gen.tables import as_spreadsheet_text, replacing
from instream_gen.version import __version__

FORMAT_VERSION = 1
FILES = ("scores.csv", "pairs.csv", "recovery.json")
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
        "format_version": FORMAT_VERSION,
        "instream_gen_version": __version__,
    }
    return json.dumps(as_plain_data(document), indent=2, ensure_ascii=False, allow_nan=False)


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


def write_tables(recovery: Recovery, folder: Path, *, force: bool = False) -> None:
    scores, pairs, stamp = (folder / name for name in FILES)
    for path, table in ((scores, recovery.scores), (pairs, recovery.pairs)):
        texts = table.map(lambda value: as_spreadsheet_text(value) if isinstance(value, str) else value)
        with replacing(path, force=force) as partial:
            texts.to_csv(partial, index=False, lineterminator="\n", encoding="utf-8")
    with replacing(stamp, force=force) as partial:
        partial.write_text(as_json(recovery) + "\n", encoding="utf-8")

"""Writing a study's tables and its summary."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from instream_gen.fit.output import as_plain_data
from instream_gen.tables import as_spreadsheet_text, replacing
from instream_gen.version import __version__

REPORT = "report.html"


def stamped_json(content: Mapping[str, Any], format_version: int) -> str:
    """Tables become lists of rows, and missing values null."""
    document = {**content, "format_version": format_version, "instream_gen_version": __version__}
    return json.dumps(as_plain_data(document), indent=2, ensure_ascii=False, allow_nan=False)


def write_files(folder: str | Path, contents: Mapping[str, pd.DataFrame | str]) -> None:
    """Each table as CSV and each text as it is, replacing older ones. `open_executor` has claimed their names."""
    for name, content in contents.items():
        with replacing(Path(folder).expanduser() / name, force=True) as partial:
            if isinstance(content, str):
                partial.write_text(content.rstrip("\n") + "\n", encoding="utf-8", newline="\n")
            else:
                _as_safe_text(content).to_csv(partial, index=False, lineterminator="\n", encoding="utf-8")


def _as_safe_text(table: pd.DataFrame) -> pd.DataFrame:
    table = table.copy(deep=False)
    for name in table.select_dtypes(exclude=["number", "bool", "datetime"]):
        table[name] = table[name].map(lambda value: as_spreadsheet_text(value) if isinstance(value, str) else value)
    return table.rename(columns=lambda name: as_spreadsheet_text(str(name)))

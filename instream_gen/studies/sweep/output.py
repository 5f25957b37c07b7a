"""A `Sweep` as JSON, and as files."""

from pathlib import Path

from instream_gen.studies.files import REPORT, stamped_json, write_files
from instream_gen.studies.sweep.result import Sweep

FORMAT_VERSION = 1
_SUMMARIES = ("differences", "contrasts", "extinction", "traits")
_TABLES = ("yearly", *_SUMMARIES)
FILES = (*(f"{name}.csv" for name in _TABLES), "sweep.json", REPORT)


def as_json(found: Sweep) -> str:
    head = {"warnings": found.warnings, "synthetic": found.synthetic, "level": 0.95, "window": found.window}
    tables = {name: getattr(found, name) for name in _SUMMARIES}
    return stamped_json(head | tables | {"study": found.study.model_dump()}, FORMAT_VERSION)


def write_tables(found: Sweep, folder: str | Path) -> None:
    write_files(folder, {f"{name}.csv": getattr(found, name) for name in _TABLES} | {"sweep.json": as_json(found)})

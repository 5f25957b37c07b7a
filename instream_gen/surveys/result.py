"""A finished survey, and its folder of files."""

import json
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from instream_gen.errors import InputError
from instream_gen.surveys.design import TAGGING_SECTIONS, Design
from instream_gen.tables import as_spreadsheet_text, replacing
from instream_gen.version import __version__

FORMAT = "instream-gen survey"
FORMAT_VERSION = 1

_STAMP = "survey.json"
_TABLES = {"fish": "fish.csv", "visits": "visits.csv", "truth": "truth/visits.csv", "true_fish": "truth/fish.csv"}
_TAGGING_TABLES = {name: f"truth/{name}.csv" for name in ("tags", "histories", "length_at_age")}


@dataclass(frozen=True, eq=False, repr=False)
class Survey:
    """`fish` and `visits` are what a crew hands in. `truth` has a row a visit, and `true_fish` one a fish present.

    Only a tagging survey has the truth about growth: `tags` says which fish each tag was on, `histories` follows those
    fish through every date, and `length_at_age` describes the whole reach.
    """

    fish: pd.DataFrame
    visits: pd.DataFrame
    truth: pd.DataFrame
    true_fish: pd.DataFrame
    design: Design
    seed: int
    replicate: int
    run_name: str
    run_seed: int
    tags: pd.DataFrame | None = None
    histories: pd.DataFrame | None = None
    length_at_age: pd.DataFrame | None = None
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Survey {self.design.name!r} of {self.run_name!r}: {len(self.visits)} visits, {len(self.fish)} fish>"

    @property
    def stamp(self) -> dict[str, Any]:
        """With the run file, enough to repeat the survey."""
        unused = set() if self.design.kind == "tagging" else set(TAGGING_SECTIONS)
        return {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "synthetic": True,
            "versions": {"instream-gen": __version__, "numpy": np.__version__},
            "run": {"name": self.run_name, "seed": self.run_seed, "replicate": self.replicate},
            "seed": self.seed,
            "design": self.design.model_dump(mode="json", exclude=unused),
        }

    def write(self, folder: str | Path, force: bool = False) -> Path:
        """No file takes its name until all are whole. Other files in `folder` are left alone."""
        folder = Path(folder).expanduser()
        if os.path.isfile(folder):  # noqa: PTH113 (pathlib's raises on a name that is too long)
            raise InputError(f"{folder} is a file. Name a folder for the survey.")
        tagging = self.design.kind == "tagging"
        files = _TABLES | _TAGGING_TABLES if tagging else _TABLES
        outdated = _TAGGING_TABLES.values() if not tagging and _holds_tagging_survey(folder) else ()
        with _making(folder / "truth"), ExitStack() as stack:
            # Entered first and so renamed last: a new folder with a stamp is complete.
            names = (_STAMP, *files.values())
            partial = {name: stack.enter_context(replacing(folder / name, force=force)) for name in names}
            for attribute, name in files.items():
                table = getattr(self, attribute)
                if "site" in table:
                    sites = table["site"].astype("category").map(as_spreadsheet_text, na_action="ignore")
                    table = table.assign(site=sites)
                table.to_csv(partial[name], index=False, lineterminator="\n", encoding="utf-8")
            partial[_STAMP].write_text(json.dumps(self.stamp, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
        for name in outdated:
            (folder / name).unlink(missing_ok=True)
        return folder


def _holds_tagging_survey(folder: Path) -> bool:
    """Its truth about growth would not belong to a removal survey that replaces it."""
    try:
        stamp = json.loads((folder / _STAMP).read_bytes())
        return (stamp["format"], stamp["design"]["kind"]) == (FORMAT, "tagging")
    except (OSError, ValueError, LookupError, TypeError):
        return False


@contextmanager
def _making(folder: Path) -> Iterator[None]:
    """Folders made for the block are removed if it fails."""
    new: list[Path] = []
    try:
        try:
            new = [path for path in (folder, *folder.parents) if not path.exists()]
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder} cannot be made: {error.strerror}. Name a new or writable folder.") from None
        yield
    except BaseException:
        for path in new:
            with suppress(OSError):
                path.rmdir()
        raise

"""A study's finished runs, in an SQLite file. Each is there whole or not at all, whenever the study is stopped."""

import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from instream_gen.errors import InputError
from instream_gen.studies.execution.job import Attempt, as_json
from instream_gen.version import __version__

STORE = "runs.sqlite"
FORMAT = "instream-gen study runs"
FORMAT_VERSION = 1
_START_AFRESH = "Choose another folder, or discard them with --force."
_CACHE_KB = 256  # rows are written once and read once, so a cache would only grow


class Store:
    """With no `path` it is a temporary file, which SQLite removes. It stays locked until closed."""

    def __init__(self, path: Path | None, identity: Mapping[str, Any], code: str, *, force: bool) -> None:
        self._name = path or "The temporary store of runs"
        self._stamp: dict[str, Any] = {"format": FORMAT, "format_version": FORMAT_VERSION, "code": code}
        self._stamp |= {"instream_gen_version": __version__, "study": json.loads(as_json(identity))}
        self.is_new, self.made_by_other_code = False, ""
        with self._explained():
            # SQLite may take a relative path that starts with "file:" for a URI.
            self._file = sqlite3.connect(path.absolute() if path else "", timeout=0, isolation_level=None)
        try:
            with self._explained():
                self._claim(force)
        except BaseException:
            self.close()
            raise

    def _claim(self, force: bool) -> None:
        file = self._file
        file.execute("PRAGMA locking_mode = EXCLUSIVE")
        file.execute(f"PRAGMA cache_size = -{_CACHE_KB}")
        file.execute("BEGIN EXCLUSIVE")
        tables = {name for (name,) in file.execute("SELECT name FROM sqlite_master")}
        if not tables:
            file.execute("CREATE TABLE study (name TEXT PRIMARY KEY, value TEXT)")
            file.execute("CREATE TABLE runs (key TEXT PRIMARY KEY, task TEXT, result TEXT, error TEXT)")
        elif "study" not in tables:
            raise sqlite3.DatabaseError
        found = {name: json.loads(value) for name, value in file.execute("SELECT name, value FROM study")}
        if tables:
            self._check_format(found)
        worth_keeping = file.execute("SELECT 1 FROM runs WHERE result IS NOT NULL").fetchone()
        if worth_keeping and not force:
            self._check_study(found)
        elif found != self._stamp:
            self.is_new = True
            file.execute("DELETE FROM runs")
            file.execute("DELETE FROM study")
            file.executemany("INSERT INTO study VALUES (?, ?)", [(k, as_json(v)) for k, v in self._stamp.items()])
        file.execute("COMMIT")

    def _check_format(self, found: Mapping[str, Any]) -> None:
        if found.get("format") != FORMAT:
            raise sqlite3.DatabaseError
        if found["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{self._name} has format version {found['format_version']}, but this instream-gen reads up to "
                f"{FORMAT_VERSION}. Upgrade instream-gen."
            )

    def _check_study(self, found: Mapping[str, Any]) -> None:
        old, new = found["study"], self._stamp["study"]
        if changed := [name for name in old | new if old.get(name) != new.get(name)]:
            raise InputError(
                f"{self._name} holds the runs of a study that differs in: {', '.join(changed)}. {_START_AFRESH}"
            )
        if found["code"] != self._stamp["code"]:
            self.made_by_other_code = (
                f"The runs in {self._name} were made by instream-gen {found['instream_gen_version']}, with code or "
                "libraries other than those installed now."
            )

    def require_same_code(self) -> None:
        if self.made_by_other_code:
            raise InputError(f"{self.made_by_other_code} New runs cannot join them. {_START_AFRESH}")

    def get(self, key: str) -> Attempt | None:
        with self._explained():
            row = self._file.execute("SELECT result, error FROM runs WHERE key = ?", (key,)).fetchone()
        return row and Attempt(*row)

    def put(self, key: str, task: Any, attempt: Attempt) -> None:
        with self._explained():
            self._file.execute("INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?)", (key, as_json(task), *attempt))

    def close(self) -> None:
        self._file.close()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            if "locked" in str(error):
                raise InputError(
                    f"{self._name} is in use by another study. Wait for it, or choose another folder."
                ) from None
            raise OSError(
                f"{self._name} cannot be used: {error}. Finished runs are kept. Make room or allow writing, and repeat."
            ) from None
        except (sqlite3.DatabaseError, json.JSONDecodeError):
            raise InputError(
                f"{self._name} is damaged, or is not a store of runs. Remove it, or choose another folder."
            ) from None

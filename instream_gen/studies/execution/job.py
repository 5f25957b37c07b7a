"""What a worker is given, and what it gives back."""

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

Task = Mapping[str, Any]  # plain data, as in JSON

_PACKAGE = Path(__file__).parent.parent.parent


class Job(Protocol):
    """All that the runs of a study share. It goes to each worker once, inputs included, so workers read no files."""

    @property
    def code(self) -> str:
        """From `code_digest`. Results of different code are never mixed."""

    @property
    def identity(self) -> Mapping[str, Any]:
        """Plain data that change whenever the result of some task might."""

    def __call__(self, task: Task) -> Any:
        """One run. The result is plain data, and depends on the job and the task alone."""

    def prepare(self) -> None:
        """Called once before local workers start, so that they do not each compile."""

    def describe(self, task: Task) -> str:
        """The run's parameters and seed, for a message."""


class Attempt(NamedTuple):
    """`result` is JSON, or None if the run failed."""

    result: str | None
    error: str = ""


def attempt(job: Job, task: Task) -> Attempt:
    try:
        return Attempt(as_json(job(task)))
    except Exception as error:  # whatever stops one run must not stop the others
        return Attempt(None, f"{type(error).__name__}: {error}")


def as_json(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), default=_as_plain)


def _as_plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def digest(*values: Any) -> str:
    """A fingerprint of plain data, arrays, bytes and dataclasses of them."""
    found = hashlib.sha256()
    for value in values:
        if dataclasses.is_dataclass(value):
            # Unused fields are left out, so that one added in a later release leaves stored studies as they were.
            fields = (getattr(value, field.name) for field in dataclasses.fields(value))
            value = digest(*(one for one in fields if one is not None and np.size(one)))
        elif isinstance(value, np.ndarray):
            value = value.tobytes()
        data = value if isinstance(value, bytes) else json.dumps(value, sort_keys=True, default=_as_plain).encode()
        found.update(hashlib.sha256(data).digest())
    return found.hexdigest()[:32]


@cache
def code_digest(parts: tuple[str, ...], libraries: tuple[str, ...]) -> str:
    """Of the source files and folders `parts` of this package, and of the versions of `libraries`."""
    paths = (path for part in map(_PACKAGE.joinpath, parts) for path in (part, *sorted(part.rglob("*.py"))))
    sources = (path.read_bytes().replace(b"\r\n", b"\n") for path in paths if path.is_file())
    return digest(*sources, *map(version, libraries))

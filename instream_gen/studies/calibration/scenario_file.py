"""The calibrated scenario as a file that stands alone, with copies of its inputs beside it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import tomli_w

from instream_gen.scenario import Scenario
from instream_gen.scenario.settings import flatten

SCENARIO_FILE = "calibrated.toml"


def _files(scenario: Scenario) -> Iterator[tuple[str, Path]]:
    for key, value in flatten(scenario.model_dump()):
        if isinstance(value, Path):
            yield f"calibrated-{key.removesuffix('.file').rpartition('.')[2]}{value.suffix}", value


def input_files(scenario: Scenario) -> dict[str, Path]:
    """The files that the scenario names, by the names of their copies."""
    return dict(_files(scenario))


def as_toml(scenario: Scenario) -> str:
    copies = {path: name for name, path in _files(scenario)}

    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: found for key, item in value.items() if (found := plain(item)) != {}}
        if isinstance(value, list | tuple):
            return list(map(plain, value))
        return copies[value] if isinstance(value, Path) else value

    return tomli_w.dumps(plain(scenario.model_dump(exclude_defaults=True, exclude_none=True)))

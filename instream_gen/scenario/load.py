"""Scenario files and overrides, resolved to a complete scenario."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from instream_gen.scenario.loader import Loader
from instream_gen.scenario.parameters import PRESETS
from instream_gen.scenario.schema import REACH_FILES, Scenario
from instream_gen.scenario.settings import SCENARIO_KEYS

ScenarioSource = Scenario | str | Path


def _settle_sources(values: dict[str, Any], given: set[str]) -> None:
    """Files replace an inherited source, and a source replaces inherited files."""
    for section, files, source in (("reach", REACH_FILES, "files"), ("series", ("file",), "file")):
        keys = {f"{section}.{name}" for name in files}
        if f"{section}.source" in given and values[f"{section}.source"] != source:
            for key in keys - given:
                values.pop(key, None)
        if all(values.get(key) for key in keys):
            values[f"{section}.source"] = source


SCENARIOS = Loader(
    Scenario,
    "scenario",
    "scenarios",
    catalogue=SCENARIO_KEYS,
    presets=PRESETS,
    settle=_settle_sources,
    remedy="start a scenario with `instream-gen init`",
)


def bundled_scenarios() -> list[str]:
    return SCENARIOS.bundled()


def load_scenario(source: ScenarioSource = "demo", settings: Mapping[str, Any] | None = None) -> Scenario:
    """Resolve a TOML file, a bundled name or a `Scenario`, then apply `settings` under any of their names."""
    return SCENARIOS.load(source, settings)

"""The package's defaults against a second entry of the published values."""

import tomllib
from functools import reduce
from pathlib import Path

import pytest

from instream_gen.river.belagua import SINGLE_REACH_LENGTH
from instream_gen.scenario import load_scenario
from instream_gen.scenario.parameters import PRESETS
from instream_gen.scenario.settings import SETTINGS, find_setting

PUBLISHED = tomllib.loads((Path(__file__).parents[1] / "published_values.toml").read_text(encoding="utf-8"))


def value_of(scenario, name):
    setting = find_setting(name, "the published values")
    value = reduce(getattr, setting.key.split("."), scenario)
    return value if setting.item is None else value[setting.item]


def values_of(scenario):
    values = {name: value_of(scenario, name) for name in PUBLISHED["belagua"]}
    # Left unset, the length is the reach's own, and loading that would need the authors' files.
    assert values["reachLength"] is None
    return values | {"reachLength": 3 * SINGLE_REACH_LENGTH}


def test_the_published_scenario_has_the_published_values():
    assert values_of(load_scenario("belagua-3x")) == PUBLISHED["belagua"]


def test_the_single_reach_differs_only_in_having_a_third_of_the_trout():
    assert values_of(load_scenario("belagua")) == PUBLISHED["belagua"] | {"init-N": PUBLISHED["belagua"]["init-N"] / 3}


@pytest.mark.parametrize("preset", sorted({*PRESETS, *PUBLISHED} - {"belagua"}))
def test_a_preset_changes_its_published_values_and_no_others(preset):
    assert values_of(load_scenario("belagua-3x", {"presets": [preset]})) == PUBLISHED["belagua"] | PUBLISHED[preset]


def test_every_parameter_with_a_paper_name_is_entered_exactly_once():
    named = []
    for key, setting in SETTINGS.items():
        if key.startswith("parameters."):
            named += [(key, item) for item in range(len(setting.declaration.item_aliases))]
            named += [(key, None)] if setting.declaration.aliases else []
    entered = [find_setting(name, "the published values") for name in PUBLISHED["belagua"]]
    assert sorted((one.key, one.item) for one in entered if one.key.startswith("parameters.")) == sorted(named)


def test_the_parameters_without_a_paper_name_are_switches_that_are_on():
    scenario = load_scenario("belagua-3x")
    unnamed = [
        key
        for key, setting in SETTINGS.items()
        if key.startswith("parameters.") and not setting.declaration.aliases + setting.declaration.item_aliases
    ]
    assert len(unnamed) == 7 + 10  # sources of mortality, and survival-increase functions
    assert all(value_of(scenario, key) is True for key in unnamed)

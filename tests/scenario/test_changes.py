import pytest

from instream_gen.errors import InputError
from instream_gen.scenario import Scenario, load_scenario

EVERYTHING = """
[[climate.heatwaves]]
date = 2003-08-01
days = 10
warming = 3
[[flow.droughts]]
day = 200
days = 30
max_flow = 0.1
[angling]
exploitation_rate = 0.2
[[changes]]
after_years = 5
anglePressure = 0
mortFishConditionK9 = 0.7
FixedAdditiveVar? = false
climate.warming = 1
[changes.settings]
heat_survival = [29, 25]
exploitation_rate = "none"
"""


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
        return load_scenario(tmp_path / "mine.toml")

    return load


def test_drivers_survive_reloading_and_json(load):
    scenario = load(EVERYTHING)
    assert scenario.changes[0].settings == {
        "parameters.angling_pressure": 0,
        "mortFishConditionK9": 0.7,
        "parameters.fixed_additive_variance": False,
        "climate.warming": 1,
        "parameters.heat_survival": [29, 25],
        "angling.exploitation_rate": None,
    }
    from_json = Scenario.model_validate_json(scenario.model_dump_json())
    assert len({scenario, load_scenario(scenario), from_json, load_scenario(from_json)}) == 1
    assert load_scenario("demo", scenario.model_dump(mode="json")) == scenario


def test_a_later_pressure_replaces_an_exploitation_rate():
    scenario = load_scenario("demo", {"exploitation_rate": 0.2, "anglePressure": 3})
    assert load_scenario(scenario).angling.exploitation_rate == 0.2
    assert load_scenario(scenario, {"anglePressure": 3}).angling.exploitation_rate is None


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("init-N = 5", "line 6: .* the founders"),
        ("fishSpawnMinLengthMeanF = 15", "line 6: .* founding value"),
        ("GeneticTransmission = false", "line 6: .* genetic variance"),
        ("reach.length = 5", "line 6: .* the reach is laid out once"),
        ("years = 5", "line 6: .* the run as a whole"),
        ("climate.ramp_years = 5", "line 6: .* timing of its own"),
        ("anglePresure = 1", 'line 6: unknown key .* "anglePressure"'),
        ("anglePressure = -1", "line 6: .* out of bounds"),
        ("[changes.settings]\nkept_legal = 2", "line 7: .* out of bounds"),
        ("anglePressure = 1\nangling_pressure = 2", "line 7: .* set the same value"),
        ("legal_length_min = 50", r"line 4 and the scenario: legal_length_min \(50\) exceeds legal_length_max \(40\)"),
        ("spawn_start_day = 10", "line 4: .* cohort of another year"),
        ("date = 2010-01-01\nkept_legal = 1", "line 6 and .* both date and after_years"),
        ("", "line 4: this change sets nothing"),
    ],
)
def test_a_bad_change_is_refused_at_its_line(load, line, words):
    with pytest.raises(InputError, match=f"mine.toml, {words}"):
        load(f"[[changes]]\nafter_years = 1\nlegal_length_max = 40\n[[changes]]\nafter_years = 2\n{line}")


def test_changes_are_checked_in_order_of_time():
    changes = [{"after_years": 9, "legal_length_min": 150}, {"after_years": 2, "legal_length_max": 200}]
    assert len(load_scenario("demo", {"changes": changes}).changes) == 2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[[flow.floods]]\ndays = 2\npeak_flow = 9", "line 1: neither date nor day"),
        ("[[flow.floods]]\nday = 2\ndays = 2", 'line 1: "peak_flow" is missing'),
        ("[[flow.droughts]]\nday = 2\ndays = 2", "neither factor nor max_flow"),
        ("[[flow.droughts]]\nday = 2\ndays = 400\nevery_years = 1\nfactor = 0", "again before it ends"),
        ("[climate]\nwarming_by_month = [1, 2]", "line 2: .* takes 12 values"),
        ("[climate]\nafter_years = 1\nfrom_date = 2004-01-01", "both from_date and after_years"),
        ("[abstraction]\nshare = 50", "line 2: .* at most 1"),
        ("[abstraction]\nmonths = []", "line 2: .* is empty"),
        ("[angling]\nprotected_length_min = 25", "line 2: .* two ends"),
        ("[angling]\nexploitation_rate = 0.2\ncatch_and_release = true", "line 2 and .*line 3: .* cannot be met"),
    ],
)
def test_a_bad_driver_is_refused(load, text, words):
    with pytest.raises(InputError, match=words):
        load(text)

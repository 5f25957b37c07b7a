import pytest

from instream_gen import recover
from instream_gen.studies.sensitivity import sensitivity
from instream_gen.studies.sweep import sweep

SCENARIO = """
scenario_settings.reach.synthetic_length_m = 60
scenario_settings.initial_count = 40
scenario_settings.years = 1
scenario_settings.changes = [{ after_years = 50, angling_pressure = 0 }]
"""
RANGES = '[{ name = "habDriftConc", lower = 1e-10, upper = 3e-10 }, { name = "kept_legal", lower = 0.1, upper = 1 }]'


@pytest.mark.parametrize(
    ("command", "keys"),
    [
        (sweep, "replicates = 1\ngrid.climate.warming = [1]"),
        (sensitivity, f'method = "morris"\nsamples = 4\nnoise_floor = false\nparameters = {RANGES}'),
        (recover, 'replicates = 1\ndesign_settings.section_length_m = 20\nestimators = [{ method = "carle-strub" }]'),
    ],
)
def test_a_study_names_a_driver_outside_its_runs_once(command, keys, tmp_path):
    (tmp_path / "study.toml").write_text(SCENARIO + keys)
    found = command(tmp_path / "study.toml", workers=1).warnings
    assert len([warning for warning in found if "outside the run" in warning]) == 1
    assert not any("A run failed" in warning for warning in found)

import numpy as np
import pytest

from instream_gen.studies.simulation import Simulation
from instream_gen.studies.sweep import sweep

HEAD = "years = 6\nreplicates = 5\nscenario_settings = { reach.synthetic_length_m = 20 }\n"


@pytest.fixture
def invented(tmp_path, monkeypatch):
    """`invented(text, outcome)` sweeps a file in which `outcome(scenario, replicate)` stands in for the model.

    It gives the values of every output, one for all years or one for each, or else a status and such values.
    """

    def run(text, outcome=lambda scenario, replicate: 1.0, **keywords):
        def simulate(job, task):
            scenario = job.plans[task["plan"]].scenario
            found = outcome(scenario, task["replicate"])
            status, values = found if isinstance(found, tuple) else ("finished", found)
            return {"status": status, "yearly": dict.fromkeys(job.outputs, np.zeros(scenario.run.years) + values)}

        monkeypatch.setattr(Simulation, "prepare", lambda job: None)
        monkeypatch.setattr(Simulation, "__call__", simulate)
        (path := tmp_path / "study.toml").write_text(HEAD + text, encoding="utf-8")
        return sweep(path, workers=1, **keywords)

    return run

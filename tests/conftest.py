import pytest

import instream_gen

SMALL = {"reach.synthetic_length_m": 40, "initial_count": 120}


@pytest.fixture(autouse=True)
def no_outside_data(monkeypatch, tmp_path_factory):
    """A test that asks for the public files fails at once, and downloads nothing."""
    monkeypatch.setenv("INSTREAM_GEN_DATA", str(tmp_path_factory.getbasetemp() / "no-data"))


@pytest.fixture(scope="session")
def small_run(tmp_path_factory):
    path = tmp_path_factory.mktemp("small") / "run.h5"
    return instream_gen.run("demo", path, years=3, replicates=2, seed=5, settings=SMALL)

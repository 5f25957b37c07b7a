import pytest

from instream_gen.fit.growth import fit_growth, simulate_captures


@pytest.fixture(scope="session")
def drawn():
    return simulate_captures(seed=1, fish=400)


@pytest.fixture(scope="session")
def fit(drawn):
    return fit_growth(drawn.table, asymptote="population", rate="population", t0="population", starts=3)

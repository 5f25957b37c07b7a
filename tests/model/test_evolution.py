"""The model's genetics over whole generations. Tolerances are 4 standard errors across replicates."""

import numpy as np
import pytest
from scipy import stats

import instream_gen
from instream_gen import load_scenario
from instream_gen.model.engine import Engine
from instream_gen.river import load_river

ADULTS = {
    "years": 1,
    "reach.synthetic_length_m": 100,
    "initial_count": 300,
    "initial_age_shares": (0, 0, 0, 1, 0, 0),
    "fishFecundParamA": 0.002,
    "fishSpawnMinCond": 0,
    "fishSpawnWtLossFraction": 0.1,
    "run.start": "2000-11-01",
}


def one_generation(engine, trait):
    """Keep the upper half by phenotype. Returns the realised selection differential and the response in all fry."""
    founders = engine.trout.copy()
    for row in np.flatnonzero(founders[trait] < np.median(founders[trait]))[::-1]:
        engine.remove_trout(row)
    fry = {}
    for _ in range(engine.river.days):
        engine.advance(1)
        born = engine.trout[engine.trout["birth_day"] == engine.day - 1]
        fry |= dict(zip(born["id"].tolist(), born[["mother", "father", trait]].tolist(), strict=True))
    mothers, fathers, values = map(np.array, zip(*fry.values(), strict=True))
    assert fathers.min() >= 0
    base = founders[trait].mean()
    return (founders[trait][mothers].mean() + founders[trait][fathers].mean()) / 2 - base, values.mean() - base


@pytest.mark.parametrize(
    ("trait", "heritability"), [("maturity_length", 0.18), ("emergence_length", 0.6), ("neutral_trait", 0.35)]
)
def test_the_response_to_selection_follows_the_breeders_equation(trait, heritability):
    scenario = load_scenario("demo", ADULTS | {f"{trait}_heritability": heritability})
    river = load_river(scenario)
    differentials, responses = np.array([one_generation(Engine(scenario, river, 1, n), trait) for n in range(30)]).T
    excess = responses - heritability * differentials
    assert abs(excess.mean()) < 4 * stats.sem(excess)
    # The test could tell this response from none, and from one half as large again.
    assert 4 * stats.sem(excess) < heritability * differentials.mean() / 2


@pytest.mark.parametrize("fixed_variance", [True, False])
def test_the_neutral_trait_does_not_drift_on_average_while_maturity_evolves(fixed_variance, tmp_path):
    settings = {"reach.synthetic_length_m": 50, "initial_count": 150, "FixedAdditiveVar": fixed_variance}
    settings |= {"anglePressure": 300, "mortFishAngleSlotLower": 16, "mortFishAngleFracKeptLegal": 0.15}
    settings |= {"fishSpawnMinLengthVarF": 9, "fishSpawnMinLengthVarM": 9, "fishSpawnMinLengthHeritability": 0.6}
    run = instream_gen.run("demo", tmp_path / "run.h5", years=10, replicates=24, workers=2, settings=settings)
    means = run.table("fish", date=run.dates()[-1]).groupby("replicate").mean(numeric_only=True)
    neutral, maturity = means["gen_neutral_trait"] - 0.7, means["gen_maturity_length_cm"] - 16.7
    assert len(means) >= 20
    assert neutral.std() > 0
    assert abs(neutral.mean()) < 4 * neutral.sem()
    assert maturity.mean() < -4 * maturity.sem()

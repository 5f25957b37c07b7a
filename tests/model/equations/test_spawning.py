"""Spawning (TRACE section 2.7.2)."""

from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

from tests import paper
from tests.model.equations import paper_reproduction as reproduction
from tests.model.equations import rig

P = rig.PUBLISHED | rig.HATCHERY
TIRELESS = P | {"fishSpawnWtLossFraction": 0}
FEW_EGGS = {"fishFecundParamA": 0.001}


def spawned(p, fish, cells=None, **details):
    """The redds and the breedings of one autumn day."""
    engine = rig.after(1, p, cells or rig.row(), fish, date=rig.AUTUMN, **details)
    return engine.redds, engine.take_events()[0]


def spawning_days(p, days, **details):
    engine = rig.after(days, p, rig.row(), [rig.female(p)], days=days, **details)
    return rig.all_redds(engine)["spawning_day"].tolist()


def fathers(redd):
    return redd["parent_ids"][1 : 1 + redd["father_count"]].tolist()


@pytest.mark.parametrize(
    ("yesterday", "flow", "temp", "allowed"),
    [
        (1, 1, 3.99, False),
        (1, 1, 4, True),
        (1, 1, 12, True),
        (1, 1, 12.01, False),
        (4.5, 4.5, 8, True),
        (4.51, 4.51, 8, False),
        (2, 2.5, 8, True),  # a fifth of today's flow, but a quarter of yesterday's
        (3, 2.5, 8, True),
        (1.99, 2.5, 8, False),
        (3.01, 2.5, 8, False),
        (0, 0, 8, True),
        (1, 0, 8, False),
    ],
)
def test_eq_7_the_river_must_be_steady_and_neither_high_nor_too_warm_or_cold(yesterday, flow, temp, allowed):
    days = spawning_days(P, 2, date=rig.AUTUMN, flow=[yesterday, flow], temp=[20, temp])
    assert days == ([1] if allowed else [])


@pytest.mark.parametrize("step", [1, 3])
def test_eq_7_spawning_days_in_a_random_autumn(step):
    rng = np.random.default_rng(1)
    flows, temps = rng.uniform(3.3, 4.7, 120), rng.uniform(3, 13, 120)
    p, first = P | FEW_EGGS | {"fishSpawnProb": 0.03}, 274
    details = {"date": "2001-10-01", "days": 120, "flow": flows, "temp": temps, "time_step_days": step}
    engine = rig.after(120, p, rig.row(), [rig.female(p)], copies=3000, **details)
    expected = {
        day
        for day in range(step, 120, step)
        if reproduction.spawning_day(p, (first + day - 1) % 365 + 1, temps[day], flows[day], flows[day - step])
    }
    assert len(expected) > 3
    assert set(rig.all_redds(engine)["spawning_day"].tolist()) == expected


@pytest.mark.parametrize("female", [True, False])
def test_a_spawner_of_either_sex_is_old_long_and_fat_enough(female):
    cases = [(365, 20, 1), (364, 20, 1), (900, 16.7, 1), (900, 16.69, 1), (900, 20, 0.951), (900, 20, 0.95)]
    for (age, length, condition), ready in zip(cases, [True, False] * 3, strict=True):
        # It is the phenotype that counts.
        one = rig.trout(P, length, condition, female=female, birth_day=-age, gen_maturity_length=30)
        _, breedings = spawned(P, [one, rig.female(P)])
        assert (0 in breedings["fish"]["id"]) == ready


@pytest.mark.parametrize("step", [1, 7])
def test_a_ready_female_spawns_with_the_chance_of_the_whole_step(step):
    p = P | FEW_EGGS | {"fishSpawnProb": 0.1}
    engine = rig.after(step, p, rig.row(), [rig.female(p)], copies=10_000, date=rig.AUTUMN, time_step_days=step)
    rig.assert_binomial(len(engine.redds), 10_000, reproduction.spawn_probability(p, step))
    assert set(engine.redds["spawning_day"].tolist()) == {0}


@pytest.mark.parametrize(
    ("date", "season", "expected"),
    [
        pytest.param("2001-10-30", (305, 366), [2, 367], id="published"),
        pytest.param("2001-12-24", (360, 20), [2, 367], id="over New Year"),
        pytest.param("2002-01-20", (360, 20), [0, 340], id="from its last day"),
        pytest.param("2002-01-21", (360, 20), [339], id="from the day after"),
        pytest.param("2001-12-30", (1, 366), [0, 2, 367], id="all year"),
    ],
)
def test_a_female_spawns_once_a_season(date, season, expected):
    p = TIRELESS | FEW_EGGS | dict(zip(("fishSpawnStartDate", "fishSpawnEndDate"), season, strict=True))
    assert spawning_days(p, 400, date=date) == expected


def test_eq_8_the_redd_goes_to_the_best_cell_within_the_move_distance():
    rng = np.random.default_rng(2)
    p, cells = P | {"fishMoveDistParamA": 0.6}, rig.random_grid(rng, 30, 6)
    fish = [rig.female(p, rng.uniform(17, 40), cell=int(rng.integers(len(cells)))) for _ in range(200)]
    quality = [reproduction.spawn_quality(p, *(c[k] for k in ("depth", "velocity", "area", "gravel"))) for c in cells]
    redds, _ = spawned(p, fish, cells)
    assert len(redds) == len(fish)
    for redd in redds:
        mother = fish[redd["parent_ids"][0]]
        options = paper.destinations(p, cells, mother["cell"], mother["length"], spawning=True) or [mother["cell"]]
        assert redd["cell"] in options
        assert quality[redd["cell"]] == approx(max(quality[j] for j in options))


@pytest.mark.parametrize(("depth", "velocity", "suitability"), [(27.5, 50, 0.5), (775, 15, 0.125), (75, 95, 0.2)])
def test_eq_8_quality_by_arithmetic(depth, velocity, suitability):
    for margin, expected in ((0.999, 0), (1.001, 1)):
        cells = rig.row(2, depth=[depth, 75], velocity=[velocity, 50], gravel=[1, suitability * margin])
        assert spawned(P, [rig.female(P)], cells)[0]["cell"] == [expected]


@pytest.mark.parametrize(("gravel", "expected"), [(0, 1), (1.9e-4, 1), (2.1e-4, 2)])
def test_eq_8_a_cell_without_gravel_scores_its_suitability_alone(gravel, expected):
    # Suitabilities are 0.5, 1 and 0.5, and the areas 10,000 cm².
    cells = rig.row(3, depth=[27.5, 75, 27.5], velocity=50, gravel=[0, 0, gravel])
    assert spawned(P, [rig.female(P)], cells)[0]["cell"] == [expected]


@pytest.mark.parametrize(("side", "expected"), [(8000, 1), (8001, 0)])
def test_eq_12_a_spawner_goes_by_distance_alone_even_to_an_adjacent_cell(side, expected):
    assert spawned(P, [rig.female(P, 20)], rig.row(2, side, gravel=[0, 1]))[0]["cell"] == [expected]


def test_equal_spawning_cells_are_equally_likely():
    redds, _ = spawned(P | FEW_EGGS, [rig.female(P)], rig.row(5, gravel=[1, 1, 0.5, 1, 1]), copies=4000)
    rig.assert_uniform(redds["cell"], [0, 1, 3, 4])


def chances_of_fatherhood(weights, wanted):
    """Exact, by going through the ranges of the uniform share within which the preferred males are the same."""
    chances = np.zeros(len(weights))
    for low, high in pairwise([0, *sorted(weight / max(weights) for weight in weights)]):
        top, preferred = reproduction.preferred_males(P, weights, (low + high) / 2)
        rest = [i for i in range(len(weights)) if i != top and i not in preferred]
        first = min(wanted - 1, len(preferred))
        for group, places in ((preferred, first), (rest, wanted - 1 - first)):
            chances[group] += (high - low) * places / max(len(group), 1)
    chances[top] = 1
    return chances


def test_eq_9_the_heaviest_male_always_fathers_and_heavier_ones_more_often():
    # The longest male is not the heaviest.
    males = [rig.trout(P, *size) for size in ((20, 1), (30.2, 0.96), (17, 1), (30, 1), (26, 1), (23, 1))]
    redds, _ = spawned(TIRELESS | FEW_EGGS, males + [rig.female(P)] * 12_000)
    rig.assert_uniform(redds["father_count"], [1, 2, 3, 4])
    for wanted in range(1, 5):
        chosen = redds["parent_ids"][redds["father_count"] == wanted, 1 : 1 + wanted]
        assert (np.diff(np.sort(chosen)) > 0).all()
        for male, chance in enumerate(chances_of_fatherhood([one["weight"] for one in males], wanted)):
            rig.assert_binomial(np.sum(chosen == male), len(chosen), chance)


def test_eq_9_a_redd_has_no_more_fathers_than_there_are_males():
    redds, _ = spawned(TIRELESS | FEW_EGGS, [rig.trout(P, 20), rig.trout(P, 25)] + [rig.female(P)] * 2000)
    assert set(redds["father_count"].tolist()) == {1, 2}
    rig.assert_binomial(np.sum(redds["father_count"] == 2), 2000, 3 / 4)


def test_the_longest_female_goes_first_and_a_spent_male_is_passed_over():
    p = P | {"max-n-males-per-female": 1}
    fish = [rig.trout(p, 20), rig.trout(p, 25), rig.female(p, 19), rig.female(p, 18), rig.female(p, 22)]
    redds, _ = spawned(p, fish)
    assert [(redd["parent_ids"][0], fathers(redd)) for redd in redds] == [(4, [1]), (2, [0]), (3, [])]


def test_a_male_loses_weight_at_each_redd_until_he_is_too_thin():
    p = P | {"fishSpawnWtLossFraction": 0.02}
    male = rig.trout(p, 25)
    engine = rig.after(1, p, rig.row(), [male] + [rig.female(p)] * 5, date=rig.AUTUMN)
    assert engine.redds["father_count"].tolist() == [1, 1, 1, 0, 0]  # 0.98³ is the first power under 0.95
    assert rig.by_id(engine.trout)["weight"][0] == approx(male["weight"] * 0.98**3)


def test_a_male_spawns_again_once_he_has_regained_his_condition():
    p = P | FEW_EGGS | {"habDriftConc": 1e-8, "fishSpawnProb": 0.1}
    fish = [rig.trout(p, 25)] + [rig.female(p)] * 2000
    engine = rig.start(p, rig.row(side=1e4), fish, date=rig.AUTUMN)
    gain = paper.cmax(p, fish[0]["weight"], 10) * 5200 / 5900 / fish[0]["weight"]  # at most, as a share of his weight
    assert 0.15 / 3 < gain < 0.15 / 2
    engine.advance(4)
    assert engine.redds["spawning_day"][engine.redds["father_count"] > 0].tolist() == [0, 3]


def test_parents_move_to_the_redd_and_lose_weight_before_they_feed():
    p = P | {"fishSpawnWtLossFraction": 0.3, "fishMoveDistParamA": 0.5}
    fish = [rig.female(p, 20), rig.trout(p, 22, cell=5), rig.trout(p, 12, cell=5)]
    cells = rig.row(6, gravel=[0, 0, 1, 0, 0, 0], depth=[0, 0, 50, 0, 0, 50])
    after = rig.by_id(rig.after(1, p, cells, fish, date=rig.AUTUMN).trout)
    assert after["cell"].tolist() == [2, 2, 5]
    assert after["weight"] == approx([0.7 * fish[0]["weight"], 0.7 * fish[1]["weight"], fish[2]["weight"]])
    assert after["condition"] == approx([0.7, 0.7, 1])


@pytest.mark.parametrize(("genotype", "eggs"), [(2.3, 251), (2.0, 382), (2.6, 173)])
def test_eq_10_11_fecundity_by_arithmetic(genotype, eggs):
    # 0.038 × 20^3.01 × 0.8 = 250.6, times (2.3 / genotype)^3.021
    assert spawned(P, [rig.female(P, 20, gen_emergence_length=genotype)])[0]["initial_eggs"] == [eggs]


def test_eq_10_11_fecundity():
    rng = np.random.default_rng(3)
    p = rig.shaken(rng) | rig.HATCHERY | {"fishNewLengthMean": 2.5}
    fish = [rig.female(p, rng.uniform(17, 45), gen_emergence_length=rng.uniform(1.5, 3.2)) for _ in range(100)]
    redds, _ = spawned(p, fish)
    expected = [round(reproduction.fecundity(p, one["length"], one["gen_emergence_length"])) for one in fish]
    assert redds["initial_eggs"][np.argsort(redds["parent_ids"][:, 0])].tolist() == expected


def test_eq_11_there_is_no_trade_off_with_transmission_off():
    p = P | {"GeneticTransmission?": False}
    redds, breedings = spawned(p, None)
    mothers = breedings["fish"][breedings["fish"]["female"]]
    assert len(mothers) > 5
    assert np.ptp(mothers["emergence_length"]) > 0.1
    expected = [round(reproduction.fecundity(p, one["length"], one["emergence_length"])) for one in mothers]
    assert redds["initial_eggs"].tolist() == expected

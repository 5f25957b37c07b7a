"""Feeding and growth (TRACE section 2.7.4), in one cell so that there is nothing to choose."""

import math

import numpy as np
import pytest
from pytest import approx

from tests import paper
from tests.model.equations import rig

P = rig.PUBLISHED | rig.IMMORTAL
HOURS = paper.feed_time(P, rig.SUMMER_DAY)
DRIFT_ONLY, SEARCH_ONLY, NO_CMAX = {"habSearchProd": 0}, {"habDriftConc": 0}, {"fishCmaxParamA": 100}
LAKE = 1e4  # the side of a cell whose food no trout can use up


@pytest.fixture(params=rig.KERNELS)
def day(request):
    """The trout, and their cell, after a day."""

    def run(p, cells, fish, **details):
        engine = rig.after(1, p, cells, fish, kernel=request.param, **details)
        return rig.by_id(engine.trout), engine.world.cells[0]

    return run


def random_cases(seed, changes, count=12):
    """Parameters, length, depth, velocity and temperature."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        yield rig.shaken(rng) | rig.IMMORTAL | changes, *rng.uniform((2, 1, 1, 0), (35, 90, 70, 22)).tolist()


def test_eq_16_17_18_19_20_drift_intake_by_arithmetic(day):
    # At 10 cm and 10 °C the top speed is 49 × 0.92 and prey is seen at 24 cm. At half that speed 90% is caught.
    velocity = 0.5 * 49 * 0.92
    for depth, area in ((50, 48 * 24), (15, 48 * 15)):
        p = P | DRIFT_ONLY | {"siteLatitude": 0}
        (fish,), _ = day(p, rig.row(side=LAKE, depth=depth, velocity=velocity), [rig.trout(p, 10)])
        assert fish["food"] == approx(2.1e-10 * velocity * area * 3600 * 0.9 * 14)


def test_eq_2_16_17_18_19_20_drift_intake(day):
    for p, length, depth, velocity, temp in random_cases(1, DRIFT_ONLY | NO_CMAX):
        (fish,), _ = day(p, rig.row(side=LAKE, depth=depth, velocity=velocity), [rig.trout(p, length)], temp=temp)
        hourly = paper.drift_intake(p, length, depth, velocity, temp)
        assert fish["drift_feeding"]
        assert fish["food"] == approx(hourly * paper.feed_time(p, rig.SUMMER_DAY), rel=1e-10)


@pytest.mark.parametrize(("share_of_top_speed", "share_of_food"), [(0, 1), (0.25, 0.75), (1.2, 0)])
def test_eq_2_30_31_search_intake_by_arithmetic(day, share_of_top_speed, share_of_food):
    p = P | SEARCH_ONLY | {"siteLatitude": 0}
    (fish,), _ = day(p, rig.row(side=LAKE, velocity=share_of_top_speed * 49 * 0.92), [rig.trout(p, 10)])
    assert fish["food"] == approx(4.8e-7 * 20_000 * share_of_food * 14)


def test_eq_2_30_31_search_intake(day):
    for p, length, _, velocity, temp in random_cases(2, SEARCH_ONLY | NO_CMAX):
        (fish,), _ = day(p, rig.row(side=LAKE, velocity=velocity / 2), [rig.trout(p, length)], temp=temp)
        hourly = paper.search_intake(p, length, velocity / 2, temp)
        assert fish["food"] == approx(hourly * paper.feed_time(p, rig.SUMMER_DAY), rel=1e-10)


@pytest.mark.parametrize("plenty", [DRIFT_ONLY | {"habDriftConc": 1e-5}, SEARCH_ONLY | {"habSearchProd": 1e-2}])
@pytest.mark.parametrize(("temp", "factor"), [(-1, 0.05), (6, 0.275), (16, 0.75), (22.5, 0.9), (24, 0.4), (26, 0)])
def test_eq_23_24_34_cmax_limits_the_meal(day, plenty, temp, factor):
    one = rig.trout(P, 15, 0.9)
    (fish,), _ = day(P | plenty, rig.row(side=LAKE, velocity=5), [one], temp=temp)
    assert fish["food"] == approx(0.628 * one["weight"] ** 0.7 * factor)


def test_eq_21_22_24_larger_trout_take_their_drift_first(day):
    p, lengths = P | DRIFT_ONLY, (9, 10, 11)
    cells = rig.row(side=150)
    supply = paper.supplies(p, cells[0])["drift"]
    largest, middle = (paper.drift_intake(p, length, 50, 20, 10) for length in (11, 10))
    assert largest < supply < largest + middle
    fish, cell = day(p, cells, [rig.trout(p, length) for length in lengths])
    assert fish["food"] == approx([0, (supply - largest) * HOURS, largest * HOURS])
    assert cell["drift_left"] == 0


def test_eq_32_33_34_larger_trout_take_their_search_food_first(day):
    # In still water each would take the production of 20,000 cm², and the cell has 22,500.
    p = P | SEARCH_ONLY
    fish, cell = day(p, rig.row(side=150, velocity=0), [rig.trout(p, length) for length in (10, 9, 11)])
    assert fish["food"] == approx(4.8e-7 * HOURS * np.array([2_500, 0, 20_000]))
    assert cell["search_left"] == 0


@pytest.mark.parametrize(("strategy", "other"), [("drift", "search"), ("search", "drift")])
def test_eq_22_33_the_potential_intake_goes_even_where_cmax_limits_the_meal(day, strategy, other):
    p = P | {"fishCmaxParamA": 0.001} | ({"habDriftConc": 1e-13} if strategy == "search" else {})
    cells, one = rig.row(side=500), rig.trout(p, 10)
    hourly = paper.drift_intake(p, 10, 50, 20, 10) if strategy == "drift" else paper.search_intake(p, 10, 20, 10)
    supplies = paper.supplies(p, cells[0])
    (fish,), cell = day(p, cells, [one])
    assert fish["food"] == approx(paper.cmax(p, one["weight"], 10))
    assert fish["food"] < hourly * HOURS
    assert cell[f"{strategy}_left"] == approx(supplies[strategy] - hourly)
    assert cell[f"{other}_left"] == approx(supplies[other])


def test_any_shelter_that_is_left_serves_and_each_trout_takes_its_length_squared(day):
    cells = rig.row(side=1000, shelter=145e-6)  # 1 cm² more than the largest takes
    fish, cell = day(P, cells, [rig.trout(P, length) for length in (12, 11, 10)])
    assert fish["drift_feeding"].all()
    assert fish["sheltered"].tolist() == [True, True, False]
    assert fish["swim_speed"] == approx([6, 6, 20])
    assert cell["shelter_left"] == 0


def test_a_searching_trout_neither_has_nor_takes_shelter(day):
    (fish,), cell = day(P | SEARCH_ONLY, rig.row(side=200, shelter=0.5, velocity=2), [rig.trout(P, 5)])
    assert not fish["drift_feeding"] and not fish["sheltered"]
    assert fish["swim_speed"] == approx(2)
    assert cell["shelter_left"] == 20_000


@pytest.mark.parametrize(("shelter", "speed"), [(0, 40), (1, 12)])
def test_eq_27_28_29_respiration_by_arithmetic(day, shelter, speed):
    p = P | rig.NO_FOOD | {"siteLatitude": 0}
    one = rig.trout(p, 12)
    (fish,), _ = day(p, rig.row(velocity=40, shelter=shelter), [one], temp=15)
    standard = 30 * one["weight"] ** 0.784 * math.exp(0.0693 * 15)
    assert fish["growth"] == approx(-standard * (1 + 14 / 24 * math.expm1(0.03 * speed)) / 5900)


@pytest.mark.parametrize("only", [DRIFT_ONLY, SEARCH_ONLY])
def test_eq_25_26_35_36_38_growth_is_energy_eaten_less_respired(day, only):
    for p, length, depth, velocity, temp in random_cases(3, only, count=6):
        one = rig.trout(p, length, 0.9)
        (fish,), _ = day(p, rig.row(side=LAKE, depth=depth, velocity=velocity / 8), [one], temp=temp)
        respired = paper.respiration(p, one["weight"], velocity / 8, temp, paper.feed_time(p, rig.SUMMER_DAY))
        assert fish["food"] > 0
        assert fish["growth"] == approx((fish["food"] * p["habPreyEnergyDensity"] - respired) / p["fishEnergyDensity"])


def test_eq_37_the_strategy_with_more_net_energy_wins(day):
    seen = set()
    for p, length, depth, velocity, temp in random_cases(4, {}, count=20):
        cells, one = rig.row(side=300, depth=depth / 4, velocity=velocity / 3, shelter=0.1), rig.trout(p, length / 2)
        (fish,), _ = day(p, cells, [one], temp=temp)
        fed = paper.select_habitat(p, cells, [one], temp, rig.SUMMER_DAY)[0]["feeding"]
        assert fish["drift_feeding"] == (fed["strategy"] == "drift")
        assert fish["growth"] == approx(fed["growth"], rel=1e-9)
        seen.add(fed["strategy"])
    assert seen == {"drift", "search"}


def test_eq_37_drift_wins_an_exact_tie(day):
    (fish,), _ = day(P | rig.NO_FOOD, rig.row(), [rig.trout(P, 10)])
    assert fish["drift_feeding"]


@pytest.mark.parametrize(
    ("food", "condition", "lengthens"), [(1e-9, 1, True), (1e-9, 0.999, True), (1e-9, 0.8, False), (0, 1, False)]
)
def test_eq_39_40_41_only_weight_above_the_healthy_adds_length(day, food, condition, lengthens):
    p = P | DRIFT_ONLY | {"habDriftConc": food}
    one = rig.trout(p, 10, condition)
    (fish,), _ = day(p, rig.row(side=LAKE), [one])
    assert (fish["growth"] > 0) == (food > 0)
    weight = one["weight"] + fish["growth"]
    assert fish["weight"] == approx(weight, rel=1e-12)
    assert fish["length"] == approx((weight / 0.01057) ** (1 / 3.021) if lengthens else 10, rel=1e-12)
    assert fish["condition"] == approx(1 if lengthens else weight / (0.01057 * 10**3.021), rel=1e-12)


def test_eq_2_39_a_doomed_trout_keeps_a_finite_state(day):
    # Eq. 2 is negative at 35 °C, and this current costs more than the trout weighs.
    (fish,), _ = day(P, rig.row(velocity=300), [rig.trout(P, 3)], temp=35)
    assert fish["food"] == approx(0)
    assert fish["length"] == 3
    assert 0 < fish["weight"] < 1e-6
    assert 0 < fish["condition"] < 1e-6

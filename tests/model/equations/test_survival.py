"""The deaths of trout (TRACE section 2.7.5), counted among many identical trout."""

import math

import numpy as np
import pytest
from pytest import approx

from instream_gen.model.survival import survivals
from tests import paper
from tests.model.equations import rig

COUNT = 30_000
# Without food trout do not compete, and with these minima predation is common enough to measure.
P = rig.PUBLISHED | rig.NO_FOOD | {"mortFishTerrPredMin": 0.3, "mortFishAqPredMin": 0.4}
ANGLED = P | rig.NO_GROWTH | {"off": paper.SOURCES, "anglePressure": 1000}


def only(*names):
    return {"off": set(rig.SWITCHES) - set(names)}


def deaths(engine):
    return {name: engine.world.deaths[cause].sum() for name, cause in rig.CAUSES.items()}


def assert_deaths_follow_the_paper(p, cells, one, temp):
    """Each source acts on those that the earlier ones spared, as the day's growth has left them."""
    found = deaths(rig.after(1, p, cells, [one], copies=COUNT, temp=temp))
    density = paper.piscivore_density(p, cells, [one["length"]] * COUNT)
    fed = paper.select_habitat(p, cells, [one], temp, rig.SUMMER_DAY)[0]["feeding"]
    length, weight, _ = paper.grow(p, one["length"], one["weight"], fed["growth"])
    place = cells[0]["depth"], cells[0]["velocity"], paper.distance_to_hide(p, cells, 0)
    chances = paper.survivals(
        p, length, weight, fed["speed"], *place, density, temp, paper.feed_time(p, rig.SUMMER_DAY)
    )
    alive = 1.0
    for source, survival in chances.items():
        rig.assert_binomial(found[source], COUNT, alive * (1 - survival))
        alive *= survival
    for cause, chance in zip(("angling", "hooking"), paper.angling_deaths(p, length, rig.SUMMER_DAY), strict=True):
        rig.assert_binomial(found[cause], COUNT, alive * chance)
    return found


@pytest.mark.parametrize(
    ("source", "at_90", "at_10"),
    [
        ("temperature", {"temp": 25.8}, {"temp": 30}),
        ("velocity", {"velocity": 1.4 * 49 * 0.92}, {"velocity": 1.8 * 49 * 0.92}),
        ("condition", {"condition": 0.6}, {"condition": 0.3}),
    ],
)
def test_eq_42_survival_is_90_and_10_percent_at_its_two_parameters(source, at_90, at_10):
    p = P | rig.NO_GROWTH | only(source)
    for case, survival in ((at_90, 0.9), (at_10, 0.1)):
        cells, one = rig.row(velocity=case.get("velocity", 0)), rig.trout(p, 10, case.get("condition", 1))
        engine = rig.after(1, p, cells, [one], copies=COUNT, temp=case.get("temp", 10))
        rig.assert_binomial(len(engine.trout), COUNT, survival)
        assert deaths(engine)[source] == COUNT - len(engine.trout)


@pytest.mark.parametrize(("depth", "survival"), [(3, 0.9), (0, 0.5)])
def test_eq_42_stranding_goes_by_depth_over_length(depth, survival):
    p = P | only("stranding")
    engine = rig.after(1, p, rig.row(depth=depth), [rig.trout(p, 10)], copies=COUNT)
    rig.assert_binomial(deaths(engine)["stranding"], COUNT, 1 - survival)


@pytest.mark.parametrize(("temp", "printed"), [(24, 0.98), (26, 0.88)])
def test_eq_42_heat_survival_printed_in_section_3_3(temp, printed):
    assert rig.after(1, P, rig.row(), temp=temp).world.now["heat_survival"] == approx(printed, abs=0.005)


@pytest.mark.parametrize("seed", range(6))
def test_eq_42_43_44_daily_survivals_in_a_random_reach(seed):
    rng = np.random.default_rng(seed)
    p, cells, temp = rig.shaken(rng), rig.random_grid(rng, 8, 5), rng.uniform(0, 25)
    lengths = rng.uniform(2, 17 + 2 * seed, 12).tolist()
    engine = rig.after(1, p, cells, [rig.trout(p, length, rng.uniform(0.6, 1)) for length in lengths], temp=temp)
    world, density = engine.world, paper.piscivore_density(p, cells, lengths)
    assert len(engine.trout) > 3
    for i, cell in enumerate(cells):
        place = cell["depth"], cell["velocity"], paper.distance_to_hide(p, cells, i), density
        for one in engine.trout:
            state = one["length"], one["weight"], one["swim_speed"]
            expected = paper.survivals(p, *state, *place, temp, paper.feed_time(p, rig.SUMMER_DAY))
            found = world.now["heat_survival"], *survivals(one, world.cells[i], world.now, world.params)
            assert found == approx(tuple(expected.values()), rel=1e-10)


@pytest.mark.parametrize("off", [None, *paper.SOURCES, "angling"])
def test_sources_kill_in_order_and_one_that_is_off_kills_none(off):
    p = P | {"off": [off] if off else [], "anglePressure": 1000, "mortFishTerrPredMin": 0.6, "mortFishAqPredMin": 0.5}
    p |= {"mortFishAqPredL1": 18, "mortFishAqPredL9": 30}
    found = assert_deaths_follow_the_paper(p, rig.row(depth=6, velocity=69), rig.trout(p, 22, 0.7), temp=26)
    spared = {off, "hooking"} if off == "angling" else {off}
    assert {cause for cause, count in found.items() if count == 0} == spared - {None}


@pytest.mark.parametrize("shelter", [0, 1])
def test_the_velocity_risk_uses_the_sheltered_speed(shelter):
    p = P | rig.NO_GROWTH | only("velocity")
    cells = rig.row(side=1e4, velocity=1.6 * 49 * 0.92 / (0.3 if shelter else 1), shelter=shelter)
    rig.assert_binomial(len(rig.after(1, p, cells, [rig.trout(p, 10)], copies=COUNT).trout), COUNT, 0.5)


def test_survival_follows_the_days_growth():
    p = P | only("condition") | {"fishRespParamA": 1000}
    found = assert_deaths_follow_the_paper(p, rig.row(), rig.trout(p, 10), temp=10)
    assert found["condition"] > 10 * COUNT * (1 - paper.condition_survival(p, 1))


TERRESTRIAL, AQUATIC = ([name for name in rig.SWITCHES if name.startswith(kind)] for kind in ("TerrPred", "AqPred"))


@pytest.mark.parametrize("on", [[], *([name] for name in TERRESTRIAL), TERRESTRIAL], ids="+".join)
def test_eq_43_terrestrial_predation_is_eased_by_the_best_protection_that_is_on(on):
    # The cell's own velocity protects, though these trout are in shelter.
    p = P | only("terrestrial", *on)
    cells = rig.row(side=1000, depth=70, velocity=65, cover=0.4, shelter=1)
    assert_deaths_follow_the_paper(p, cells, rig.trout(p, 4.8), temp=10)


@pytest.mark.parametrize("on", [[], *([name] for name in AQUATIC), AQUATIC], ids="+".join)
def test_eq_44_aquatic_predation_is_eased_by_the_best_protection_that_is_on(on):
    p = P | only("aquatic", *on) | {"fishPiscivoryLength": 5}
    cells = rig.row(side=math.sqrt(COUNT / 7e-6), depth=12, velocity=5)
    assert_deaths_follow_the_paper(p, cells, rig.trout(p, 6.5), temp=4.3)


@pytest.mark.parametrize(("length", "catchability"), [(10, 0.1), (15, 0.5), (20, 0.9)])
def test_eq_45_capture_rate_by_arithmetic(length, catchability):
    p = ANGLED | {"mortFishAngleFracKeptIllegal": 1}
    for reach_length, settings in ((30_540, {}), (5000, {"reachLength": 5000})):
        engine = rig.after(1, p, rig.row(), [rig.trout(p, length)], copies=COUNT, **settings)
        rate = 0.003 * 1000 * reach_length * 1e-5 * catchability
        rig.assert_binomial(deaths(engine)["angling"], COUNT, 1 - math.exp(-rate))


@pytest.mark.parametrize("length", [20.99, 21, 25, 25.01])
def test_eq_45_the_slot_includes_both_its_ends(length):
    p = ANGLED | {"mortFishAngleSlotUpper": 25}
    # Slightly thin, so that rounding in eq. 40 cannot lengthen them.
    assert_deaths_follow_the_paper(p, rig.row(), rig.trout(p, length, 0.99), temp=10)


def test_eq_45_each_release_risks_hooking_death_once():
    p = ANGLED | {"mortFishAngleFracKeptLegal": 0, "mortFishAngleSuccess": 0.01}
    found = deaths(rig.after(1, p, rig.row(), [rig.trout(p, 25)], copies=COUNT))
    rate = paper.capture_rate(p, 25)
    spared = sum(math.exp(-rate) * rate**times / math.factorial(times) * 0.8**times for times in range(40))
    assert found["angling"] == 0
    rig.assert_binomial(found["hooking"], COUNT, 1 - spared)


def test_eq_45_a_kept_trout_counts_as_angled_whatever_its_releases_did():
    p = ANGLED | {"mortFishAngleHookSurvRate": 0, "mortFishAngleSuccess": 0.01}
    assert_deaths_follow_the_paper(p, rig.row(), rig.trout(p, 25), temp=10)


def test_eq_45_each_trout_runs_its_own_risk_wherever_it_is_listed():
    lengths = (12, 25, 16)
    engine = rig.after(1, ANGLED, rig.row(), [rig.trout(P, length) for length in lengths] * 5000)
    for place, length in enumerate(lengths):
        survival = 1 - sum(paper.angling_deaths(ANGLED, length, rig.SUMMER_DAY))
        rig.assert_binomial(np.sum(engine.trout["id"] % 3 == place), 5000, survival)


@pytest.mark.parametrize("step", [1, 3])
@pytest.mark.parametrize(
    ("date", "season", "open_days"),
    [("2001-04-02", (94, 96), [2, 3, 4]), ("2001-12-29", (365, 2), [2, 3, 4])],
    ids=["in spring", "over New Year"],
)
def test_angling_is_daily_from_the_first_to_the_last_day_of_its_season(date, season, open_days, step):
    p = ANGLED | dict(zip(("startAnglingSeason", "endAnglingSeason"), season, strict=True))
    engine = rig.start(p, rig.row(), [rig.trout(p, 12)], copies=3000, date=date, time_step_days=step)
    for day in range(7):
        before = len(engine.trout)
        engine.advance(1)
        chance = sum(paper.angling_deaths(p, 12, season[0])) if day in open_days else 0
        rig.assert_binomial(before - len(engine.trout), before, chance)


def test_within_a_longer_step_trout_die_daily():
    p = P | rig.NO_GROWTH | only("temperature")
    engine = rig.after(4, p, rig.row(), [rig.trout(p, 10)], copies=COUNT, temp=[25.8, 5], time_step_days=4)
    rig.assert_binomial(len(engine.trout), COUNT, 0.9**4)

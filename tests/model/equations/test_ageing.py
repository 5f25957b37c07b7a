"""Age classes (TRACE section 2.7.9)."""

import numpy as np
import pytest

from tests.model.equations import rig

P = rig.PUBLISHED | rig.HATCHERY | rig.eggs_per_redd(100)


def classes_after(engine, days):
    engine.advance(days - engine.day)
    return rig.by_id(engine.trout)["age_years"].tolist()


@pytest.mark.parametrize("step", [1, 7])
def test_a_cohort_moves_up_together_on_the_birthday_of_its_first(step):
    fish = [rig.trout(P, 10, birth_day=-age) for age in (340, 360, 350, 365 + 330, 365 + 345)]
    engine = rig.start(P, rig.row(), fish, date="2001-03-20", days=400, time_step_days=step)
    assert classes_after(engine, 4) == [0, 0, 0, 1, 1]
    assert classes_after(engine, 5) == [1, 1, 1, 1, 1]
    assert classes_after(engine, 19) == [1, 1, 1, 1, 1]
    assert classes_after(engine, 20) == [1, 1, 1, 2, 2]
    assert classes_after(engine, 369) == [1, 1, 1, 2, 2]
    assert classes_after(engine, 370) == [2, 2, 2, 2, 2]


def test_the_years_first_fry_move_up_only_the_cohorts_that_have_had_no_birthday():
    # Fry emerge from the 79th day on. The youngest cohort's birthday is before that, and the mother's after.
    fish = [rig.female(P, birth_day=-(365 + 240)), rig.trout(P, 8, birth_day=-300)]
    engine = rig.start(P, rig.row(), fish, date=rig.AUTUMN, days=460)
    assert classes_after(engine, 64) == [1, 0]
    assert classes_after(engine, 78) == [1, 1]
    assert classes_after(engine, 79) == [2, 1] + [0] * 10
    assert classes_after(engine, 364) == [2, 1] + [0] * 100
    assert classes_after(engine, 78 + 364) == [2, 2] + [0] * 100
    assert classes_after(engine, 78 + 365) == [2, 2] + [1] * 100


@pytest.mark.parametrize(
    ("date", "changes", "temp"),
    [
        pytest.param("2001-10-01", {}, 6, id="fry in spring"),
        pytest.param("2001-10-01", {"reddDevelParamA": 0.02}, 10, id="fry before New Year"),
        pytest.param("2001-10-01", {"fishSpawnStartDate": 350, "fishSpawnEndDate": 40}, 10, id="season over New Year"),
        pytest.param(
            "2001-10-01",
            {"fishSpawnStartDate": 60, "fishSpawnEndDate": 100, "fishEmergenceDateMean": 160},
            10,
            id="spring spawners",
        ),
    ],
)
def test_each_autumn_every_trout_is_one_class_older_and_the_fry_are_class_0(date, changes, temp):
    p = P | changes | {"init-N": 200, "fishSpawnProb": 0.1, "fishSpawnWtLossFraction": 0}
    engine = rig.start(p, rig.row(), None, date=date, days=4 * 365, temp=temp)
    for _ in range(4):
        before = rig.by_id(engine.trout)["age_years"]
        after = np.array(classes_after(engine, engine.day + 365))
        assert (after[: len(before)] == before + 1).all()
        assert set(after[len(before) :].tolist()) == {0}


def test_deaths_are_counted_by_age_class_with_five_and_older_together():
    p = P | {"off": []}
    fish = [rig.trout(p, 10, birth_day=-365 * years - 100) for years in (0, 2, 2, 5, 6, 9)]
    engine = rig.after(1, p | {"mortFishHiTT1": 26}, rig.row(), fish, temp=30)
    assert engine.world.deaths[rig.CAUSES["temperature"]].tolist() == [1, 0, 2, 0, 0, 3]

"""The initial population (TRACE section 2.5). Its traits are in test_inheritance.py."""

import numpy as np
import pytest
from pytest import approx

from tests import paper
from tests.model.equations import rig
from tests.model.equations.rig import PUBLISHED as P

AGES = ("Age0", "Age1", "Age2", "Age3", "Age4", "Age5Plus")
EVEN = P | {"init-N": 12_000} | {f"prop-{age}": 1 / 6 for age in AGES}


def founders(p, cells=None, **details):
    return rig.start(p, cells or rig.row(), None, **details).trout


def test_eq_1_founders_have_a_healthy_weight():
    p = rig.shaken(np.random.default_rng(1))
    fish = founders(p)
    assert fish["weight"] == approx(paper.healthy_weight(p, fish["length"]), rel=1e-12)
    assert (fish["condition"] == 1).all()


@pytest.mark.parametrize("count", [1, 232, 696])
def test_age_classes_have_their_shares_to_within_one_trout(count):
    found = np.bincount(founders(P | {"init-N": count})["age_years"], minlength=6)
    assert found.sum() == count
    assert np.abs(found - [count * P[f"prop-{age}"] for age in AGES]).max() < 1


def test_lengths_are_normal_by_age_class_and_the_sexes_even():
    fish = founders(EVEN)
    for years, age in enumerate(AGES):
        some = fish[fish["age_years"] == years]
        rig.assert_normal(some["length"], P[f"fishLengthMean{age}"], P[f"fishLengthSd{age}"] ** 2)
        rig.assert_binomial(some["female"].sum(), len(some), 0.5)


def test_no_founder_is_shorter_than_the_shortest_fry():
    assert founders(P | {"fishLengthMeanAge0": 1.2})["length"].min() == 1


@pytest.mark.parametrize(("date", "since_day_91"), [("2001-10-01", 183), ("2001-02-01", 306)])
def test_birthdays_lie_within_10_days_of_the_mean_date_of_emergence(date, since_day_91):
    fish = founders(EVEN, date=date)
    rig.assert_uniform(-fish["birth_day"] - 365 * fish["age_years"] - since_day_91, range(-10, 11))


def test_no_founder_is_yet_to_be_born():
    assert founders(P, date="2001-04-03")["birth_day"].max() == 0


def test_eq_2_founders_go_at_random_to_wet_cells_slow_enough_for_them():
    p = EVEN | {f"fishLengthSd{age}": 0 for age in AGES}
    limits = [1.4 * paper.max_swim_speed(p, p[f"fishLengthMean{age}"], 6) for age in AGES]
    velocities = [limits[2] * 1.001, 0, limits[0] * 0.999, 5, limits[0] * 1.001, limits[2] * 0.999, 500]
    depths = [50, 0, 50, 0.1, 50, 50, 50]
    fish = founders(p, rig.row(7, depth=depths, velocity=velocities), temp=6)
    for years, limit in enumerate(limits):
        safe = [i for i in range(7) if depths[i] > 0 and velocities[i] < limit]
        rig.assert_uniform(fish["cell"][fish["age_years"] == years], safe)


def test_where_no_cell_is_slow_enough_founders_go_to_any_wet_one():
    rig.assert_uniform(founders(P, rig.row(3, depth=[50, 0, 50], velocity=[400, 0, 500]))["cell"], [0, 2])

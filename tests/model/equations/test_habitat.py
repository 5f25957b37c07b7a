"""The reach and its cells (TRACE section 2.7.1)."""

import numpy as np
import pytest
from pytest import approx

from tests import paper
from tests.model.equations import rig
from tests.model.equations.rig import PUBLISHED as P

FLOWS = (1, 2, 4, 8)


def water(depths, velocities, flow):
    cell = rig.after(1, P, rig.row(depths=[depths], velocities=[velocities]), flows=FLOWS, flow=flow).world.cells[0]
    return cell["depth"], cell["velocity"]


def distances_to_hide(cells):
    return rig.after(1, P, cells).world.cells["distance_to_hide"].tolist()


@pytest.mark.parametrize("latitude", [42.885, 0, -35, 64])
def test_eq_3_4_day_length_through_the_year(latitude):
    p = P | {"siteLatitude": latitude}
    engine = rig.start(p, rig.row(), date="2004-01-01", days=366)
    for day in range(1, 367, 5):
        engine.advance(day - engine.day)
        assert engine.world.now["feed_time"] == approx(paper.feed_time(p, day), rel=1e-12)


@pytest.mark.parametrize(("latitude", "hours"), [(0, 12), (66.5499999, 24), (-66.5499999, 0), (80, 24), (-80, 0)])
def test_eq_3_4_day_length_at_the_june_solstice(latitude, hours):
    engine = rig.after(1, P | {"siteLatitude": latitude}, rig.row(), date="2001-06-22")
    assert engine.world.now["feed_time"] == approx(min(hours + 2, 24), abs=0.01)


def test_eq_5_6_food_production_by_arithmetic():
    cell = rig.after(1, P, rig.row(side=200, depth=50, velocity=20)).world.cells[0]
    assert cell["drift_left"] == approx(0.0504)  # 3600 × 50 × 20 × 40,000 × 2.1e-10 / 600
    assert cell["search_left"] == approx(0.0192)  # 4.8e-7 × 40,000


def test_eq_5_6_food_production_and_shelter_in_a_random_reach():
    rng = np.random.default_rng(1)
    p, cells = rig.shaken(rng), rig.random_grid(rng, 9, 5)
    found = rig.after(1, p, cells).world.cells
    for supply in ("drift", "search", "shelter"):
        assert found[f"{supply}_left"] == approx([paper.supplies(p, cell)[supply] for cell in cells], rel=1e-12)


@pytest.mark.parametrize(
    ("depths", "velocities", "flow", "expected"),
    [
        pytest.param((10, 14, 20, 24), (8, 12, 30, 50), 2, (14, 12), id="at a table flow"),
        pytest.param((10, 14, 20, 24), (8, 12, 30, 50), 2.5, (15.5, 16.5), id="between table flows"),
        pytest.param((10, 14, 20, 24), (8, 12, 30, 50), 12, (28, 70), id="above the table"),
        pytest.param((10, 14, 20, 24), (8, 12, 30, 10), 12, (28, 0), id="velocity is never negative"),
        pytest.param((10, 14, 20, 24), (8, 12, 30, 50), 0.25, (7, 2), id="below the table"),
        pytest.param((10, 14, 20, 24), (8, 12, 30, 50), 0, (6, 0), id="no flow"),
        pytest.param((2, 14, 20, 24), (8, 12, 30, 50), 0.5, (0, 0), id="depth is never negative"),
        pytest.param((0, 0, 4, 20), (0, 0, 10, 30), 2.9, (0, 0), id="before the line reaches 0 at flow 3"),
        pytest.param((0, 0, 4, 20), (0, 0, 10, 30), 3.5, (2, 5), id="after it"),
        pytest.param((0, 0, 16, 20), (0, 0, 10, 30), 1.5, (0, 0), id="not before the last dry flow"),
        pytest.param((0, 0, 16, 20), (0, 0, 10, 30), 2.5, (4, 2.5), id="from the last dry flow"),
        pytest.param((0, 0, 0, 20), (0, 0, 0, 30), 5.9, (0, 0), id="only the last wet, before halfway"),
        pytest.param((0, 0, 0, 20), (0, 0, 0, 30), 7, (10, 15), id="only the last wet, after halfway"),
        pytest.param((0, 0, 0, 0), (0, 0, 0, 0), 12, (0, 0), id="never wet"),
    ],
)
def test_hydraulics_by_arithmetic(depths, velocities, flow, expected):
    assert water(depths, velocities, flow) == approx(expected)


def test_hydraulics_and_wetted_area_from_random_tables():
    rng = np.random.default_rng(2)
    shape = (120, len(FLOWS))
    depths = np.maximum(rng.uniform(-5, 20, shape).cumsum(axis=1) - rng.uniform(-10, 30, (shape[0], 1)), 0)
    velocities = rng.uniform(0, 80, shape) * (depths > 0)
    cells = rig.row(len(depths), depths=depths, velocities=velocities)
    flows = [0, *FLOWS, *rng.uniform(0, 1, 5), *rng.uniform(1, 12, 30)]
    engine = rig.start(P, cells, flows=FLOWS, flow=flows)
    for flow in flows:
        engine.advance(1)
        expected = np.array([paper.hydraulics(P, FLOWS, *rows, flow) for rows in zip(depths, velocities, strict=True)])
        assert engine.world.cells["depth"] == approx(expected[:, 0], abs=1e-9)
        assert engine.world.cells["velocity"] == approx(expected[:, 1], abs=1e-9)
        assert engine.world.now["wetted_area"] == approx(100**2 * np.sum(expected[:, 0] > 0))


def test_distance_to_hide_by_arithmetic():
    within = 0.25 * 50 / np.sqrt(np.pi)
    cells = rig.row(5, cover=[0.75, 0, 0, 1, 0], depth=[50, 50, 50, 0, 0])
    assert distances_to_hide(cells) == approx([within, 100 + within, 200 + within, 1000, 1000])


def test_distance_to_hide_is_1000_cm_without_wet_cover():
    assert distances_to_hide(rig.row(3, cover=[0, 0, 1], depth=[50, 50, 0])) == [1000] * 3


@pytest.mark.parametrize("cover", [(1, 0, 0.1), (0.1, 0, 1)])
def test_distance_to_hide_takes_the_better_of_equally_near_refuges(cover):
    assert distances_to_hide(rig.row(3, cover=cover))[1] == 100


def test_distance_to_hide_takes_the_nearest_refuge_even_if_another_is_better():
    cells = rig.grid([0, 100, 200, 310], [0, 10_000], cover=[0.19, 0, 1])
    assert distances_to_hide(cells)[1] == approx(100 + 0.81 * 900 / np.sqrt(np.pi))


@pytest.mark.parametrize("shape", [(30, 5), (4, 25), (8, 8)])
def test_distance_to_hide_in_a_random_reach(shape):
    cells = rig.random_grid(np.random.default_rng(3), *shape)
    assert distances_to_hide(cells) == approx([paper.distance_to_hide(P, cells, i) for i in range(len(cells))])


def test_distance_to_hide_follows_the_water():
    cells = rig.row(2, cover=[0, 1], depths=[(9, 9, 9, 9), (0, 0, 9, 9)])
    engine = rig.start(P, cells, flows=FLOWS, flow=[4, 1, 4])
    for expected in (100, 1000, 100):
        engine.advance(1)
        assert engine.world.cells["distance_to_hide"][0] == expected


def test_piscivores_are_longer_than_the_limit_and_counted_over_the_wetted_area():
    fish = [rig.trout(P, length) for length in (10, 17, 17.01, 30)]
    engine = rig.after(1, P, rig.row(5, depth=[50, 50, 0, 50, 50]), fish)
    assert engine.world.now["piscivore_density"] == approx(2 / 40_000)

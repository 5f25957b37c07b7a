from datetime import date

import numpy as np
import pytest

import instream_gen
from instream_gen import InputError, synthetic_reach, synthetic_series
from instream_gen.river.reach import touching_pairs


@pytest.mark.parametrize(("length_m", "seed"), [(10, 0), (57.3, 1), (200, 1), (3000, 9)])
def test_every_transect_carries_the_whole_flow(length_m, seed):
    reach = synthetic_reach(length_m, seed)
    assert reach.synthetic
    assert reach.length == pytest.approx(length_m * 100)
    assert len(touching_pairs(reach.bounds, margin=-1)) == 0
    widths = reach.bounds[:, 2] - reach.bounds[:, 0]
    discharge = (widths[:, None] * reach.depths * reach.velocities / 1e6).reshape(-1, 10, len(reach.flows)).sum(axis=1)
    np.testing.assert_allclose(discharge / reach.flows, 1, atol=0.05)  # the tables are rounded to millimetres


def test_a_reach_has_pools_riffles_gravel_and_cover():
    reach = synthetic_reach()
    usual = np.searchsorted(reach.flows, 0.45)
    deepest, fastest = (values[:, usual].reshape(-1, 10).max(axis=1) for values in (reach.depths, reach.velocities))
    assert deepest.max() > 2.5 * deepest.min()
    assert np.corrcoef(deepest, fastest)[0, 1] < -0.5
    wet = reach.depths[:, usual] > 0
    assert all(0 < (values[wet] > 0).mean() < 1 for values in (reach.gravel, reach.cover, reach.shelter))


def test_a_series_has_seasons_and_floods():
    series = synthetic_series(50)
    summer, winter = (abs(series.day_of_year - middle) < 30 for middle in (215, 35))
    assert series.temperature[summer].mean() > series.temperature[winter].mean() + 8
    assert np.median(series.flow[winter]) > 2 * np.median(series.flow[summer])
    assert series.flow.max() > 20 * np.median(series.flow)
    assert (series.dates[0], series.dates[-1]) == (date(2000, 10, 1), date(2050, 9, 30))


def test_seeds_fix_the_river_and_a_longer_series_starts_the_same_way():
    assert np.array_equal(synthetic_series(2, seed=4).flow, synthetic_series(300, seed=4).flow[:730])
    assert not np.array_equal(synthetic_series(2, seed=4).flow, synthetic_series(2, seed=5).flow)
    assert np.array_equal(synthetic_reach(seed=4).depths, synthetic_reach(seed=4).depths)
    assert not np.array_equal(synthetic_reach(seed=4).depths, synthetic_reach(seed=5).depths)


def test_sizes_past_the_limits_are_refused():
    with pytest.raises(InputError, match="10 to 200,000 m"):
        synthetic_reach(1e9)
    with pytest.raises(InputError, match="1 to 5000"):
        synthetic_series(10**6)


def test_the_demo_holds_a_lasting_population(tmp_path):
    census = instream_gen.run("demo", tmp_path / "run.h5", years=40, replicates=2, workers=2).table("census")
    older = census[census["age_class"] > 0].groupby(["replicate", "date"])["count"].sum()
    assert older.min() > 50

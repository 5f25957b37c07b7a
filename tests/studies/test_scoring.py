import math

import numpy as np
import pandas as pd
import pytest

from instream_gen.studies.recovery.scoring import mean_and_error, score

NAN = math.nan


def scores_of(rows):
    pairs = pd.DataFrame(rows, columns=["truth", "estimate", "lower", "upper", "converged"])
    return score(pairs.assign(case="a", estimator="b", quantity="abundance", replicate=range(len(rows)))).iloc[0]


def test_a_worked_example():
    found = scores_of(
        [
            (100, 110, 100, 120, True),  # covered at its limit
            (200, 160, 150, 190, False),  # missed
            (50, 65, 40, NAN, True),  # no upper limit
            (80, NAN, 70, NAN, True),  # failed
            (0, 0, 0, 4, True),  # has no relative error
        ]
    )
    assert found["bias"] == pytest.approx((0.1 - 0.2 + 0.3) / 3)
    assert found["bias_mcse"] == pytest.approx(np.std([0.1, -0.2, 0.3], ddof=1) / math.sqrt(3))
    assert found["rmse"] == pytest.approx(math.sqrt((100 + 1600 + 225 + 0) / 4))
    assert found["relative_rmse"] == pytest.approx(math.sqrt(0.14 / 3))
    assert found["coverage"] == 0.75
    assert (found["width"], found["relative_width"]) == pytest.approx((64 / 3, 0.2))
    counts = found[["attempts", "failures", "unconverged", "unbounded", "zero_truth"]]
    assert counts.tolist() == [5, 1, 1, 1, 1]


def test_with_no_intervals_or_no_estimates_the_scores_are_missing():
    assert math.isnan(scores_of([(10, 11, NAN, NAN, True)] * 2)["coverage"])
    failed = scores_of([(10, NAN, NAN, NAN, True)] * 2)
    assert failed[["bias", "rmse", "coverage", "width"]].isna().all()
    assert failed["failures"] == 2


def test_sites_that_move_together_count_as_one_replicate():
    values = np.random.default_rng(1).normal(size=30)
    _, error = mean_and_error(np.repeat(values, 5), np.repeat(np.arange(30), 5))
    assert error == pytest.approx(values.std(ddof=1) / math.sqrt(30))


def test_the_error_of_the_rmse_is_that_of_normal_theory():
    count, sd = 20_000, 3.0
    estimates = np.random.default_rng(2).normal(100, sd, count)
    found = scores_of([(100, estimate, NAN, NAN, True) for estimate in estimates])
    # The estimate of this error has a relative SD of sqrt(3.5 / count), which is 1.3%.
    assert found["rmse_mcse"] == pytest.approx(sd / math.sqrt(2 * count), rel=0.055)

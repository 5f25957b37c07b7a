"""What is true of growth: in a simulated river, and in the growth model itself."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from instream_gen.errors import InputError
from instream_gen.fit.growth import simulate_captures
from instream_gen.studies.recovery.kinds.growth.data import LATER, MEANS, same_season, year_of

RECAPTURE = 0.8


def mean_lengths(length_at_age: pd.DataFrame, fitted: Sequence[str], ages: Sequence[int]) -> pd.DataFrame:
    """Of every fish of the reach, over the `fitted` dates that are in the season of the last one.

    A cohort's mean moves as its survivors grow, and as deaths sort it: by the mean of those that will survive less the
    mean of all. The unselected length takes off the sum of those steps, as found in the cohorts followed from birth.
    """
    rows = length_at_age[length_at_age["date"].isin(fitted)].sort_values("date", kind="stable")
    cohort = year_of(rows["date"]) - rows["age"]
    step = (rows["surviving_mean_length_mm"] - rows["mean_length_mm"]).fillna(0)
    rows = rows.assign(sorted_by=step.groupby(cohort).cumsum() - step, followed=cohort >= int(fitted[0][:4]))
    rows = rows[rows["date"].isin(same_season(fitted, fitted[-1])) & rows["age"].isin(ages)]

    def pooled(part: pd.DataFrame, column: str) -> pd.Series:
        return (part[column] * part["count"]).groupby(part["age"]).sum() / part.groupby("age")["count"].sum()

    living = pooled(rows, "mean_length_mm")
    return _means(living, living - pooled(rows[rows["followed"]], "sorted_by"))


def later_lengths(histories: pd.DataFrame, tags: pd.DataFrame, cut_off: str) -> pd.DataFrame:
    """Each fish once on each later date of its life, at its true age, under the last tag that it had been given."""
    given = tags[tags["date"] <= cut_off].sort_values("date", kind="stable").drop_duplicates("fish_id", keep="last")
    later = histories.loc[histories["date"] > cut_off, ["fish_id", "date", "age", "length_mm"]]
    return _later(later.merge(given[["fish_id", "tag"]], on="fish_id"))


def simulate_growth(
    seed: int, held_out: int, ages: Sequence[int], recapture: float = RECAPTURE, **settings: Any
) -> tuple[pd.DataFrame, list[str], pd.DataFrame]:
    """The table, its dates and the truth. A later length includes the model's error, as a river's trout strays too."""
    if not 0 <= recapture <= 1:
        raise InputError(f"recapture is {recapture}. Give a chance from 0 to 1.")
    # Every survivor is drawn, so that those which are then missed have a truth too.
    made = simulate_captures(seed=seed, recapture=1, **settings)
    alive, dates = made.table, sorted(made.table["date"].unique())
    check_dates(len(dates), held_out, "Raise years")
    caught = ~alive["tag"].duplicated() | (np.random.default_rng([seed, 1]).random(len(alive)) < recapture)
    early = alive["date"] < dates[-held_out]
    fish = alive[early].drop_duplicates("tag")
    shares = fish["population"].value_counts(normalize=True)
    means = pd.Series(np.sum([made.mean_length(ages, str(name)) * share for name, share in shares.items()], 0), ages)
    truth = [_means(means, means), _later(alive[~early & alive["tag"].isin(fish["tag"])])]
    return alive[caught], dates, pd.concat(truth, ignore_index=True)


def check_dates(count: int, held_out: int, remedy: str) -> None:
    if count < held_out + 2:
        raise InputError(
            f"a growth study needs {held_out + 2} survey dates, two to fit and {held_out} to predict, and has {count}. "
            f"{remedy}{', or lower growth.held_out_dates' if held_out > 1 else ''}."
        )


def _means(*by_age: pd.Series) -> pd.DataFrame:
    table = pd.DataFrame(dict(zip(MEANS, by_age, strict=True))).rename_axis("age").reset_index()
    return table.melt("age", var_name="parameter", value_name="truth").assign(tag="", date="")


def _later(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[["age", "tag", "date"]].assign(parameter=LATER, truth=rows["length_mm"])

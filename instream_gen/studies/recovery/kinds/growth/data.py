"""What a growth estimator is given: the captures up to a cut-off, and the lengths to estimate."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from instream_gen.fit.growth import Captures, read_captures

MEANS = ("mean_length", "unselected_length")
LATER = "later_length"
SEASON_YEARS = 30 / 365.25  # dates this near in the calendar are one season


@dataclass(frozen=True, eq=False)
class GrowthData:
    """`table` is the crew's table up to the cut-off. `wanted` has parameter, tag, date and age, for each estimate.

    Ages are whole years, unless the survey has several `seasons`. Then those of `wanted` and of `captures` also hold
    the part of the year since 1 January.
    """

    table: pd.DataFrame
    wanted: pd.DataFrame
    seasons: bool = False

    @cached_property
    def captures(self) -> Captures:
        """The rows of `table` that have an age, as `fit_growth` takes them."""
        return read_captures(self.table, birthday="01-01" if self.seasons else None)


def hold_out(
    table: pd.DataFrame, fitted: Sequence[str], later: Sequence[str], ages: Sequence[int], quantities: Collection[str]
) -> GrowthData:
    """Nothing here comes from after the `fitted` dates: every tag is asked about, so none is known to have lived."""
    table = table[table["date"].isin(fitted)].reset_index(drop=True)
    dates = [*fitted, *later]
    seasons = len(same_season(dates, fitted[-1])) < len(dates)
    added = {date: seasons * _part_of_year(date) for date in dates}

    last = table.dropna(subset="tag").sort_values("date", kind="stable").drop_duplicates("tag", keep="last")
    born = year_of(last["date"]) - last["age"].to_numpy(float)
    tags, at = last["tag"].to_numpy(object), np.array(ages, float) + added[fitted[-1]]
    parts = [{"parameter": name, "tag": "", "date": "", "age": at} for name in MEANS]
    parts += [
        {"parameter": LATER, "tag": tags, "date": date, "age": int(date[:4]) - born + added[date]} for date in later
    ]
    wanted = pd.concat([pd.DataFrame(part) for part in parts if part["parameter"] in quantities], ignore_index=True)
    return GrowthData(table, wanted, seasons)


def same_season(dates: Sequence[str], as_date: str) -> list[str]:
    return [date for date in dates if abs(_part_of_year(date) - _part_of_year(as_date)) <= SEASON_YEARS]


def year_of(dates: pd.Series) -> np.ndarray:
    return dates.str[:4].to_numpy(int)


def _part_of_year(date: str) -> float:
    return (pd.Timestamp(date).day_of_year - 1) / 365.25

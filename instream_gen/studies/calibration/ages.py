"""Ages as field tables write them, and adding their rows up to the series that are compared."""

import re

import numpy as np
import pandas as pd

from instream_gen.studies.calibration.series import AgeSeries
from instream_gen.tables import Table

_OLDEST = 30
_AGE = re.compile(r"(?:age)?(>=|≥|>)?(\d{1,2})(?:[.,]0+)?(\+\+|\+|plus|andolder|orolder)?")
_WORDS = {"yoy": "0", "fry": "0"} | {
    numeral: str(age) for age, numeral in enumerate(("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x"), 1)
}


def read_ages(table: Table, surveys: pd.Series, warnings: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Each row's age, and whether it includes all older trout. `surveys` tells which rows were counted together."""
    parsed = []
    for index, text in enumerate(table.text("age")):
        plain = re.sub(r"(?<=[a-z])[-_]|[\s']", "", text.lower())
        found = _AGE.fullmatch(re.sub("[a-z]+", lambda word: _WORDS.get(word[0], word[0]), plain))
        if not found or int(found[2]) > _OLDEST:
            remedy = "Write whole years, such as 2, or 3+ for 3 and older. Remove any rows of totals."
            raise table.error(index, "age", f'"{text}" is not an age. {remedy}')
        parsed.append((int(found[2]) + (found[1] == ">"), bool(found[1] or found[3]), not found[1] and found[3] == "+"))
    ages, plus, bare_plus = map(np.array, zip(*parsed, strict=True))
    has_older = ages < pd.Series(ages).groupby(surveys.to_numpy()).transform("max").to_numpy()
    # Many crews write 0+, 1+ and 2+ for single ages, and then a plus sign marks no plus group.
    if (bare_plus & has_older).any():
        plus &= ~bare_plus | (ages == ages.max())
        warnings.append(
            f"An age such as {ages[bare_plus & has_older].min()}+ is read as that age alone, since older ones are "
            f"listed beside it. The oldest, {ages.max()}, is read as that age and older."
        )
    if (overlapping := plus & has_older).any():
        index = int(overlapping.argmax())
        raise table.error(index, "age", f'"{table.text("age")[index]}" overlaps an older age. Keep one of them.')
    return ages, plus


def add_up(rows: pd.DataFrame, series: AgeSeries) -> pd.Series:
    """The series by year, from `rows` with year, replicate, age, plus, count, length and biomass.

    An age without a row adds nothing to a plus group, but a blank leaves the group unknown. Replicates are averaged.
    """
    ages = rows["age"]
    # A plus group hides the ages within it, in the years that have it. Ages below all of the table's were not sought.
    told = ~(ages.where(rows["plus"]).groupby(rows["year"]).transform("min") < series.age) & (ages.min() <= series.age)
    members = rows[told & (ages >= series.age if series.plus else (ages == series.age) & ~rows["plus"])]
    values, years = members[series.measure], members["year"]
    if series.measure != "length":
        totals = values.groupby([years, members["replicate"]]).agg(lambda part: part.sum(skipna=False))
        return totals.groupby(level=0).mean().dropna()
    weights = members["count"].mask(years.map(years.value_counts()) == 1, 1.0)
    present = weights != 0
    sums = (values * weights)[present].groupby(years[present]).agg(lambda part: part.sum(skipna=False))
    return (sums / weights.groupby(years).sum()).dropna()

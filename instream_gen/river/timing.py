"""When drivers act, as rows of a series that starts on the run's first day."""

from datetime import date
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from instream_gen.river.series import DAY, Series, calendar_years, years_after
from instream_gen.scenario import Scenario
from instream_gen.scenario.drivers import Change, Event, Onset
from instream_gen.scenario.load import after_change


class Stage(NamedTuple):
    """The rows from one change to the next, and the settings in force on them."""

    rows: slice
    scenario: Scenario


def start_date(timed: Onset | Change, series: Series) -> np.datetime64:
    given = timed.date if isinstance(timed, Change) else timed.from_date
    return _date_or_anniversary(given, timed.after_years, series)


def _date_or_anniversary(given: date | None, after_years: int | None, series: Series) -> np.datetime64:
    return np.datetime64(given) if given else years_after(series.dates[0].item(), after_years or 0)


def ramp_end(onset: Onset, series: Series) -> np.datetime64:
    """The first day at full size."""
    start = start_date(onset, series)
    return years_after(cast(date, start.item()), onset.ramp_years) if start <= series.dates[-1] else start


def strength(onset: Onset, series: Series, rows: slice) -> NDArray[np.float64]:
    """0 before the onset and 1 from the end of its ramp, with a straight line between."""
    start, end, dates = start_date(onset, series), ramp_end(onset, series), series.dates[rows]
    return (dates >= start).astype(float) if end == start else np.clip((dates - start) / (end - start), 0, 1)


def first_rows(event: Event, series: Series) -> list[int]:
    """Where each of the event's spells begins; below 0 if it is under way on the first day."""
    dates, start = series.dates, _date_or_anniversary(event.date, event.after_years, series)
    if event.date is None:
        rows = np.flatnonzero((series.day_of_year == event.day) & (dates >= start))
        return (rows[:: event.every_years] if event.every_years else rows[:1]).tolist()
    last_year = int(calendar_years(dates[-1:])[0])
    waits = range(0, last_year - event.date.year + 1, event.every_years) if event.every_years else [0]
    starts = (years_after(event.date, wait) for wait in waits)
    firsts = (int(np.searchsorted(dates, one) if one >= dates[0] else (one - dates[0]) / DAY) for one in starts)
    return [first for first in firsts if -event.days < first < len(dates)]


def spells(event: Event, series: Series) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The rows that the event covers, and for each the days since its spell began."""
    firsts = np.array(first_rows(event, series), np.int64)
    elapsed = np.tile(np.arange(event.days), len(firsts))
    rows = np.repeat(firsts, event.days) + elapsed
    inside = (rows >= 0) & (rows < len(series))
    return rows[inside], elapsed[inside]


def changes_in_order(scenario: Scenario, series: Series) -> list[tuple[np.datetime64, Change]]:
    """Changes on one date keep the order in which they are listed."""
    return sorted(((start_date(change, series), change) for change in scenario.changes), key=lambda pair: pair[0])


def stages(scenario: Scenario, series: Series) -> list[Stage]:
    """At least one stage. None is empty, and together they cover the series."""
    in_force = {0: scenario}
    for start, change in changes_in_order(scenario, series):
        scenario = after_change(scenario, change, f"the change on {start}")
        if start <= series.dates[-1]:
            in_force[int(np.searchsorted(series.dates, start))] = scenario
    stops = [*list(in_force)[1:], len(series)]
    return [Stage(slice(first, stop), one) for (first, one), stop in zip(in_force.items(), stops, strict=True)]

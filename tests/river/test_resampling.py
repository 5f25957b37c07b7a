from collections import Counter

import numpy as np
import pytest

from instream_gen.errors import InputError
from instream_gen.river import Series, load_river, synthetic_reach
from instream_gen.scenario import load_scenario

REACH = synthetic_reach(10)


def record(first, stop, leap_days=True):
    """Each day's flow spells its date, and its temperature follows from that."""
    days = np.arange(np.datetime64(first), np.datetime64(stop)).tolist()
    days = [day for day in days if leap_days or (day.month, day.day) != (2, 29)]
    flow = np.array([day.year * 10_000 + day.month * 100 + day.day for day in days], float)
    numbers = [(day if leap_days else day.replace(year=2001)).timetuple().tm_yday for day in days]
    return Series(days, numbers, flow, flow / 2**21)


def extend(series, years, **settings):
    return load_river(load_scenario("demo", {"series.resample": True, "years": years, **settings}), REACH, series)


@pytest.mark.parametrize(
    ("first", "stop", "month", "opening", "pool"),
    [
        ("2002-10-01", "2005-10-01", None, (10, 1), {2002, 2003, 2004}),
        ("2003-01-01", "2006-05-17", None, (1, 1), {2003, 2004, 2005}),
        ("2003-01-01", "2006-01-01", 10, (10, 1), {2003, 2004}),
        ("2004-02-29", "2006-03-01", None, (3, 1), {2004, 2005}),
        ("2001-06-15", "2002-06-15", None, (6, 15), {2001}),
    ],
)
def test_whole_years_follow_the_record(first, stop, month, opening, pool):
    given = record(first, stop)
    series = extend(given, 40, **{"series.year_start_month": month}).series
    assert (series.flow[: len(given)] == given.flow).all()
    assert (series.temperature == series.flow / 2**21).all()
    assert series.day_of_year.tolist() == [day.timetuple().tm_yday for day in series.dates.tolist()]
    drawn = {}
    added = series.between(len(given), len(series))
    for day, source, flow in zip(added.dates.tolist(), added.source_dates.tolist(), added.flow, strict=True):
        if (day.month, day.day) == (2, 29) and source.day == 28:
            assert flow == source.year * 10_000 + (228 + 301) / 2 or source == given.dates[-1]
        else:
            assert flow == source.year * 10_000 + day.month * 100 + day.day
        early = (day.month, day.day) < opening
        assert drawn.setdefault(day.year - early, source.year - early) == source.year - early
    assert set(drawn.values()) == pool


def test_a_365_day_calendar_stays_one():
    river = extend(record("2003-01-01", "2006-01-01", leap_days=False), 20)
    assert river.days == 20 * 365
    assert river.series.day_of_year[: river.days].tolist() == list(range(1, 366)) * 20


def test_only_the_resampling_seed_picks_the_years():
    given = record("2001-01-01", "2005-01-01")
    long = extend(given, 404).series
    counts = Counter(long.flow[long.day_of_year == 1][4:404])
    assert len(counts) == 4
    assert all(abs(count - 100) < 4 * np.sqrt(400 * 0.25 * 0.75) for count in counts.values())
    other = extend(given, 10, seed=9, start="2020-05-01", **{"climate.warming": 2}).series
    assert (other.flow == long.flow[np.isin(long.dates, other.dates)]).all()
    reseeded = extend(given, 30, **{"series.resample_seed": 2}).series
    assert (reseeded.flow != long.flow[: len(reseeded)]).any()


@pytest.mark.parametrize(
    ("stop", "years", "settings", "words"),
    [
        ("2001-12-31", 5, {}, "no whole year from 1 January"),
        ("2002-06-01", 5, {"series.year_start_month": 10}, "change series.year_start_month"),
        ("2003-01-01", None, {}, "Set run.years"),
        ("2003-01-01", 5000, {"start": "6000-01-01"}, "end before 9999"),
        ("2003-01-01", 5, {"series.resample": False}, "series.resample = true extends"),
    ],
)
def test_refusals(stop, years, settings, words):
    with pytest.raises(InputError, match=words):
        extend(record("2001-01-01", stop), years, **settings)

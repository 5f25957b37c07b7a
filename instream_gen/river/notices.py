"""Drivers that a run would miss."""

import warnings
from collections.abc import Iterator

from instream_gen.river.inputs import River
from instream_gen.river.timing import changes_in_order, first_rows, spells, start_date
from instream_gen.scenario import Scenario
from instream_gen.scenario.drivers import Event, Flood, Onset


class MissedDriverWarning(UserWarning):
    """An event, a change or an onset does not fall on a day that the run simulates."""


def named_events(scenario: Scenario) -> Iterator[tuple[str, Event]]:
    climate, flow = scenario.climate, scenario.flow
    for noun, events in (("Heatwave", climate.heatwaves), ("Drought", flow.droughts), ("Flood", flow.floods)):
        for number, event in enumerate(events, 1):
            yield (f"{noun} {number}" if len(events) > 1 else noun), event


def named_onsets(scenario: Scenario) -> Iterator[tuple[str, Onset]]:
    """Those that are set to do something."""
    if any(scenario.climate.monthly):
        yield "Warming", scenario.climate
    if set(scenario.flow.monthly) != {1}:
        yield "Flow factor", scenario.flow
    if scenario.abstraction.share or scenario.abstraction.rate:
        yield "Abstraction", scenario.abstraction


def warn_of_missed_drivers(scenario: Scenario, river: River) -> None:
    for notice in missed_drivers(scenario, river):
        warnings.warn(notice, MissedDriverWarning, stacklevel=3)


def missed_drivers(scenario: Scenario, river: River) -> list[str]:
    """A sentence for each. They are not errors, so that a long scenario can be tried for a few years."""
    events, onsets = list(named_events(scenario)), list(named_onsets(scenario))
    if not (events or onsets or scenario.changes):
        return []
    series, step = river.series.between(0, river.days), scenario.run.time_step_days
    first, last = series.dates[[0, -1]]
    outside = f"outside the run ({first} to {last}), and has no effect. Move it, or change run.start and run.years."
    found = [
        f"{name} starts on {start}, {outside}" for name, onset in onsets if (start := start_date(onset, series)) > last
    ]
    for name, event in events:
        rows, elapsed = spells(event, series)
        if not len(rows):
            after = f" after {event.after_years} years" if event.after_years else ""
            found.append(f"{name} on {event.date or f'day {event.day}{after}'} lies {outside}")
            continue
        if isinstance(event, Flood) and rows[0] < elapsed[0]:
            found.append(f"{name} peaks before the run's first day, {first}, so only its tail is simulated.")
        if isinstance(event, Flood):
            what, missed = "peaks", any(row % step for row in first_rows(event, series) if row >= 0)
        else:
            what, missed = "falls", set(rows - elapsed) != set((rows - elapsed)[rows % step == 0])
        if missed:
            found.append(f"{name} {what} between time steps of {step} days, which miss it. Set run.time_step_days = 1.")
    for start, _ in changes_in_order(scenario, series):
        if start > last:
            found.append(f"The change on {start} lies {outside}")
        elif start < first:
            found.append(f"The change on {start} comes before the run, so it holds from the first day, {first}.")
    return found

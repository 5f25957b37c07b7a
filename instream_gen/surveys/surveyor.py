"""Surveying a run."""

import datetime
from collections.abc import Mapping
from numbers import Integral
from pathlib import Path
from typing import Any

from instream_gen.errors import InputError
from instream_gen.results import Run
from instream_gen.scenario.schema import MAX_SEED
from instream_gen.surveys.design import Design, DesignSource, load_design
from instream_gen.surveys.removal import Visit, tabulate, visit
from instream_gen.surveys.result import Survey
from instream_gen.surveys.sites import place_sites
from instream_gen.surveys.snapshots import Snapshots
from instream_gen.surveys.streams import Streams
from instream_gen.surveys.tagging import tagging_warnings, with_tags

MAX_VISITS = 100_000


class Surveyor:
    """Surveys one run many times, and reads each of its days only once."""

    def __init__(self, run: Run | str | Path) -> None:
        self.run = run if isinstance(run, Run) else Run(run)
        self._snapshots = Snapshots(self.run)

    def dates(self, design: DesignSource = "three-pass") -> list[datetime.date]:
        """The days on which `design` surveys this run, in order."""
        return self._dates(load_design(design))

    def survey(
        self,
        design: DesignSource = "three-pass",
        *,
        settings: Mapping[str, Any] | None = None,
        replicate: int = 0,
        seed: int | None = None,
    ) -> Survey:
        """As the function `survey`. For one day or year, give `settings={"dates": day}` or `{"years": year}`."""
        design, scenario = load_design(design, settings), self.run.scenario
        seed = self._snapshots.seed if seed is None else _whole_number("seed", seed, MAX_SEED)
        replicate = _whole_number("replicate", replicate, scenario.run.replicates - 1)
        sites, dates = place_sites(design, self.run.river.reach), self._dates(design)
        if len(sites) * len(dates) > MAX_VISITS:
            raise InputError(
                f'Design "{design.name}": {len(sites):,} sections on {len(dates):,} days are over the limit of '
                f"{MAX_VISITS:,} visits. Choose fewer sections, or set dates or years."
            )
        days = self._snapshots.on(dates, replicate)
        visits: list[Visit] = []
        for site in sites:
            shares = site.cell_shares(self._snapshots.spans)
            visits += (visit(site, shares, day, design, Streams(seed, replicate, site.name, day.date)) for day in days)
        tables = tabulate(visits)
        if design.kind == "tagging":
            tables = with_tags(tables, days, design, Streams(seed, replicate))
        return Survey(
            **tables,
            warnings=tagging_warnings(tables, design) if design.kind == "tagging" else (),
            design=design,
            seed=seed,
            replicate=replicate,
            run_name=scenario.name,
            run_seed=self._snapshots.seed,
        )

    def _dates(self, design: Design) -> list[datetime.date]:
        stored, river = self._snapshots.dates, self.run.river
        first, last = river.series.dates[[0, river.days - 1]].tolist()
        label, name = f'Design "{design.name}"', self.run.path.name
        outside = [
            *(date for date in design.dates if not first <= date <= last),
            *(year for year in design.years if not first.year <= year <= last.year),
        ]
        if outside:
            raise InputError(
                f"{label}: {outside[0]} is outside {name}, which runs from {first} to {last}. "
                "Remove it, or change run.start and run.years and run again."
            )
        if missing := sorted(set(design.dates) - set(stored)):
            needed = ",".join(map(str, design.storage_settings(self.run.scenario)["output.fish_dates"]))
            raise InputError(
                f"{label}: {name} did not store its fish on {missing[0]}. "
                f"Run it again with --set output.fish_dates={needed}{_or_choose(stored)}."
            )
        if design.dates:
            return sorted(design.dates)
        empty_years = sorted(set(design.years) - {date.year for date in stored})
        if empty_years or not stored:
            year = empty_years[0] if empty_years else last.year
            example = min(max(datetime.date(year, 9, 1), first), last)
            raise InputError(
                f"{label}: {name} stored its fish on no day{f' of {year}' if empty_years else ''}. Run it again with "
                f"output.fish_days, or a date as in --set output.fish_dates={example}{_or_choose(stored)}."
            )
        return [date for date in stored if not design.years or date.year in design.years]


def survey(
    run: Run | str | Path,
    design: DesignSource = "three-pass",
    *,
    settings: Mapping[str, Any] | None = None,
    replicate: int = 0,
    seed: int | None = None,
) -> Survey:
    """Electrofish one replicate of a run. `settings` change the design, and `seed` is the run's unless given."""
    return Surveyor(run).survey(design, settings=settings, replicate=replicate, seed=seed)


def _or_choose(stored: list[datetime.date]) -> str:
    shown = stored if len(stored) <= 4 else [*stored[:2], "...", stored[-1]]
    return f", or choose from the stored days: {', '.join(map(str, shown))}" if stored else ""


def _whole_number(name: str, value: Any, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not 0 <= int(value) <= most:
        raise InputError(f"The {name} cannot be {value!r}. Give a whole number from 0 to {most}.")
    return int(value)

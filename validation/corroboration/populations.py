"""Patterns 6 to 9: what crowding and pools do to a population. Each experiment gives one replicate's measures."""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np
from scipy import stats

from instream_gen.model.state import DAYS_PER_YEAR, Records
from instream_gen.river import Reach
from validation.corroboration.criteria import Measures, mean
from validation.corroboration.rivers import (
    MEDIAN_FLOW,
    advance_to,
    belagua,
    census_ends,
    depths_at,
    first_year,
    older,
    wild_run,
)

CROWDED, SPARSE = 2.0, 0.5
EARLY, LATE = slice(0, 60), slice(120, 180)  # days lived since emergence
YEARS, KEPT_CENSUSES, THINNING_AGES = 20, 15, range(4)
RIFFLE_DEPTH, LARGE = 30.0, 21.0


class Cohort(NamedTuple):
    trout_days: np.ndarray  # by days lived
    deaths: np.ndarray
    at_age_0: Records
    at_age_1: Records

    def mortality(self, days: slice) -> float:
        return _share(self.deaths[days].sum(), self.trout_days[days].sum())


def _share(part: float, whole: float) -> float:
    return part / whole if whole else np.nan


def follow_cohort(replicate: int, egg_factor: float) -> Cohort:
    engine, year = wild_run(replicate, 3), first_year(replicate) + 2
    advance_to(engine, date(year, 1, 1))
    engine.redds.eggs = np.rint(engine.redds.eggs * egg_factor)

    def members() -> Records:
        return engine.trout[engine.trout["cohort"] == year]

    _, first_census, second_census = census_ends(engine)
    trout_days, deaths = np.zeros((2, DAYS_PER_YEAR))
    alive = at_age_0 = members()
    for _ in range(DAYS_PER_YEAR):
        at_dawn, days_lived = alive["id"], engine.day - alive["birth_day"] - 1  # fry emerge at the end of a day
        engine.advance(1)
        alive = members()
        np.add.at(trout_days, days_lived, 1)
        np.add.at(deaths, days_lived[~np.isin(at_dawn, alive["id"])], 1)
        if engine.day == first_census:
            at_age_0 = alive
    engine.advance(second_census - engine.day)
    return Cohort(trout_days, deaths, at_age_0, members())


def crowding(replicate: int) -> Measures:
    crowded, sparse = arms = [follow_cohort(replicate, factor) for factor in (CROWDED, SPARSE)]
    pooled = crowded._replace(trout_days=crowded.trout_days + sparse.trout_days, deaths=crowded.deaths + sparse.deaths)
    added_early, added_late = (crowded.mortality(days) - sparse.mortality(days) for days in (EARLY, LATE))
    crowded_survival, sparse_survival = (_share(len(arm.at_age_1), len(arm.at_age_0)) for arm in arms)
    return {
        "6c": (crowded_survival, sparse_survival),
        "7a": (pooled.mortality(EARLY), pooled.mortality(LATE)),
        "7b": (crowded.mortality(EARLY), sparse.mortality(EARLY)),
        "7c": (100 * (added_early - added_late), 1),
        "8": (mean(crowded.at_age_0.weight), mean(sparse.at_age_0.weight)),
    }


def without_pools(reach: Reach) -> Reach:
    fill = np.maximum(depths_at(reach, MEDIAN_FLOW) - RIFFLE_DEPTH, 0)
    return replace(reach, depths=np.maximum(reach.depths - fill[:, None], 0))


def censused(replicate: int, reach: Reach) -> Records:
    """The trout of all a long run's kept censuses, together."""
    engine, censuses = wild_run(replicate, YEARS, reach), []
    for end in census_ends(engine)[-KEPT_CENSUSES:]:
        engine.advance(end - engine.day)
        censuses.append(engine.trout.copy())
    return np.concatenate(censuses).view(np.recarray)


def long_runs(replicate: int) -> Measures:
    natural, filled = (censused(replicate, reach) for reach in (belagua().reach, without_pools(belagua().reach)))
    weights = [natural.weight[natural.age_years == age] for age in THINNING_AGES]
    line = stats.linregress(np.log([len(one) / KEPT_CENSUSES for one in weights]), np.log([*map(mean, weights)]))
    return {
        "6a": (line.slope, 1),
        "6b": (line.rvalue**2, 1),
        "9a": (np.sum(filled.length > LARGE) / KEPT_CENSUSES, np.sum(natural.length > LARGE) / KEPT_CENSUSES),
        "9b": (mean(older(filled).length > LARGE), mean(older(natural).length > LARGE)),
    }

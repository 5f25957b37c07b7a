"""Patterns 1 to 5: where trout choose to be. Each experiment gives one replicate's measures."""

from functools import cache
from typing import Any

import numpy as np

from instream_gen.model.engine import Engine
from instream_gen.model.feeding import appetite, drift_intake, feed, settle
from instream_gen.model.habitat import renew_food
from instream_gen.model.selection_plain import survival_in
from instream_gen.model.state import Records, record_type
from instream_gen.model.survival import survival_by_length
from instream_gen.scenario import load_scenario
from validation.corroboration.criteria import REPLICATES, Measures, mean
from validation.corroboration.rivers import (
    JANUARY,
    JULY,
    JULY_FLOW,
    MEDIAN_FLOW,
    SEED,
    belagua,
    depths_at,
    in_all,
    older,
    stock,
    trial,
)

ONE_DAY, SETTLING = [JULY_FLOW], [JULY_FLOW] * 5
RISE, FALL = [2.0, 6.0, 12.0], [6.0, 2.0]
HUNGRY_DAYS, FOOD_LEFT = 30, 1 / 3
_OUTCOME = record_type(("f8", "food risk growth velocity"))


@cache
def _site_of_cell() -> np.ndarray:
    reach = belagua().reach
    return np.unique(np.hstack([reach.depths, reach.velocities]), axis=0, return_inverse=True)[1].ravel()


def sites(trout: Records) -> np.ndarray:
    return _site_of_cell()[trout.cell]


@cache
def _distances_from_deepest() -> np.ndarray:
    reach = belagua().reach
    across, depths = reach.midpoints[:, 1 - reach.long_axis], depths_at(reach, JULY_FLOW)
    deepest = [np.where(reach.transects == transect, depths, -1).argmax() for transect in reach.transects]
    return np.abs(across - across[deepest])


def hierarchical_feeding(replicate: int) -> Measures:
    trout = older(stock(replicate))
    dominant_ids = trout.id[trout.length > np.median(trout.length)]

    def dominants(group: Records) -> Records:
        return group[np.isin(group.id, dominant_ids)]

    def subordinates(group: Records) -> Records:
        return group[~np.isin(group.id, dominant_ids)]

    def after(group: Records, flows: list[float]) -> Records:
        return trial(group, replicate, flows).trout

    # Each scattering breaks ties in its own way, so shared draws cannot pass for a preference.
    first, second = in_all(*(_scattered(trout, draws) for draws in (replicate, replicate + REPLICATES)))

    alone = after(subordinates(trout), SETTLING)
    joined = np.concatenate([alone, dominants(trout)]).view(np.recarray)
    before, invaded, left_alone = in_all(alone, after(joined, ONE_DAY), after(alone, ONE_DAY))
    displaced = mean(sites(invaded) != sites(before)) - mean(sites(left_alone) != sites(before))

    together = after(trout, SETTLING)
    best = sites(dominants(together))
    freed, ruled = in_all(after(subordinates(together), ONE_DAY), after(together, ONE_DAY))
    promoted = mean(np.isin(sites(freed), best)) - mean(np.isin(sites(ruled), best))
    return {"1a": (mean(sites(first) == sites(second)), 1), "1b": (displaced, 1), "1c": (promoted, 1)}


def _scattered(trout: Records, replicate: int) -> Records:
    wet = np.flatnonzero(depths_at(belagua().reach, JULY_FLOW) > 0)
    trout = trout.copy()
    trout.cell = np.random.default_rng([SEED, replicate]).choice(wet, len(trout))
    return trial(trout, replicate, SETTLING).trout


def flood(replicate: int) -> Measures:
    def after(flows: list[float]) -> Records:
        return older(trial(stock(replicate), replicate, SETTLING + flows).trout)

    at_peak = in_all(after(RISE), after(ONE_DAY * len(RISE)))
    whole = RISE + FALL + SETTLING
    before, flooded, steady = in_all(after([]), after(whole), after(ONE_DAY * len(whole)))
    in_flood, in_control = (mean(_distances_from_deepest()[arm.cell]) for arm in at_peak)
    return {
        "2a": (in_flood, in_control),
        "2b": (mean(sites(flooded) == sites(before)), mean(sites(steady) == sites(before))),
    }


def predatory_fish(replicate: int, **settings: Any) -> Measures:
    arms = [trial(stock(replicate), replicate, SETTLING, aquatic_mortality=on, **settings) for on in (True, False)]
    hunted, safe = (arms[0].world.cells[one.cell[one.age_years == 0]] for one in in_all(*(arm.trout for arm in arms)))
    return {"3a": (mean(hunted.depth), mean(safe.depth)), "3b": (mean(hunted.velocity), mean(safe.velocity))}


def season(replicate: int, keep_every: int = 1) -> Measures:
    trout = stock(replicate)[::keep_every]
    arms = [trial(trout, replicate, [MEDIAN_FLOW] * len(SETTLING), month) for month in (JULY, JANUARY)]
    summer, winter = (arms[0].world.cells[one.cell] for one in in_all(*(older(arm.trout) for arm in arms)))
    return {"4": (mean(summer.velocity), mean(winter.velocity))}


def scarce_food(replicate: int) -> Measures:
    outcomes = hunger_trial(replicate)
    return {"5a": outcomes["food"], "5b": outcomes["risk"]}


def hunger_trial(replicate: int, plenty: float = 1.0) -> Measures:
    """Means for hungry older trout in their own cells and in their twins', who have `plenty` times published food."""
    published = load_scenario("belagua").parameters

    def living_on(factor: float) -> Engine:
        food = {name: factor * getattr(published, name) for name in ("drift_concentration", "search_production")}
        return trial(stock(replicate), replicate, ONE_DAY * HUNGRY_DAYS, **food)

    scarcity = living_on(plenty * FOOD_LEFT)
    hungry, fed = in_all(scarcity.trout, living_on(plenty).trout)
    own, twins = (_held_in(arm.cell, hungry, scarcity)[hungry.age_years >= 1] for arm in (hungry, fed))
    return {name: (mean(own[name]), mean(twins[name])) for name in _OUTCOME.names}


def _held_in(places: np.ndarray, trout: Records, engine: Engine) -> Records:
    """How each trout would fare in a day of the engine's water, if all were held in `places`."""
    now, params, cells = engine.world.now, engine.world.params, engine.world.cells.copy()
    trout, outcomes = trout.copy(), np.zeros(len(trout), _OUTCOME)
    renew_food(cells)
    for row in np.argsort(-trout.length):
        fish, cell = trout[row], cells[places[row]]
        needs = appetite(fish.length, fish.weight, now, params)
        meal = feed(needs, cell, drift_intake(needs, cell, params), now, params)
        settle(fish, cell, places[row], meal)
        risk = 1 - survival_in(cell, fish, needs, meal, survival_by_length(fish.length, params), params)
        outcomes[row] = meal.food, risk, meal.growth, cell.velocity
    return outcomes

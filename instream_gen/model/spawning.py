"""Spawning (TRACE section 2.7.2)."""

from typing import Any, NamedTuple

import numpy as np

from instream_gen.model.curves import in_season, interpolate
from instream_gen.model.genetics import count_breeder
from instream_gen.model.jit import formula, kernel
from instream_gen.model.neighbours import move_distance, wet_cells_within
from instream_gen.model.state import NEVER, Neighbours, Record, Records, Waters


class Nursery(NamedTuple):
    redds: Records
    spent_redds: Records  # emptied since the last recording
    breedings: Records  # since the last recording
    breeders: Records  # genetic moments, by season and trait
    first_season: int


@formula
def is_mature(fish: Record, day: int, params: Record) -> Any:
    """For one trout, or an array of them."""
    return (fish.length >= fish.maturity_length) & (day - fish.birth_day >= params.spawn_min_age)


@formula
def is_fit_to_spawn(fish: Record, day: int, params: Record) -> bool:
    return is_mature(fish, day, params) and fish.condition > params.spawn_min_condition


@kernel
def river_allows_spawning(now: Record, params: Record) -> bool:
    return (
        in_season(now.day_of_year, params.spawn_start_day, params.spawn_end_day)
        and params.spawn_min_temperature <= now.temperature <= params.spawn_max_temperature
        and now.flow <= params.spawn_max_flow
        and abs(now.flow - now.previous_flow) <= params.spawn_max_flow_change * now.flow  # eq. 7
    )


@kernel
def spawn_quality(cell: Record, params: Record) -> float:
    """Eq. 8."""
    suitability = interpolate(cell.depth, params.spawn_depths, params.spawn_depth_suitability)
    suitability *= interpolate(cell.velocity, params.spawn_velocities, params.spawn_velocity_suitability)
    return suitability * cell.area * cell.gravel if cell.gravel > 0 else suitability


@kernel
def choose_spawning_cell(
    female: Record,
    cells: Records,
    waters: Waters,
    neighbours: Neighbours,
    params: Record,
    rng: np.random.Generator,
    found: np.ndarray,
) -> int:
    count = wet_cells_within(waters, neighbours, female.cell, move_distance(female.length, params), found)
    best, best_quality, equals = female.cell, -1.0, 0
    for index in found[:count]:
        quality = spawn_quality(cells[index], params)
        if quality > best_quality:
            best, best_quality, equals = index, quality, 1
        elif quality == best_quality:
            equals += 1
            if rng.random() * equals < 1:
                best = index
    return best


@kernel
def choose_males(trout: Records, males: np.ndarray, day: int, params: Record, rng: np.random.Generator) -> int:
    """Move one redd's fathers to the front of `males`, and count them. Eq. 9 ranks males as their weights do."""
    fit = 0
    for i in range(len(males)):
        if is_fit_to_spawn(trout[males[i]], day, params):
            _swap(males, i, fit)
            if trout[males[fit]].weight > trout[males[0]].weight:
                _swap(males, 0, fit)
            fit += 1
    if fit == 0:
        return 0
    wanted = min(1 + int(rng.random() * params.max_males_per_female), fit)
    threshold = rng.random() * trout[males[0]].weight
    preferred = 1
    for i in range(1, fit):
        if trout[males[i]].weight > threshold:
            _swap(males, i, preferred)
            preferred += 1
    for chosen in range(1, wanted):
        end = preferred if chosen < preferred else fit
        _swap(males, chosen, chosen + int(rng.random() * (end - chosen)))
    return wanted


@formula
def _swap(rows: np.ndarray, first: int, second: int) -> None:
    rows[first], rows[second] = rows[second], rows[first]


@kernel
def viable_eggs(female: Record, params: Record) -> int:
    """Eq. 10 and 11. Without transmission her genotype is the mean, so there is no trade-off."""
    egg_size = max(female.gen_emergence_length, min(params.emergence_length_min, params.emergence_length_mean))
    trade_off = (params.emergence_length_mean / egg_size) ** params.weight_exponent
    eggs = trade_off * params.fecundity_coefficient * female.length**params.fecundity_exponent * params.egg_viability
    return int(min(eggs, 1e12) + 0.5)


@kernel
def _become_parent(fish: Record, redd: Record, place: int, nursery: Nursery, tally: Record, params: Record) -> None:
    if fish.last_season != redd.season:
        count_breeder(fish, nursery.breeders[redd.season - nursery.first_season])
    fish.cell, fish.last_season = redd.cell, redd.season
    breeding = nursery.breedings[tally.breedings]
    breeding.fish, breeding.redd, breeding.day = fish, redd.id, tally.day
    tally.breedings += 1
    redd.parent_ids[place] = fish.id
    redd.parent_emergence_length[place] = fish.gen_emergence_length
    redd.parent_maturity_length[place] = fish.gen_maturity_length
    redd.parent_neutral_trait[place] = fish.gen_neutral_trait
    fish.weight *= 1 - params.spawn_weight_loss
    fish.condition *= 1 - params.spawn_weight_loss


@kernel
def spawn(
    trout: Records,
    order: np.ndarray,
    cells: Records,
    waters: Waters,
    neighbours: Neighbours,
    nursery: Nursery,
    now: Record,
    tally: Record,
    params: Record,
    rng: np.random.Generator,
    males: np.ndarray,
    found: np.ndarray,
) -> None:
    """Ready females spawn, longest first. Rows of `nursery.redds` past those in use must be zero."""
    if not river_allows_spawning(now, params):
        return
    male_count = 0
    for row in order:
        if not trout[row].female and is_fit_to_spawn(trout[row], tally.day, params):
            males[male_count] = row
            male_count += 1
    probability = 1 - (1 - params.spawn_probability) ** float(params.time_step)
    for row in order:
        female = trout[row]
        ready = female.female and is_fit_to_spawn(female, tally.day, params) and female.last_season != now.season
        if not ready or rng.random() >= probability:
            continue
        redd = nursery.redds[tally.redds]
        redd.id, redd.season, redd.spawning_day = tally.redds_ever, now.season, tally.day
        redd.first_emergence_day = redd.last_day = NEVER
        tally.redds += 1
        tally.redds_ever += 1
        redd.cell = choose_spawning_cell(female, cells, waters, neighbours, params, rng, found)
        cells[redd.cell].new_redds += 1
        redd.eggs = redd.initial_eggs = viable_eggs(female, params)
        redd.father_count = choose_males(trout, males[:male_count], tally.day, params, rng)
        for place in range(1 + redd.father_count):
            _become_parent(trout[males[place - 1]] if place else female, redd, place, nursery, tally, params)

"""The order of a day (TRACE section 2.3)."""

from typing import NamedTuple

import numpy as np

from instream_gen.model.ageing import age
from instream_gen.model.angling import angle
from instream_gen.model.curves import in_season
from instream_gen.model.feeding import grow
from instream_gen.model.habitat import (
    renew_food,
    update_conditions,
    update_distance_to_hide,
    update_food_and_risk,
    update_hydraulics,
)
from instream_gen.model.jit import entry_point, formula, kernel
from instream_gen.model.neighbours import list_waters
from instream_gen.model.ranking import Ranking, rank_by_length
from instream_gen.model.redds import develop, emerge, remove_empty, survive_in_gravel
from instream_gen.model.selection_plain import draw_tie_keys, select_habitat_plainly
from instream_gen.model.selection_tuned import Workspace, select_habitat_in_blocks
from instream_gen.model.spawning import Nursery, is_mature, spawn
from instream_gen.model.state import Hydraulics, Neighbours, Record, Records, Streams, Waters
from instream_gen.model.survival import remove_dead, survive
from instream_gen.model.tiling import Tiling, order_by_stretch


class Scratch(NamedTuple):
    """Working memory that holds nothing from one day to the next."""

    ranking: Ranking
    tiling: Tiling
    workspace: Workspace
    per_trout: np.ndarray
    per_cell: np.ndarray
    per_cohort: np.ndarray


class World(NamedTuple):
    params: Record
    weather: Records
    hydraulics: Hydraulics
    neighbours: Neighbours
    tally: Record
    now: Record
    cells: Records
    waters: Waters
    trout: Records
    nursery: Nursery
    deaths: np.ndarray  # so far, by cause and age class
    creel: Record
    scratch: Scratch


@entry_point
def simulate(world: World, streams: Streams, stop: int) -> None:
    """Simulate up to day `stop`, or to a dawn at which the arrays may be too small for the day.

    With `stop` at 0, only show the cells their first day.
    """
    params, tally, now, cells, neighbours = world.params, world.tally, world.now, world.cells, world.neighbours
    waters, nursery, scratch = world.waters, world.nursery, world.scratch
    if tally.day == 0:
        update_habitat(world)
        renew_food(cells)
    while tally.day < stop and _has_room(world):
        trout, order = world.trout[: tally.trout], scratch.ranking.order[: tally.trout]
        rank_by_length(trout, scratch.ranking)
        if tally.day % params.time_step == 0:
            update_habitat(world)
            males = scratch.ranking.spare
            spawn(
                trout,
                order,
                cells,
                waters,
                neighbours,
                nursery,
                now,
                tally,
                params,
                streams.spawning,
                males,
                scratch.per_cell,
            )

        renew_food(cells)
        ties = scratch.per_trout
        draw_tie_keys(cells, ties[: len(trout)], streams.ties)
        if params.tuned:
            order_by_stretch(trout, scratch.ranking, neighbours, scratch.tiling, params)
            select_habitat_in_blocks(trout, order, ties, cells, waters, neighbours, now, params, scratch.workspace)
        else:
            select_habitat_plainly(trout, order, ties, cells, waters, neighbours, now, params, scratch.per_cell)
        grow(trout, params)
        survive(trout, cells, now, params, streams.survival, scratch.per_trout)
        angle(trout, tally.day, world.weather[tally.day].day_of_year, world.creel, params, streams.angling)
        tally.fish_days += len(trout)
        tally.trout = remove_dead(trout, world.deaths)

        if (tally.day + 1) % params.time_step == 0:
            survive_in_gravel(nursery.redds[: tally.redds], cells, now, tally.day, params, streams.eggs)
            develop(nursery.redds[: tally.redds], now, params)
            emerge(world.trout, nursery, tally, params, streams.inheritance)
            remove_empty(nursery, tally)
        age(world.trout[: tally.trout], tally, scratch.per_cohort)
        tally.days_with_life += tally.trout + tally.redds > 0


@kernel
def update_habitat(world: World) -> None:
    now, cells, params = world.now, world.cells, world.params
    update_conditions(now, world.weather, world.tally.day, params)
    now.wetted_area = update_hydraulics(cells, world.hydraulics, now.flow)
    list_waters(world.waters, cells, world.neighbours)
    update_distance_to_hide(cells, world.neighbours, world.scratch.per_cell)
    update_food_and_risk(cells, world.trout[: world.tally.trout], now, params)


@formula
def _has_room(world: World) -> bool:
    tally, nursery, params = world.tally, world.nursery, world.params
    eggs = mothers = 0
    for i in range(tally.redds):
        eggs += nursery.redds[i].eggs
    if in_season(world.weather[tally.day].day_of_year, params.spawn_start_day, params.spawn_end_day):
        for i in range(tally.trout):
            mothers += world.trout[i].female & is_mature(world.trout[i], tally.day, params)
    tally.trout_room = tally.trout + eggs
    tally.redd_room = tally.redds + mothers + tally.spent_redds + 1
    tally.breeding_room = tally.breedings + mothers * (1 + params.max_males_per_female)
    return (
        tally.trout_room <= len(world.trout)
        and tally.redd_room <= len(nursery.redds)
        and tally.breeding_room <= len(nursery.breedings)
    )

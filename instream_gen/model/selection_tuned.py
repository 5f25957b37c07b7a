"""Habitat selection, tuned. It makes the same choices as `selection_plain`, which says what they are.

Trout are taken WIDTH at a time, one to a lane. All of a block first weigh their destinations together, as the cells
stand before any of them has eaten. They then settle one by one, largest first. What the larger ones ate can only
lower a cell's ceiling (see `weigh`), so a trout whose favourite still gives the same meal needs no second look.
Otherwise it weighs cells afresh, highest ceiling first, until none is left that could win.
"""

import math
from typing import NamedTuple

import numpy as np

from instream_gen.model.curves import odds_against
from instream_gen.model.feeding import Meal, appetite, drift_intake, feed, healthy_weight, settle
from instream_gen.model.jit import (
    WIDTH,
    Real,
    exp,
    formula,
    kernel,
    lanes_of,
    log,
    log1p,
    maximum,
    minimum,
    put,
    store,
    take,
    where,
)
from instream_gen.model.neighbours import find_destinations, move_distance
from instream_gen.model.selection_plain import STEADY_CONDITION, tie_break
from instream_gen.model.state import Neighbours, Record, Records, record_type, zeros
from instream_gen.model.survival import survival_by_length

_NO_CHANCE = -1e300


class Outlook(NamedTuple):
    """Everything in a trout's score that does not depend on the cell. It starts with an `Appetite`."""

    pace: Real
    detection: Real
    cmax: Real
    respiration: Real
    per_length: Real
    terrestrial: Real
    aquatic: Real
    condition: Real
    condition_odds: Real  # of surviving a day in that condition
    relative_weight: Real  # weight over healthy weight
    relative_gain: Real  # what 1 g a day adds to that over the horizon
    log_maturity: Real  # ln(length / maturity length)
    tie_key: Real
    move_distance: Real


class Favourite(NamedTuple):
    """The destination with the highest ceiling, and the meal that it offered."""

    choice: Real
    lead: Real  # its score less the highest ceiling of the others
    drift: Real
    growth: Real
    swim_speed: Real


class Workspace(NamedTuple):
    outlooks: Records
    favourites: Records
    counts: np.ndarray  # of each lane's destinations
    destinations: np.ndarray  # a row per lane
    ceilings: np.ndarray  # a row per destination
    column: np.ndarray  # one destination of each lane


def make_workspace(cell_count: int) -> Workspace:
    return Workspace(
        outlooks=zeros(WIDTH, record_type(("f8", " ".join(Outlook._fields)))),
        favourites=zeros(WIDTH, record_type(("f8", " ".join(Favourite._fields)))),
        counts=np.zeros(WIDTH),
        destinations=np.zeros((WIDTH, cell_count + 1), np.int32),
        ceilings=np.zeros((cell_count, WIDTH)),
        column=np.zeros(WIDTH, np.int32),
    )


@formula
def outlook(fish: Record, tie_key: Real, now: Record, params: Record) -> Outlook:
    length, weight, condition = fish.length, fish.weight, fish.condition
    needs = appetite(length, weight, now, params)
    terrestrial, aquatic = survival_by_length(length, params)
    per_healthy = 1.0 / healthy_weight(length, params)
    return Outlook(
        needs.pace,
        needs.detection,
        needs.cmax,
        needs.respiration,
        1.0 / length,
        terrestrial,
        aquatic,
        condition,
        exp(params.condition_survival.intercept + params.condition_survival.slope * condition),
        weight * per_healthy,
        params.fitness_horizon * per_healthy,
        log(length / maximum(fish.maturity_length, length)),
        tie_key,
        move_distance(length, params),
    )


@formula
def weigh(fish: Outlook, cell: Record, meal: Meal, params: Record) -> tuple[Real, Real]:
    """The logarithm of eq. 13 with the tie-break, and a ceiling that no later depletion of the cell can lift it over.

    Depletion lowers growth, and with it the score, save in one case: a searching trout may turn to drift feeding in
    shelter, where the current is less of a risk. The ceiling allows for losing that risk altogether.
    """
    swept_odds = odds_against(params.velocity_survival, meal.swim_speed * fish.pace)
    stranded_odds = odds_against(params.stranding_survival, cell.depth * fish.per_length)
    predation = maximum(fish.terrestrial, cell.terrestrial_survival) * maximum(fish.aquatic, cell.aquatic_survival)

    curve = params.condition_survival
    relative_weight = maximum(fish.relative_weight + fish.relative_gain * meal.growth, 0.0)
    condition = minimum(relative_weight, 1.0)
    change = abs(condition - fish.condition)
    odds = exp(curve.intercept + curve.slope * condition)
    # Eq. 15 as a fraction, so that all survivals share one division and one logarithm.
    integral = log1p(abs(odds - fish.condition_odds) / (1.0 + minimum(odds, fish.condition_odds)))
    steady = change < (STEADY_CONDITION if curve.slope != 0 else math.inf)
    above = predation * where(steady, fish.condition_odds, integral)
    below = (1.0 + swept_odds) * (1.0 + stranded_odds) * where(steady, 1.0 + fish.condition_odds, curve.slope * change)

    log_lengthening = log(maximum(relative_weight, 1.0)) * (1.0 / params.weight_exponent)
    score = params.fitness_horizon * log(above / below) + minimum(fish.log_maturity + log_lengthening, 0.0)
    score = score + tie_break(fish.tie_key, cell)
    could_shelter = where(meal.drift_feeding, 0.0, cell.shelter_left) > 0.0
    return score, score + where(could_shelter, params.fitness_horizon * swept_odds, 0.0)


@formula
def _screen(fish: Outlook, rounds: int, cells: Records, now: Record, params: Record, work: Workspace) -> Favourite:
    counts = lanes_of(work.counts)
    choice = drift = growth = swim_speed = 0.0 * counts
    score = highest = second = choice + _NO_CHANCE
    for k in range(rounds):
        # A lane with fewer destinations weighs whatever cell its row held before, to no effect.
        for lane in range(WIDTH):
            work.column[lane] = work.destinations[lane, k]
        cell = take(cells, work.column, 0)
        intake = drift_intake(fish, cell, params)
        meal = feed(fish, cell, intake, now, params)
        new_score, ceiling = weigh(fish, cell, meal, params)
        ceiling = where(counts > k, ceiling, _NO_CHANCE)
        store(work.ceilings[k], ceiling)
        better = ceiling > highest
        second = maximum(second, minimum(ceiling, highest))
        highest = maximum(ceiling, highest)
        choice, score, drift = where(better, k, choice), where(better, new_score, score), where(better, intake, drift)
        growth, swim_speed = where(better, meal.growth, growth), where(better, meal.swim_speed, swim_speed)
    return Favourite(choice, score - second, drift, growth, swim_speed)


@kernel
def _reconsider(lane: int, cells: Records, now: Record, params: Record, work: Workspace) -> tuple[int, Meal]:
    fish, ceilings = work.outlooks[lane], work.ceilings
    best_score, best_index, best_meal = _NO_CHANCE, work.destinations[lane, 0], Meal(False, False, 0.0, 0.0, 0.0, 0.0)
    while True:
        highest, choice = best_score, -1
        for k in range(int(work.counts[lane])):
            if ceilings[k, lane] > highest:
                highest, choice = ceilings[k, lane], k
        if choice < 0:
            return best_index, best_meal
        ceilings[choice, lane] = _NO_CHANCE
        index = work.destinations[lane, choice]
        meal = feed(fish, cells[index], drift_intake(fish, cells[index], params), now, params)
        score = weigh(fish, cells[index], meal, params)[0]
        if score > best_score:
            best_score, best_index, best_meal = score, index, meal


@kernel
def select_habitat_in_blocks(
    trout: Records,
    order: np.ndarray,
    tie_keys: np.ndarray,
    cells: Records,
    neighbours: Neighbours,
    now: Record,
    params: Record,
    work: Workspace,
) -> None:
    for first in range(0, len(order), WIDTH):
        size = min(WIDTH, len(order) - first)
        block = outlook(take(trout, order, first), lanes_of(tie_keys[first:]), now, params)
        put(work.outlooks, block)
        rounds = 0
        for lane in range(size):
            origin, distance = trout[order[first + lane]].cell, work.outlooks[lane].move_distance
            count = find_destinations(cells, neighbours, origin, distance, work.destinations[lane])
            work.counts[lane] = count
            rounds = max(rounds, count)
        put(work.favourites, _screen(block, rounds, cells, now, params, work))

        for lane in range(size):
            favourite = work.favourites[lane]
            index = work.destinations[lane, int(favourite.choice)]
            meal = feed(work.outlooks[lane], cells[index], favourite.drift, now, params)
            if meal.growth != favourite.growth or meal.swim_speed != favourite.swim_speed or favourite.lead < 0:
                index, meal = _reconsider(lane, cells, now, params, work)
            settle(trout[order[first + lane]], cells[index], index, meal)

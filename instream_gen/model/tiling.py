"""An order for a long reach that gives the same choices as longest first, and works along it one stretch at a time.

Longest first leaps all over the reach, and then most of the time goes to waiting for memory. But the order matters
only between trout that can reach a common cell. So each trout joins the turn of its own stretch, or a later turn if a
longer trout within its range has joined that. Within a turn they still go longest first.
"""

import math
from typing import NamedTuple

import numpy as np

from instream_gen.model.jit import kernel
from instream_gen.model.neighbours import move_distance
from instream_gen.model.ranking import Ranking
from instream_gen.model.state import Neighbours, Record, Records

CELLS_PER_STRETCH = 1500  # about what a core keeps in its own cache


class Tiling(NamedTuple):
    origin: float
    bin_width: float  # no less than the step to an adjacent cell
    latest: np.ndarray  # by bin, the earliest turn left to a trout that reaches it; never falls along the reach
    turn_starts: np.ndarray  # a single one if the reach is short


def make_tiling(neighbours: Neighbours) -> Tiling:
    positions = neighbours.places.position
    extent, longest_step = float(np.ptp(positions)), math.sqrt(neighbours.adjacent_squares.max(initial=0))
    width = max(1.01 * longest_step, extent / len(positions), 1.0)
    turns = math.ceil(len(positions) / CELLS_PER_STRETCH)
    return Tiling(float(positions.min()), width, np.zeros(int(extent / width) + 2, np.int32), np.zeros(turns, np.int32))


@kernel
def order_by_stretch(trout: Records, ranking: Ranking, neighbours: Neighbours, tiling: Tiling, params: Record) -> None:
    """Rearrange `ranking.order`, using the ranking's other arrays as scratch."""
    latest, starts, by_row = tiling.latest, tiling.turn_starts, ranking.lengths
    if len(starts) == 1:
        return
    for row in range(len(trout)):
        by_row[row] = (neighbours.places[trout[row].cell].position - tiling.origin) / tiling.bin_width
    for place in range(len(latest)):
        latest[place] = place * len(starts) // len(latest)
    for turn in range(len(starts)):
        starts[turn] = 0
    radius = 0.0
    for rank in range(len(trout)):
        row = ranking.spare[rank] = ranking.order[rank]
        if rank % 64 == 0:  # a longer trout's range covers those that follow
            radius = max(1.01 * move_distance(trout[row].length, params) / tiling.bin_width, 1.0)
        first, last = int(max(by_row[row] - radius, 0.0)), int(min(by_row[row] + radius, len(latest) - 1.0))
        turn = latest[last]
        while latest[first] < turn:
            latest[first] = turn
            first += 1
        by_row[row] = turn
        starts[turn] += 1
    total = 0
    for turn in range(len(starts)):
        starts[turn], total = total, total + starts[turn]
    for row in ranking.spare[: len(trout)]:
        turn = int(by_row[row])
        ranking.order[starts[turn]] = row
        starts[turn] += 1

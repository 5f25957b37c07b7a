"""A day's destinations, listed once for each cell and not once for each trout.

Trout choose longest first, so each needs the start of the list made for the one that left its cell before it.
"""

from typing import NamedTuple

import numpy as np

from instream_gen.model.jit import WIDTH, formula, kernel
from instream_gen.model.neighbours import find_destinations
from instream_gen.model.state import Neighbours, Records

_NOT_LISTED = -1


class Shortlists(NamedTuple):
    cells: np.ndarray  # the lists end to end, after a spare list for each lane
    ranges: np.ndarray
    starts: np.ndarray  # by origin; the last is where the next list will go
    counts: np.ndarray  # by origin


def make_shortlists(neighbours: Neighbours) -> Shortlists:
    cell_count = len(neighbours.along)
    # The extra row lets a lane read past the end of the last list.
    size = (WIDTH + 1) * (cell_count + 1) + len(neighbours.cells)
    return Shortlists(
        np.zeros(size, np.int32), np.zeros(size), np.zeros(cell_count + 1, np.intp), np.zeros(cell_count, np.intp)
    )


@kernel
def forget_shortlists(lists: Shortlists) -> None:
    for origin in range(len(lists.counts)):
        lists.counts[origin] = _NOT_LISTED
    lists.starts[-1] = WIDTH * len(lists.starts)


@formula
def shortlist(
    lists: Shortlists, lane: int, cells: Records, neighbours: Neighbours, origin: int, distance: float
) -> tuple[int, int]:
    """Where in `lists.cells` a trout's destinations start, and how many they are."""
    if distance < neighbours.complete_to[origin]:
        if lists.counts[origin] == _NOT_LISTED:
            _make_list(lists, cells, neighbours, origin, distance)
        start, count = lists.starts[origin], lists.counts[origin]
        while count > 0 and lists.ranges[start + count - 1] > distance:
            count -= 1
        lists.counts[origin] = count
        if count > 0:
            return start, count
    start = lane * len(lists.starts)
    return start, find_destinations(cells, neighbours, origin, distance, lists.cells[start:])


@formula
def _make_list(lists: Shortlists, cells: Records, neighbours: Neighbours, origin: int, distance: float) -> None:
    start = end = lists.starts[-1]
    for entry in range(neighbours.starts[origin], neighbours.starts[origin + 1]):
        if neighbours.ranges[entry] > distance:
            break
        index = neighbours.cells[entry]
        lists.cells[end], lists.ranges[end] = index, neighbours.ranges[entry]
        end += cells[index].depth > 0
    lists.starts[origin], lists.counts[origin], lists.starts[-1] = start, end - start, end

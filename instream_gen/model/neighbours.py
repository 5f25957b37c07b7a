"""Which cells a trout can reach. Memory grows with the number of cells, not with its square."""

import math
from functools import lru_cache

import numpy as np
from scipy.spatial import KDTree

from instream_gen.model.jit import Real, formula, kernel, power
from instream_gen.model.state import Neighbours, Record, Records
from instream_gen.river.reach import Reach, touching_pairs

NEAREST = 128
# A cell exactly at the move distance is within it, however the power was rounded.
_ROUNDING = 1 + 1e-12


@lru_cache(maxsize=1)  # replicates share a reach
def list_neighbours(reach: Reach) -> Neighbours:
    points, count = reach.midpoints, len(reach)
    distances, nearest = KDTree(points).query(points, k=list(range(1, min(count, NEAREST) + 1)))
    complete_to = distances[:, -1].copy() if count > NEAREST else np.full(count, np.inf)
    touching = touching_pairs(reach.bounds)
    origins = np.arange(count)[:, None]
    apart = ~np.isin(origins * count + nearest, touching @ [count, 1], kind="sort")
    owners = np.concatenate([touching[:, 0], np.broadcast_to(origins, nearest.shape)[apart]])
    order = np.argsort(owners, kind="stable")
    along = np.argsort(points[:, reach.long_axis], kind="stable")
    return Neighbours(
        starts=np.concatenate([[0], np.cumsum(np.bincount(owners, minlength=count))]),
        cells=np.concatenate([touching[:, 1], nearest[apart]]).astype(np.int32)[order],
        ranges=np.concatenate([np.zeros(len(touching)), distances[apart]])[order],
        complete_to=complete_to,
        along=along.astype(np.int32),
        positions=points[along, reach.long_axis],
        ranks=np.argsort(along).astype(np.int32),
    )


@formula
def move_distance(length: Real, params: Record) -> Real:
    """Eq. 12."""
    return _ROUNDING * params.move_distance_coefficient * power(length, params.move_distance_exponent)


@formula
def distance_between(first: Record, second: Record) -> float:
    return math.sqrt((first.x - second.x) ** 2 + (first.y - second.y) ** 2)


@kernel
def wet_cells_within(cells: Records, neighbours: Neighbours, origin: int, distance: float, found: np.ndarray) -> int:
    """Write the wet cells whose midpoints lie within `distance` to `found`, and count them."""
    rank = neighbours.ranks[origin]
    centre = neighbours.positions[rank]
    while rank > 0 and centre - neighbours.positions[rank - 1] <= distance:
        rank -= 1
    count = 0
    while rank < len(cells) and neighbours.positions[rank] - centre <= distance:
        index = neighbours.along[rank]
        found[count] = index
        count += (cells[index].depth > 0) & (distance_between(cells[origin], cells[index]) <= distance)
        rank += 1
    return count


@kernel
def find_destinations(cells: Records, neighbours: Neighbours, origin: int, distance: float, found: np.ndarray) -> int:
    """Wet cells within `distance` or adjacent; with none, the trout's own. `found` needs room for all cells and one."""
    listed = distance < neighbours.complete_to[origin]
    count = 0 if listed else wet_cells_within(cells, neighbours, origin, distance, found)
    for entry in range(neighbours.starts[origin], neighbours.starts[origin + 1]):
        if neighbours.ranges[entry] > (distance if listed else 0.0):
            break
        index = neighbours.cells[entry]
        if listed or distance_between(cells[origin], cells[index]) > distance:
            found[count] = index
            count += cells[index].depth > 0
    if count == 0:
        found[0] = origin
        count = 1
    return count

"""The size hierarchy, in linear time. Fry overtake hundreds of others in a day, so yesterday's order is little help."""

from typing import NamedTuple

import numpy as np

from instream_gen.model.jit import kernel
from instream_gen.model.state import Records

_MOST_DIGIT_BITS = 11


class Ranking(NamedTuple):
    order: np.ndarray  # the result
    spare: np.ndarray
    lengths: np.ndarray
    bins: np.ndarray


def make_ranking(capacity: int) -> Ranking:
    order, spare = np.zeros((2, capacity), np.int32)
    return Ranking(order, spare, np.zeros(capacity), np.zeros(2**_MOST_DIGIT_BITS, np.int32))


@kernel
def rank_by_length(trout: Records, ranking: Ranking) -> None:
    """Put the rows of `trout` in `ranking.order`, longest first. Equal lengths keep their rows' order."""
    # Positive floats have the same order as their bits.
    count, keys = len(trout), ranking.lengths.view(np.int64)
    order = ranking.order[:count]
    longest, shortest = 0, 2**63 - 1
    for i in range(count):
        ranking.lengths[i] = trout[i].length
        longest, shortest = max(longest, keys[i]), min(shortest, keys[i])
    for i in range(count):
        keys[i] = longest - keys[i]
    top_bit = 0
    while count > 0 and (longest - shortest) >> top_bit:
        top_bit += 1
    digit_bits = 8 if count < 4096 else _MOST_DIGIT_BITS
    # Two leading digits nearly always leave little to do. If not, sort on every digit.
    for digits in (2, 8):
        for i in range(count):
            order[i] = i
        lowest_bit = max(top_bit - digits * digit_bits, 0)
        for digit in range(0, digits, 2):
            shift = lowest_bit + digit * digit_bits
            _sort_by_digit(order, ranking.spare[:count], keys, shift, ranking.bins[: 1 << digit_bits])
            _sort_by_digit(ranking.spare[:count], order, keys, shift + digit_bits, ranking.bins[: 1 << digit_bits])
        if _finish_by_insertion(order, keys, 16 * count):
            break


@kernel
def _sort_by_digit(source: np.ndarray, target: np.ndarray, keys: np.ndarray, shift: int, bins: np.ndarray) -> None:
    shift, mask = min(shift, 63), len(bins) - 1
    for digit in range(len(bins)):
        bins[digit] = 0
    for i in range(len(source)):
        bins[(keys[i] >> shift) & mask] += 1
    total = 0
    for digit in range(len(bins)):
        bins[digit], total = total, total + bins[digit]
    for row in source:
        digit = (keys[row] >> shift) & mask
        target[bins[digit]] = row
        bins[digit] += 1


@kernel
def _finish_by_insertion(order: np.ndarray, keys: np.ndarray, most_moves: int) -> bool:
    for i in range(1, len(order)):
        row, place = order[i], i
        while place > 0 and keys[order[place - 1]] > keys[row]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = row
        most_moves -= i - place
        if most_moves < 0:
            return False
    return True

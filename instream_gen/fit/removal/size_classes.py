"""Catches split by length."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from instream_gen.errors import InputError
from instream_gen.fit.catches import Catches
from instream_gen.fit.reading.measures import LONGEST_MM, SHORTEST_MM

MAX_BOUNDARIES = 50
UNMEASURED = "unmeasured"


def split_by_size(catches: Catches, boundaries: Sequence[float | str]) -> dict[str, NDArray[np.float64]]:
    """Counts for each class, by label. A fish on a boundary is in the longer class."""
    edges = _read_boundaries(boundaries)
    lengths = catches.fish["length_mm"].to_numpy(float)
    if np.isnan(lengths).all() and np.nansum(catches.counts):
        raise InputError(
            '--size-classes needs a row for each fish, with a column "length_mm", but no fish has a length. '
            "Name the column that holds it with --column length_mm=HEADER."
        )
    labels = [f"<{edges[0]:g}", *(f"{low:g} to <{high:g}" for low, high in pairwise(edges)), f">={edges[-1]:g}"]
    classes = np.where(np.isnan(lengths), len(labels), np.searchsorted(edges, lengths, side="right"))
    counts = np.stack([catches.counts * 0] * (len(labels) + 1))
    np.add.at(counts, (classes, catches.fish["visit"].to_numpy(int), catches.fish["pass"].to_numpy(int) - 1), 1)
    return dict(zip([*labels, UNMEASURED], counts, strict=True))


def _read_boundaries(boundaries: Sequence[float | str]) -> list[float]:
    try:
        edges = [float(edge) for edge in boundaries]
    except (TypeError, ValueError):
        edges = []
    rising = all(low < high for low, high in pairwise(edges))
    if not (1 <= len(edges) <= MAX_BOUNDARIES and rising and edges[0] > SHORTEST_MM and edges[-1] <= LONGEST_MM):
        shown = ",".join(map(str, boundaries)) if isinstance(boundaries, list | tuple) else str(boundaries)
        raise InputError(
            f'--size-classes "{shown[:100]}" cannot be used. Give 1 to {MAX_BOUNDARIES} rising lengths in mm, above '
            f"{SHORTEST_MM} and up to {LONGEST_MM}, at which one class ends and the next begins, such as 90,150."
        )
    return edges

"""A reach: its cells, their fixed habitat, and their depth and velocity by flow."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from instream_gen.errors import InputError

MAX_CELLS = 500_000

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Reach:
    """Lengths are in cm, velocities in cm/s and flows in m³/s. Arrays have a row per cell."""

    ids: NDArray[np.str_]
    transects: NDArray[np.str_]
    bounds: Floats  # left, bottom, right, top
    shelter: Floats
    cover: Floats
    gravel: Floats
    flows: Floats
    depths: Floats  # a column per flow
    velocities: Floats
    length: float
    synthetic: bool = False

    def __post_init__(self) -> None:
        count = len(self.ids)
        shapes = dict.fromkeys(("transects", "shelter", "cover", "gravel"), (count,)) | {
            "bounds": (count, 4),
            "depths": (count, len(self.flows)),
            "velocities": (count, len(self.flows)),
        }
        for name, shape in shapes.items():
            if (values := getattr(self, name)).shape != shape:
                raise InputError(f"Reach.{name} has shape {values.shape}. Give it {shape}, a row per cell.")
            if name != "transects" and not np.isfinite(values).all():
                raise InputError(f"Reach.{name} has missing values. Fill them in.")
        if not 0 < count <= MAX_CELLS:
            raise InputError(f"The reach has {count:,} cells. Give it between 1 and {MAX_CELLS:,}.")
        for name in ("shelter", "cover", "gravel", "depths", "velocities"):
            values, is_fraction = getattr(self, name), getattr(self, name).ndim == 1
            if len(wrong := values[(values < 0) | (is_fraction & (values > 1))]):
                wanted = "fractions from 0 to 1" if is_fraction else "values of 0 or more"
                raise InputError(f"Reach.{name} holds {wrong[0]:g}. Give {wanted}.")
        if (self.bounds[:, 2:] <= self.bounds[:, :2]).any():
            raise InputError("Reach.bounds has a cell with no area. Give left, bottom, right and top, in that order.")
        if len(self.flows) < 2 or self.flows[0] < 0 or (np.diff(self.flows) <= 0).any():
            raise InputError("Reach.flows must be two or more rising flows, none negative.")

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def midpoints(self) -> Floats:
        return (self.bounds[:, :2] + self.bounds[:, 2:]) / 2

    @property
    def areas(self) -> Floats:
        return np.prod(self.bounds[:, 2:] - self.bounds[:, :2], axis=1)

    @property
    def long_axis(self) -> int:
        """0 if the reach runs along x, 1 if along y."""
        return int(extent(self.bounds).argmax())


def extent(bounds: Floats) -> Floats:
    return bounds[:, 2:].max(axis=0) - bounds[:, :2].min(axis=0)


def touching_pairs(bounds: Floats, margin: float = 1e-3) -> NDArray[np.intp]:
    """Ordered pairs of cells that meet, if only at a corner. With a negative margin, those that overlap."""
    import shapely

    boxes = shapely.box(*(bounds + margin * np.array([-1, -1, 1, 1])).T)
    pairs = shapely.STRtree(boxes).query(boxes).T
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    return pairs[np.lexsort(pairs.T[::-1])]

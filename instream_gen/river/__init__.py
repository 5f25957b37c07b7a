"""The river: reach geometry, hydraulic tables, and daily flow and temperature."""

from instream_gen.river.files import read_reach, read_series, write_reach, write_series
from instream_gen.river.inputs import River, driven_series, load_river
from instream_gen.river.reach import Reach
from instream_gen.river.series import Series
from instream_gen.river.synthetic import synthetic_reach, synthetic_series

__all__ = [
    "Reach",
    "River",
    "Series",
    "driven_series",
    "load_river",
    "read_reach",
    "read_series",
    "synthetic_reach",
    "synthetic_series",
    "write_reach",
    "write_series",
]

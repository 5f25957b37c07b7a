"""Sweeps: many scenarios on shared seeds, each compared with a baseline."""

from instream_gen.studies.sweep.result import Sweep
from instream_gen.studies.sweep.running import sweep
from instream_gen.studies.sweep.study import SweepStudy

__all__ = ["Sweep", "SweepStudy", "sweep"]

"""What a sweep found."""

from dataclasses import dataclass, field

import pandas as pd

from instream_gen.studies.sweep.design import Design
from instream_gen.studies.sweep.runs import Runs
from instream_gen.studies.sweep.study import SweepStudy


@dataclass(frozen=True, eq=False)
class Sweep:
    """`yearly` has a row for each scenario, replicate and year. The other tables summarise it, with 95% intervals.

    `window` holds the first and last year of the run, counted from 1, over which outputs are averaged.
    """

    study: SweepStudy
    window: tuple[int, int]
    synthetic: bool
    warnings: tuple[str, ...]
    yearly: pd.DataFrame = field(repr=False)
    differences: pd.DataFrame = field(repr=False)
    contrasts: pd.DataFrame = field(repr=False)
    extinction: pd.DataFrame = field(repr=False)
    traits: pd.DataFrame = field(repr=False)
    design: Design = field(repr=False)
    runs: Runs = field(repr=False)

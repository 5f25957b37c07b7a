"""What a calibration found."""

from dataclasses import dataclass

import pandas as pd

from instream_gen.scenario import Scenario
from instream_gen.studies.calibration.study import CalibrationStudy


@dataclass(frozen=True, eq=False)
class Calibration:
    """The manual's page on calibration lists the columns of the tables.

    `sets` are those of the rounds, best first. `best` and `scenario` hold the chosen one of the `finalists`. If there
    was no refinement, these are empty and it is the first of `sets`: if not `passed`, that is only the closest.
    `series` and `fit` are from its fresh runs. `runs`, `refining_runs` and `fresh_runs` count runs by how they ended.
    """

    study: CalibrationStudy
    observed_name: str
    synthetic_river: bool
    best: dict[str, float]
    scenario: Scenario
    sets: pd.DataFrame
    filters: pd.DataFrame
    parameters: pd.DataFrame
    trade_offs: pd.DataFrame
    finalists: pd.DataFrame
    series: pd.DataFrame
    fit: pd.DataFrame
    runs: dict[str, int]
    refining_runs: dict[str, int]
    fresh_runs: dict[str, int]
    warnings: tuple[str, ...]

    @property
    def accepted(self) -> pd.DataFrame:
        return self.sets[self.sets["accepted"]]

    @property
    def refined(self) -> bool:
        """Whether `best` is a set of the refinement, and not the best of the rounds."""
        return bool(self.finalists["chosen"].iloc[1:].any())

    @property
    def passed(self) -> bool:
        return bool(self.sets["accepted"].any())

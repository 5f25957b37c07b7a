"""What a sensitivity analysis found."""

from dataclasses import dataclass

import pandas as pd

from instream_gen.studies.sensitivity.study import SensitivityStudy
from instream_gen.studies.simulation import STATUSES


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """`indices` has a row for each output and parameter, in order of rank, and `runs` a row for each run."""

    study: SensitivityStudy
    indices: pd.DataFrame
    runs: pd.DataFrame
    years: int
    warnings: tuple[str, ...]

    @property
    def design_runs(self) -> pd.DataFrame:
        """Without the repeats that measure noise."""
        return self.runs[~self.runs["repeat"]]

    @property
    def counts(self) -> dict[str, int]:
        """How the runs of the design ended."""
        statuses = self.design_runs["status"]
        return {status: int((statuses == status).sum()) for status in STATUSES}

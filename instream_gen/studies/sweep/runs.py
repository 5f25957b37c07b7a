"""The yearly outputs of all of a sweep's runs, in arrays."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from instream_gen.studies.execution import Outcome
from instream_gen.studies.outputs import OUTPUTS
from instream_gen.studies.simulation import STATUSES
from instream_gen.studies.sweep.intervals import mean_of_known


@dataclass(frozen=True, eq=False)
class Runs:
    """`values` are by output, then case, replicate and year of the run. `years` are each case's calendar years."""

    years: list[np.ndarray]
    values: dict[str, np.ndarray]
    status: np.ndarray

    @classmethod
    def empty(cls, years: list[np.ndarray], replicates: int, outputs: list[str]) -> "Runs":
        shape = len(years), replicates, max(map(len, years))
        status = np.full(shape[:2], STATUSES.index("failed"), np.int8)
        return cls(years, {name: np.full(shape, np.nan) for name in outputs}, status)

    def keep(self, case: int, outcome: Outcome) -> None:
        if outcome.result is not None:
            replicate = outcome.task["replicate"]
            self.status[case, replicate] = STATUSES.index(outcome.result["status"])
            for name, values in outcome.result["yearly"].items():
                self.values[name][case, replicate, : len(values)] = values

    def ended(self, status: str) -> np.ndarray:
        return self.status == STATUSES.index(status)

    def averaged(self, output: str, window: tuple[int, int]) -> np.ndarray:
        """By case and replicate, the mean from the window's first year to its last, which are counted from 1.

        It is missing if the run did not reach the last. For a mean of trout, it is also if they had died out by then.
        """
        first, last = window
        count = self.values["count"][:, :, last - 1]
        missing = np.isnan(count) | (OUTPUTS[output].is_mean & self.ended("extinct") & (count == 0))
        means = mean_of_known(self.values[output][:, :, first - 1 : last])
        # Rounding errors in the mean of a trait that cannot vary would pass for a small, certain effect.
        return np.where(missing, np.nan, means.round(10) if OUTPUTS[output].is_mean else means)

    def tidy(self, settings: pd.DataFrame) -> pd.DataFrame:
        """A row for each scenario, replicate and year. `settings` has a row for each scenario."""
        lengths = np.array([len(years) for years in self.years])
        reached = np.broadcast_to(np.arange(lengths.max()) < lengths[:, None, None], self.values["count"].shape)
        case, replicate, year = np.nonzero(reached)
        columns = {
            "replicate": replicate,
            "year": np.concatenate([np.tile(years, self.status.shape[1]) for years in self.years]),
            "run_year": year + 1,
            "status": np.array(STATUSES, object)[self.status[case, replicate]],
        }
        outputs = {name: values[reached] for name, values in self.values.items()}
        return settings.iloc[case].reset_index(drop=True).assign(**columns, **outputs)

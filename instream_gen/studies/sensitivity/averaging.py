"""One number for each run and output, whatever became of the population."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from instream_gen.scenario import Scenario
from instream_gen.studies.outputs import OUTPUTS
from instream_gen.studies.sensitivity.design import Design


def average(result: Mapping[str, Any], output: str, missing_means: str) -> float:
    """Over the years that a run reached. NaN if none has a value."""
    yearly = np.array(result["yearly"][output], dtype=float)
    known = np.flatnonzero(~np.isnan(yearly))
    if missing_means == "zero" and result["status"] != "capped":
        return float(np.nansum(yearly) / len(yearly))
    if not len(known):
        return np.nan
    return float(np.nansum(yearly) / (known[-1] + 1 if missing_means == "zero" else len(known)))


def fill_absent(
    averages: np.ndarray, output: str, completed: np.ndarray, design: Design, scenario: Scenario
) -> tuple[np.ndarray, int]:
    """Keeps in the design the `completed` runs that never had a trout to take a mean of, and counts those of them.

    A trait that nothing bred or selected stands at its founding mean. Any other mean takes that of the other runs.
    """
    absent = completed & np.isnan(averages)
    if not (OUTPUTS[output].is_mean and absent.any()):
        return averages, 0
    if keys := _founding_keys(output):
        stand_in = np.mean([_values_of(key, design, scenario) for key in keys], axis=0)
    elif np.isnan(averages).all():
        return averages, 0
    else:
        stand_in = np.nanmean(averages)
    return np.where(absent, stand_in, averages), int(absent[:, : design.study.design_runs].sum())


def _founding_keys(output: str) -> list[str]:
    if output.endswith("maturity_length"):
        sexes = [sex for sex in ("male", "female") if output.startswith(sex)] or ["male", "female"]
        return [f"maturity_length_mean_{sex}" for sex in sexes]
    return [f"{trait}_mean" for trait in ("emergence_length", "neutral_trait") if output.endswith(trait)]


def _values_of(key: str, design: Design, scenario: Scenario) -> np.ndarray:
    for index, factor in enumerate(design.study.parameters):
        if factor.span.setting.key == f"parameters.{key}":
            return design.values[..., index]
    return np.full(design.values.shape[:2], getattr(scenario.parameters, key))

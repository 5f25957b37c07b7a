"""The tables that compare a sweep's scenarios."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from instream_gen.studies.outputs import OUTPUTS
from instream_gen.studies.sweep.design import Design
from instream_gen.studies.sweep.intervals import (
    Estimate,
    complete_pairs,
    linearised_ratio,
    mean_interval,
    mean_of_known,
    ratio_interval,
    risk_interval,
)
from instream_gen.studies.sweep.runs import Runs
from instream_gen.studies.sweep.traits import KINDS, TRAITS, founding_means, founding_sd

Averages = Mapping[str, np.ndarray]  # by output, then case and replicate


def _columns(name: str, estimate: Estimate) -> dict[str, np.ndarray]:
    return {name: estimate.value, f"{name}_lower": estimate.lower, f"{name}_upper": estimate.upper}


def _by_scenario(design: Design, parts: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """Each part has a row for every case, whose number is its index."""
    return pd.concat([design.settings.assign(**part) for part in parts]).sort_index(kind="stable")


def _others(design: Design, role: str) -> tuple[np.ndarray, np.ndarray]:
    """The index and the name of each case's baseline or reference."""
    indices = np.array([getattr(case, role) for case in design.cases])
    return indices, design.settings["scenario"].to_numpy()[indices]


def _as_yardstick(output: str, base: np.ndarray) -> np.ndarray:
    """The neutral trait has no natural zero, so no share of it means anything."""
    return base * np.nan if output.endswith("neutral_trait") else base


def relative_difference(output: str, own: np.ndarray, base: np.ndarray) -> Estimate:
    """Nothing can fall by more than all of it."""
    relative = ratio_interval(own - base, _as_yardstick(output, base))
    return relative._replace(lower=np.maximum(relative.lower, -1))


def differences(design: Design, averages: Averages) -> pd.DataFrame:
    baselines, names = _others(design, "baseline")
    parts = []
    for output, values in averages.items():
        own, base = complete_pairs(values, values[baselines])
        mean, difference = mean_interval(values), mean_interval(own - base)
        relative = relative_difference(output, own, base)
        parts.append(
            {"output": output, "runs": mean.used, **_columns("mean", mean)}
            | {"baseline": names, "pairs": difference.used, "baseline_mean": mean_of_known(base)}
            | _columns("difference", difference)
            | _columns("relative", relative)
        )
    return _by_scenario(design, parts).reset_index(drop=True)


def contrasts(design: Design, averages: Averages) -> pd.DataFrame:
    """A scenario's difference from its baseline, less its reference's difference from its own."""
    (baselines, _), (references, names) = _others(design, "baseline"), _others(design, "reference")
    parts = []
    for output, values in averages.items():
        effects = values - values[baselines]
        own, other = complete_pairs(effects, effects[references])
        bases = _as_yardstick(output, values[baselines])
        contrast = mean_interval(own - other)
        relative = mean_interval(linearised_ratio(own, bases) - linearised_ratio(other, bases[references]))
        parts.append(
            {"output": output, "reference": names, "pairs": contrast.used}
            | {"difference": mean_of_known(own), "reference_difference": mean_of_known(other)}
            | _columns("contrast", contrast)
            | _columns("relative_contrast", relative)
        )
    cases = np.arange(len(design.cases))
    table = _by_scenario(design, parts)
    return table.loc[cases[(references != cases) & (baselines != cases)]].reset_index(drop=True)


def extinction(design: Design, runs: Runs, threshold: int | None) -> pd.DataFrame:
    """Over each scenario's whole run. Failed runs are left out, and a capped run counts as far as it went."""
    counts = {status: runs.ended(status).sum(axis=1) for status in ("failed", "capped", "extinct")}
    known = runs.status.shape[1] - counts["failed"]
    part = {"years": [len(years) for years in runs.years], "runs": known, **counts}
    part |= _columns("risk", risk_interval(counts["extinct"], known))
    if threshold is not None:
        low = ((runs.values["count_age1plus"] < threshold).any(axis=2) | runs.ended("extinct")).sum(axis=1)
        part |= {"quasi_extinct": low, **_columns("quasi_risk", risk_interval(low, known))}
    return _by_scenario(design, [part])


def trait_changes(design: Design, runs: Runs, window: tuple[int, int]) -> pd.DataFrame:
    """`change` is from the founders' expected mean, and `difference` is that change less the baseline's."""
    baselines, names = _others(design, "baseline")
    parts = []
    for trait in TRAITS:
        means, sd = founding_means(design, trait), founding_sd(design, trait)
        for kind, prefix in KINDS.items():
            changes = runs.averaged(prefix + trait, window) - means[:, None].round(10)
            change, difference = mean_interval(changes), mean_interval(changes - changes[baselines])
            parts.append(
                {"trait": trait, "kind": kind, "unit": OUTPUTS[trait].unit, "founding_mean": means, "founding_sd": sd}
                | {"runs": change.used, **_columns("change", change)}
                | {"baseline": names, "pairs": difference.used, **_columns("difference", difference)}
            )
    return _by_scenario(design, parts).reset_index(drop=True)

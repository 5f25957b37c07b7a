"""Morris's and Sobol's indices of one output, with bootstrap intervals."""

import numpy as np
import pandas as pd
from SALib.analyze import morris, sobol
from scipy.stats import norm

from instream_gen.studies.sensitivity.design import Design, unit_problem

RANKED_BY = {"morris": "mu_star", "sobol": "total"}
LEAST_SAMPLES = 2
# SALib holds all of its resamples at once, so it is asked for a few at a time.
_RESAMPLED_AT_ONCE = 40_000


def find_indices(design: Design, values: np.ndarray) -> pd.DataFrame:
    """`values` are indexed by sample and run, and are NaN where a run has none. Rows come in order of rank."""
    study = design.study
    measure = RANKED_BY[study.method]
    table = pd.DataFrame((_morris if study.method == "morris" else _sobol)(design, values))
    table.insert(0, "parameter", [factor.name for factor in study.parameters])
    table.insert(1, "rank", table[measure].rank(method="min", ascending=False).astype("Int64"))
    largest = table[measure].max()
    table["percent_of_largest"] = 100 * table[measure] / largest if largest > 0 else np.nan
    return table.sort_values(measure, ascending=False, kind="stable", ignore_index=True)


def _with_interval(name: str, estimate: np.ndarray, error: np.ndarray, confidence: float) -> dict[str, np.ndarray]:
    reach = norm.ppf(0.5 + confidence / 2) * error
    # Only the estimate of a first-order index can fall below zero.
    lower = estimate - reach if name == "first_order" else np.maximum(estimate - reach, 0)
    return {name: estimate, f"{name}_se": error, f"{name}_lower": lower, f"{name}_upper": estimate + reach}


def _chance_changes(design: Design, values: np.ndarray) -> np.ndarray:
    """What other draws alone did to the first run of each sample. With no such repeats, one NaN."""
    changes = values[:, -1] - values[:, 0]
    changes = changes[~np.isnan(changes)]
    return changes if design.study.noise_floor and len(changes) else np.array([np.nan])


def _morris(design: Design, values: np.ndarray) -> dict[str, np.ndarray]:
    """Each parameter goes to SALib alone, as steps differ in size and a lost run should cost only its own two."""
    study = design.study
    steps = np.diff(design.shares[:, : study.design_runs], axis=1)
    changes = np.diff(values[:, : study.design_runs], axis=1)
    chance = np.abs(_chance_changes(design, values)).mean()
    found = np.full((len(study.parameters), 6), np.nan)
    for index, row in enumerate(found):
        moved = (steps[..., index] != 0) & ~np.isnan(changes)
        sizes = steps[..., index][moved]
        row[-1] = len(sizes)
        if len(sizes) >= LEAST_SAMPLES:
            effects = np.column_stack([np.zeros(len(sizes)), changes[moved] / sizes])
            ends = np.tile([0.0, 1.0], len(sizes))[:, None]
            one = morris.analyze(
                unit_problem(1), ends, effects.ravel(), study.resamples, 0.95, num_levels=2, seed=study.seed + 1
            )
            error, floor = one["mu_star_conf"][0] / norm.ppf(0.975), chance * np.mean(1 / np.abs(sizes))
            row[:-1] = one["mu_star"][0], error, one["mu"][0], one["sigma"][0], floor
    mu_star, error, mu, sigma, floor, samples = found.T
    rest = {"mu": mu, "sigma": sigma, "noise_floor": floor, "samples": samples.astype(int)}
    return _with_interval("mu_star", mu_star, error, study.confidence) | rest


def _sobol(design: Design, values: np.ndarray) -> dict[str, np.ndarray]:
    """A sample runs A, then A with each parameter in turn taken from B, then B. It counts only if whole."""
    study, count = design.study, len(design.study.parameters)
    values = values[~np.isnan(values[:, : study.design_runs]).any(axis=1)]
    rows = values[:, : study.design_runs]
    estimates, errors, floor = np.full((2, count), np.nan), np.full((2, count), np.nan), np.nan
    if len(rows) >= LEAST_SAMPLES and np.ptp(rows[:, [0, -1]]) > 0:
        batch, resampled = min(max(_RESAMPLED_AT_ONCE // len(rows), 2), study.resamples), []
        for done in range(0, study.resamples, batch):
            found = sobol.analyze(
                unit_problem(count), rows.ravel(), False, batch, keep_resamples=True, seed=study.seed + 1 + done
            )
            resampled.append(np.stack([found["S1_conf_all"], found["ST_conf_all"]], axis=1))
        estimates = np.array([found["S1"], found["ST"]])
        errors = np.concatenate(resampled)[: study.resamples].std(axis=0, ddof=1)
        floor = 0.5 * np.mean(_chance_changes(design, values) ** 2) / rows[:, [0, -1]].var()
    return {
        **_with_interval("total", estimates[1], errors[1], study.confidence),
        **_with_interval("first_order", estimates[0], errors[0], study.confidence),
        "noise_floor": np.full(count, floor),
        "samples": np.full(count, len(rows)),
    }


def rivals(indices: pd.DataFrame, method: str) -> int:
    """How many parameters of one output have an interval that overlaps that of the first."""
    measure = RANKED_BY[method]
    return int((indices[f"{measure}_upper"].iloc[1:] > indices[f"{measure}_lower"].iloc[0]).sum())

"""The rounds of a calibration: drawing parameter sets, running them, and scoring each as it arrives."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.stats import qmc

from instream_gen.studies.calibration.scoring import Pattern, judge
from instream_gen.studies.calibration.study import CalibrationStudy
from instream_gen.studies.execution import Executor, Outcome, Task
from instream_gen.studies.ranges import Range
from instream_gen.studies.simulation import STATUSES


def status_of(outcome: Outcome) -> str:
    return "failed" if outcome.result is None else outcome.result["status"]


def draw_shares(study: CalibrationStudy, round_number: int, centres: np.ndarray | None = None) -> np.ndarray:
    """A Latin hypercube in shares of each range. With `centres`, its rows are dealt out to boxes around them."""
    rng = np.random.default_rng([study.seed, round_number])
    cube = qmc.LatinHypercube(len(study.ranges), seed=rng).random(study.sets)
    if centres is None:
        return cube
    middles = centres[np.arange(study.sets) % len(centres)]
    low, high = np.maximum(middles - study.radius, 0), np.minimum(middles + study.radius, 1)
    return low + cube * (high - low)


def settings_at(ranges: Sequence[Range], shares: np.ndarray) -> dict[str, float]:
    return {one.name: one.value_at(float(share)) for one, share in zip(ranges, shares, strict=True)}


def _tasks(study: CalibrationStudy, shares: np.ndarray) -> Iterator[Task]:
    for row in shares:
        for replicate in range(study.replicates):
            yield {"settings": settings_at(study.ranges, row), "replicate": replicate}


def envelope(
    study: CalibrationStudy, shares: np.ndarray, names: Sequence[str], years: pd.Index, executor: Executor
) -> pd.DataFrame:
    """The least and greatest value of each series in each year, over the stored runs of the accepted `shares`."""
    lowest = highest = np.full(len(names) * len(years), np.nan)
    for outcome in executor.run(_tasks(study, shares), len(shares) * study.replicates, "Accepted"):
        values = np.array([outcome.result["yearly"][name] for name in names], float).ravel()
        lowest, highest = np.fmin(lowest, values), np.fmax(highest, values)
    labels = pd.MultiIndex.from_product([names, years], names=["series", "year"])
    return pd.DataFrame({"accepted_lowest": lowest, "accepted_highest": highest}, labels)


def search(
    study: CalibrationStudy, filters: Sequence[Pattern], executor: Executor
) -> tuple[pd.DataFrame, np.ndarray, dict[str, int]]:
    """Every set, best first; their shares of the ranges, in that order; and how many runs ended in each way."""
    parts, drawn, centres = [], [], None
    runs = Counter(dict.fromkeys(STATUSES, 0))
    for number in range(1, study.rounds + 1):
        drawn.append(draw_shares(study, number, centres))
        parts.append(_run_round(study, filters, executor, number, drawn[-1], runs))
        sets = judge(pd.concat(parts, ignore_index=True), filters)
        shares = np.concatenate(drawn)[sets["set"] - 1]
        centres = shares[sets["status"] == "finished"][: study.centres]
        if not len(centres):
            break
    return sets, shares, dict(runs)


def _run_round(
    study: CalibrationStudy,
    filters: Sequence[Pattern],
    executor: Executor,
    number: int,
    shares: np.ndarray,
    runs: Counter[str],
) -> pd.DataFrame:
    """A set has the worst status of its runs, and a score only if all of them finished."""
    count, replicates, ranges = study.sets, study.replicates, study.ranges
    tasks = _tasks(study, shares)
    scores, statuses = np.full((count, replicates, len(filters), 2), np.nan), np.zeros(count, int)
    for index, outcome in enumerate(executor.run(tasks, count * replicates, f"Round {number} of {study.rounds}")):
        (row, replicate), status = divmod(index, replicates), status_of(outcome)
        runs[status] += 1
        statuses[row] = max(statuses[row], STATUSES.index(status))
        if status == "finished":
            scores[row, replicate] = [one.score(outcome.result["yearly"][one.name]) for one in filters]
    medians = np.median(scores, axis=1)
    columns = {
        "set": (number - 1) * count + 1 + np.arange(count),
        "round": number,
        **{one.name: [one.value_at(float(share)) for share in shares[:, i]] for i, one in enumerate(ranges)},
        "status": np.array(STATUSES)[statuses],
    }
    for part, prefix in enumerate(("ssse", "deviation")):
        columns |= {f"{prefix}_{one.name}": medians[:, i, part] for i, one in enumerate(filters)}
    return pd.DataFrame(columns)

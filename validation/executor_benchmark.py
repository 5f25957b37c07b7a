"""The executor's throughput, overhead and memory. Run it on an idle machine with two cores or more (Linux or macOS)."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from instream_gen.model import schedule
from instream_gen.model.engine import Engine
from instream_gen.runner import Plan, plan_run
from instream_gen.scenario import load_scenario
from instream_gen.studies.execution import Execution, open_executor
from instream_gen.studies.outputs import OUTPUTS
from instream_gen.studies.simulation import Simulation
from validation.verdicts import Verdicts

RUNS = 80
PAIRS = 15
# The coordinator's memory does not depend on the fish, so these runs have few.
TINY = "scenario_settings = { reach.synthetic_length_m = 10, initial_count = 10 }\nyears = 12\n"
RANGES = "".join(
    f'[[parameters]]\nname = "{name}"\nlower = 0.97\nupper = 1\n'
    for name in ("aquatic_min_survival", "terrestrial_min_survival")
)
STUDIES = {
    "sweep": lambda runs: f"{TINY}replicates = {runs // 4}\ngrid = {{ climate.warming = [1, 2, 3] }}",
    "sensitivity": lambda runs: f'{TINY}method = "sobol"\nsamples = {runs // 4}\n{RANGES}',
}
PEAK_MEMORY = """
import resource, sys, instream_gen
getattr(instream_gen, sys.argv[1])(sys.argv[2], sys.argv[3], workers=2)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024))
"""


def task(number: int) -> dict:
    """Each has parameters of its own, as in a calibration."""
    return {"replicate": number, "settings": {"habDriftConc": (2 + number / 400) * 1e-10, "anglePressure": number / 20}}


def coordinator_megabytes(kind: str, runs: int, folder: Path) -> float:
    (study := folder / f"{kind}-{runs}.toml").write_text(STUDIES[kind](runs), encoding="utf-8")
    words = [sys.executable, "-c", PEAK_MEMORY, kind, study, study.with_suffix("")]
    return float(subprocess.run(words, check=True, stdout=subprocess.PIPE).stdout)


def runs_per_second(plan: Plan, workers: int, folder: Path) -> float:
    """With the start and the end of the workers."""
    started = time.perf_counter()
    with open_executor(Simulation([plan], list(OUTPUTS)), {}, Execution(folder, workers)) as executor:
        assert all(outcome.result for outcome in executor.run(map(task, range(RUNS)), RUNS))
    return RUNS / (time.perf_counter() - started)


def overhead(plan: Plan, folder: Path) -> tuple[float, float]:
    """A run in a worker process, with every output and its storing, against the bare kernel on the same run."""
    ratios, bare = [], []
    with open_executor(Simulation([plan], list(OUTPUTS)), {}, Execution(folder, workers=2)) as executor:
        next(executor.run([task(PAIRS)], 1))
        for one in map(task, range(PAIRS)):
            engine = Engine(load_scenario(plan.scenario, one["settings"]), plan.river, 1, one["replicate"])
            started = time.perf_counter()
            engine.advance(plan.river.days)
            between = time.perf_counter()
            assert next(executor.run([one], 1)).result["fish_days"] == engine.world.tally.fish_days
            ratios.append((time.perf_counter() - between) / (between - started))
            bare.append(between - started)
    return statistics.median(ratios) - 1, statistics.median(bare)


def main(folder: Path) -> None:
    verdicts = Verdicts()
    # These come first: a child's peak memory starts from that of this process, which is still small.
    coordinator_megabytes("sweep", 8, folder)  # compiles, if need be
    for kind in STUDIES:
        few, many = (coordinator_megabytes(kind, runs, folder) for runs in (400, 4000))
        verdicts.judge(many <= 1.1 * few, f"{kind}: {few:.0f} MB for 400 runs, {many:.0f} MB for 4,000 (within 10%)")

    plan = plan_run("belagua", {"years": 12, "seed": 1})
    extra, seconds = overhead(plan, folder / "overhead")
    verdicts.judge(extra < 0.1, f"overhead: {extra:.1%} of a 12-year run of {seconds:.2f} s (under 10%)")
    one, two = (runs_per_second(plan, workers, folder / f"{workers}-workers") for workers in (1, 2))
    verdicts.judge(two >= 1.7 * one, f"{one:.2f} runs/s on one worker, {two:.2f} on two: {two / one:.2f} times (1.7)")
    versions = len(schedule.simulate.signatures)
    verdicts.judge(versions == 1, f"{versions} compiled version of the model after {RUNS} sets of parameters (1)")
    verdicts.exit()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))

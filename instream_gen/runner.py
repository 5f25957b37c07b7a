"""From a scenario to a run file."""

import threading
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from instream_gen.errors import InputError
from instream_gen.model.engine import Engine
from instream_gen.results.reader import Run
from instream_gen.results.recorder import record_replicate
from instream_gen.results.writer import TableWriter, create_run_file
from instream_gen.river import Reach, River, Series, load_river
from instream_gen.river.notices import warn_of_missed_drivers
from instream_gen.scenario import Scenario, ScenarioSource, load_scenario
from instream_gen.scenario.settings import with_shortcuts
from instream_gen.tables.hdf5 import is_run_file

DEFAULT_SEED = 1
MAX_WORKERS = 256


@dataclass(frozen=True)
class Plan:
    """A scenario with its seed settled and its inputs read and checked."""

    scenario: Scenario
    river: River


def plan_run(
    source: ScenarioSource | Run,
    settings: Mapping[str, Any] | None = None,
    reach: Reach | None = None,
    series: Series | None = None,
) -> Plan:
    """A run file serves as a scenario, and brings its own inputs unless `settings` name others."""
    if isinstance(source, str | Path) and (is_run_file(Path(source)) or Path(source).suffix == ".h5"):
        source = Run(source)
    scenario = load_scenario(source.scenario if isinstance(source, Run) else source, settings)
    if isinstance(source, Run):
        not_inputs = {"latitude", "length"}
        if reach is None and scenario.reach.model_dump(exclude=not_inputs) == source.scenario.reach.model_dump(
            exclude=not_inputs
        ):
            reach = source.river.reach
        if series is None and scenario.series == source.scenario.series:
            series = source.river.series
    if scenario.run.seed is None:
        scenario = load_scenario(scenario, {"seed": DEFAULT_SEED})
    return Plan(scenario, load_river(scenario, reach, series))


def run(
    scenario: ScenarioSource | Run = "demo",
    output: str | Path = "run.h5",
    *,
    years: int | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    reach: Reach | None = None,
    series: Series | None = None,
    workers: int = 1,
    force: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Run:
    """Simulate a scenario, or replay a run file, into `output`.

    `reach` and `series` replace the scenario's inputs. `progress` hears the days done and the days in all.
    """
    if not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"There cannot be {workers} workers. Give 1 to {MAX_WORKERS}.")
    settings = with_shortcuts(settings, years=years, replicates=replicates, seed=seed)
    plan = plan_run(scenario, settings, reach, series)
    warn_of_missed_drivers(plan.scenario, plan.river)
    path = Path(output).expanduser()
    with create_run_file(path, plan.scenario, plan.river, force=force) as file:
        _run_replicates(plan, file, workers, progress)
    return Run(path)


def run_replicate(plan: Plan, replicate: int, path: Path) -> Run:
    """A run file that holds just this one of the scenario's replicates."""
    assert plan.scenario.run.seed is not None
    with create_run_file(path, plan.scenario, plan.river, force=False) as file:
        engine = Engine(plan.scenario, plan.river, plan.scenario.run.seed, replicate)
        record_replicate(engine, TableWriter(file, replicate), lambda days: None)
    return Run(path)


def _run_replicates(plan: Plan, file: Any, workers: int, progress: Callable[[int, int], None] | None) -> None:
    """Workers are threads: the compiled model releases the interpreter's lock, and they share one compilation."""
    replicates, seed = plan.scenario.run.replicates, plan.scenario.run.seed
    assert seed is not None
    stopping, lock, done = threading.Event(), threading.Lock(), 0

    def count_days(days: int) -> None:
        nonlocal done
        if stopping.is_set():
            raise CancelledError
        with lock:
            done += days
            if progress:
                progress(done, replicates * plan.river.days)

    # The first engine is made here, so that compiling happens where Ctrl-C can stop it.
    ready = {0: Engine(plan.scenario, plan.river, seed, 0)}

    def run_one(replicate: int) -> None:
        engine = ready.pop(replicate, None) or Engine(plan.scenario, plan.river, seed, replicate)
        record_replicate(engine, TableWriter(file, replicate), count_days)

    pool = ThreadPoolExecutor(workers)
    try:
        for future in as_completed([pool.submit(run_one, replicate) for replicate in range(replicates)]):
            future.result()
    finally:
        stopping.set()
        pool.shutdown(cancel_futures=True)

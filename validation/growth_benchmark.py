"""Time the growth fits on the paper's 6,699 captures, and on ten copies of its fish. Run it on an idle machine."""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import pandas as pd

from instream_gen.fit.growth import compare_growth, fit_growth
from validation.growth_reference import paper_captures, slovenia
from validation.verdicts import Verdicts, is_quick

BEST = {"curve": "gompertz", "asymptote": "population", "rate": "population", "t0": "population"}


def seconds(work: Callable[[], object], repeats: int = 1) -> tuple[float, float]:
    """The least time on the clock, and the least CPU time."""
    times = []
    for _ in range(repeats):
        clock, cpu = time.perf_counter(), time.process_time()
        work()
        times.append((time.perf_counter() - clock, time.process_time() - cpu))
    return min(clock for clock, _ in times), min(cpu for _, cpu in times)


def peak_megabytes(work: Callable[[], object]) -> float:
    """The kernel allocates nothing, so Python and NumPy account for it all."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    quick, verdicts, captures = is_quick(__doc__), Verdicts(), paper_captures()
    fit_growth(captures, starts=1)  # compiles
    clock, cpu = seconds(partial(fit_growth, captures, starts=1, **BEST), 3)
    verdicts.judge(clock < 1, f"one start, with standard errors: {clock:.2f} s ({cpu:.2f} CPU s); target 1 s")
    clock, cpu = seconds(partial(fit_growth, captures, **BEST))
    print(f"     the default starts: {clock:.2f} s ({cpu:.2f} CPU s)")

    table = pd.read_csv(slovenia("captures.csv"), dtype=str).drop(columns="tag").rename(columns={"fish_id": "tag"})
    tenfold = pd.concat([table.assign(tag=f"{letter}" + table["tag"]) for letter in "abcdefghij"])
    small, large = (partial(fit_growth, frame, starts=1, **BEST) for frame in (table, tenfold))
    (one, _), (ten, _) = seconds(small, 3), seconds(large, 3)
    verdicts.judge(ten <= 12 * one, f"ten times the fish, reading included: {ten / one:.1f} times the time; target 12")
    one, ten = peak_megabytes(small), peak_megabytes(large)
    verdicts.judge(ten <= 12 * one, f"and {ten / one:.1f} times the memory ({ten:.0f} MB); target 12")

    if not quick:
        clock, cpu = seconds(partial(compare_growth, captures))
        verdicts.judge(clock < 90, f"24 models with starts and hold-outs: {clock:.0f} s ({cpu:.0f} CPU s); target 90 s")
    verdicts.exit()


if __name__ == "__main__":
    main()

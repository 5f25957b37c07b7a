"""Where the time goes in 12 years of belagua, by compiled function. Needs Linux's `perf`."""

import bisect
import os
import re
import signal
import subprocess
import tempfile
import time
from collections import Counter
from pathlib import Path


def function_starts() -> list[tuple[int, str]]:
    """Numba gives perf no symbols, so they are read from its own tables. Inlined functions count as their caller."""
    from instream_gen.model.schedule import simulate

    library = simulate.overloads[simulate.signatures[0]].library
    names = [function.name for function in library.get_defined_functions()]
    starts = [(library.codegen._engine.get_function_address(name), _readable(name)) for name in names]
    return sorted(start for start in starts if start[0])


def _readable(mangled: str) -> str:
    parts, rest = [], mangled.removeprefix("_ZN")
    while size := re.match(r"\d+", rest):
        end = size.end() + int(size[0])
        parts.append(rest[size.end() : end])
        rest = rest[end:]
    return ".".join(parts[-2:])


def main(folder: Path) -> None:
    os.environ["NUMBA_CACHE_DIR"] = str(folder)  # code loaded from the cache has no list of functions
    import instream_gen

    instream_gen.run("belagua", folder / "warm.h5", years=1)
    starts, samples = function_starts(), folder / "perf.data"
    with subprocess.Popen(
        ["perf", "record", "-q", "-e", "cpu-clock", "-F", "1000", "-p", str(os.getpid()), "-o", samples]
    ) as perf:
        time.sleep(1)
        instream_gen.run("belagua", folder / "run.h5", years=12, replicates=8)
        perf.send_signal(signal.SIGINT)
    script = subprocess.run(
        ["perf", "script", "-i", samples, "-F", "ip,dso"], capture_output=True, text=True, check=True
    )
    counts: Counter[str] = Counter()
    for line in script.stdout.splitlines():
        address, library = line.split(maxsplit=1)
        compiled = re.search("perf-|anon|unknown", library)
        counts[
            starts[bisect.bisect(starts, (int(address, 16), "~")) - 1][1] if compiled else Path(library).name[:-1]
        ] += 1
    for name, count in counts.most_common(15):
        print(f"{count / counts.total():6.1%}  {name}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))

"""Timing and reporting, shared by the benchmarks."""

import json
import os
import platform
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from ppa_core.parallel import thread_count

Result = TypeVar("Result")

#: Names a file that collects what is reported, for table.py.
ROWS_VARIABLE = "PPA_BENCHMARK_ROWS"
#: The public data, which are not part of the project.
SHARED = Path(__file__).resolve().parents[2] / "shared"
# A process starts with the peak memory of its parent, so a small one launches the command.
_LAUNCHER = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""
_RSS_PER_MEGABYTE = 1e6 if sys.platform == "darwin" else 1e3


def timed(job: Callable[[], Result], repeats: int = 1) -> tuple[float, Result]:
    """The median wall time of `job` in seconds, and its last result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = job()
        seconds.append(time.perf_counter() - start)
    return sorted(seconds)[repeats // 2], result


def peak_megabytes() -> float:
    """The most memory that this process has held."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / _RSS_PER_MEGABYTE


def ppa(*words: str | Path, **variables: str) -> float:
    """Run the command, and return the most megabytes that one of its processes held."""
    command = [sys.executable, "-c", _LAUNCHER, sys.executable, "-m", "ppa_cli", *words]
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | variables
    peak = subprocess.check_output(command, env=environment, text=True).splitlines()[-1]
    return int(peak) / _RSS_PER_MEGABYTE


def machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    processor = names[0] if names else platform.processor()
    return f"{processor}, {thread_count()} threads, Python {platform.python_version()}"


def print_machine() -> None:
    print(machine())


def report(job: str, ours: float, peer: str, theirs: float, target: float | None) -> bool:
    """Record one comparison of times, and return whether it meets its target ratio."""
    ratio = theirs / ours
    goal = "" if target is None else f"{target:g}x"
    return record(
        job,
        seconds(ours),
        f"{peer}: {seconds(theirs)}",
        f"{rounded(ratio)}x",
        goal,
        ratio >= (target or 0),
    )


def record(
    job: str, ours: str, peer: str = "", ratio: str = "", target: str = "", met: bool = True
) -> bool:
    """Print one row of the table beside its target, and return whether that is `met`."""
    row = [job, ours, peer, ratio]
    print(" | ".join(filter(None, [*row, target + ("" if met else ", MISSED")])), flush=True)
    if ROWS_VARIABLE in os.environ:
        with Path(os.environ[ROWS_VARIABLE]).open("a", encoding="utf-8") as file:
            print(json.dumps(row), file=file)
    return bool(met)


def seconds(value: float) -> str:
    return f"{value * 1000:.3g} ms" if value < 0.1 else f"{rounded(value)} s"


def times(ratio: float) -> str:
    return f"{ratio:.2g} times as long"


def rounded(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}"

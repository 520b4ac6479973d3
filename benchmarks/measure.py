"""Timing and reporting, shared by the benchmarks."""

import platform
import resource
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from ppa_core.parallel import thread_count

Result = TypeVar("Result")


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
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def print_machine() -> None:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    processor = names[0] if names else platform.processor()
    print(f"{processor}, {thread_count()} threads, Python {platform.python_version()}")


def report(job: str, ours: float, peer: str, theirs: float, target: float) -> bool:
    """Print one comparison, and return whether it meets its target ratio."""
    met = theirs / ours >= target
    print(
        f"{job}: {ours:.3g} s, {peer}: {theirs:.3g} s, "
        f"{theirs / ours:.1f}x (target {target:g}x: {'met' if met else 'MISSED'})"
    )
    return met

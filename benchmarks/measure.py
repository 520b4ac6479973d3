"""Timing and reporting, shared by the benchmarks."""

import platform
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
        f"{job}: {ours:.2f} s, {peer}: {theirs:.2f} s, "
        f"{theirs / ours:.1f}x (target {target:g}x: {'met' if met else 'MISSED'})"
    )
    return met

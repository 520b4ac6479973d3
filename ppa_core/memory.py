"""Refusing at once what the memory cannot hold.

psutil knows the machine's memory and the caps of `ulimit`, but no control groups, so those are read
here. `distributed.system` would not do: it knows neither `ulimit -v` nor `-d`, and it reads only
the top group, while a job of Slurm or systemd is limited further down.
"""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

import psutil

from ppa_core.errors import PpaError

# Each cap of ulimit that psutil knows on this system, and the measure of use that it limits.
_CAPS = {
    getattr(psutil, cap): use
    for cap, use in (("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data"))
    if hasattr(psutil, cap)
}
_process = cache(psutil.Process)
_SURELY_THERE = 2**20  # bytes, too few to be worth asking the system about


def memory_size() -> float:
    """The bytes of memory of this machine, container or job, or what `ulimit` leaves, if less."""
    process, size = _process(os.getpid()), _physical_size()
    for cap, use in _CAPS.items():
        if (limit := process.rlimit(cap)[0]) != psutil.RLIM_INFINITY:
            size = min(size, max(limit - getattr(process.memory_info(), use), 0))
    return float(size)


def check_memory(needed: float, what: str, remedy: str) -> None:
    """Refuse `what` if its `needed` bytes cannot fit in memory."""
    if needed > _SURELY_THERE and needed > (size := memory_size()):
        raise PpaError(
            "not-enough-memory",
            what=what,
            needed=in_gibibytes(needed),
            size=in_gibibytes(size),
            remedy=remedy,
        )


def in_gibibytes(size: float) -> str:
    """A number of bytes, for a message."""
    gibibytes = size / 2**30
    return f"{gibibytes:,.1f} GiB" if 0.1 <= gibibytes < 1e6 else f"{gibibytes:.2g} GiB"


def group_limit(root: Path = Path("/")) -> float:
    """The least memory limit of this process's control groups, in the file system at `root`."""
    least = math.inf
    for file in _limit_files(root):
        with suppress(OSError, ValueError):  # a group without a limit has no file, or says "max"
            least = min(least, int(file.read_text()))
    return least


def _limit_files(root: Path) -> Iterator[Path]:
    """Those of the process's groups and of all above them, in versions 1 and 2 of cgroups."""
    try:
        lines = os.fsdecode((root / "proc/self/cgroup").read_bytes()).splitlines()
    except OSError:
        return
    for _, controllers, path in (line.split(":", 2) for line in lines):
        if not controllers or "memory" in controllers.split(","):
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            group = PurePosixPath(path.lstrip("/"))
            for each in (group, *group.parents):
                yield root / "sys/fs/cgroup" / controllers / each / name


@cache
def _physical_size() -> float:
    return min(float(psutil.virtual_memory().total), group_limit())

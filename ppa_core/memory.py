"""Refusing at once what the memory cannot hold."""

import os
from pathlib import Path

from ppa_core.errors import PpaError

_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def memory_size() -> float:
    """The bytes of memory of this machine or container; infinite where that is not known."""
    try:
        size = float(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    except (AttributeError, ValueError, OSError):
        return float("inf")
    try:
        return min(size, float(_CONTAINER_LIMIT.read_text()))
    except (OSError, ValueError):
        return size


def check_memory(needed: float, what: str, remedy: str) -> None:
    """Refuse `what` if its `needed` bytes cannot fit in memory."""
    if needed > (size := memory_size()):
        raise PpaError(
            f"{what} needs about {in_gibibytes(needed)} of memory, "
            f"and there is {in_gibibytes(size)}. {remedy}"
        )


def in_gibibytes(size: float) -> str:
    """A number of bytes, for a message."""
    return f"{size / 2**30:,.1f} GiB"

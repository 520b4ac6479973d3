"""What every point process and random measure offers, and the steps that they share."""

from typing import Protocol, runtime_checkable

import numpy as np

from ppa_core import Box, Mask, Measure, Pattern, PpaError, Window
from ppa_core.checks import as_positive
from ppa_core.memory import check_memory
from ppa_core.surfaces.surface import check_flat
from ppa_core.types import Floats, Seed
from ppa_sim._offsets import fill_normal

#: In standard deviations. One normal step in 1e15 goes further.
NORMAL_REACH = 8
# A billion points take 24 GB. Asking for them is nearly always a slip in the units.
_MOST_POINTS = 1e9
_FEW_POINTS = 1000  # they fit in any memory
# It takes Numba some microseconds to get hold of a Generator, and then it is three times as fast.
_MANY_NORMALS = 1500
_CHECK_UNITS = "Check that the parameters are in the units of the window."


@runtime_checkable
class Process(Protocol):
    """Any object that can draw a random pattern in a window.

    Your own class needs only the method `sample`. docs/simulation.md lists what else it may offer.

    Examples
    --------
    >>> isinstance(ppa.CSR(100), ppa.Process)
    True
    """

    def sample(self, window: Window, rng: Seed = None) -> Pattern:
        """Draw one pattern.

        Parameters
        ----------
        window
            The region in which the points are observed.
        rng
            A seed or a NumPy Generator. By default, each call gives another result.

        Returns
        -------
        The pattern, whose window is `window`. It may have no points.
        """
        ...


@runtime_checkable
class RandomMeasure(Protocol):
    """Any object that can draw a random image, as a `Measure`, in a mask.

    Examples
    --------
    >>> isinstance(ppa.GammaProcess(2), ppa.RandomMeasure)
    True
    """

    def sample(self, window: Mask, rng: Seed = None) -> Measure:
        """Draw one image.

        Parameters
        ----------
        window
            The mask whose voxels get a value.
        rng
            A seed or a NumPy Generator. By default, each call gives another result.

        Returns
        -------
        The measure, whose window is `window`.
        """
        ...


def check_process(process: Process) -> Process:
    """`process`, if it is one."""
    if isinstance(process, type | Window) or not isinstance(process, Process):
        raise PpaError("not-a-process", kind=type(process).__name__)
    return process


def store_positive(process: object, *names: str) -> None:
    """Check these fields of a frozen dataclass, and keep them as floats, which cannot overflow."""
    for name in names:
        object.__setattr__(process, name, as_positive(getattr(process, name), name))


def check_window(window: Window, *, surfaces: bool = False) -> Window:
    """`window`, if it is one. Only a process that follows `surfaces` gets a Surface."""
    if not isinstance(window, Window):
        raise PpaError("not-a-window", kind=type(window).__name__)
    if not surfaces:
        check_flat(window, "This process")
    return window


def check_size(expected: float, what: str = "points", bytes_each: float = 48) -> float:
    """`expected`, unless that many cannot be held. A point takes 48 bytes while it is drawn."""
    if expected > _MOST_POINTS:
        raise PpaError("too-many-to-draw", count=expected, what=what)
    if expected > _FEW_POINTS:
        check_memory(expected * bytes_each, f"Drawing {expected:.2g} {what}", _CHECK_UNITS)
    return expected


def standard_normal(n: int, dim: int, rng: np.random.Generator) -> Floats:
    """The same numbers as `rng.standard_normal((n, dim))`."""
    if n * dim < _MANY_NORMALS:
        return rng.standard_normal((n, dim))
    with rng.bit_generator.lock:
        fill_normal(values := np.empty(n * dim), rng)
    return values.reshape(n, dim)


def box_around(window: Window, margin: Floats | float) -> Box:
    """The bounds of `window` with a `margin` on all sides."""
    lower, upper = window.bounds
    return Box(lower - margin, upper + margin)

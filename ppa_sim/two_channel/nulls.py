"""Ways to redraw two patterns so that they are unrelated."""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from ppa_core import Box, Grid, Pattern, PpaError
from ppa_core.checks import as_generator
from ppa_core.types import Seed
from ppa_sim.process import Process

Pair = tuple[Pattern, Pattern]


@runtime_checkable
class PairNull(Protocol):
    """Anything that can replace two observed patterns with two that follow a null model."""

    def redraw(self, pattern: Pattern, other: Pattern, rng: Seed = None) -> Pair:
        """Draw two patterns to replace `pattern` and `other`, in their window."""
        ...


@dataclass(frozen=True)
class Independent:
    """The null model in which two patterns are drawn independently, each from its own process.

    Parameters
    ----------
    first, second
        The process of each pattern. None keeps that pattern as it was observed.

    Examples
    --------
    >>> a, b = (ppa.CSR(n).sample(ppa.Box((0, 0), (1, 1)), rng=n) for n in (20, 30))
    >>> ppa.Independent(None, ppa.CSR(30)).redraw(a, b, rng=0)[0] is a
    True
    """

    first: Process | None
    second: Process | None

    def __post_init__(self) -> None:
        drawn = [process for process in (self.first, self.second) if process is not None]
        if not drawn or not all(isinstance(process, Process) for process in drawn):
            raise PpaError("bad-independent-null", first=repr(self.first), second=repr(self.second))

    def redraw(self, pattern: Pattern, other: Pattern, rng: Seed = None) -> Pair:
        """Draw two patterns to replace `pattern` and `other`, in their window."""
        generator, window = as_generator(rng), pattern.window
        return (
            pattern if self.first is None else self.first.sample(window, generator),
            other if self.second is None else self.second.sample(window, generator),
        )


@dataclass(frozen=True)
class Joint:
    """One `process` draws the points of both patterns, those of the first in its first rows."""

    process: Process

    def redraw(self, pattern: Pattern, other: Pattern, rng: Seed = None) -> Pair:
        """Draw two patterns to replace `pattern` and `other`, in their window."""
        both = self.process.sample(pattern.window, rng)
        if both.n != pattern.n + other.n:
            raise PpaError("joint-counts-differ", n=both.n, first=pattern.n, second=other.n)
        return both.subset(np.arange(pattern.n)), both.subset(np.arange(pattern.n, both.n))


@dataclass(frozen=True)
class RandomLabelling:
    """The null model in which all points stay in place, and their two labels are permuted.

    Examples
    --------
    >>> a, b = (ppa.CSR(n).sample(ppa.Box((0, 0), (1, 1)), rng=n) for n in (20, 30))
    >>> [each.n for each in ppa.RandomLabelling().redraw(a, b, rng=0)]
    [20, 30]
    """

    def redraw(self, pattern: Pattern, other: Pattern, rng: Seed = None) -> Pair:
        """Draw two patterns to replace `pattern` and `other`, in their window."""
        points = as_generator(rng).permutation(np.vstack([pattern.points, other.points]))
        first, second = np.split(points, [pattern.n])
        return Pattern(first, pattern.window), Pattern(second, pattern.window)


@dataclass(frozen=True)
class ToroidalShift:
    """The null model that shifts the second pattern as a whole (Lotwick and Silverman 1982).

    Each pattern keeps its own clusters. The window must be a `Box`, and points that leave it on one
    side enter it on the other.

    Parameters
    ----------
    grid
        For positions in whole pixels, the grid to which the shifted points are rounded.

    Examples
    --------
    >>> a, b = (ppa.CSR(n).sample(ppa.Box((0, 0), (1, 1)), rng=n) for n in (20, 30))
    >>> ppa.ToroidalShift().redraw(a, b, rng=0)[0] is a
    True
    """

    grid: Grid | None = None

    def redraw(self, pattern: Pattern, other: Pattern, rng: Seed = None) -> Pair:
        """Draw two patterns to replace `pattern` and `other`, in their window."""
        box = pattern.window
        if not isinstance(box, Box):
            raise PpaError("shift-needs-box", kind=type(box).__name__)
        lower, upper = box.bounds
        shift = as_generator(rng).random(box.dim) * box.sides
        points = (lower + (other.points - lower + shift) % box.sides).clip(lower, upper)
        return pattern, Pattern(points if self.grid is None else self.grid.round(points, box), box)

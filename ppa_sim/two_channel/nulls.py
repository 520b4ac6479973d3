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
        """One realisation in the window of the two."""
        ...


@dataclass(frozen=True)
class Independent:
    """Each pattern is drawn from its own process. None keeps that pattern as it was observed."""

    first: Process | None
    second: Process | None

    def __post_init__(self) -> None:
        drawn = [process for process in (self.first, self.second) if process is not None]
        if not drawn or not all(isinstance(process, Process) for process in drawn):
            raise PpaError("bad-independent-null", first=repr(self.first), second=repr(self.second))

    def redraw(self, pattern: Pattern, other: Pattern, rng: Seed = None) -> Pair:
        """One realisation in the window of the two."""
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
        """One realisation in the window of the two."""
        both = self.process.sample(pattern.window, rng)
        if both.n != pattern.n + other.n:
            raise PpaError("joint-counts-differ", n=both.n, first=pattern.n, second=other.n)
        return both.subset(np.arange(pattern.n)), both.subset(np.arange(pattern.n, both.n))


@dataclass(frozen=True)
class RandomLabelling:
    """Every point stays where it is, and the two labels are dealt out again."""

    def redraw(self, pattern: Pattern, other: Pattern, rng: Seed = None) -> Pair:
        """One realisation in the window of the two."""
        points = as_generator(rng).permutation(np.vstack([pattern.points, other.points]))
        first, second = np.split(points, [pattern.n])
        return Pattern(first, pattern.window), Pattern(second, pattern.window)


@dataclass(frozen=True)
class ToroidalShift:
    """The second pattern is shifted as a whole, and wraps round the Box (Lotwick, Silverman 1982).

    Each pattern keeps its own clusters. With a `grid` the shifted points stay on its sites.
    """

    grid: Grid | None = None

    def redraw(self, pattern: Pattern, other: Pattern, rng: Seed = None) -> Pair:
        """One realisation in the window of the two."""
        box = pattern.window
        if not isinstance(box, Box):
            raise PpaError("shift-needs-box", kind=type(box).__name__)
        lower, upper = box.bounds
        shift = as_generator(rng).random(box.dim) * box.sides
        points = (lower + (other.points - lower + shift) % box.sides).clip(lower, upper)
        return pattern, Pattern(points if self.grid is None else self.grid.round(points, box), box)

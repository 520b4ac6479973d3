"""Nulls for the marks of one pattern."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ppa_core import Grid, Pattern, PpaError, Window
from ppa_core.checks import as_generator
from ppa_core.types import Ints, Seed
from ppa_core.windows.regions import members
from ppa_sim.nulls.local import check_observed, check_own_window
from ppa_sim.two_channel.nulls import ToroidalShift


def marks_of(pattern: Pattern) -> NDArray[Any]:
    """The one mark of each point."""
    marks = check_observed(pattern).marks
    if marks is None:
        raise PpaError("no-marks-to-shuffle")
    if marks.ndim != 1:
        raise PpaError("marks-not-flat", shape=marks.shape)
    return marks


def numbered(labels: ArrayLike, n: int, name: str) -> tuple[Ints, list[Any]]:
    """The place of each of `n` labels among the distinct ones, or -1 if missing, and those."""
    import pandas as pd

    if (array := np.asarray(labels)).shape != (n,):
        raise PpaError("not-one-per-point", name=name, shape=array.shape, n=n)
    codes, distinct = pd.factorize(array, sort=True)
    return codes.astype(np.int64), distinct.tolist()


class Shuffler:
    """Draws orders of `n` points, in which each stays among those with its label in `within`."""

    def __init__(self, n: int, within: ArrayLike | None = None) -> None:
        self.groups = np.zeros(n, np.int64)
        if within is not None:
            self.groups = numbered(within, n, "within")[0] + 1
        sizes = np.bincount(self.groups)
        if sizes.max(initial=0) < 2:
            raise PpaError("nothing-to-shuffle")
        self._places = np.argsort(self.groups, kind="stable") if sizes.max() < n else None

    def __call__(self, rng: np.random.Generator) -> Ints:
        order = rng.permutation(len(self.groups))
        if self._places is not None:
            order[self._places] = order[np.argsort(self.groups[order], kind="stable")]
        return order


@dataclass(frozen=True, eq=False)
class ShuffledMarks:
    """The null model of random labelling: all points stay in place, and their marks are permuted.

    Parameters
    ----------
    pattern
        The observed pattern, with one mark for each point.
    within
        The cell or region of each point. Marks are then permuted only within each region.

    Examples
    --------
    >>> pattern = ppa.Pattern([(0, 0), (1, 0), (1, 1)], ppa.Box((0, 0), (1, 1)), marks=[1, 2, 3])
    >>> sorted(ppa.ShuffledMarks(pattern).sample(pattern.window, rng=0).marks.tolist())
    [1, 2, 3]
    """

    pattern: Pattern
    within: ArrayLike | None = None

    def __post_init__(self) -> None:
        marks_of(self.pattern)

    @cached_property
    def _shuffler(self) -> Shuffler:
        return Shuffler(self.pattern.n, self.within)

    def sample(self, window: Window, rng: Seed = None) -> Pattern:
        """Draw one pattern in the pattern's `window`, with the points in their order."""
        check_own_window(self.pattern, window)
        marks = marks_of(self.pattern)[self._shuffler(as_generator(rng))]
        return Pattern(self.pattern.points, window, marks=marks, unit=self.pattern.unit)


@dataclass(frozen=True, eq=False)
class ShiftedTypes:
    """Each type among the marks of `pattern`, under a `ToroidalShift` of its own."""

    pattern: Pattern

    @cached_property
    def _types(self) -> list[tuple[Ints, Pattern]]:
        codes, types = numbered(marks_of(self.pattern), self.pattern.n, "marks")
        return [(rows, self.pattern.subset(rows)) for rows in members(codes, len(types))]

    @cached_property
    def _shift(self) -> ToroidalShift:
        return ToroidalShift(Grid.of(self.pattern.points))

    def sample(self, window: Window, rng: Seed = None) -> Pattern:
        """Draw one pattern in the pattern's `window`, with the points in their order."""
        check_own_window(self.pattern, window)
        generator, points = as_generator(rng), self.pattern.points.copy()
        for rows, own in self._types:
            points[rows] = self._shift.redraw(own, own, generator)[1].points
        return Pattern(points, window, marks=self.pattern.marks, unit=self.pattern.unit)

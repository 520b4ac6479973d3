"""Nulls that move each observed point within its own part of the window.

They keep the count of every part, so they need no estimate of a density that is uneven.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ppa_core import Box, Pattern, PpaError, Window
from ppa_core.checks import as_generator, as_positive, check_switches
from ppa_core.surfaces.surface import check_flat
from ppa_core.ties import cells_of
from ppa_core.types import Bools, Floats, Ints, Seed
from ppa_sim.process import Process

_MOST_BLOCKS = 1e12
_ROUNDS = 12


def check_observed(pattern: object) -> Pattern:
    """`pattern`, if it is one."""
    if not isinstance(pattern, Pattern):
        raise PpaError("not-the-observed-pattern", kind=type(pattern).__name__)
    return pattern


def check_own_window(pattern: Pattern, window: Window) -> None:
    """Refuse to redraw `pattern` in another window."""
    if window != pattern.window:
        raise PpaError("null-in-other-window", window=str(pattern.window))


def block_sides(window: Window, length: float) -> Floats:
    """The longest sides, up to `length`, of blocks that tile the window's bounds."""
    extent = np.ptp(window.bounds, axis=0)
    return np.asarray(extent / np.ceil(extent / length * (1 - 1e-9)))


@dataclass(frozen=True, eq=False)
class WithinBlocks:
    """The null model in which each point moves to a uniform position within its own block.

    It assumes that the density is even within a block, and allows any differences between blocks. A
    test against it cannot detect clusters that are larger than a block.

    Parameters
    ----------
    pattern
        The observed pattern.
    length
        The largest side of a block. The blocks tile the window's bounding box.
    span
        Whether the outermost points along each axis stay in place. Set it if the window is the
        bounding box of the points.

    Examples
    --------
    >>> pattern = ppa.CSR(100).sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> moved = ppa.WithinBlocks(pattern, 0.25).sample(pattern.window, rng=1)
    >>> bool(np.abs(moved.points - pattern.points).max() < 0.25)
    True
    """

    pattern: Pattern
    length: float
    span: bool = False

    def __post_init__(self) -> None:
        check_switches(span=self.span)
        check_flat(check_observed(self.pattern).window, "The null of blocks")
        extent = float(np.ptp(self.pattern.window.bounds, axis=0).max())
        if extent > _MOST_BLOCKS * as_positive(self.length, "The length"):
            raise PpaError("block-length-too-small", length=self.length, extent=extent)

    @cached_property
    def _blocks(self) -> tuple[Floats, Floats]:
        """The lower corner of each point's block, and the sides."""
        (lower, upper), points = self.pattern.window.bounds, self.pattern.points
        sides = block_sides(self.pattern.window, self.length)
        place = cells_of(points, (lower, upper), np.rint((upper - lower) / sides).astype(np.int64))
        return lower + place * sides, sides

    @property
    def labels(self) -> Ints:
        """The number of each point's block, among those that hold any."""
        return np.unique(self._blocks[0], axis=0, return_inverse=True)[1].ravel()

    @property
    def crowding(self) -> float:
        """The mean number of other points in the block of a point."""
        counts = np.bincount(self.labels)
        return float(counts @ (counts - 1) / max(self.pattern.n, 1))

    def sample(self, window: Window, rng: Seed = None) -> Pattern:
        """Draw one pattern in the pattern's `window`, with the points in their order."""
        check_own_window(self.pattern, window)
        generator, (corners, sides) = as_generator(rng), self._blocks
        points, moving = self.pattern.points.copy(), np.arange(self.pattern.n)
        if self.span:
            moving = np.delete(moving, [*points.argmin(axis=0), *points.argmax(axis=0)])

        def propose(index: Ints) -> Floats:
            return corners[index] + sides * generator.random((len(index), window.dim))

        if isinstance(window, Box):
            points[moving] = propose(moving).clip(*window.bounds)
        else:
            move(points, moving, propose, window.contains)
        return Pattern(points, window)


def move(
    points: Floats, moving: Ints, propose: Callable[[Ints], Floats], fits: Callable[[Floats], Bools]
) -> None:
    """Move these `points` to their first proposal that fits.

    One in a sliver that 4,000 proposals all miss stays. That leaves uniform points uniform too.
    """
    for tries in 2 ** np.arange(_ROUNDS):
        if not moving.size:
            return
        drawn = propose(moving.repeat(tries))
        good = fits(drawn).reshape(-1, tries)
        if tries == 1 and good.all():  # as is usual, and then several times as quick
            for axis in range(points.shape[1]):
                points[moving, axis] = drawn[:, axis]
            return
        done = good.any(axis=1)
        points[moving[done]] = drawn[np.flatnonzero(done) * tries + good.argmax(axis=1)[done]]
        moving = moving[~done]


@dataclass(frozen=True, eq=False)
class KeptEdge:
    """`pattern` redrawn by `process`, but for its points within `margin` of the boundary.

    The others avoid that margin, which shrinks where it would hold most points. The process must
    draw each point independently, in the order of the pattern's.
    """

    process: Process
    pattern: Pattern
    margin: float

    @cached_property
    def _inner(self) -> tuple[Ints, float]:
        depth = self.pattern.window.boundary_distance(self.pattern.points)
        margin = min(self.margin, float(np.median(depth)))
        return np.flatnonzero(depth >= margin), margin

    def sample(self, window: Window, rng: Seed = None) -> Pattern:
        """Draw one pattern in the pattern's `window`, with the points in their order."""
        generator, (moving, margin) = as_generator(rng), self._inner
        points = self.pattern.points.copy()
        for _ in range(_ROUNDS):
            drawn = self.process.sample(window, generator).points
            if drawn.shape != points.shape:
                raise PpaError("null-changes-count", count=len(drawn), n=len(points))
            done = window.boundary_distance(drawn[moving]) >= margin
            points[moving[done]] = drawn[moving[done]]
            if not (moving := moving[~done]).size:
                break
        return Pattern(points, window)

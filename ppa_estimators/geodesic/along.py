"""The pairs and the nearest neighbours of patterns on a Surface."""

import itertools
from collections.abc import Iterator

import numpy as np

from ppa_core import Pattern, PpaError, Surface
from ppa_core.surfaces.paths import Paths
from ppa_core.ties import magnitude, widened
from ppa_core.types import Floats
from ppa_estimators.geodesic.pool import pool_of
from ppa_estimators.pairs.search import Chunk, PairSearch, StackSearch
from ppa_estimators.stack import Stack, layers_of

_CENTERS_PER_BLOCK = 2048


def is_on_surface(pattern: Pattern, metric: str = "geodesic") -> bool:
    """Whether `pattern` lies on a Surface, where distances run along it with any `metric`."""
    if isinstance(pattern.window, Surface) and metric == "geodesic-skfmm":
        raise PpaError("skfmm-on-surface")
    return isinstance(pattern.window, Surface)


def pair_search(pattern: Pattern, other: Pattern | None, reach: float) -> PairSearch:
    """The search for the pairs within `reach`, by the distances of the window."""
    if is_on_surface(pattern):
        return PathSearch(pattern, other, reach)
    if isinstance(pattern, Stack):
        return StackSearch(layers_of(pattern), None if other is None else layers_of(other), reach)
    return PairSearch(pattern.points, None if other is None else other.points, reach)


class PathSearch(PairSearch):
    """A `PairSearch` whose distances run along a Surface."""

    def __init__(self, pattern: Pattern, other: Pattern | None, reach: float) -> None:
        self._ends, self._reach = (pattern, other or pattern), reach
        self.unordered, self.order = other is None, np.arange(pattern.n)
        self.centers, self.others = pattern.points, (other or pattern).points
        starts = range(0, pattern.n, _CENTERS_PER_BLOCK)
        self._blocks = list(itertools.pairwise([*starts, pattern.n]))

    def _chunks(self, start: int, stop: int, indices: bool) -> Iterator[Chunk]:
        for at in range(start, stop, _CENTERS_PER_BLOCK):
            rows = slice(at, min(at + _CENTERS_PER_BLOCK, stop))
            first, second, length = _paths(*self._ends, self._reach, rows)
            kept = first + at < second if self.unordered else slice(None)
            yield Chunk(length[kept], first[kept] + at, second[kept])


def all_along(pattern: Pattern, other: Pattern | None, reach: float) -> Floats:
    """The distance from each point to each of `other`, or infinity beyond `reach`."""
    reach = float(widened(reach, magnitude(pattern.points)))
    lengths = np.full((pattern.n, (other or pattern).n), np.inf)
    first, second, length = _surface(pattern).paths(
        pattern.points, (other or pattern).points, reach
    )
    lengths[first, second] = length
    return lengths


def nearest_along(pattern: Pattern, other: Pattern | None, reach: float) -> Floats:
    """The distance from each point to its nearest neighbour, or infinity beyond `reach`."""
    pool = pool_of(pattern, other or pattern)
    reach = float(widened(reach, magnitude(pattern.points)))
    if pool is not None and pool.covers(reach):
        paths = pool.paths(pattern, other or pattern, reach)
    else:
        targets = None if other is None else other.points
        paths = _surface(pattern).paths(pattern.points, targets, reach, nearest=True)
    nearest = np.full(pattern.n, np.inf)
    np.minimum.at(nearest, paths.first, paths.length)
    return nearest


def _paths(pattern: Pattern, targets: Pattern, reach: float, rows: slice) -> Paths:
    if (pool := pool_of(pattern, targets)) is not None:
        return pool.paths(pattern, targets, reach, rows)
    return _surface(pattern).paths(pattern.points[rows], targets.points, reach)


def _surface(pattern: Pattern) -> Surface:
    assert isinstance(pattern.window, Surface)
    return pattern.window

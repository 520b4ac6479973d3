"""The close pairs among points of several kinds, at a cost that their number hardly raises."""

from typing import NamedTuple

import numpy as np

from ppa_core import Pattern
from ppa_core.types import Bools, Floats, Ints
from ppa_estimators.cross_pairs import _kernels
from ppa_estimators.geodesic.along import is_on_surface, pair_search
from ppa_estimators.marks.pairs import geodesic_pairs
from ppa_estimators.pairs.search import Chunk

# All points are used if that gives no more pairs than so many each, or than the budget. The budget
# grows with the pairs of kinds, between two bounds.
_PAIRS_OF_POINT, _PAIRS_OF_KINDS, _BUDGET = 25, 100, (1e6, 6e6)
_PROBES, _MOST_PROBED = 200, 50_000


class Pairs(NamedTuple):
    """The rows of the two points of each pair, and their distance."""

    first: Ints
    second: Ints
    distance: Floats

    def where(self, kept: Bools) -> "Pairs":
        """Some of them."""
        rows = np.flatnonzero(kept)
        return Pairs(self.first[rows], self.second[rows], self.distance[rows])

    def within(self, radius: float) -> "Pairs":
        """Those up to `radius`. They take the place of these."""
        count = _kernels.keep_within(*self, radius)
        return Pairs(self.first[:count], self.second[:count], self.distance[:count])


class Neighbours(NamedTuple):
    """The pairs within one kind and across two, among points of these `kinds`.

    A point of each kind `stands_for` so many, which is 1 if none were left out.
    """

    kinds: Ints
    stands_for: Floats
    own: Pairs
    across: Pairs


class Search:
    """Gives the `Neighbours` of a shuffled `pattern` within ever smaller radii.

    Where there would be too many pairs, the commonest kinds are thinned to one number of points.
    """

    def __init__(self, pattern: Pattern, kinds: Ints, metric: str) -> None:
        self._pattern, self._kinds, self._metric = pattern, kinds, metric
        self._counts, self._whole = np.bincount(kinds), list[Neighbours]()
        self._budget = float(np.clip(_PAIRS_OF_KINDS * len(self._counts) ** 2 / 2, *_BUDGET))
        order, self._ranks = np.argsort(kinds, kind="stable"), np.empty_like(kinds)
        self._ranks[order] = (
            np.arange(len(kinds)) - (self._counts.cumsum() - self._counts)[kinds[order]]
        )

    def within(self, radius: float) -> Neighbours:
        """Those up to a `radius` that is no larger than the last."""
        if self._whole:
            kinds, stands_for, *lists = self._whole.pop()
            own, across = (each.within(radius) for each in lists)
            found = Neighbours(kinds, stands_for, own, across)
        else:
            found = self._searched(radius, self._most_of_a_kind(radius))
        if len(found.kinds) == len(self._kinds):
            self._whole.append(found)
        return found

    def _most_of_a_kind(self, radius: float) -> int:
        from scipy.spatial.distance import cdist

        points, n = self._pattern.points, len(self._kinds)
        if n * n / 2 <= self._budget:
            return n
        others = points[_PROBES:_MOST_PROBED]
        share = np.mean([np.mean(cdist([each], others) <= radius) for each in points[:_PROBES]])
        if share * n * n / 2 <= max(self._budget, _PAIRS_OF_POINT * n):
            return n
        caps = np.geomspace(1, self._counts.max(), 200).astype(np.int64)
        kept = np.minimum.outer(caps, self._counts).sum(axis=1)
        return int(caps[share * kept**2.0 / 2 <= self._budget].max(initial=1))

    def _searched(self, radius: float, most: int) -> Neighbours:
        rows = np.flatnonzero(self._ranks < most)
        pattern, kinds = self._pattern.subset(rows), self._kinds[rows]
        if is_on_surface(pattern, self._metric) or self._metric == "euclidean":
            search = pair_search(pattern, None, radius)
            kinds, chunks = kinds[search.order], search.chunks()
        else:
            chunks = iter([geodesic_pairs(pattern, radius, self._metric)])
        own, across = _Growing(), _Growing()
        for pairs in map(_copied, chunks):
            is_own = kinds[pairs.first] == kinds[pairs.second]
            own.add(pairs.where(is_own))
            across.add(pairs.where(~is_own))
        return Neighbours(kinds, np.maximum(self._counts / most, 1.0), own.pairs(), across.pairs())


class _Growing:
    """A list of pairs that grows in place, where joining its chunks would hold them twice."""

    def __init__(self) -> None:
        self._columns = bytearray(), bytearray(), bytearray()

    def add(self, pairs: Pairs) -> None:
        for column, values in zip(self._columns, pairs, strict=True):
            column += values.data

    def pairs(self) -> Pairs:
        return Pairs(*map(np.frombuffer, self._columns, (np.int32, np.int32, np.float64)))


def _copied(chunk: Chunk) -> Pairs:
    return Pairs(chunk.first.astype(np.int32), chunk.second.astype(np.int32), chunk.distance.copy())

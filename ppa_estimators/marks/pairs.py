"""The close pairs of one pattern with their shells and weights, ready to be summed by any marks."""

from collections.abc import Callable, Iterator
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppa_core import Pattern, PpaError
from ppa_core.checks import check_choice
from ppa_core.memory import check_memory
from ppa_core.types import Floats, Ints
from ppa_estimators.geodesic.along import is_on_surface, pair_search
from ppa_estimators.geodesic.survey import METRICS, geodesic_distances
from ppa_estimators.pairs._tallies import SMALLEST_SHARE
from ppa_estimators.pairs.bins import ShellBins
from ppa_estimators.pairs.corrections import (
    SHARES,
    warn_beyond_range,
    warn_if_spanned,
)
from ppa_estimators.pairs.search import Chunk
from ppa_estimators.shells import Shells

#: Called with the fields of a `_Piece`, the mark of each point, and the sums to add to.
Tally = Callable[[Ints, Ints, Ints, Floats, Any, Floats], None]

_MOST_KEPT = 10_000_000  # pairs, of 24 bytes each
_ONES = np.empty(0)


class _Piece(NamedTuple):
    first: Ints
    second: Ints
    bins: Ints
    weights: Floats


class ShellPairs:
    """The pairs of `pattern` that lie in any of the `shells`, with the weights of a `correction`.

    Each pair comes once or, if they are `directed`, in both directions with the weight of each.
    """

    def __init__(self, pattern: Pattern, shells: Shells, correction: str, metric: str) -> None:
        check_choice(correction, "correction for marks", (*SHARES, "none"))
        check_choice(metric, "metric", METRICS)
        self._window, self._correction = pattern.window, correction
        self._bins = ShellBins(shells.for_counting(pattern.points))
        self.bins, self.directed = self._bins.size, correction == "isotropic"
        self.shells = len(shells.outer)
        self._kept: list[_Piece] | None = None
        if is_on_surface(pattern, metric) or metric == "euclidean":
            warn_beyond_range(correction, pattern.window, float(shells.outer.max()))
            self._search = pair_search(pattern, None, self._bins.reach)
            self._order = self._search.order
        elif correction == "none":
            self._order = np.arange(pattern.n)
            self._kept = list(self._pieces(geodesic_pairs(pattern, self._bins.reach, metric)))
        else:
            raise PpaError("mark-correction-not-geodesic", correction=correction)

    def keep(self) -> None:
        """Spare later totals the search, unless there are too many pairs to hold."""
        if self._kept is not None:
            return
        kept, count = [], 0
        for chunk in self._search.chunks():
            if (count := count + len(chunk.distance)) > _MOST_KEPT:
                return
            kept += deepcopy(list(self._pieces(chunk)))  # the next chunk overwrites this one
        self._kept = kept

    def total(self, tally: Tally, marks: NDArray[Any], shape: tuple[int, ...]) -> Floats:
        """Zeros of this `shape`, after `tally` has seen every pair, if the points have `marks`."""
        ordered = marks[self._order]
        if self._kept is not None:
            sums = np.zeros(shape)
            for piece in self._kept:
                tally(*piece, ordered, sums)
            return sums

        def add(chunk: Chunk, sums: Floats) -> None:
            for piece in self._pieces(chunk):
                tally(*piece, ordered, sums)

        return self._search.total(add, shape, indices=True)

    def in_shells(self, sums: Floats) -> Floats:
        """The sums in each shell, from those in each bin along the last axis."""
        found = self._bins.in_shells(sums)
        if self._correction != "none":
            warn_if_spanned(self._correction, found)
        return found

    def _pieces(self, chunk: Chunk) -> Iterator[_Piece]:
        bins = self._bins.of(chunk.distance)
        if self._correction == "none":
            yield _Piece(chunk.first, chunk.second, bins, _ONES)
            return
        there, back = SHARES[self._correction](self._search, self._window, chunk)
        yield _Piece(chunk.first, chunk.second, bins, _inverse(there))
        if self.directed:
            yield _Piece(chunk.second, chunk.first, bins, _inverse(back))


def _inverse(shares: Floats) -> Floats:
    if not shares.min(initial=1) >= SMALLEST_SHARE:
        shares = np.where(shares >= SMALLEST_SHARE, shares, np.nan)
    return np.asarray(1 / shares)


def geodesic_pairs(pattern: Pattern, reach: float, metric: str) -> Chunk:
    """Each pair within `reach` of each other, along the paths in a mask."""
    what = f"Measuring the paths among {pattern.n:,} points"
    check_memory(32.0 * pattern.n**2, what, "Take a part of the mask, or straight distances.")
    lengths = geodesic_distances(pattern, r_max=reach, metric=metric)
    lengths = np.minimum(lengths, lengths.T)  # the marching is not quite the same both ways
    first, second = map(np.ascontiguousarray, np.nonzero(np.triu(np.isfinite(lengths), 1)))
    return Chunk(lengths[first, second], first, second)

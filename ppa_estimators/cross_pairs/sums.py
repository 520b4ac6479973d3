"""What was counted for each two kinds, on each rung of a ladder of radii.

Of many kinds, few ever meet within a small radius. So a rung keeps a row only for those that do.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppa_core.types import Floats, Ints
from ppa_estimators.cross_pairs._kernels import FIELDS, TOTAL


class PairSums(NamedTuple):
    """`sums[k, p]` holds the fields of `_kernels` for rung k and pair p, which has `counts[p]`."""

    inner: Floats
    sums: Floats
    counts: Ints


@dataclass(frozen=True, eq=False)
class CrossPairs:
    """On rung k, the kinds a < b have the fields of `_kernels` in `rows[k][places[k][a, b]]`.

    Row 0 is for those that never met. The near pairs of a rung lie from `inner` to `radius`, in a
    shell of this `volume`, which is a power of length. `inner` is 0, or the distance at which hard
    particles touch. `counts` holds the points of each kind.
    """

    volume: Floats
    inner: Floats
    radius: Floats
    places: list[NDArray[np.int32]]
    rows: list[Floats]
    counts: Ints

    def between(self, first: Ints, second: Ints) -> PairSums:
        """The sums of the kinds `first` < `second`, on all rungs."""
        sums = np.empty((len(self.rows), len(first), FIELDS))
        for places, rows, own in zip(self.places, self.rows, sums, strict=True):
            rows.take(places[first, second], axis=0, out=own, mode="clip")
        return PairSums(self.inner, sums, self.counts[np.column_stack([first, second])])

    @classmethod
    def pooled(cls, parts: Sequence[CrossPairs]) -> CrossPairs:
        """One ladder from those of several images. Rungs of about the same volume add up."""
        if len(parts) == 1:
            return parts[0]
        top = max(each.volume.max(initial=0) for each in parts)
        ladder = Ladder(len(parts[0].counts))
        for part in parts:
            rungs = part.volume, part.inner, part.radius, part.places, part.rows
            for volume, inner, radius, places, rows in zip(*rungs, strict=True):
                step = round(np.log2(top / volume))
                ladder.rung(step, volume, inner, radius, rows[:, TOTAL].sum()).add(places, rows)
        return ladder.counted(np.sum([each.counts for each in parts], axis=0))


class Tally:
    """One rung while it is counted. Only the first `used` of its rows have been given out."""

    def __init__(self, kinds: int) -> None:
        self.lengths = np.zeros(4)
        self.places = np.zeros((kinds, kinds), np.int32)
        self.rows, self.used = np.zeros((1, FIELDS)), 1

    def make_room(self, meetings: int) -> None:
        """Have a row ready for each of so many further `meetings` of two kinds."""
        most = 1 + math.comb(len(self.places), 2)
        if min(self.used + meetings, most) > len(self.rows):
            rows = np.zeros((min(2 * self.used + meetings, most), FIELDS))
            rows[: self.used], self.rows = self.rows[: self.used], rows

    def add(self, places: NDArray[np.int32], rows: Floats) -> None:
        """Add the rung of another image."""
        self.make_room(len(rows))
        is_new = (met := places > 0) & (self.places == 0)
        self.places[is_new] = self.used + np.arange(count := int(is_new.sum()))
        self.used += count
        self.rows[self.places[met]] += rows[places[met]]


class Ladder:
    """Gathers rungs by their step. The lengths of each are means, weighted by the pairs."""

    def __init__(self, kinds: int) -> None:
        self._kinds = kinds
        self._rungs: dict[tuple[bool, int], Tally] = {}

    def rung(self, step: int, volume: float, inner: float, radius: float, pairs: float) -> Tally:
        """The one that is about to get so many `pairs`."""
        if (key := (bool(inner > 0), -step)) not in self._rungs:
            self._rungs[key] = Tally(self._kinds)
        self._rungs[key].lengths += pairs * np.array([volume, inner, radius, 1])
        return self._rungs[key]

    def counted(self, counts: Ints) -> CrossPairs:
        """All rungs that have pairs, if the kinds have these `counts` of points."""
        rungs = [each for _, each in sorted(self._rungs.items()) if each.lengths[3] > 0]
        lengths = np.reshape([each.lengths for each in rungs], (-1, 4)).T
        volume, inner, radius = lengths[:3] / lengths[3]
        places, rows = [e.places for e in rungs], [e.rows[: e.used] for e in rungs]
        return CrossPairs(volume, inner, radius, places, rows, counts)

"""The intensity of the points that are in no cluster, from the distances between them.

No volume enters, so neither the window nor the specimen's outline matters. About a point, the
number of others within r is taken to grow as r^D. D is 2 on a membrane and 1 along a fibre.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ppa_core.parallel import thread_count
from ppa_core.types import Floats, Ints

_NEAR, _FAR = 2, 6  # the ranks of the neighbours whose distances give the density and D
_AVERAGED, _PER_ANCHOR, _AT_ONCE = 64, 8, 20_000
# Points are thinned until the far neighbour is this many σ away, so that no cluster can pass for
# its own background.
_CLEAR = 3.0
# Even at a corner of the specimen, the far neighbour is less than this many times as far as within.
_VOID = 2.5
# The densest half of so many points is a line or a sheet if its variances differ by this ratio.
_AMONG, _FLAT = 48, 0.07
# In a small specimen they are fewer, down to half, or an outline would bend too much among them.
_OF_SPECIMEN = 1 / 12
# The standard deviation of log D from one point, and how many standard errors are beyond chance.
_NOISE, _SURE = 0.6, 2.0


class Spacing(NamedTuple):
    """About each point: the mean log distance to the `far` neighbour, and D, which is `filled`.

    They were measured on a random `share` of the points. The densest of those have `spanned` one
    dimension if they lie along a line, and two if in a sheet.
    """

    share: Floats
    far: Floats
    filled: Floats
    spanned: Floats

    def intensity(self, sigma: float, filled: Floats) -> Floats:
        """The points under a Gaussian of peak 1 and this `sigma`, in so many dimensions."""
        from scipy.special import digamma, gammaln

        volume = filled * (np.log(2**0.5 * sigma) - self.far) + gammaln(filled / 2 + 1)
        return np.asarray(np.exp(digamma(_FAR) + volume) / self.share)


@dataclass(frozen=True)
class Survey:
    """The spacing of `points` is measured at `anchors`, and each point takes its `nearest`."""

    points: Floats
    anchors: Floats
    nearest: Ints

    @classmethod
    def of(cls, points: Floats) -> Survey:
        """Anchors that are spread as the points are."""
        from scipy.spatial import KDTree

        anchors = points[KDTree(points).indices[::_PER_ANCHOR]]
        return cls(points, anchors, KDTree(anchors).query(points, workers=thread_count())[1])

    def spacing(self, lots: Floats, sigma: float, *, seek_flat: bool) -> Spacing:
        """The spacing of the points whose `lots` are below 1, for clusters of this `sigma`.

        The points with lots below f must be a random share f of those. With `seek_flat`, a dense
        line or sheet, such as the edge of a cell, is not averaged with what lies beside it.
        """
        from scipy.special import digamma

        dim, waiting = self.points.shape[1], np.arange(len(self.anchors))
        shares, counts, far, growth, spanned = np.empty((5, len(waiting)))
        share = max(1.0, float(np.partition(lots, _FAR)[_FAR]))
        among = int(np.clip(_OF_SPECIMEN * len(self.points), _AMONG // 2, _AMONG))
        while len(waiting) and len(kept := self.points[lots <= share]) > _FAR:
            shares[waiting], counts[waiting] = share, min(_AVERAGED, len(kept))
            found = _distances(kept, self.anchors[waiting], among, seek_flat)
            far[waiting], growth[waiting], spanned[waiting] = found
            waiting, share = waiting[far[waiting] < np.log(_CLEAR * sigma)], share / 2
        seen = np.log((digamma(_FAR) - digamma(_NEAR)) / growth.clip(1e-9))
        overall = _unless_chance(np.median(seen), np.log(dim), np.sum(lots <= shares.mean()))
        filled = np.exp(_unless_chance(seen, overall, counts)).clip(1, dim)
        return Spacing(*(each[self.nearest] for each in (shares, far, filled, spanned)))


def _distances(points: Floats, anchors: Floats, among: int, seek_flat: bool) -> Floats:
    """Three rows: about each anchor, the mean log distance to the far neighbour, how much that
    exceeds the same for the near one, and the dimensions that the densest `among` its
    nearest points span.
    """
    from scipy.spatial import KDTree

    tree, workers = KDTree(points, balanced_tree=False), thread_count()
    near, far = np.log(tree.query(points, [_NEAR + 1, _FAR + 1], workers=workers)[0].clip(1e-9)).T
    found = []
    for part in np.array_split(anchors, 1 + len(anchors) // _AT_ONCE):
        distances, about = tree.query(part, min(_AVERAGED, len(points)), workers=workers)
        ranked = np.take_along_axis(about, far[about[:, :among]].argsort(), 1)
        dense, sparse = np.array_split(ranked, 2, axis=1)
        spanned, is_flat = np.full(len(part), points.shape[1]), np.zeros(len(part), bool)
        if seek_flat:
            flat = _FLAT * (_AMONG / among) ** 0.5  # fewer span less of a line, but all its width
            spanned = _spanned(points[dense] - part[:, None], flat)
            is_flat = spanned < _spanned(points[sparse] - part[:, None], flat)
        means = [np.where(is_flat, r[dense].mean(1), r[about].mean(1)) for r in (far, near)]
        void = np.log(distances[:, _FAR].clip(1e-9) / _VOID)
        found.append([np.maximum(means[0], void), means[0] - means[1], spanned])
    return np.hstack(found)


def _spanned(offsets: Floats, flat: float) -> Ints:
    """The number of directions in which each set of `offsets` is not `flat`."""
    variances = np.linalg.eigvalsh(offsets.transpose(0, 2, 1) @ offsets)
    return np.asarray(np.sum(variances >= flat * variances[:, -1:], axis=1))


def _unless_chance(seen: Floats, expected: Floats, count: Floats) -> Floats:
    """What is `expected`, but nearly what was `seen` in `count` points if that surely differs."""
    doubt, deficit = (_SURE * _NOISE) ** 2 / np.maximum(count, 1), expected - seen
    return np.asarray(expected - deficit * (1 - doubt / (deficit**2 + 1e-12)).clip(0))

"""The mean size of a geodesic sphere in a Mask, which is what the edge correction of K needs."""

import threading
from functools import lru_cache, partial

import numpy as np

from ppa_core import Mask, Pattern, Window
from ppa_core.types import Floats
from ppa_estimators.geodesic.sources import Rings, as_mask, for_each_point
from ppa_estimators.shells import Shells

_CENTRES, _CANDIDATES_EACH = 256, 64
# No ring is narrower than this share of a voxel, or than this share of its radius.
_FINEST, _GROWTH = 0.5, 0.02
_LOCK = threading.Lock()


class Spheres:
    """`Window.mean_overlap_share` for the paths in a `mask`, measured as far as has been asked.

    It is the volume that paths of length d reach from a uniform centre, over that in open space.
    The rings and the centres are fixed by the mask, so a value depends on nothing else.
    """

    def __init__(self, mask: Mask, metric: str) -> None:
        self._mask, self._metric = mask, metric
        self._table = np.zeros(1), np.ones(1)

    def __call__(self, distance: Floats) -> Floats:
        reach = float(distance.max(initial=0))
        if self._table[0][-1] < reach:
            with _LOCK:
                if self._table[0][-1] < reach:
                    self._table = self._measure(reach)
        return np.asarray(np.interp(distance, *self._table))

    @property
    def longest(self) -> float:
        """A length that no path exceeds, or infinity if the paths go on as far as was measured."""
        radii, shares = self._table
        beyond = radii[np.flatnonzero(shares)[-1] + 1 :]
        return float(beyond.min(initial=np.inf))

    def _measure(self, reach: float) -> tuple[Floats, Floats]:
        mask, dim, edges = self._mask, self._mask.dim, [0.0]
        while len(edges) < 2 or edges[-2] + edges[-1] < 2 * reach:
            edges.append(edges[-1] + max(_FINEST * min(mask.spacing), _GROWTH * edges[-1]))
        shells = Shells(np.array(edges[:-1]), np.array(edges[1:]))
        rings, whole, centres = Rings(shells), shells.volumes(dim), _even_centres(mask)
        volumes = partial(rings.volumes, as_points=True)
        reached = for_each_point(
            centres, None, rings.reach, self._metric, lambda field, _: volumes(field)
        )
        along = rings.in_shells(np.array(reached)) / whole
        straight = np.diff(mask.ball_volume(centres.points, edges), axis=1) / whole
        radii = dim / (dim + 1) * np.diff(np.power(edges, dim + 1)) / np.diff(np.power(edges, dim))
        shares = _controlled_mean(along, straight, mask.mean_overlap_share(radii))
        return np.append(0, radii), np.append(1, shares)


@lru_cache(maxsize=2)
def spheres_in(window: Window, metric: str) -> Spheres:
    """The table of a mask, which all the patterns in it share."""
    return Spheres(as_mask(window), metric)


def _even_centres(mask: Mask) -> Pattern:
    """One point in each of as many compact parts of equal volume."""
    from scipy.spatial import KDTree

    candidates = mask.spread(_CENTRES * _CANDIDATES_EACH)
    parts = KDTree(candidates, leafsize=_CANDIDATES_EACH).indices.reshape(_CENTRES, -1)
    return Pattern(candidates[parts.max(axis=1)], mask)


def _controlled_mean(along: Floats, straight: Floats, true_straight: Floats) -> Floats:
    """The mean of each column of `along`, with `straight` as its control variate.

    Centres that lie too near the boundary lose too much of both kinds of sphere, and the true mean
    of the straight ones is known. Where paths are straight, this removes the error of sampling.
    """
    deviations = straight - straight.mean(axis=0)
    slope = (along * deviations).mean(axis=0) / (deviations.var(axis=0) + 1e-12)
    mean = along.mean(axis=0)
    return np.asarray((mean + slope.clip(0, 1) * (true_straight - straight.mean(axis=0))).clip(0))

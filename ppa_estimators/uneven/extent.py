"""The space that the points take up, which may be far less than their window."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ppa_core import Grid, Pattern, Window
from ppa_core.types import Bools, Floats, Ints
from ppa_core.windows.regions import members
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_estimators.close_pairs.clustering import (
    FEWEST_POINTS,
    clustering_test,
    unrounded_and_shuffled,
)
from ppa_estimators.close_pairs.distances import reach_of
from ppa_sim.specimens.specimen import without_overlap

if TYPE_CHECKING:
    from scipy.spatial import Delaunay

_MOST_CORNERS, _FEWEST_CORNERS = 3000, 60  # in all, and for a region
# An empty ball lies outside the specimen if so many of the points have this many others in one.
_MOST, _NEIGHBOURS = 0.8, 8
# Where they are denser, a smaller one does.
# Points count as one within this share of the reach, or so many times the scale of their clusters.
_FINEST, _WHOLE_CLUSTER = 1 / 8, 1.5
# A few clusters are so many times as wide as this quantile of the distances. That is small beside
# the quantile between them, and twice as far adds few pairs.
_WHOLE_CLUMP, _CLOSEST, _SAMPLED = 3, 0.025, 500
_SMALL, _BETWEEN, _STALLED = 0.25, 0.4, 1.7
# A flat simplex at the rim has a wide ball. Up to so many times as wide, it is kept all the same,
# or a thin specimen would be mostly rim. More would fill the bays of a cell with arms.
_FLATTEST = {2: 1.4, 3: 4}
# Edges alone give a ball up to so many times the neighbours of the ring around it.
_BEYOND_EDGES = 1.6
_UNFILLED = 0.03
# Cells have so many points each, this share of all, and this share of each side of the field.
_LINKS, _IN_CELL, _IN_CELLS, _OF_FIELD = 6, 15, 0.88, 0.55
_IN_LARGEST = 0.5  # the sparser parts of one cell also fall into pieces
_WINDOW_PROBES, _AT_ONCE = 2**10, 2**7


@dataclass(frozen=True, eq=False)
class Extent:
    """The simplices of a `mesh` that are `kept`, since they span no hole of radius `gap`.

    That is an alpha shape of the first of the shuffled `points`, unrounded, its `corners`. The
    ball around each simplex has one of the `centers` and `radii`. The rim runs through points, so
    those, and all within a `clump` of them, are not counted in it, and nor is any space in an empty
    ball. The other points then have the density of the specimen, as they do in a convex hull.
    """

    points: Floats
    mesh: Delaunay
    centers: Floats
    radii: Floats
    kept: Bools
    gap: float
    clump: float

    @classmethod
    def of(cls, pattern: Pattern, clump: float, regions: Ints) -> Extent | None:
        """The extent of a pattern, or None if its points are too few or lie in a plane or line.

        No simplex joins points of different `regions`.
        """
        from scipy.spatial import Delaunay, QhullError

        if pattern.n < FEWEST_POINTS:
            return None
        points, order = unrounded_and_shuffled(pattern.points, Grid.of(pattern.points))
        first = _whole_regions_first(regions[order])
        points, regions = points[first], regions[order[first]]
        corners = points[:_MOST_CORNERS]
        try:
            mesh = Delaunay(corners - points[0])
        except QhullError:
            return None
        own, gaps = _gaps(corners, max(clump, _FINEST * reach_of(corners, outlined=False)))
        gap = float(np.quantile(gaps, _MOST))
        limits = own[mesh.simplices].max(axis=1).clip(max=gap)
        centers, radii = _balls(mesh.points[mesh.simplices])
        ends = corners[mesh.simplices]
        longest = np.linalg.norm(ends[:, :, None] - ends[:, None], axis=3).max(axis=(1, 2))
        kept = (longest <= 2 * limits) & (radii <= _FLATTEST[pattern.dim] * limits)
        kept &= np.ptp(regions[mesh.simplices], axis=1) == 0
        return cls(points, mesh, centers, radii, kept, gap, clump)

    @property
    def corners(self) -> Floats:
        """The points that the mesh joins."""
        return self.points[:_MOST_CORNERS]

    @property
    def volumes(self) -> Floats:
        """The volume of each simplex."""
        corners = self.points[self.mesh.simplices]
        sides = corners[:, 1:] - corners[:, :1]
        return np.asarray(np.abs(np.linalg.det(sides)) / math.factorial(sides.shape[1]))

    def fills(self, window: Window) -> bool:
        """Whether nearly all of the `window` is within the usual `gap` of some point."""
        from scipy.spatial import KDTree

        tree = KDTree(self.corners)
        return bool(np.mean(tree.query(window.spread(_WINDOW_PROBES))[0] > self.gap) < _UNFILLED)

    def holes(self) -> list[Ints]:
        """The simplices of each empty part that the points enclose."""
        outside, empty = len(self.kept), np.flatnonzero(~self.kept)
        beside = self.mesh.neighbors[empty] % (outside + 1)
        rows, sides = np.nonzero(~np.append(self.kept, False)[beside])
        parts = _components(empty[rows], beside[rows, sides], outside + 1)
        return [empty[parts[empty] == k] for k in np.unique(parts[empty]) if k != parts[outside]]

    def with_filled(self, holes: list[Ints]) -> Extent:
        """The extent with these `holes` counted as part of the specimen."""
        kept = self.kept.copy()
        for hole in holes:
            kept[hole] = True
        return replace(self, kept=kept)

    def interior(self, window: Window, count: int) -> tuple[Floats, Floats, float]:
        """The points that are counted, up to `count` even probes of their space, and its volume."""
        from scipy.spatial import KDTree

        if not (volumes := self.volumes * self.kept).any():
            return self.points[:0], self.points[:0], 0.0
        simplices = self.mesh.simplices
        rim = np.union1d(simplices[~self.kept], self.mesh.convex_hull)
        is_counted = np.zeros(len(self.points), dtype=bool)
        is_counted[simplices] = True
        others = np.flatnonzero(~is_counted)
        holding = self.mesh.find_simplex(self.points[others] - self.points[0])
        is_counted[others] = np.append(self.kept, False)[holding]
        is_counted[others] &= self._is_clear(self.points[others], holding, rim)
        is_counted[rim] = False

        chosen = np.cumsum(volumes).searchsorted((np.arange(count) + 0.5) / count * volumes.sum())
        weights = np.random.default_rng(count).dirichlet(np.ones(simplices.shape[1]), count)
        probes = np.einsum("ij,ijk->ik", weights, self.points[simplices[chosen]])
        probes = probes[window.contains(probes) & self._is_clear(probes, chosen, rim)]
        if self.clump:
            nearest = KDTree(self.points[rim]).query
            is_counted &= np.isinf(nearest(self.points, distance_upper_bound=self.clump)[0])
            probes = probes[np.isinf(nearest(probes, distance_upper_bound=self.clump)[0])]
        return self.points[is_counted], probes, float(volumes.sum() * len(probes) / count)

    def _is_clear(self, places: Floats, holding: Ints, rim: Ints) -> Bools:
        """Whether each of the `places`, in the simplices `holding` them, is in no empty ball."""
        beside = np.append(self.kept, False)[self.mesh.neighbors].any(axis=1)
        empty = ~self.kept & beside & np.isfinite(self.radii)
        centers, is_clear = self.centers[empty], np.ones(len(places), dtype=bool)
        limits = (self.radii[empty] ** 2 - (centers**2).sum(axis=1))[:, None]
        at_rim = np.flatnonzero(np.isin(self.mesh.simplices[holding], rim).any(axis=1))
        for start in range(0, len(at_rim), _AT_ONCE):
            own = places[rows := at_rim[start : start + _AT_ONCE]] - self.points[0]
            is_clear[rows] = ((own**2).sum(axis=1) - 2 * centers @ own.T >= limits).all(axis=0)
        return is_clear


def _whole_regions_first(regions: Ints) -> Ints:
    """An order in which the corners show some of very many regions well, and not all badly."""
    count = int(regions.max()) + 1
    if count * _FEWEST_CORNERS <= _MOST_CORNERS:
        return np.arange(len(regions))
    parts = members(regions, count)
    parts = [parts[k] for k in np.random.default_rng(count).permutation(count)]
    halves = slice(_FEWEST_CORNERS), slice(_FEWEST_CORNERS, None)
    return np.concatenate([rows[half] for half in halves for rows in parts])


def clump_of(pattern: Pattern, regions: Ints) -> float:
    """The distance within which points belong to one cluster, or 0 if clusters are faint."""
    from scipy.spatial.distance import pdist

    close = clustering_test(pattern, regions=regions, outlined=False)
    if close.verdict == "clustered":
        clump = _WHOLE_CLUSTER * close.scale
        return clump if siblings_of(pattern.points, pattern.points, clump) else 0.0
    if pattern.n < FEWEST_POINTS or np.ptp(regions):
        return 0.0
    # That test takes a few clusters for cells, but cells are seldom so small and so far apart.
    distances = pdist(unrounded_and_shuffled(pattern.points, None)[0][:_SAMPLED])
    clump, between = np.quantile(distances, [_CLOSEST, _BETWEEN]) * [_WHOLE_CLUMP, 1]
    within, beyond = (np.count_nonzero(distances <= each) for each in (clump, 2 * clump))
    return float(clump) if clump < _SMALL * between and beyond < _STALLED * within else 0.0


def siblings_of(points: Floats, centers: Floats, clump: float) -> float:
    """The `points` within a `clump` of one of the `centers`, less those in as large a ring."""
    from scipy.spatial import KDTree

    tree, sample = KDTree(points), centers[:: len(centers) // _SAMPLED + 1]
    within, both = (
        tree.query_ball_point(sample, radius, return_length=True).sum()
        for radius in (clump, clump * 2 ** (1 / points.shape[1]))
    )
    near, ring = within - len(sample), both - within
    return float((near - ring) / len(sample)) if near > _BEYOND_EDGES * ring else 0.0


def cells_of(pattern: Pattern) -> Ints:
    """The number of each point's cell, if they lie in separate cells, and else zeros.

    Steps as long as that to a usual sixth neighbour join a piece. Unlike clusters, which are small
    and fade out, cells take up much of the field and hold nearly all the points.
    """
    from scipy.spatial import KDTree

    none = np.zeros(pattern.n, dtype=np.int64)
    if pattern.n < 2 * _IN_CELL:
        return none
    points, order = unrounded_and_shuffled(pattern.points, Grid.of(pattern.points))
    steps, others = KDTree(points).query(points, k=_LINKS + 1)
    rows, ranks = np.nonzero(steps <= (usual := np.median(steps[:, -1])))
    pieces = _components(order[rows], order[others[rows, ranks]], pattern.n)
    sizes = np.bincount(pieces)
    sizes, dim = sizes[sizes >= _IN_CELL], pattern.dim
    volume = pattern.n / _LINKS * UNIT_BALL_VOLUME[dim] * usual**dim
    are_wide = volume >= _OF_FIELD**dim * np.ptp(points, axis=0).prod()
    are_several = sizes.max(initial=0) <= _IN_LARGEST * pattern.n
    return pieces if are_several and sizes.sum() >= _IN_CELLS * pattern.n and are_wide else none


def _components(first: Ints, second: Ints, count: int) -> Ints:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(first)), (first, second)), shape=(count, count))
    return np.asarray(connected_components(links, directed=False)[1], dtype=np.int64)


def thinned(points: Floats, apart: float) -> Floats:
    """Of the first shuffled `points`, those that lie so far `apart` from all taken before."""
    return points[without_overlap(points[:_MOST_CORNERS], apart)]


def _gaps(points: Floats, apart: float) -> tuple[Floats, Floats]:
    """The radius of a ball that is seldom empty, at each point and at each that is kept `apart`."""
    from scipy.spatial import KDTree

    tree = KDTree(kept := thinned(points, apart))
    gaps = tree.query(kept, k=[min(_NEIGHBOURS + 1, len(kept))])[0][:, 0]
    return gaps[tree.query(points)[1]], gaps


def _balls(corners: Floats) -> tuple[Floats, Floats]:
    """The centre c of a simplex, from its first corner, has 2 s · c = |s|² for each side s."""
    sides = corners[:, 1:] - corners[:, :1]
    is_solid = np.linalg.det(sides) != 0
    sides, steps = sides[is_solid], np.full_like(corners[:, 0], np.inf)
    steps[is_solid] = np.linalg.solve(2 * sides, (sides**2).sum(axis=2, keepdims=True))[..., 0]
    return corners[:, 0] + steps, np.linalg.norm(steps, axis=1)

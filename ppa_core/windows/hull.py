"""The convex hull of points as a window."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ppa_core.checks import as_points
from ppa_core.errors import PpaError
from ppa_core.types import Bools, Floats
from ppa_core.windows.mesh import Mesh
from ppa_core.windows.polygon import Polygon

_CHORDS, _ENTRIES_PER_BATCH = 2**17, 2**15


def convex_hull(points: ArrayLike) -> tuple[Polygon | Mesh, Floats]:
    """The smallest convex window that holds `points`, and those of them that are its corners."""
    from scipy.spatial import ConvexHull, QhullError

    array = as_points(points)
    try:
        hull = ConvexHull(array - array[:1])
    except (QhullError, ValueError):
        raise PpaError(
            f"The {len(array)} point(s) enclose no {'area' if array.shape[1] == 2 else 'volume'}, "
            "so they have no convex hull. Give a window, or leave the image out."
        ) from None
    corners = array[hull.vertices]
    return Polygon(corners) if array.shape[1] == 2 else ConvexMesh(array, hull), corners


class ConvexMesh(Mesh):
    """The Mesh of SciPy's `hull` of `points` less the first of them.

    A study has one for each image. Half-spaces and cones spare it the searches of a general Mesh.
    """

    def __init__(self, points: Floats, hull: Any) -> None:
        super().__init__(points, hull.simplices)
        self._origin = points[0].copy()
        self._normals, self._heights = hull.equations[:, :3].T.copy(), -hull.equations[:, 3]
        self._cones = self.vertices[self.faces] - self.centroid
        self._running_volume = np.abs(np.linalg.det(self._cones)).cumsum()

    def contains(self, points: ArrayLike) -> Bools:
        batches = self._batches(as_points(points, 3))
        least = np.concatenate([self._clearances(batch).min(axis=1) for batch in batches])
        return np.asarray(least >= -self.boundary.tolerance)

    def _place(self, uniform: Floats) -> Floats:
        """A cone from the centroid to a face, by its volume, and then a uniform point in it."""
        cone = self._running_volume.searchsorted(uniform[:, 0] * self._running_volume[-1])
        a, b, c = self._cones[cone].transpose(1, 0, 2)
        out, across, along = (uniform[:, k, None] for k in (1, 2, 3))
        on_face = a + np.sqrt(across) * (b - a + along * (c - b))
        return np.asarray(self.centroid + np.cbrt(out) * on_face)

    def _mean_overlaps(self, distance: Floats) -> Floats:
        """The mean of (1 - distance / length)+ over chords through uniform points.

        That is the share of a chord that stays inside when it is shifted along itself. Only chords
        along a thin hull are long, so directions are stretched that way and weighted to match.
        """
        uniform, directions = _even_rays()
        starts = self._place(uniform)
        variances, axes = np.linalg.eigh(np.cov(starts[:1024].T))
        stretched = np.einsum("ij,kj->ik", directions, axes * np.abs(variances) ** (1 / 3))
        sizes = np.linalg.norm(stretched, axis=1)
        rays = np.column_stack([starts, stretched / sizes[:, None]])
        lengths = np.concatenate([self._lengths(batch) for batch in self._batches(rays)])
        weights, place = (sizes / sizes.max()) ** -3, distance.searchsorted(lengths)
        total, inverse = (
            np.bincount(place, each, len(distance) + 1)[::-1].cumsum()[::-1]
            for each in (weights, weights / lengths)
        )
        return np.asarray((total[1:] - distance * inverse[1:]) / total[0])

    def _lengths(self, rays: Floats) -> Floats:
        """The length of the chord along each ray, which is a point and then a direction."""
        nearness = (rays[:, 3:] @ self._normals) / self._clearances(rays[:, :3]).clip(1e-300)
        return np.asarray(1 / nearness.max(axis=1) - 1 / nearness.min(axis=1))

    def _clearances(self, points: Floats) -> Floats:
        """How far each point is inside the plane of each face."""
        return np.asarray(self._heights - (points - self._origin) @ self._normals)

    def _batches(self, rows: Floats) -> Iterator[Floats]:
        """Few enough rows at a time to stay in the cache, and on one thread of BLAS."""
        size = max(_ENTRIES_PER_BATCH // len(self._heights), 1)
        return (rows[start : start + size] for start in range(0, max(len(rows), 1), size))


@cache
def _even_rays() -> tuple[Floats, Floats]:
    """Rows for `_place`, and directions on half of the sphere, evenly spread together."""
    from scipy.stats import qmc

    rows = qmc.Sobol(6, rng=0).random(_CHORDS)
    z, turn = rows[:, 0], 2 * np.pi * rows[:, 1]
    ring = np.sqrt(1 - z**2)
    return rows[:, 2:], np.column_stack([ring * np.cos(turn), ring * np.sin(turn), z])

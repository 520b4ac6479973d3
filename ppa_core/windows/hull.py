"""The convex hull of points as a window."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ppa_core.checks import as_points
from ppa_core.errors import PpaError
from ppa_core.types import Bools, Floats
from ppa_core.windows.geometry import _convex
from ppa_core.windows.mesh import Mesh
from ppa_core.windows.polygon import Polygon
from ppa_core.windows.sobol import Sobol

_CHORDS = 2**17


def convex_hull(points: ArrayLike) -> tuple[Polygon | Mesh, Floats]:
    """The smallest convex window that holds `points`, and those of them that are its corners."""
    from scipy.spatial import ConvexHull, QhullError

    array = as_points(points)
    try:
        hull = ConvexHull(array - array[:1])
    except (QhullError, ValueError):
        raise PpaError(
            "no-hull", count=len(array), content="area" if array.shape[1] == 2 else "volume"
        ) from None
    corners = array[hull.vertices]
    return Polygon(corners) if array.shape[1] == 2 else ConvexMesh(array, hull), corners


class ConvexMesh(Mesh):
    """The Mesh of SciPy's `hull` of `points` less the first of them.

    A study has one for each image. Half-spaces and cones spare it the searches of a general Mesh.
    """

    def __init__(self, points: Floats, hull: Any) -> None:
        super().__init__(points, hull.simplices)
        self._origin, self._planes = points[0].copy(), hull.equations.copy()
        self._cones = self.vertices[self.faces] - self.centroid
        self._running_volume = np.abs(np.linalg.det(self._cones)).cumsum()

    def contains(self, points: ArrayLike) -> Bools:
        axes = self._by_axis(as_points(points, 3))
        _convex.least_clearances(axes, self._planes, least := np.full(axes.shape[1], np.inf))
        return np.asarray(least >= -self.boundary.tolerance)

    def _place(self, uniform: Floats) -> Floats:
        """A cone from the centroid to a face, by its volume, and then a uniform point in it."""
        cone = self._running_volume.searchsorted(uniform[:, 0] * self._running_volume[-1])
        out, points = np.cbrt(uniform[:, 1]), np.empty((len(uniform), 3))
        _convex.in_cones(self.centroid, self._cones, cone, out, uniform, points)
        return points

    def _mean_overlaps(self, distance: Floats) -> Floats:
        """The mean of (1 - distance / length)+ over chords through uniform points.

        That is the share of a chord that stays inside when it is shifted along itself. Only chords
        along a thin hull are long, so directions are stretched that way and weighted to match.
        """
        uniform, directions = _even_rays()
        starts = self._place(uniform)
        variances, axes = np.linalg.eigh(np.cov(starts[:1024].T))
        stretched = np.einsum("kj,ji->ki", axes * np.abs(variances) ** (1 / 3), directions)
        sizes, lengths = np.linalg.norm(stretched, axis=0), np.empty(_CHORDS)
        _convex.chord_lengths(self._by_axis(starts), stretched / sizes, self._planes, lengths)
        weights, place = (sizes / sizes.max()) ** -3, distance.searchsorted(lengths)
        total, inverse = (
            np.bincount(place, each, len(distance) + 1)[::-1].cumsum()[::-1]
            for each in (weights, weights / lengths)
        )
        return np.asarray((total[1:] - distance * inverse[1:]) / total[0])

    def _by_axis(self, points: Floats) -> Floats:
        return np.ascontiguousarray((points - self._origin).T)


@cache
def _even_rays() -> tuple[Floats, Floats]:
    """Rows for `_place`, and directions on half of the sphere by axis, evenly spread together."""
    rows = Sobol(6).random(_CHORDS)
    z, turn = rows[:, 0], 2 * np.pi * rows[:, 1]
    ring = np.sqrt(1 - z**2)
    return rows[:, 2:].copy(), np.array([ring * np.cos(turn), ring * np.sin(turn), z])

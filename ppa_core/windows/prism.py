"""The window for 3D points of which only an outline in x and y is known."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ppa_core.checks import as_points
from ppa_core.errors import PpaError
from ppa_core.io.provenance import remembering
from ppa_core.types import Bools, Floats, Ints
from ppa_core.windows.faceted import FacetedWindow
from ppa_core.windows.geometry.boundary import Boundary, vector_areas
from ppa_core.windows.mask import Mask
from ppa_core.windows.polygon import Polygon

_RISES = 1024


class Prism(FacetedWindow):
    """A 2D window extended over a range of z, for 3D points with an outline in x and y.

    Parameters
    ----------
    base
        The outline: a `Polygon` or a 2D `Mask`.
    bottom, top
        The lowest and the highest z.

    Examples
    --------
    >>> ppa.Prism(ppa.Polygon([(0, 0), (2, 0), (0, 2)]), bottom=0, top=5).volume
    10.0
    """

    def __init__(self, base: Polygon | Mask, bottom: float, top: float) -> None:
        if not (isinstance(base, Polygon | Mask) and base.dim == 2):
            raise PpaError("bad-prism-base", base=base)
        if not -np.inf < bottom < top < np.inf:
            raise PpaError("flat-prism", bottom=bottom, top=top)
        self.base, self.bottom, self.top = base, float(bottom), float(top)
        remembering(self, base.read_from)

    @property
    def dim(self) -> int:
        return 3

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        lower, upper = self.base.bounds
        return np.append(lower, self.bottom), np.append(upper, self.top)

    @property
    def volume(self) -> float:
        return self.base.volume * (self.top - self.bottom)

    @property
    def surface(self) -> float:
        return 2 * self.base.volume + self.base.surface * (self.top - self.bottom)

    def contains(self, points: ArrayLike) -> Bools:
        array = as_points(points, 3)
        level = (array[:, 2] >= self.bottom) & (array[:, 2] <= self.top)
        return np.asarray(level & self.base.contains(array[:, :2]))

    def nearest(self, points: ArrayLike) -> Floats:
        array = as_points(points, 3)
        heights = array[:, 2].clip(self.bottom, self.top)
        return np.column_stack([self.base.nearest(array[:, :2]), heights])

    def _place(self, uniform: Floats) -> Floats:
        flat = self.base._place(uniform[:, 1:])
        # The base may reject rows, so those that it keeps take the heights of the first rows.
        heights = self.bottom + uniform[: len(flat), 0] * (self.top - self.bottom)
        return np.column_stack([flat, np.minimum(heights, self.top)])

    # A shift across and a shift in height each leave their own share, and the two multiply.

    def overlap_share(self, points: Floats, i: Ints, others: Floats, j: Ints) -> Floats:
        across = self.base.overlap_share(points[:, :2], i, others[:, :2], j)
        rise = np.abs(points[i, 2] - others[j, 2])
        return np.asarray(across * (1 - rise / (self.top - self.bottom)).clip(0))

    def clear_shift(self, reach: float) -> float:
        return min(self.base.clear_shift(reach), self.top - self.bottom)

    def _mean_overlaps(self, distance: Floats) -> Floats:
        """The rise of a shift in a random direction is uniform up to its length."""
        height, r = self.top - self.bottom, distance[:, None]
        highest = np.minimum(r, height)
        # The steps close in on the top, where a narrow base has all its overlap.
        steps = (np.arange(_RISES) + 0.5) / _RISES
        rise = highest * (1 - steps**2)
        shares = self.base.mean_overlap_share(np.sqrt(r**2 - rise**2)) * (1 - rise / height)
        return np.asarray(np.average(shares * highest / r, axis=1, weights=steps))

    @cached_property
    def boundary(self) -> Boundary:
        edges, lid = self.base.boundary.faces, self._lid()
        low, high = _lifted(edges, self.bottom), _lifted(edges, self.top)
        walls = [np.hstack([low, high[:, 1:]]), np.hstack([low[:, :1], high[:, ::-1]])]
        ends = [_lifted(lid, self.top), _lifted(lid[:, ::-1], self.bottom)]
        return Boundary(np.vstack(walls + ends))

    def _lid(self) -> Floats:
        """The base as anticlockwise triangles."""
        import shapely

        if isinstance(base := self.base, Polygon):
            parts = shapely.get_parts(shapely.constrained_delaunay_triangles(base.geometry))
            triangles = shapely.get_coordinates(parts).reshape(-1, 4, 2)[:, :3]
        else:
            starts, stops = map(base.runs.indices, (base.runs.starts, base.runs.stops))
            corners = np.stack(
                [starts, stops, stops + np.array([0, 1]), starts + np.array([0, 1])], 1
            )
            triangles = base.positions(np.vstack([corners[:, :3], corners[:, [0, 2, 3]]]) - 0.5)
        clockwise = vector_areas(_lifted(triangles, 0))[:, 2] < 0
        return np.asarray(np.where(clockwise[:, None, None], triangles[:, ::-1], triangles))

    def _defining_arrays(self) -> tuple[NDArray[Any], ...]:
        return *self.base._defining_arrays(), np.array([self.bottom, self.top])

    def __repr__(self) -> str:
        return f"Prism({self.base}, z {self.bottom:g} to {self.top:g})"


def _lifted(corners: Floats, z: float) -> Floats:
    return np.concatenate([corners, np.full((*corners.shape[:-1], 1), z)], axis=-1)

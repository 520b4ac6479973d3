"""The polygonal window."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ppa_core.checks import as_points, check_lengths
from ppa_core.errors import PpaError
from ppa_core.io.provenance import files_of, remembering
from ppa_core.windows.faceted import FacetedWindow
from ppa_core.windows.geometry.boundary import Boundary


class Polygon(FacetedWindow):
    """A 2D window with straight edges, which may have holes.

    For a window in several pieces, use `Polygon.union`.

    Parameters
    ----------
    shell
        The corners of the outline, as an (n, 2) array. They may run clockwise or anticlockwise,
        and the first corner need not be repeated. The outline must not cross itself.
    holes
        The outline of each hole, in the same form.

    Attributes
    ----------
    geometry
        The same region as a Shapely object.

    Examples
    --------
    >>> ppa.Polygon([(0, 0), (10, 0), (0, 10)], holes=[[(1, 1), (3, 1), (1, 3)]]).volume
    48.0
    """

    def __init__(self, shell: ArrayLike, holes: Iterable[ArrayLike] = ()) -> None:
        import shapely

        rings = [as_points(ring, 2) for ring in (shell, *holes)]
        if min(len(ring) for ring in rings) < 3:
            raise PpaError("short-ring")
        self._adopt(shapely.Polygon(rings[0], rings[1:]))

    @classmethod
    def union(cls, parts: Iterable[Polygon]) -> Polygon:
        """Join several polygons into one window.

        Parameters
        ----------
        parts
            The polygons. They may overlap or lie apart.

        Returns
        -------
        Polygon
            The region that at least one of the parts covers.

        Examples
        --------
        >>> triangle = ppa.Polygon([(0, 0), (2, 0), (0, 2)])
        >>> ppa.Polygon.union([triangle, triangle.moved((5, 0))]).volume
        4.0
        """
        import shapely

        listed = list(parts)
        whole = cls.of(shapely.union_all([part.geometry for part in listed]))
        return remembering(whole, files_of(*listed))

    @classmethod
    def of(cls, geometry: Any) -> Polygon:
        """The window of a Shapely `geometry`, which is a polygon or a multipolygon."""
        window = cls.__new__(cls)
        window._adopt(geometry)
        return window

    def moved(self, offset: ArrayLike) -> Polygon:
        """The same shape, with `offset` added to every position."""
        import shapely

        moved = self.of(shapely.transform(self.geometry, lambda corners: corners + offset))
        return remembering(moved, self.read_from)

    def _adopt(self, geometry: Any) -> None:
        import shapely

        check_lengths(np.ptp(np.reshape(geometry.bounds, (2, 2)), 0), "The polygon's extent", 2)
        if not geometry.is_valid or geometry.area == 0:
            reason = (
                shapely.is_valid_reason(geometry) if not geometry.is_valid else "it has no area"
            )
            raise PpaError("invalid-polygon", reason=reason)
        self.geometry = shapely.orient_polygons(shapely.normalize(geometry))
        rings = map(shapely.get_coordinates, shapely.get_rings(shapely.get_parts(self.geometry)))
        edges = np.vstack([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings])
        self._boundary = Boundary(edges[(edges[:, 0] != edges[:, 1]).any(axis=1)])

    @property
    def boundary(self) -> Boundary:
        return self._boundary

    def clear_sphere(self, reach: float) -> float:
        # Every point has another that is at least half the longest side away. If the polygon is in
        # one piece, a path between them crosses every smaller circle.
        if self.geometry.geom_type == "Polygon" and reach < np.ptp(self.bounds, axis=0).max() / 2:
            return math.inf
        return super().clear_sphere(reach)

    @property
    def _most_nodes_per_step(self) -> int:
        return 8

    def _defining_arrays(self) -> tuple[NDArray[Any], ...]:
        return (self.boundary.faces,)

    def __repr__(self) -> str:
        return f"Polygon({len(self.boundary):,} edges, area {self.volume:.6g})"

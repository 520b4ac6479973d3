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
    """The region inside the ring `shell` and outside the rings `holes`, each an (n, 2) array.

    A ring may run either way round, and need not repeat its first corner. For a window in several
    parts use `Polygon.union`. `geometry` is the same region for Shapely.
    """

    def __init__(self, shell: ArrayLike, holes: Iterable[ArrayLike] = ()) -> None:
        import shapely

        rings = [as_points(ring, 2) for ring in (shell, *holes)]
        if min(len(ring) for ring in rings) < 3:
            raise PpaError("short-ring")
        self._adopt(shapely.Polygon(rings[0], rings[1:]))

    @classmethod
    def union(cls, parts: Iterable[Polygon]) -> Polygon:
        """The region that any of the `parts` covers. They may lie apart or overlap."""
        import shapely

        listed = list(parts)
        whole = cls.of(shapely.union_all([part.geometry for part in listed]))
        return remembering(whole, files_of(*listed))

    @classmethod
    def of(cls, geometry: Any) -> Polygon:
        """The region of a Shapely polygon or multipolygon."""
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

"""Cells as shapes: for drawing, for ParaView, and as windows."""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Mesh, Polygon, PpaError, Window
from ppa_core.io.output.paraview import write_polygons
from ppa_core.types import Bools, Floats, Ints
from ppa_estimators.voronoi.cells.sites import Cells, Sites
from ppa_estimators.voronoi.cells.windows import outlines

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def wanted_sites(sites: Sites, where: ArrayLike | None) -> Bools:
    """The sites of the points that an index or a boolean array picks, or all."""
    wanted = np.full(len(sites), where is None)
    try:
        if where is not None and np.size(where):
            wanted[sites.of_point[np.asarray(where)]] = True
    except IndexError as error:
        raise PpaError("bad-cell-selection", cause=str(error)) from None
    return wanted


def cell_as_window(sites: Sites, window: Window, point: int) -> Window:
    """The cell of one `point`."""
    import shapely
    from scipy.spatial import ConvexHull

    faces = sites.faces(wanted_sites(sites, [point]))
    if sites.dim == 3:
        corners = np.unique(faces.corners, axis=0)
        hull = ConvexHull(corners - corners.mean(axis=0))
        return Mesh(corners + sites.lower, hull.simplices)
    _, shapes = outlines(sites, faces, window if isinstance(window, Polygon) else None)
    rings = [shapely.get_rings(part) for part in shapely.get_parts(shapes) if part.area > 0]
    moved = [[shapely.get_coordinates(ring) + sites.lower for ring in part] for part in rings]
    return Polygon.union(Polygon(shell, holes) for shell, *holes in moved)


def write_cells(
    path: str | PathLike[str],
    sites: Sites,
    window: Window,
    wanted: Bools,
    cells: Cells,
    values: Mapping[str, ArrayLike],
) -> None:
    """Write the polygons of the `wanted` cells, each with the `values` of its first point."""
    for name, column in values.items():
        if np.shape(column) != sites.of_point.shape:
            raise PpaError("cell-column-shape", name=name, shape=np.shape(column))
    corners, starts, owners = _polygons(sites, window, wanted, cells, convex=True)
    points = sites.first_point[owners]
    columns = {name: np.asarray(column)[points] for name, column in values.items()}
    write_polygons(path, corners + sites.lower, starts, {"point": points, **columns})


def draw_cells(ax: Axes, sites: Sites, window: Window, cells: Cells) -> None:
    """Outline the 2D cells that have a volume."""
    from matplotlib.collections import PolyCollection

    corners, starts, _ = _polygons(sites, window, np.isfinite(cells.volumes), cells, convex=False)
    rings = np.split(corners + sites.lower, starts[1:])[:-1]
    ax.add_collection(PolyCollection(rings, facecolors="none", edgecolors="0.5", linewidths=0.4))


def _polygons(
    sites: Sites, window: Window, wanted: Bools, cells: Cells, convex: bool
) -> tuple[Floats, Ints, Ints]:
    """Corners, the start of each polygon among them, and its site.

    Where they must be `convex`, the cells that a Polygon clips come as triangles.
    """
    import shapely

    clipped = wanted & cells.cut & isinstance(window, Polygon)
    faces = sites.faces(wanted & ~clipped)
    if sites.dim == 2:
        faces = faces.take(np.flatnonzero(faces.is_outline))
    if not (isinstance(window, Polygon) and clipped.any()):
        return faces.corners, faces.starts, faces.site

    owners, shapes = outlines(sites, sites.faces(clipped), window)
    steps: list[Any] = [shapely.get_parts, shapely.get_rings]
    if convex:
        shapes = shapely.constrained_delaunay_triangles(shapes)
    for split in steps:
        shapes, index = split(shapes, return_index=True)
        owners = owners[index]
    corners, ring = shapely.get_coordinates(shapes, return_index=True)
    repeated = np.diff(ring, append=-1) != 0  # a ring ends on its first corner
    ends = faces.starts[-1] + np.bincount(ring[~repeated]).cumsum()
    corners = np.vstack([faces.corners, corners[~repeated]])
    return corners, np.append(faces.starts, ends), np.append(faces.site, owners)

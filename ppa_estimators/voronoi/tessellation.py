"""The Voronoi tessellation of a pattern."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Pattern, Polygon, Window
from ppa_core.types import Bools, Floats, Ints
from ppa_core.windows.faceted import FacetedWindow
from ppa_estimators.voronoi.cells import _graph, explicit
from ppa_estimators.voronoi.cells.sites import Cells, Sites
from ppa_estimators.voronoi.cells.windows import clip_cells, cut_cells

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class Tessellation:
    """The cells of `pattern`, as `voronoi_tessellation` returns them. Arrays are in input order.

    Points at one position share one cell, and the first of them, their `representative`, stands
    for all in `neighbors` and `simplices`.
    """

    pattern: Pattern
    _sites: Sites
    _cells: Cells

    @cached_property
    def volumes(self) -> Floats:
        """Each point's share of its cell. NaN where the boundary of a Mask or Mesh cuts it."""
        return np.asarray((self._cells.volumes / self._sites.counts)[self._sites.of_point])

    @cached_property
    def cut(self) -> Bools:
        """Whether each point's cell reaches the boundary of the window."""
        return self._cells.cut[self._sites.of_point]

    @cached_property
    def density(self) -> Floats:
        """The rank-1 density: the points of a cell and its neighbours, over their volume.

        Cells without a volume are left out of both, and have no density themselves.
        """
        volumes, pairs = self._cells.volumes, self._cells.pairs
        known = np.isfinite(volumes)
        points = _graph.sum_with_neighbors(np.where(known, self._sites.counts, 0.0), pairs)
        room = _graph.sum_with_neighbors(np.where(known, volumes, 0.0), pairs)
        return np.asarray((points / np.where(known, room, np.nan))[self._sites.of_point])

    @property
    def representative(self) -> Ints:
        """The first point at each point's position."""
        return self._sites.first_point[self._sites.of_point]

    @cached_property
    def neighbors(self) -> Ints:
        """The pairs of points whose cells share a face, once each. An edge or corner is not one."""
        return np.sort(self._sites.first_point[self._cells.pairs], axis=1)

    @cached_property
    def simplices(self) -> Ints:
        """The Delaunay triangles or tetrahedra.

        Slivers on the hull whose circumcentre is over 500 window sizes away may be missing. Where a
        tie allows several triangulations, as on a lattice, all simplices belong to the same one.
        """
        everywhere = np.ones(len(self._sites), dtype=bool)
        return np.sort(self._sites.first_point[self._sites.simplices(everywhere)], axis=1)

    def cell(self, point: int) -> Window:
        """The cell of one point, as a Polygon or a Mesh. A Mask or Mesh does not clip it."""
        return explicit.cell_as_window(self._sites, self.pattern.window, point)

    def to_vtp(
        self,
        path: str | PathLike[str],
        values: Mapping[str, ArrayLike] | None = None,
        *,
        where: ArrayLike | None = None,
    ) -> None:
        """Write the cells' faces for ParaView, with their point, volume, density and `values`.

        `where` picks points by index or with a boolean array. Cells without a volume are left out.
        """
        columns = {"volume": self.volumes, "density": self.density, **(values or {})}
        wanted = explicit.wanted_sites(self._sites, where) & np.isfinite(self._cells.volumes)
        explicit.write_cells(path, self._sites, self.pattern.window, wanted, self._cells, columns)

    def __repr__(self) -> str:
        cut = np.count_nonzero(self._cells.cut)
        return f"Tessellation({self.pattern.n} points, {len(self._sites)} cells, {cut} cut)"

    def to_frame(self) -> pd.DataFrame:
        """One row for each point."""
        frame = self.pattern.to_frame()
        return frame.assign(volume=self.volumes, density=self.density, cut=self.cut)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the points, seen along z, and in 2D their cells."""
        ax = self.pattern.plot(ax)
        if self.pattern.dim == 2:
            explicit.draw_cells(ax, self._sites, self.pattern.window, self._cells)
        return ax


def voronoi_tessellation(pattern: Pattern) -> Tessellation:
    """Divide the window among the points: each gets the part that is nearest to it.

    Cells are clipped exactly to a Box or a Polygon. In a Mask or a Mesh, those that the boundary
    cuts have no volume (Levet 2023, Front. Bioinform. 3:1249291).
    """
    return tessellate(pattern, neighbors=True)


def voronoi_volumes(pattern: Pattern) -> Floats:
    """The `volumes` of `voronoi_tessellation`, in less memory."""
    return tessellate(pattern, neighbors=False).volumes


def tessellate(pattern: Pattern, *, neighbors: bool) -> Tessellation:
    """Without `neighbors`, only `volumes` and `cut` can be relied on."""
    sites, window = Sites(pattern), pattern.window
    cells = sites.cells(neighbors=neighbors or isinstance(window, FacetedWindow))
    if isinstance(window, FacetedWindow):
        cut = cut_cells(sites, cells, window)
        if isinstance(window, Polygon):
            cells = clip_cells(sites, cells, cut, window)
        else:
            cells = Cells(np.where(cut, np.nan, cells.volumes), cut, cells.pairs)
    return Tessellation(pattern, sites, cells)

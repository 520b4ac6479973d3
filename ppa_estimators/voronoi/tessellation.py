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
    """The Voronoi cells of a pattern, as `voronoi_tessellation` returns them.

    Arrays have one value for each point, in the order of the pattern. Points at the same position
    share one cell. Only the first of them appears in `neighbors` and `simplices`.

    Attributes
    ----------
    pattern
        The pattern whose cells these are.
    """

    pattern: Pattern
    _sites: Sites
    _cells: Cells

    @cached_property
    def volumes(self) -> Floats:
        """The volume of each point's cell, divided by the number of points that share the cell.

        It is NaN for a cell that is cut by the boundary of a `Mask`, `Mesh` or `Prism`.
        """
        return np.asarray((self._cells.volumes / self._sites.counts)[self._sites.of_point])

    @cached_property
    def cut(self) -> Bools:
        """Whether each point's cell reaches the boundary of the window."""
        return self._cells.cut[self._sites.of_point]

    @cached_property
    def density(self) -> Floats:
        """The number of points in a cell and its neighbours, divided by their total volume.

        This is the rank-1 density of Levet et al. (2015). A cell with no volume is left out of both
        sums, and its own density is NaN.
        """
        volumes, pairs = self._cells.volumes, self._cells.pairs
        known = np.isfinite(volumes)
        points = _graph.sum_with_neighbors(np.where(known, self._sites.counts, 0.0), pairs)
        room = _graph.sum_with_neighbors(np.where(known, volumes, 0.0), pairs)
        return np.asarray((points / np.where(known, room, np.nan))[self._sites.of_point])

    @property
    def representative(self) -> Ints:
        """For each point, the number of the first point at the same position."""
        return self._sites.first_point[self._sites.of_point]

    @cached_property
    def neighbors(self) -> Ints:
        """The pairs of points whose cells share a face (in 2D, an edge). Each is listed once."""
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
        """The cell of point number `point`: a `Polygon` in 2D, or a `Mesh` in 3D.

        In a window other than a `Box` or a `Polygon`, it is clipped only to the bounding box.
        """
        return explicit.cell_as_window(self._sites, self.pattern.window, point)

    def to_vtp(
        self,
        path: str | PathLike[str],
        values: Mapping[str, ArrayLike] | None = None,
        *,
        where: ArrayLike | None = None,
    ) -> None:
        """Write the cells to a file for ParaView, with their point number, volume and density.

        Parameters
        ----------
        path
            The .vtp file to write.
        values
            More columns by name, each with one number for each point.
        where
            The points whose cells to write, as numbers or as one boolean for each point. The
            default is all. Cells with no volume are always left out.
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
    """Divide the window into cells, each of which is the part that is nearest to one point.

    Cells are clipped exactly to a `Box` or a `Polygon`. In other windows, a cell that the boundary
    cuts has no volume, as in Levet (2023, Front. Bioinform. 3:1249291).

    Parameters
    ----------
    pattern
        The points, in 2D or 3D.

    Returns
    -------
    Tessellation
        The cells, with their volumes, densities and neighbours.

    Examples
    --------
    >>> cells = ppa.voronoi_tessellation(ppa.Pattern([(1, 1), (3, 1)], ppa.Box((0, 0), (6, 2))))
    >>> cells.volumes.round(6).tolist(), cells.neighbors.tolist()
    ([4.0, 8.0], [[0, 1]])
    """
    return tessellate(pattern, neighbors=True)


def voronoi_volumes(pattern: Pattern) -> Floats:
    """The volume of each point's Voronoi cell, in less memory than `voronoi_tessellation` needs.

    Parameters
    ----------
    pattern
        The points, in 2D or 3D.

    Returns
    -------
    ndarray
        One volume for each point, as in `Tessellation.volumes`. In 2D these are areas.

    Examples
    --------
    >>> pattern = ppa.Pattern([(1, 1), (3, 1)], ppa.Box((0, 0), (6, 2)))
    >>> ppa.voronoi_volumes(pattern).round(6).tolist()
    [4.0, 8.0]
    """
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

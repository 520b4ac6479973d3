"""The distinct positions of a pattern, and their Voronoi cells in the window's bounding box."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppa_core import Pattern, PpaError
from ppa_core.surfaces.surface import check_flat
from ppa_core.types import Bools, Floats, Ints
from ppa_estimators.voronoi.cells import _records, _tree
from ppa_estimators.voronoi.cells._exact import WALLS
from ppa_estimators.voronoi.cells.cutter import Cutter
from ppa_estimators.voronoi.cells.tied import settle

# A simplex is found as a vertex of a cell, its circumcentre, which may lie far outside the window.
_FAR = 2.0**61


class Cells(NamedTuple):
    """Each cell's volume, whether the boundary cuts it, and the pairs that share a face."""

    volumes: Floats
    cut: Bools
    pairs: NDArray[np.int32]


class Faces(NamedTuple):
    """Polygons, each the `corners` from one of `starts` to the next.

    Each belongs to the cell of a `site`, and is `facing` another site or a wall (below 0).
    """

    corners: Floats
    starts: Ints
    site: Ints
    facing: Ints

    @property
    def is_outline(self) -> Bools:
        """Whether each face is the top of its prism, which is the outline of a 2D cell."""
        return np.asarray(self.facing == -WALLS)

    def take(self, chosen: Ints) -> "Faces":
        """The faces with these numbers."""
        counts = np.diff(self.starts)[chosen]
        starts = np.append(0, counts.cumsum())
        corners = np.arange(starts[-1]) + np.repeat(self.starts[chosen] - starts[:-1], counts)
        return Faces(self.corners[corners], starts, self.site[chosen], self.facing[chosen])


class Sites:
    """The sites of `pattern`, numbered in the order of their tree.

    Point i lies at site `of_point[i]`. Site k holds `counts[k]` points, and `first_point[k]` is the
    first. Positions are measured from the `lower` corner of the box, in whole multiples of a `step`
    of about 2^-52 of its longest side. That moves no point further than rounding would, and makes
    their differences exact. A 2D pattern becomes a 3D one that is one step thick.
    """

    def __init__(self, pattern: Pattern) -> None:
        if not isinstance(pattern, Pattern):
            raise PpaError("not-a-pattern", kind=type(pattern).__name__)
        check_flat(pattern.window, "A Voronoi tessellation")
        if not 0 < pattern.n < 2**31:
            raise PpaError("bad-number-of-sites", n=pattern.n)
        self.dim, (self.lower, upper) = pattern.dim, pattern.window.bounds
        self.step = math.ldexp(1, math.frexp((upper - self.lower).max())[1] - 52)
        self._size, whole = np.ones(3), np.zeros((3, pattern.n))
        for axis in range(self.dim):
            self._size[axis] = max(np.rint((upper - self.lower)[axis] / self.step), 1)
            whole[axis] = np.rint((pattern.points[:, axis] - self.lower[axis]) / self.step)
            whole[axis].clip(0, self._size[axis], out=whole[axis])

        first = _tree.first_copies(whole)
        self.first_point = np.flatnonzero(first == np.arange(pattern.n))
        if len(self.first_point) < pattern.n:
            whole = whole.take(self.first_point, axis=1)
        self.tree = _tree.Tree(whole, *_tree.build(whole, self.first_point))
        numbers = np.empty(pattern.n, dtype=np.int32)
        numbers[self.first_point] = np.arange(len(self))
        self.of_point = numbers[first]
        self.counts = np.bincount(self.of_point)
        leaves = np.flatnonzero(self.tree.nodes[:, 2] == 0)
        self._leaves = leaves[self.tree.nodes[leaves, 0].argsort()]

    def __len__(self) -> int:
        return len(self.first_point)

    @property
    def positions(self) -> Floats:
        """The position of each site, from `lower`, in the pattern's unit."""
        return np.asarray(np.multiply(self.tree.sites[: self.dim].T, self.step, order="C"))

    def cells(self, *, neighbors: bool) -> Cells:
        """All cells. Without `neighbors` there are no pairs."""
        content = _records.NEIGHBORS if neighbors else _records.VOLUMES
        record = self._record(np.ones(len(self), dtype=bool), content)
        return Cells(record.volumes * self.step**self.dim, record.walled, record.rows)

    def simplices(self, wanted: Bools) -> NDArray[np.int32]:
        """The Delaunay simplices whose corners are all `wanted`."""
        return self._record(wanted, _records.SIMPLICES).rows

    def faces(self, wanted: Bools) -> Faces:
        """The faces of the `wanted` cells, from `lower`."""
        record = self._record(wanted, _records.FACES)
        new = np.append(True, (record.rows[1:] != record.rows[:-1]).any(axis=1))
        starts = np.flatnonzero(new[: len(record.rows)])
        site, facing = record.rows[starts].T.astype(np.int64)
        corners = record.corners[:, : self.dim] * self.step
        return Faces(corners, np.append(starts, len(corners)), site, facing)

    def _record(self, wanted: Bools, content: int) -> _records.Record:
        walls = np.column_stack([np.zeros(3), self._size])
        if content == _records.SIMPLICES:
            walls[: self.dim] = -_FAR, _FAR
        cutter = Cutter(self.tree, self._leaves, walls.ravel(), self.dim)
        record = cutter.searched(wanted, content)
        if not record.tied.any():
            return record
        return cutter.listed(np.flatnonzero(record.tied), settle(cutter), wanted, content, record)

"""The distinct positions of a pattern, and their Voronoi cells in the window's bounding box."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppa_core import Pattern, PpaError
from ppa_core.parallel import thread_map
from ppa_core.surfaces.surface import check_flat
from ppa_core.types import Bools, Floats, Ints
from ppa_estimators.voronoi import _search, _tree
from ppa_estimators.voronoi._cell import empty_cell
from ppa_estimators.voronoi._exact import WALLS

_LEAVES_PER_BLOCK = 256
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
            raise PpaError(f"Got a {type(pattern).__name__}. Pass Pattern(points, window).")
        check_flat(pattern.window, "A Voronoi tessellation")
        if not 0 < pattern.n < 2**31:
            raise PpaError(f"The pattern has {pattern.n} points. Give from 1 to 2 billion.")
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
        content = _search.NEIGHBORS if neighbors else _search.VOLUMES
        record = self._record(np.ones(len(self), dtype=bool), content, columns=2)
        return Cells(record.volumes * self.step**self.dim, record.walled, record.rows)

    def simplices(self, wanted: Bools) -> NDArray[np.int32]:
        """The Delaunay simplices whose corners are all `wanted`."""
        return self._record(wanted, _search.SIMPLICES, columns=self.dim + 1).rows

    def faces(self, wanted: Bools) -> Faces:
        """The faces of the `wanted` cells, from `lower`."""
        record = self._record(wanted, _search.FACES, columns=2)
        new = np.append(True, (record.rows[1:] != record.rows[:-1]).any(axis=1))
        starts = np.flatnonzero(new[: len(record.rows)])
        site, facing = record.rows[starts].T.astype(np.int64)
        corners = record.corners[:, : self.dim] * self.step
        return Faces(corners, np.append(starts, len(corners)), site, facing)

    def _record(self, wanted: Bools, content: int, columns: int) -> _search.Record:
        volumes, walled = np.zeros(len(self)), np.zeros(len(self), dtype=bool)
        leaves = self._leaves[np.logical_or.reduceat(wanted, self.tree.nodes[self._leaves, 0])]
        blocks = np.split(leaves, np.arange(_LEAVES_PER_BLOCK, len(leaves), _LEAVES_PER_BLOCK))
        task = partial(self._record_block, wanted, content, columns, volumes, walled)
        rows, corners = zip(*thread_map(task, blocks), strict=True)
        return _search.Record(volumes, walled, np.concatenate(rows), np.concatenate(corners))

    def _record_block(
        self,
        wanted: Bools,
        content: int,
        columns: int,
        volumes: Floats,
        walled: Bools,
        leaves: Ints,
    ) -> tuple[NDArray[Any], Floats]:
        faces = content == _search.FACES
        capacity, room = 256, (len(leaves) + 8) * _tree.LEAF_SIZE * (96 if faces else 12)
        walls = np.column_stack([np.zeros(3), self._size])
        if content == _search.SIMPLICES:
            walls[: self.dim] = -_FAR, _FAR
        while True:
            rows, corners = np.empty((room, columns), np.int32), np.empty((room * faces, 3))
            record, cell = _search.Record(volumes, walled, rows, corners), empty_cell(capacity)
            used = _search.record_cells(
                self.tree, walls.ravel(), self.dim, leaves, wanted, content, cell, record
            )
            if used >= 0:
                return rows[:used].copy(), corners[:used].copy()
            if used == _search.CELL_FULL:
                capacity *= 8
            else:
                room *= 4

"""Running the kernels that cut cells: in blocks, on threads, and again if arrays are too small."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ppa_core.parallel import thread_map
from ppa_core.types import Bools, Floats, Ints
from ppa_estimators.voronoi.cells import _records, _search
from ppa_estimators.voronoi.cells._cell import empty_cell
from ppa_estimators.voronoi.cells._records import Record
from ppa_estimators.voronoi.cells._tree import LEAF_SIZE, Tree

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_PER_BLOCK = 256  # leaves, or listed sites


@dataclass(frozen=True)
class Cutter:
    """The cells of the sites of a `tree` with these `leaves`, within `walls`."""

    tree: Tree
    leaves: Ints
    walls: Floats
    dim: int

    def searched(self, wanted: Bools, content: int) -> Record:
        """The `content` of the `wanted` cells, but for those that turn out to be tied."""
        leaves = self.leaves[np.logical_or.reduceat(wanted, self.tree.nodes[self.leaves, 0])]
        return self._run(_search.record_cells, leaves, wanted, content, None)

    def listed(
        self, sites: Ints, by: csr_array, wanted: Bools, content: int, onto: Record | None = None
    ) -> Record:
        """That of `sites` that are cut `by` the sites of their rows alone, put `onto` a record."""
        starts, cutters = by.indptr.astype(np.int64), by.indices.astype(np.int64)
        cut = partial(_search.record_listed_cells, starts=starts, cutters=cutters)
        return self._run(cut, sites, wanted, content, onto)

    def _run(
        self, cut: Callable[..., int], items: Ints, wanted: Bools, content: int, onto: Record | None
    ) -> Record:
        if onto is None:
            columns = self.dim + 1 if content == _records.SIMPLICES else 2
            none = np.empty((0, columns), np.int32), np.empty((0, 3))
            walled, tied = np.zeros((2, len(wanted)), bool)
            onto = Record(np.zeros(len(wanted)), walled, tied, *none)
        blocks = np.split(items, np.arange(_PER_BLOCK, len(items), _PER_BLOCK))
        task = partial(self._block, cut, wanted, content, onto)
        rows, corners = zip((onto.rows, onto.corners), *thread_map(task, blocks), strict=True)
        return onto._replace(rows=np.concatenate(rows), corners=np.concatenate(corners))

    def _block(
        self, cut: Callable[..., int], wanted: Bools, content: int, onto: Record, items: Ints
    ) -> tuple[NDArray[Any], Floats]:
        faces = content == _records.FACES
        capacity, room = 256, (len(items) + 8) * LEAF_SIZE * (96 if faces else 12)
        while True:
            rows = np.empty((room, onto.rows.shape[1]), np.int32)
            corners, cell = np.empty((room * faces, 3)), empty_cell(capacity)
            record = onto._replace(rows=rows, corners=corners)
            used = cut(self.tree, self.walls, self.dim, items, wanted, content, cell, record)
            if used >= 0:
                return rows[:used].copy(), corners[:used].copy()
            if used == _records.CELL_FULL:
                capacity *= 8
            else:
                room *= 4

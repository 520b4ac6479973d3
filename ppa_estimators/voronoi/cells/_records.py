"""Writing down what is wanted of a finished cell."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppa_core.jit import kernel_part, signed
from ppa_core.types import Bools, Floats
from ppa_estimators.voronoi.cells import _cell
from ppa_estimators.voronoi.cells._cell import FULL, PLANES, SITE, SLOTS, Cell, Triple
from ppa_estimators.voronoi.cells._exact import WALLS

#: What `Record.rows` gets, beyond volumes: nothing; (site, higher neighbour); the sites of a
#: simplex, lowest first; (site, neighbour or -1 - wall) for each of `Record.corners`; or
#: (site, other site) for each face, even one without width.
VOLUMES, NEIGHBORS, SIMPLICES, FACES, TOUCHING = range(5)
#: What stands in place of a count of rows, if larger arrays are needed.
CELL_FULL, RECORD_FULL = -1, -2


class Record(NamedTuple):
    """Where results go. The first three have an entry for every site.

    A `tied` cell is one that the search gave up, for its many near ties.
    """

    volumes: Floats
    walled: Bools
    tied: Bools
    rows: NDArray[np.int32]
    corners: Floats


@kernel_part
def record_cell(
    cell: Cell, dim: int, position: Triple, wanted: Bools, content: int, record: Record, rows: int
) -> int:
    """Add `cell` after so many `rows`, and return their new number."""
    if cell.counts[FULL]:
        return CELL_FULL
    if content != VOLUMES and rows + 3 * cell.counts[SLOTS] > len(record.rows):
        return RECORD_FULL
    if content == SIMPLICES:
        return _record_simplices(cell, dim, wanted, record, rows)
    return _record_faces(cell, dim, position, content, record, rows)


@kernel_part
def _record_faces(
    cell: Cell, dim: int, position: Triple, content: int, record: Record, rows: int
) -> int:
    site, volume, walled = cell.counts[SITE], 0.0, False
    _cell.mark_faces(cell)
    for plane in range(cell.counts[PLANES]):
        v = signed(cell.marked[plane])
        if v == len(cell.x):
            continue
        part, wide = _cell.measure_face(cell, plane, dim == 2)
        volume += part
        walled |= wide and plane < 2 * dim
        if content in (NEIGHBORS, TOUCHING):
            record.rows[rows, 0], record.rows[rows, 1] = site, cell.owners[plane]
            rows += plane >= WALLS if content == TOUCHING else wide & (cell.owners[plane] > site)
        while content == FACES and wide:
            facing = cell.owners[plane] if plane >= WALLS else -1 - plane
            record.rows[rows, 0], record.rows[rows, 1] = site, facing
            record.corners[rows, 0] = cell.x[v] + position[0]
            record.corners[rows, 1] = cell.y[v] + position[1]
            record.corners[rows, 2] = cell.z[v] + position[2]
            rows, v = rows + 1, _cell.next_on_face(cell, v, plane)
            wide = v != cell.marked[plane]
    record.volumes[site], record.walled[site] = volume, walled
    return rows


@kernel_part
def _record_simplices(cell: Cell, dim: int, wanted: Bools, record: Record, rows: int) -> int:
    """Those simplices of wanted sites in which this site is the lowest."""
    site = cell.counts[SITE]
    for v in range(cell.counts[SLOTS]):
        if not _cell.is_vertex(cell, v):
            continue
        record.rows[rows, 0], found, top = site, 0, False
        for k in range(3):
            owner = cell.owners[cell.triples[v, k]]
            top |= cell.triples[v, k] == WALLS - 1  # a prism has each vertex twice
            if owner > site and wanted[owner]:
                found += 1
                record.rows[rows, found] = owner
        rows += found == dim and not top
    return rows

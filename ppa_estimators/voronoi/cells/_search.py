"""Finding every site that cuts a cell, and recording the cells of a run of leaves.

The sites near a leaf are gathered once, and cut each of its cells nearest first. That finishes most
cells. The others walk the tree, skipping the nodes that cannot cut any of their vertices, so the
result is the same for any unevenness of density. On one sphere no node can be skipped, so such
cells are left to `tied.py`.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppa_core.jit import kernel, kernel_part, signed, unsigned
from ppa_core.types import Bools, Floats, Ints
from ppa_estimators.voronoi.cells import _cell
from ppa_estimators.voronoi.cells._cell import FULL, LANES, TIES, Cell, Triple, trailing_zeros
from ppa_estimators.voronoi.cells._records import TOUCHING, Record, record_cell
from ppa_estimators.voronoi.cells._tree import MOST_DEPTH, Tree

_MOST_NEAR, _BUCKETS = 1024, 64
# How far around a leaf its sites are gathered, in their mean spacings.
_MARGIN = 2.4
# A cell is given up after this many near ties with far sites. One of a lattice has hardly any.
_MOST_TIES = 200


class _Near(NamedTuple):
    sites: Floats  # rows x, y, z, and the squared distance to the site of the cell
    numbers: Ints
    chosen: NDArray[np.uint32]  # rows: close ones, their buckets, the same sorted, bucket ends
    stack: Ints


@kernel
def record_cells(
    tree: Tree,
    walls: Floats,
    dim: int,
    leaves: Ints,
    wanted: Bools,
    content: int,
    cell: Cell,
    record: Record,
) -> int:
    """Record the `wanted` cells of `leaves` within `walls`, and return the rows used."""
    near = _Near(
        np.zeros((4, _MOST_NEAR + LANES)),
        np.zeros(_MOST_NEAR + LANES, dtype=np.int64),
        np.zeros((4, _MOST_NEAR), dtype=np.uint32),
        np.zeros(MOST_DEPTH + 2, dtype=np.int64),
    )
    rows = 0
    for leaf in leaves:
        margin = _MARGIN * _spacing(tree, leaf, dim)
        while True:
            count = _gather(tree, leaf, margin, near)
            if count >= 0:
                break
            margin = margin / 2 if margin > 1 else 0.0
        for site in range(tree.nodes[leaf, 0], tree.nodes[leaf, 1]):
            if not wanted[site]:
                continue
            position = tree.sites[0, site], tree.sites[1, site], tree.sites[2, site]
            _cell.start(cell, site, position, walls)
            covered = (margin + _depth_in_box(tree, leaf, position, dim)) ** 2 * (1 - 1e-9)
            _clip_near(cell, position, near, count, covered)
            cell.counts[TIES] = 0
            if 4 * cell.reach[0] >= covered:
                _clip_far(cell, position, tree, near.stack, covered)
            record.tied[site] = cell.counts[TIES] > _MOST_TIES
            if content == TOUCHING or cell.counts[FULL] or not record.tied[site]:
                rows = record_cell(cell, dim, position, wanted, content, record, rows)
            if rows < 0:
                return rows
    return rows


@kernel
def record_listed_cells(
    tree: Tree,
    walls: Floats,
    dim: int,
    sites: Ints,
    wanted: Bools,
    content: int,
    cell: Cell,
    record: Record,
    starts: Ints,
    cutters: Ints,
) -> int:
    """The same for some `sites`, of which site k is cut by `cutters[starts[k]:starts[k + 1]]`."""
    rows = 0
    for site in sites:
        x, y, z = tree.sites[0, site], tree.sites[1, site], tree.sites[2, site]
        position = x, y, z
        _cell.start(cell, site, position, walls)
        for k in range(starts[site], starts[site + 1]):
            other = cutters[k]
            if other != site and not cell.counts[FULL]:
                a, b, c = tree.sites[0, other], tree.sites[1, other], tree.sites[2, other]
                _cell.clip(cell, other, a - x, b - y, c - z)
        rows = record_cell(cell, dim, position, wanted, content, record, rows)
        if rows < 0:
            break
    return rows


@kernel_part
def _spacing(tree: Tree, leaf: int, dim: int) -> float:
    sides = 0.0
    for axis in range(3):
        sides += tree.boxes[leaf, axis + 3] - tree.boxes[leaf, axis]
    count = tree.nodes[leaf, 1] - tree.nodes[leaf, 0]
    return float(sides / dim * (count + 1) / max(count - 1, 1) / count ** (1 / dim))


@kernel_part
def _depth_in_box(tree: Tree, leaf: int, position: Triple, dim: int) -> float:
    depth = math.inf
    for axis in range(dim):
        lower, upper = tree.boxes[leaf, axis], tree.boxes[leaf, axis + 3]
        depth = min(depth, position[axis] - lower, upper - position[axis])
    return depth


@kernel_part
def _box(tree: Tree, node: int, origin: Triple) -> tuple[Triple, Triple]:
    box, (x, y, z) = tree.boxes[node], origin
    return (box[0] - x, box[1] - y, box[2] - z), (box[3] - x, box[4] - y, box[5] - z)


@kernel_part
def _gap(tree: Tree, node: int, lower: Triple, upper: Triple) -> float:
    """The squared distance from the box of `node` to another box."""
    square = 0.0
    for axis in range(3):
        below, above = (
            lower[axis] - tree.boxes[node, axis + 3],
            tree.boxes[node, axis] - upper[axis],
        )
        gap = below if below > above else above
        gap = gap if gap > 0 else 0.0
        square += gap * gap
    return square


@kernel_part
def _gather(tree: Tree, leaf: int, margin: float, near: _Near) -> int:
    """Copy the sites of the leaves within `margin` of `leaf`. Return their number, or -1."""
    lower, upper = _box(tree, leaf, (0.0, 0.0, 0.0))
    count, waiting, near.stack[0] = 0, 1, 0
    while waiting:
        waiting -= 1
        node = near.stack[waiting]
        if _gap(tree, node, lower, upper) > margin * margin:
            continue
        start, stop, child = tree.nodes[node, 0], tree.nodes[node, 1], tree.nodes[node, 2]
        if child:
            near.stack[waiting], near.stack[waiting + 1] = child, child + 1
            waiting += 2
            continue
        if count + stop - start > _MOST_NEAR:
            return -1
        for site in range(start, stop):
            square = 0.0
            for axis in range(3):
                value = near.sites[axis, count] = tree.sites[axis, site]
                gap = max(lower[axis] - value, value - upper[axis], 0.0)
                square += gap * gap
            near.numbers[count] = site
            count += square <= margin * margin
    for spare in range(count, count + LANES):
        near.sites[0, spare] = math.inf
    return count


@kernel_part
def _clip_near(cell: Cell, position: Triple, near: _Near, count: int, covered: float) -> None:
    """Clip by the gathered sites whose squared distance is below `covered`, near ones first."""
    (x, y, z), sites, chosen = position, near.sites, near.chosen
    for bucket in range(_BUCKETS + 1):
        chosen[3, bucket] = 0
    close, scale = 0, (_BUCKETS - 1) / covered
    for first in range(0, count, LANES):
        within = 0
        for lane in range(LANES):
            i = unsigned(first + lane)
            square = _square(sites[0, i] - x, sites[1, i] - y, sites[2, i] - z)
            within |= ((square < covered) & (square > 0)) << lane
        while within:
            i = unsigned(first + trailing_zeros(within))
            within &= within - 1
            bucket = signed(scale * _square(sites[0, i] - x, sites[1, i] - y, sites[2, i] - z))
            chosen[0, close], chosen[1, close] = i, bucket
            chosen[3, bucket + 1] += 1
            close += 1
    for bucket in range(_BUCKETS):
        chosen[3, bucket + 1] += chosen[3, bucket]
    for k in range(close):
        chosen[2, chosen[3, chosen[1, k]]] = chosen[0, k]
        chosen[3, chosen[1, k]] += 1
    for k in range(close):
        i = chosen[2, k]
        a, b, c = sites[0, i] - x, sites[1, i] - y, sites[2, i] - z
        if scale * (_square(a, b, c) - 4 * cell.reach[0]) > 1 or cell.counts[FULL]:
            return  # this bucket and all later ones are out of reach
        _cell.clip(cell, near.numbers[i], a, b, c)


@kernel_part
def _clip_far(cell: Cell, position: Triple, tree: Tree, stack: Ints, covered: float) -> None:
    """Clip by all other sites, walking the tree with the nearer child first."""
    (x, y, z), waiting, stack[0] = position, 1, 0
    while waiting and not cell.counts[FULL] and cell.counts[TIES] <= _MOST_TIES:
        waiting -= 1
        node = stack[waiting]
        gap = _gap(tree, node, position, position)
        if gap > 4 * cell.reach[0]:
            continue
        if gap > 0:
            lower, upper = _box(tree, node, position)
            if not _cell.may_be_cut(cell, lower, upper):
                continue
        child = tree.nodes[node, 2]
        if child:
            swap = _gap(tree, child, position, position) > _gap(tree, child + 1, position, position)
            stack[waiting], stack[waiting + 1] = child + 1 - swap, child + swap
            waiting += 2
            continue
        for site in range(tree.nodes[node, 0], tree.nodes[node, 1]):
            a, b, c = tree.sites[0, site] - x, tree.sites[1, site] - y, tree.sites[2, site] - z
            square = _square(a, b, c)
            if (square >= covered) & (square > 0) & (square <= 4 * cell.reach[0]):
                _cell.clip(cell, site, a, b, c)
                if cell.counts[FULL]:
                    return


@kernel_part
def _square(a: float, b: float, c: float) -> float:
    return a * a + b * b + c * c

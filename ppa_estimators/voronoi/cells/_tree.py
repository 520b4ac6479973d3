"""Sorting sites into a k-d tree."""

from typing import NamedTuple

import numpy as np

from ppa_core.jit import inlined_kernel, kernel
from ppa_core.types import Floats, Ints

LEAF_SIZE = 24
#: Each split halves the longest of three sides, and none is longer than 2^52.
MOST_DEPTH = 3 * 54


class Tree(NamedTuple):
    """Sites as rows x, y and z. Each node has a tight box and (start, stop, first child or 0)."""

    sites: Floats
    boxes: Floats
    nodes: Ints


@kernel
def first_copies(points: Floats) -> Ints:
    """For each column of `points`, which hold whole numbers, the first column that equals it."""
    n, bits = points.shape[1], int(np.log2(points.shape[1])) + 2
    table, first = np.full(1 << bits, -1, dtype=np.int32), np.arange(n)
    for i in range(n):
        key = np.uint64(0)
        for axis in range(3):  # Fibonacci hashing, with the high bits folded down
            key ^= np.uint64(points[axis, i])
            key = (key ^ key >> np.uint64(29)) * np.uint64(0x9E3779B97F4A7C15)
        slot = np.int64(key >> np.uint64(64 - bits))
        while table[slot] >= 0 and not _same(points, i, table[slot]):
            slot = (slot + 1) & (len(table) - 1)
        if table[slot] < 0:
            table[slot] = i
        first[i] = table[slot]
    return first


@kernel
def build(sites: Floats, order: Ints) -> tuple[Floats, Ints]:
    """Rearrange distinct `sites`, and `order` with them, and return the boxes and the nodes.

    A node is split at the middle of its longest side and not at the median, so that boxes stay
    compact where a dense cluster meets a sparse background.
    """
    boxes, nodes = np.empty((len(order) // 4 + 4, 6)), np.empty((len(order) // 4 + 4, 3), np.int64)
    nodes[0, 0], nodes[0, 1] = 0, len(order)
    waiting, count = [0], 1
    while waiting:
        node = waiting.pop()
        start, stop = nodes[node, 0], nodes[node, 1]
        axis = _enclose(sites, start, stop, boxes, node)
        nodes[node, 2] = count if stop - start > LEAF_SIZE else 0
        if stop - start <= LEAF_SIZE:
            continue
        if count + 2 > len(nodes):
            boxes, nodes = np.concatenate((boxes, boxes)), np.concatenate((nodes, nodes))
        middle = np.floor((boxes[node, axis] + boxes[node, axis + 3]) / 2)
        split = _partition(sites, order, start, stop, axis, middle)
        nodes[count, 0], nodes[count, 1] = start, split
        nodes[count + 1, 0], nodes[count + 1, 1] = split, stop
        waiting.append(count + 1)
        waiting.append(count)
        count += 2
    return boxes[:count].copy(), nodes[:count].copy()


@inlined_kernel
def _same(points: Floats, i: int, j: int) -> bool:
    same = points[0, i] == points[0, j] and points[1, i] == points[1, j]
    return bool(same and points[2, i] == points[2, j])


@inlined_kernel
def _enclose(sites: Floats, start: int, stop: int, boxes: Floats, node: int) -> int:
    """Set the box of `node`, and return its longest axis."""
    longest, most = 0, 0
    for axis in range(3):
        lower, upper = 1 << 62, 0
        for i in range(start, stop):
            value = int(sites[axis, np.uint64(i)])
            lower, upper = min(lower, value), max(upper, value)
        boxes[node, axis], boxes[node, axis + 3] = lower, upper
        if upper - lower > most:
            longest, most = axis, upper - lower
    return longest


@inlined_kernel
def _partition(sites: Floats, order: Ints, start: int, stop: int, axis: int, middle: float) -> int:
    """Move the sites up to `middle` to the front. Swapping every one is quicker than branching."""
    split = start
    for position in range(start, stop):
        i, j = np.uint64(position), np.uint64(split)
        split += sites[axis, i] <= middle
        order[i], order[j] = order[j], order[i]
        for k in range(3):
            sites[k, i], sites[k, j] = sites[k, j], sites[k, i]
    return split

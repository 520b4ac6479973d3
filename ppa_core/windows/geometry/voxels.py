"""A set of voxels stored as runs along x, so that its cost follows its surface, not its array."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppa_core.types import Bools, Floats, Ints
from ppa_core.windows.geometry._runs import bare_runs


@dataclass(frozen=True, eq=False)
class VoxelRuns:
    """The voxels whose keys lie in `starts[k] <= key < stops[k]`, in an array of `size` (x, y, z).

    Keys count along x first, with one spare place at the end of each row and one spare row at the
    end of each plane, so a step off the array never lands on a voxel. Voxels are numbered in the
    order of their keys.
    """

    starts: Ints
    stops: Ints
    size: tuple[int, ...]

    @classmethod
    def from_planes(cls, planes: Iterable[Bools], dim: int) -> VoxelRuns:
        """Read one [y, x] plane at a time."""
        changes, rows, columns = [], 0, 0
        for z, plane in enumerate(planes):
            rows, columns = plane.shape
            used = np.flatnonzero(plane.any(axis=1))
            line = np.zeros(1 + len(used) * (columns + 1), dtype=bool)  # a gap before every row
            line[1:].reshape(-1, columns + 1)[:, :-1] = plane[used]
            row, x = np.divmod(np.flatnonzero(line[1:] != line[:-1]), columns + 1)
            changes.append((z * (rows + 1) + used[row]) * (columns + 1) + x)
        starts, stops = np.concatenate([np.empty(0, np.int64), *changes]).reshape(-1, 2).T
        return cls(starts.copy(), stops.copy(), (columns, rows, len(changes))[:dim])

    @classmethod
    def by_label(cls, planes: Iterable[NDArray[Any]], dim: int) -> dict[int, VoxelRuns]:
        """The voxels of each value but 0, in one pass over the [y, x] planes."""
        found, rows, columns = [], 0, 0
        for z, plane in enumerate(planes):
            rows, columns = plane.shape
            line = np.append(0, np.pad(plane, [(0, 0), (0, 1)]))
            changes = np.flatnonzero(line[1:] != line[:-1])
            keys = changes + z * (rows + 1) * (columns + 1)
            runs = np.array([line[changes[:-1] + 1], keys[:-1], keys[1:]], dtype=np.int64)
            found.append(runs[:, runs[0] != 0])
        labels, starts, stops = np.hstack(found)
        return cls(starts, stops, (columns, rows, len(found))[:dim])._split(labels)

    def pieces(self) -> list[VoxelRuns]:
        """The sets of voxels that are joined by faces."""
        from scipy.sparse import coo_array, csgraph

        pairs, count = [], len(self.starts)
        for shift in self.strides[1:]:
            first = self.stops.searchsorted(self.starts + shift, "right")
            met = (self.starts.searchsorted(self.stops + shift) - first).clip(0)
            beside = np.arange(met.sum()) + np.repeat(first + met - met.cumsum(), met)
            pairs.append([np.arange(count).repeat(met), beside])
        ends = np.hstack(pairs)
        graph = coo_array((np.ones(ends.shape[1], dtype=bool), tuple(ends)), shape=(count, count))
        return list(self._split(csgraph.connected_components(graph, directed=False)[1]).values())

    def _split(self, labels: Ints) -> dict[int, VoxelRuns]:
        order = np.argsort(labels, kind="stable")
        values, firsts = np.unique(labels[order], return_index=True)
        return {
            value: VoxelRuns(self.starts[runs], self.stops[runs], self.size)
            for value, runs in zip(values.tolist(), np.split(order, firsts[1:]), strict=True)
        }

    @cached_property
    def strides(self) -> Ints:
        """The change of key for one step along each axis."""
        return np.cumprod([1, *np.add(self.size[:-1], 1)])

    @cached_property
    def before(self) -> Ints:
        """The number of voxels before each run, and then the number of all."""
        return np.append(0, np.cumsum(self.stops - self.starts))

    @property
    def count(self) -> int:
        """The number of voxels."""
        return int(self.before[-1])

    @cached_property
    def extent(self) -> tuple[Ints, Ints]:
        """The lowest index on each axis, and one past the highest."""
        return self.indices(self.starts).min(axis=0), self.indices(self.stops - 1).max(axis=0) + 1

    def indices(self, keys: Ints) -> Ints:
        """The (x, y, z) index of each key."""
        return np.asarray(keys[:, None] // self.strides % np.add(self.size, 1))

    def keys(self, numbers: Ints) -> Ints:
        """The key of each numbered voxel."""
        run = self.before.searchsorted(numbers, side="right") - 1
        return np.asarray(self.starts[run] + numbers - self.before[run])

    def numbers(self, keys: Ints) -> Ints:
        """The number of the voxel with each key, or -1."""
        run = self.starts.searchsorted(keys, side="right") - 1
        found = (run >= 0) & (keys < self.stops[run])
        return np.where(found, self.before[run] + keys - self.starts[run], -1)

    def numbers_at(self, indices: Floats) -> Ints:
        """The number of the voxel at each whole (x, y, z) index, or -1."""
        keys = np.zeros(len(indices), np.int64)
        for values, size, stride in zip(indices.T, self.size, self.strides, strict=True):
            keys += values.clip(-1, size).astype(np.int64) % (size + 1) * stride
        return self.numbers(keys)

    def faces(self) -> Floats:
        """The boundary as merged segments or rectangles, in voxels from the array's corner."""
        sides = list(itertools.product(range(len(self.size)), (-1, 1)))
        boxes = (_merged(*self.bare(*each).swapaxes(0, 1)) for each in sides)
        return np.concatenate([_corners(*b, *each) for b, each in zip(boxes, sides, strict=True)])

    def bare(self, axis: int, side: int) -> Ints:
        """The runs of voxels that have no neighbour on this side, as boxes (lower, upper)."""
        boxes = np.empty((2 * len(self.starts), 2, 3), np.int64)
        row, plane = self.size[0] + 1, (self.size[0] + 1) * (self.size[1] + 1)
        count = bare_runs(self.starts, self.stops, side * self.strides[axis], row, plane, boxes)
        return boxes[:count, :, : len(self.size)]

    def bare_count(self, axis: int) -> int:
        """The number of voxels that have no neighbour on one side along this axis."""
        return int(np.diff(self.bare(axis, 1)[..., 0]).sum())


def _merged(lower: Ints, upper: Ints) -> tuple[Ints, Ints]:
    """Join boxes that follow one another along y, and then along z, and are otherwise alike.

    Exposed faces never follow one another along their own normal, so only coplanar ones join.
    """
    for axis in range(1, lower.shape[1]):
        others = [x for ends in (lower, upper) for k, x in enumerate(ends.T) if k != axis]
        order = _lexsort([lower[:, axis], *others])
        joins = lower[order[1:], axis] == upper[order[:-1], axis]
        for values in others:
            joins &= np.diff(values[order]) == 0
        lower = lower.take(order[np.append(True, ~joins)], axis=0)
        upper = upper.take(order[np.append(~joins, True)], axis=0)
    return lower, upper


def _lexsort(keys: list[Ints]) -> Ints:
    """As `np.lexsort` of distinct rows, but as one number each where that fits."""
    sizes = [int(key.max()) + 1 for key in keys]
    if math.prod(sizes) >= 2**63:
        return np.asarray(np.lexsort(keys))
    return np.argsort(np.ravel_multi_index(keys[::-1], sizes[::-1]))


def _corners(lower: Ints, upper: Ints, axis: int, side: int) -> Floats:
    """One side of each box, with its corners in the order that `Boundary` asks for."""
    dim = lower.shape[1]
    loop = [(0,), (1,)] if dim == 2 else [(0, 0), (1, 0), (1, 1), (0, 1)]
    takes_upper = np.roll([(side > 0, *corner) for corner in loop], axis, axis=1)
    reverse = (side < 0) != (dim == 2 and axis == 1)
    return np.where(takes_upper[:: -1 if reverse else 1], upper[:, None], lower[:, None]).astype(
        float
    )

"""Finding the close pairs of points, in chunks small enough to stay in the processor's cache.

Points are sorted by the number of their cell, which counts along x first. The cells within reach
of a point are then a few runs of consecutive numbers, and so a few runs of consecutive points.
Empty cells take no memory, so uneven data and distant outliers cost nothing extra.
"""

import itertools
import math
import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache, reduce

import numpy as np

from ppa_core.parallel import thread_map
from ppa_core.types import Floats, Ints
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_estimators.pairs import _kernels
from ppa_estimators.pairs._kernels import Cells, Room
from ppa_estimators.pairs._lanes import LANES
from ppa_estimators.stack import FEW_POINTS

_PAIRS_PER_CHUNK = 65_536
_PAIRS_PER_BLOCK = 64_000
_MOST_BLOCKS, _LARGE = 256, 4
# Each block costs a call from Python, so beyond this many they become larger.
_MANY_BLOCKS = 32
_ONE_CELL, _SENTINEL = np.zeros((1, 2), np.int64), np.iinfo(np.int64).max
_MOST_SUMS = 2**20  # of all blocks together, so that large histograms get fewer blocks
# Cells are this much larger than needed, so that rounding never moves a neighbour out of reach.
_SLACK = 1 + 1e-6


@dataclass(frozen=True)
class Chunk:
    """Pairs at `distance`, between `centers[first]` and `others[second]` of their search."""

    distance: Floats
    first: Ints
    second: Ints


class PairSearch:
    """The pairs within `reach`: from `centers` to `others`, or each unordered pair of `centers`.

    The attributes `centers` and `others` hold the points in the order that chunks refer to. A pair
    may be a rounding error beyond `reach`; none within it is missed.
    """

    def __init__(self, centers: Floats, others: Floats | None, reach: float) -> None:
        self.unordered = others is None
        groups = [centers] if others is None else [centers, others]
        if len(centers) * len(groups[-1]) <= FEW_POINTS**2:
            neighbours, runs, in_order = 0.0, _ONE_CELL, [_in_one_cell(group) for group in groups]
        else:
            lower = np.min([[axis.min() for axis in group.T] for group in groups], axis=0)
            extent = np.max([[axis.max() for axis in group.T] for group in groups], axis=0) - lower
            neighbours = len(groups[-1]) * _share_within(reach, extent)
            cell, strides, runs = _layout(reach, extent, neighbours, self.unordered)
            in_order = [_sort(group, lower, cell, strides) for group in groups]

        self._keep(in_order, runs, reach)
        # The blocks depend on the data alone, so the sums are the same for any number of threads.
        work = len(centers) * (neighbours / (2 if self.unordered else 1) + 20)
        small = math.ceil(work / _PAIRS_PER_BLOCK)
        blocks = min(small, _MANY_BLOCKS + small // _MANY_BLOCKS, _MOST_BLOCKS, len(centers))
        n = len(centers)
        self._blocks = [(k * n // blocks, (k + 1) * n // blocks) for k in range(blocks)]

    def _keep(self, in_order: list[tuple[Floats, Ints, Ints]], runs: Ints, reach: float) -> None:
        limit = float(reach * reach * (1 + 1e-15))
        self._cells = Cells(*in_order[0][:2], *in_order[-1][:2], runs, self.unordered, limit)
        #: The row of each of the `centers` in the array that was given.
        self.order = in_order[0][2]
        self.centers, self.others = self._cells.centers.T, self._cells.others.T

    @property
    def is_large(self) -> bool:
        """Whether there are enough pairs to repay the compiling of a kernel for `total_by`."""
        return len(self._blocks) >= _LARGE

    def total(
        self, add: Callable[[Chunk, Floats], None], shape: tuple[int, ...], *, indices: bool
    ) -> Floats:
        """Zeros of this `shape`, after `add(chunk, sums)` has seen every pair.

        Chunks carry `first` and `second` only if `indices` asks for them.
        """

        def add_block(start: int, stop: int, sums: Floats) -> None:
            for chunk in self._chunks(start, stop, indices):
                add(chunk, sums)

        return self._sum(add_block, shape)

    def total_by(self, kernel: Callable[..., None], size: int, *, indices: bool) -> Floats:
        """The same for a `kernel(cells, start, stop, room, sums)` that lists its own pairs."""

        def add_block(start: int, stop: int, sums: Floats) -> None:
            kernel(self._cells, start, stop, self._room(start, indices), sums)

        return self._sum(add_block, (size,))

    def _sum(self, add_block: Callable[[int, int, Floats], None], shape: tuple[int, ...]) -> Floats:
        def block_sums(block: tuple[int, int]) -> Floats:
            add_block(*block, sums := np.zeros(shape))
            return sums

        if len(blocks := self._blocks) == 1:
            return block_sums(blocks[0])
        step = math.ceil(len(blocks) / max(_MOST_SUMS // math.prod(shape), 2))
        starts = [start for start, _ in blocks[::step]]
        merged = list(itertools.pairwise([*starts, blocks[-1][1]]))
        return reduce(operator.iadd, thread_map(block_sums, merged))

    def chunks(self) -> Iterator[Chunk]:
        """All pairs in a fixed order, with their indices. Each chunk overwrites the last."""
        return self._chunks(0, len(self.centers), True)

    def _chunks(self, start: int, stop: int, indices: bool) -> Iterator[Chunk]:
        room = self._room(start, indices)
        while start < stop:
            start, count = _kernels.gather(self._cells, start, stop, _PAIRS_PER_CHUNK, room)
            yield Chunk(room.distance[:count], room.first[:count], room.second[:count])

    def _room(self, start: int, indices: bool) -> Room:
        # The last centre of a chunk may neighbour every point. Pages never written cost nothing.
        # As one allocation, it stays with the allocator between blocks and is not paged in again.
        buffers = np.empty((3, _PAIRS_PER_CHUNK + len(self.others) + LANES), dtype=np.int64)
        cells, listed = self._cells, slice(None if indices else 0)
        if start == 0:
            begins = np.zeros(len(cells.runs), np.int64)
        else:
            begins = cells.other_keys.searchsorted(cells.center_keys[start] + cells.runs[:, 0])
        distance = buffers[0].view(np.float64)
        return Room(distance, buffers[1, listed], buffers[2, listed], begins, begins.copy())


class StackSearch(PairSearch):
    """The pairs within each of many small patterns, whose points have the shape (count, n, dim).

    Each pattern is one cell, which has no neighbours.
    """

    def __init__(self, centers: Floats, others: Floats | None, reach: float) -> None:
        self.unordered, (count, n, dim) = others is None, centers.shape
        groups = [centers] if others is None else [centers, others]
        in_order = [_in_one_cell(group.reshape(-1, dim)) for group in groups]
        for _, keys, order in in_order:
            keys[:-1] = order // (len(order) // count)
        self._keep(in_order, _ONE_CELL, reach)
        self.count, self._firsts = count, n * np.arange(count + 1)
        self._blocks = [(0, count * n)]

    def ends(self, chunk: Chunk) -> Ints:
        """Where the pairs of each pattern begin in `chunk`, and where the last ones end."""
        return np.asarray(chunk.first.searchsorted(self._firsts))


def _share_within(reach: float, extent: Floats) -> float:
    """Roughly, the share of evenly spread points that lie within `reach` of one of them."""
    if reach == 0:
        return 0.0
    ball_in_cube = UNIT_BALL_VOLUME[len(extent)] / 2 ** len(extent)
    return float(ball_in_cube * np.prod(2 * reach / np.maximum(extent, 2 * reach)))


def _layout(
    reach: float, extent: Floats, neighbours: float, unordered: bool
) -> tuple[Floats, Ints, Ints]:
    """The sides of a cell, the strides of its number, and the runs of numbers within reach."""
    dim = len(extent)
    # Finer cells waste fewer distance calculations, but make more and shorter runs.
    across = 1 if neighbours < 400 else 2 if neighbours < 10_000 else 4
    divisions = np.array([2 * across] + [across] * (dim - 1))
    finest = np.maximum(extent, 1e-300) / 2 ** (60 // dim)  # so that a cell's number fits 64 bits
    cell = np.maximum(reach / divisions, finest) * _SLACK
    counts = (extent / cell).astype(np.int64) + 1 + 2 * divisions  # no run wraps into the next row
    strides = np.cumprod([1, *counts[:-1]])

    steps, halves = _rows_within(reach, tuple(cell.tolist()), across, unordered)
    return cell, strides, (steps @ strides[1:])[:, None] + halves


@lru_cache(maxsize=16)  # the simulations of a test mostly share these
def _rows_within(
    reach: float, cell: tuple[float, ...], across: int, unordered: bool
) -> tuple[Ints, Ints]:
    """The steps to each row of cells within reach, by rising number, and its ends along x."""
    rows, halves = [], []
    for backwards in itertools.product(range(-across, across + 1), repeat=len(cell) - 1):
        steps = backwards[::-1]
        gaps = [max(abs(step) - 1, 0) * side for step, side in zip(steps, cell[1:], strict=True)]
        left = reach * reach - sum(map(operator.mul, gaps, gaps)) / _SLACK
        if left >= 0 and (backwards >= (0,) * len(steps) or not unordered):
            rows.append(steps)
            halves.append(int(math.sqrt(left * _SLACK) / cell[0]) + 1)
    return np.array(rows), np.outer(halves, [-1, 1])


def _sort(points: Floats, origin: Floats, cell: Floats, strides: Ints) -> tuple[Floats, Ints, Ints]:
    """The coordinates by axis, the cell numbers with a sentinel, and the order that sorts both."""
    keys = _kernels.cell_keys(points, origin, cell, strides)
    index_bits = len(keys).bit_length()
    if int(keys.max()).bit_length() + index_bits < 64:  # sorting values is faster than argsort
        packed = np.sort(keys << index_bits | np.arange(len(keys)))
        order, keys = packed & (1 << index_bits) - 1, packed >> index_bits
    else:
        order = np.argsort(keys, kind="stable")
        keys = keys[order]
    return _by_axis(points, order), np.append(keys, _SENTINEL), order


def _in_one_cell(points: Floats) -> tuple[Floats, Ints, Ints]:
    """The same without the sorting."""
    keys, order = np.zeros(len(points) + 1, np.int64), np.arange(len(points))
    keys[-1] = _SENTINEL
    return _by_axis(points, order), keys, order


def _by_axis(points: Floats, order: Ints) -> Floats:
    axes = np.zeros(points.size + LANES)[:-LANES].reshape(points.shape[::-1])
    _kernels.by_axis(points, order, axes)
    return axes

"""The overlap of a window of any shape with a shifted copy of itself, as a table over shifts."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.parallel import thread_map
from ppa_core.types import Floats, Ints
from ppa_core.windows.overlaps import _table

#: With more chords than this, an even sample of them stands for the shifted copy.
MOST_EXACT_CHORDS = 8192
MOST_ENTRIES = 1e9
_GOLDEN = (np.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Chords:
    """A window as its (entry, exit) `spans` along x, on the rows (`y`, `z`) of a grid, in order.

    Lengths are in cells of the size `cell`, from the corner of the window's bounding box.
    """

    y: Ints
    z: Ints
    spans: Floats
    cell: Floats

    @cached_property
    def size(self) -> Ints:
        """The number of cells along x, y and z."""
        return np.array([np.ceil(self.spans.max()), self.y.max() + 1, self.z.max() + 1], np.int64)

    @property
    def row_starts(self) -> Ints:
        """At [z, y], the first chord from that row on. Each layer ends with a spare row."""
        rows, layers = self.size[1] + 1, self.size[2]
        counts = np.bincount(self.z * rows + self.y + 1, minlength=layers * rows)
        return counts.cumsum().reshape(layers, rows)

    def steps_within(self, reach: float) -> Ints:
        """The whole shifts along x, y and z that cover `reach`, or else clear the window."""
        steps = np.ones(3)
        steps[: len(self.cell)] = np.floor(reach / self.cell) + 2
        return np.asarray(np.minimum(steps, self.size).astype(np.int64))


class OverlapTable:
    """|W ∩ (W + h)| / |W| for shifts up to `reach`.

    For a window made of whole cells it is linear along each axis between whole shifts, so the table
    is exact. An entry does not depend on the reach.
    """

    def __init__(self, chords: Chords, reach: float) -> None:
        self.reach, self._cell = reach, chords.cell
        x, y, z = chords.steps_within(reach).tolist()
        if (z + 1.0) * (2 * y + 1) * (2 * x + 1) > MOST_ENTRIES:
            raise PpaError("radii-span-too-many-voxels", reach=reach)
        self._table = np.zeros((z + 1, 2 * y + 1, 2 * x + 1), dtype=np.float32)
        is_whole = not (chords.spans % 1).any()
        layout = chords.y, chords.z, chords.spans, chords.row_starts, *_probes(chords), is_whole

        def fill(dz: int) -> None:
            """Rows beyond the reach stay 0, and take no memory."""
            gap = max(dz - 1, 0) * self._cell[-1]
            across = min(int(math.sqrt(max(reach**2 - gap**2, 0)) / self._cell[1]) + 2, y)
            _table.overlap_plane(*layout, dz, self._table[dz, y - across : y + across + 1])

        thread_map(fill, range(z + 1))

    def __call__(self, shifts: Floats) -> Floats:
        return _table.interpolate(self._table, shifts, self._cell)

    @cached_property
    def clear_shift(self) -> float:
        """The length of the shortest shift in the table that leaves no overlap, if within reach."""
        return _table.shortest_clear_shift(self._table, self._cell)


def _probes(chords: Chords) -> tuple[Ints, Floats]:
    """The chords of the shifted copy, weighted so that the overlap at no shift is 1."""
    lengths = np.diff(chords.spans).ravel()
    if len(lengths) <= MOST_EXACT_CHORDS:
        return np.arange(len(lengths)), np.full(len(lengths), 0.5 / lengths.sum())
    probes, times = np.unique(even_probes(chords, MOST_EXACT_CHORDS), return_counts=True)
    return probes, 0.5 * times / lengths[probes] / MOST_EXACT_CHORDS


def even_probes(chords: Chords, count: int) -> Ints:
    """The chord at one place in each of `count` equal parts of the window's volume."""
    lengths, k = np.diff(chords.spans).ravel(), np.arange(count)
    # Golden steps avoid any rhythm of rows.
    places = (k + (0.5 + k * _GOLDEN) % 1) / count * lengths.sum()
    return np.asarray(lengths.cumsum().searchsorted(places))

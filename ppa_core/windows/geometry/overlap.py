"""The overlap of a window of any shape with a shifted copy of itself, as a table over shifts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.parallel import thread_map
from ppa_core.types import Floats, Ints
from ppa_core.windows.geometry import _overlap_table

#: With more chords than this, an even sample of them stands for the shifted copy.
_MOST_PROBES = 8192
_FEWEST_DIRECTIONS = 500
_MOST_ENTRIES = 1e9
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


class OverlapTable:
    """|W ∩ (W + h)| / |W| for shifts up to `reach`.

    For a window made of whole cells it is linear along each axis between whole shifts, so the table
    is exact. An entry does not depend on the reach.
    """

    def __init__(self, chords: Chords, reach: float) -> None:
        self.reach, self._cell = reach, chords.cell
        size = np.array([np.ceil(chords.spans.max()), chords.y.max() + 1, chords.z.max() + 1])
        half = np.ones(3)
        half[: len(self._cell)] = np.floor(reach / self._cell) + 2
        x, y, z = np.minimum(half, size).astype(int)
        if (z + 1.0) * (2 * y + 1) * (2 * x + 1) > _MOST_ENTRIES:
            raise PpaError("radii-span-too-many-voxels", reach=reach)
        self._table = np.zeros((z + 1, 2 * y + 1, 2 * x + 1), dtype=np.float32)

        rows, layers = int(size[1]) + 1, int(size[2])
        row_starts = (chords.z * rows + chords.y).searchsorted(np.arange(layers * rows))
        layout = (
            chords.y,
            chords.z,
            chords.spans,
            row_starts.reshape(layers, rows),
            *_probes(chords),
        )
        thread_map(
            lambda dz: _overlap_table.overlap_plane(*layout, dz, self._table[dz]), range(z + 1)
        )

    def __call__(self, shifts: Floats) -> Floats:
        return _overlap_table.interpolate(self._table, shifts, self._cell)

    @cached_property
    def clear_shift(self) -> float:
        """The length of the shortest shift in the table that leaves no overlap, or infinity."""
        return _overlap_table.shortest_clear_shift(self._table, self._cell)

    def mean(self, distance: Floats) -> Floats:
        """The mean over evenly spread directions, for each length of shift.

        It is NaN where too few of the directions overlap to tell, as far along a rod.
        """
        k = np.arange(65_536 if len(self._cell) == 3 else 8192) + 0.5
        if len(self._cell) == 3:  # a Fibonacci lattice on the upper half of the sphere
            z, turn = k / len(k), np.exp(2j * np.pi * _GOLDEN * k)
            directions = np.column_stack([turn.real, turn.imag, z / np.sqrt(1 - z**2)])
            directions *= np.sqrt(1 - z**2)[:, None]
        else:
            directions = np.column_stack([np.cos(np.pi * k / len(k)), np.sin(np.pi * k / len(k))])

        def average(length: float) -> float:
            shares = self(length * directions)
            return (
                float(shares.mean()) if np.count_nonzero(shares) >= _FEWEST_DIRECTIONS else np.nan
            )

        return np.array(thread_map(average, distance.tolist()))


def _probes(chords: Chords) -> tuple[Ints, Floats]:
    """The chords of the shifted copy, weighted so that the overlap at no shift is 1."""
    lengths = np.diff(chords.spans).ravel()
    if len(lengths) <= _MOST_PROBES:
        return np.arange(len(lengths)), np.full(len(lengths), 0.5 / lengths.sum())
    # One place in each equal part of the window's volume. Golden steps avoid any rhythm of rows.
    k = np.arange(_MOST_PROBES)
    places = (k + (0.5 + k * _GOLDEN) % 1) / _MOST_PROBES * lengths.sum()
    probes, times = np.unique(lengths.cumsum().searchsorted(places), return_counts=True)
    return probes, 0.5 * times / lengths[probes] / _MOST_PROBES

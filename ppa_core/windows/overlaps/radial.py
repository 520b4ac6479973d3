"""The overlap of a mask with a shifted copy of itself, averaged over the directions of the shift.

Two runs of voxels give their overlap at every shift along x at once. Those profiles are averaged
over rings about the x axis, and the rings over spheres, so no table of all shifts is needed. The
overlap is linear between whole shifts, so both averages are also right for shifts below one voxel.
"""

import math

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.parallel import thread_map
from ppa_core.types import Floats, Ints
from ppa_core.windows.geometry._tree import split_order
from ppa_core.windows.overlaps import _radial
from ppa_core.windows.overlaps.table import MOST_ENTRIES, MOST_EXACT_CHORDS, Chords, even_probes

# A wider sphere averages more profiles, so the k-th nearest gets _PROBES[dim] / k^_FALL probes.
_PROBES, _FALL, _PROBES_WITHIN = {2: 2_400_000, 3: 360_000}, 0.9, (4, 32_768)
_MOST_FOR_THINNESS = 3  # times as many
_LARGEST_POOL, _POOL_PER_RUN = 2**18, 16
# Rows that share their probes. More are quicker to read, but their errors do not cancel.
_ROWS_IN_BAND = 4
_PLANES_AT_ONCE = 8
# The gap between rings is 1/128 of their radius, but from 1/32 to 1/2 of a voxel.
_RING_GAP, _NARROWEST_GAP, _WIDEST_GAP = 1 / 128, 1 / 32, 1 / 2
_MOST_VOXELS = 2000  # that rings and angles tell apart along one radius
_FEWEST_ANGLES, _ANGLES_PER_VOXEL = 256, 6


def mean_overlaps(chords: Chords, thickness: float, distance: Floats) -> Floats:
    """The mean of |W ∩ (W + h)| / |W| over shifts of each length, for a window of whole cells.

    `thickness` is twice its volume over its surface. A value does not depend on the other lengths.
    """
    profiles = _Profiles(chords, thickness, float(distance.max()))
    radii, rings = profiles.in_rings() if len(chords.cell) == 3 else profiles.in_rows()
    rings[:, 1:].cumsum(axis=1, out=rings[:, 1:])  # from changes of slope to slopes, and to values
    rings.cumsum(axis=1, out=rings)
    rings[rings < 1e-10] = 0  # rounding must not leave an overlap where there is none
    return _over_spheres(radii, rings[:, :-1], chords.cell, distance)


class _Profiles:
    """The overlap along x at each whole shift (dy, dz) within `reach`, as `_radial` stores it."""

    def __init__(self, chords: Chords, thickness: float, reach: float) -> None:
        self._cell, self._size, self._reach = chords.cell, chords.size, reach
        self._shape = x, y, z = chords.steps_within(reach + chords.cell[1:].min()).tolist()
        if (x + 1) * y * max(z, _PLANES_AT_ONCE) > MOST_ENTRIES:
            raise PpaError("radii-span-too-many-voxels", reach=reach)
        runs = np.column_stack([chords.y, chords.z, chords.spans]).astype(np.int32)
        pool = runs if len(runs) <= MOST_EXACT_CHORDS else runs[_pool(chords)]
        row_starts = chords.row_starts.astype(np.int32)
        self._layout = runs, row_starts, pool, np.diff(chords.spans).sum()
        self._runs_per_row = len(runs) / row_starts.size
        self._thickness = thickness

    def in_rows(self) -> tuple[Floats, Floats]:
        """In 2D: the distance of each row from the x axis, and its profile."""
        profiles = self._plane(0)
        return self._cell[1] * np.arange(len(profiles)), profiles

    def in_rings(self) -> tuple[Floats, Floats]:
        """In 3D: the radii of rings about the x axis, and the mean profile of each."""
        widest = min(self._reach, math.hypot(*(self._size * self._cell)[1:]))
        radii = _ring_radii(widest, self._cell[1:].min())
        x, _, z = self._shape
        rings, (across, up) = np.zeros((len(radii), x + 2)), radii / self._cell[1:, None]
        for start in range(0, z, _PLANES_AT_ONCE):
            planes = range(start, min(start + _PLANES_AT_ONCE, z))
            for dz, profiles in zip(planes, thread_map(self._plane, planes), strict=True):
                _radial.add_to_rings(profiles, dz, across, up, rings)
                if dz == 0:
                    rings[0] = profiles[0]
        return radii, rings

    def _plane(self, dz: int) -> Floats:
        x, y, _ = self._shape
        edges = np.arange(0, y + _ROWS_IN_BAND, _ROWS_IN_BAND).clip(max=y)
        offsets = np.hypot(edges[:-1] * self._cell[1], dz * self._cell[-1])
        offsets = offsets[offsets < self._reach + 2 * self._cell[1:].sum()]
        if (n_runs := len(self._layout[0])) <= MOST_EXACT_CHORDS:  # one band, probed by every run
            edges, counts = edges[[0, len(offsets)]], np.array([n_runs])
        else:
            counts = self._probe_counts(offsets)
        profiles = np.zeros((y + 1, x + 2))
        _radial.fill_profiles(*self._layout, edges, counts, dz, profiles)
        return profiles

    def _probe_counts(self, offsets: Floats) -> Ints:
        """How many runs probe a profile this far from the x axis.

        A thin mask gets more probes, because few of them meet anything. A mask with many runs in a
        row gets fewer, because each probe takes longer and gives more information.
        """
        sizes = self._size[1 : len(self._cell)]
        nearer = np.minimum(1 + offsets[:, None] / self._cell[1:], sizes).prod(axis=1)
        thinness = np.sqrt(offsets / self._thickness).clip(1, _MOST_FOR_THINNESS)
        wanted = _PROBES[len(self._cell)] / nearer**_FALL * thinness / math.sqrt(self._runs_per_row)
        counts = wanted.clip(*_PROBES_WITHIN).astype(np.int64)
        return np.asarray(counts.clip(max=len(self._layout[0])))


def _pool(chords: Chords) -> Ints:
    """Runs in proportion to their length, in an order whose equal parts are compact in space."""
    size = min(_POOL_PER_RUN << (len(chords.y) - 1).bit_length(), _LARGEST_POOL)
    probes = even_probes(chords, size)
    middles = np.column_stack([chords.spans.mean(axis=1), chords.y, chords.z])[probes]
    middles[:, : len(chords.cell)] *= chords.cell
    return probes[split_order(middles, size // _POOL_PER_RUN)]


def _ring_radii(widest: float, voxel: float) -> Floats:
    radii = [0.0]
    while (last := radii[-1]) <= widest:
        most = _WIDEST_GAP * max(voxel, last / _MOST_VOXELS)
        radii.append(last + min(max(_RING_GAP * last, _NARROWEST_GAP * voxel), most))
    return np.array(radii)


def _over_spheres(radii: Floats, rings: Floats, cell: Floats, distance: Floats) -> Floats:
    """The mean of `rings[radius, |dx|]` over each sphere, by the angle from the x axis."""
    from scipy.interpolate import RegularGridInterpolator

    along = cell[0] * np.arange(rings.shape[1])
    overlap = RegularGridInterpolator((radii, along), rings, bounds_error=False, fill_value=0.0)

    def mean(r: float) -> float:
        voxels = min(r / cell.min(), _MOST_VOXELS)
        steps = _middles(_FEWEST_ANGLES + int(_ANGLES_PER_VOXEL * voxels))
        # The angles close in on both ends, where a rod or a sheet along the axes has its overlap.
        angles = math.pi / 2 * steps**2 * (3 - 2 * steps)
        sines = np.sin(angles)
        weights = steps * (1 - steps) * sines ** (len(cell) - 2)
        shares = overlap(r * np.column_stack([sines, np.cos(angles)]))
        return float(shares @ weights / weights.sum())

    return np.array([mean(r) for r in distance.tolist()])


def _middles(count: int) -> Floats:
    return (np.arange(count) + 0.5) / count

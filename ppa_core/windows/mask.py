"""The window made of voxels or pixels."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ppa_core.checks import as_floats, as_points, check_lengths
from ppa_core.errors import PpaError
from ppa_core.io.provenance import files_of, remembering
from ppa_core.ties import widened
from ppa_core.types import Bools, Floats, Ints
from ppa_core.windows.faceted import FacetedWindow
from ppa_core.windows.geometry._runs import boxes_to_faces
from ppa_core.windows.geometry.boundary import Boundary
from ppa_core.windows.geometry.shell_counts import count_voxels
from ppa_core.windows.geometry.voxels import VoxelRuns
from ppa_core.windows.overlaps.radial import mean_overlaps
from ppa_core.windows.overlaps.table import Chords

# In voxels: how far off a face a point is still on it, and how far inside one it is snapped.
_ON_FACE, _INSET = 1e-10, 1e-5


class Mask(FacetedWindow):
    """A window made of the pixels or voxels of a segmentation.

    The centre of voxel [k, j, i] is at `origin + (i, j, k) * spacing`. Only the two ends of each
    run of voxels along x are stored, so a thin object needs little memory even in a large array.

    Parameters
    ----------
    array
        Booleans or whole numbers, indexed [z, y, x] or [y, x]. Every voxel that is not 0 belongs
        to the window.
    spacing
        The size of a voxel in the unit of the points: one number, or one for each of x, y and z.
    origin
        The position of the centre of the first voxel: one number, or one for each of x, y and z.

    Attributes
    ----------
    spacing, origin
        As given, with one number for each axis.

    Examples
    --------
    >>> mask = ppa.Mask([[1, 1, 0], [1, 0, 0]], spacing=10)
    >>> mask.volume, mask.contains([(10, 0), (10, 10)]).tolist()
    (300.0, [True, False])
    """

    def __init__(self, array: ArrayLike, spacing: ArrayLike = 1.0, origin: ArrayLike = 0.0) -> None:
        values = np.asarray(array)
        if values.ndim not in (2, 3) or values.dtype.kind not in "biuf":
            raise PpaError("bad-mask-array", ndim=values.ndim, dtype=values.dtype)
        self._adopt(values if values.ndim == 3 else [values], values.ndim, spacing, origin)
        remembering(self, files_of(array))

    @classmethod
    def from_planes(
        cls, planes: Iterable[NDArray[Any]], spacing: ArrayLike = 1.0, origin: ArrayLike = 0.0
    ) -> Mask:
        """Build a 3D mask one plane at a time, so that the whole array is never in memory.

        Parameters
        ----------
        planes
            The [y, x] arrays in the order of z, all of the same shape. A generator will do.
        spacing, origin
            As for `Mask`.

        Returns
        -------
        Mask
            The same mask as that of the stacked planes.

        Examples
        --------
        >>> ppa.Mask.from_planes(np.eye(4) for _ in range(3)).shape
        (3, 4, 4)
        """
        mask = cls.__new__(cls)
        mask._adopt(planes, 3, spacing, origin)
        return mask

    def _adopt(
        self, planes: Iterable[NDArray[Any]], dim: int, spacing: ArrayLike, origin: ArrayLike
    ) -> None:
        self.spacing, self.origin = (
            _per_axis(spacing, "spacing", dim),
            _per_axis(origin, "origin", dim),
        )
        if min(self.spacing) <= 0:
            raise PpaError("bad-spacing", spacing=self.spacing)
        check_lengths(self.spacing, "The voxel size", dim)
        self.runs = VoxelRuns.from_planes(map(_occupied, planes), dim)
        if self.runs.count == 0:
            raise PpaError("empty-mask")

    def moved(self, offset: ArrayLike) -> Mask:
        """The same voxels, with `offset` (one number, or one for each axis) added to `origin`."""
        mask = type(self).__new__(type(self))
        mask.spacing, mask.runs = self.spacing, self.runs
        mask.origin = _per_axis(np.add(self.origin, offset), "offset", self.dim)
        return remembering(mask, self.read_from)

    def part(self, runs: VoxelRuns) -> Mask:
        """A mask of other `runs` of voxels, with the same spacing and origin."""
        mask = self.moved(0)
        mask.runs = runs
        return mask

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the array."""
        return self.runs.size[::-1]

    @property
    def array(self) -> Bools:
        """The mask as a new array of booleans."""
        array = np.zeros(self.shape, dtype=bool)
        lengths = (self.runs.stops - self.runs.starts).tolist()
        for (x, *row), length in zip(
            self.runs.indices(self.runs.starts).tolist(), lengths, strict=True
        ):
            array[*row[::-1], x : x + length] = True
        return remembering(array, self.read_from)

    @property
    def dim(self) -> int:
        return len(self.spacing)

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        return self.positions(self.runs.extent[0] - 0.5), self.positions(self.runs.extent[1] - 0.5)

    @property
    def volume(self) -> float:
        return self.runs.count * float(np.prod(self.spacing))

    @cached_property
    def surface(self) -> float:
        areas = np.prod(self.spacing) / np.array(self.spacing)
        return float(2 * areas @ [self.runs.bare_count(axis) for axis in range(self.dim)])

    @cached_property
    def boundary(self) -> Boundary:
        return Boundary(self.positions(self.runs.faces() - 0.5), along_axes=True)

    def inner_faces(self, axis: int, side: int) -> Floats:
        """The boundary faces on one `side` (-1 or 1) of an `axis`, except on the bounding box.

        Each face is given by two opposite corners, measured from the lower corner of that box.
        """
        lower, upper = self.runs.extent
        return boxes_to_faces(
            self.runs.bare(axis, side), axis, side, lower, upper, np.array(self.spacing)
        )

    def positions(self, indices: NDArray[Any]) -> Floats:
        """The coordinates of (x, y, z) `indices`. Whole indices give the centres of voxels."""
        return np.asarray(indices * np.array(self.spacing) + self.origin)

    def indices(self, points: Floats) -> Floats:
        """The fractional (x, y, z) indices of `points`, which is the inverse of `positions`."""
        return np.asarray((points - self.origin) / self.spacing)

    def voxels_at(self, points: Floats) -> Ints:
        """The number of the mask's voxel that contains each point, or -1 for a point outside."""
        indices = self.indices(points)
        numbers = self.runs.numbers_at(np.rint(indices))
        slack = _ON_FACE + 5e-16 * np.abs(self.bounds).max(axis=0) / self.spacing
        missed = np.flatnonzero(numbers < 0)
        unsure = missed[(np.abs(indices[missed] % 1 - 0.5) <= slack).any(axis=1)]
        for signs in itertools.product((-1, 1), repeat=self.dim) if unsure.size else ():
            beside = self.runs.numbers_at(np.rint(indices[unsure] + slack * signs))
            numbers[unsure] = np.maximum(numbers[unsure], beside)
        return numbers

    def contains(self, points: ArrayLike) -> Bools:
        return self.voxels_at(as_points(points, self.dim)) >= 0

    def nearest(self, points: ArrayLike) -> Floats:
        array = as_points(points, self.dim)
        outside = ~self.contains(array)
        landing = self.indices(array[outside] + self.boundary.steps_to(array[outside]))
        moved = landing.copy()
        for signs in itertools.product((-_INSET, _INSET), repeat=self.dim):
            voxel = np.rint(landing + signs)
            found = self.runs.numbers_at(voxel) >= 0
            moved[found] = (voxel + (landing - voxel).clip(_INSET - 0.5, 0.5 - _INSET))[found]
        array[outside] = self.positions(moved)
        return array

    def _place(self, uniform: Floats) -> Floats:
        keys = self.runs.keys((uniform[:, -1] * self.runs.count).astype(np.int64))
        return self.positions(self.runs.indices(keys) + uniform[:, :-1] - 0.5)

    def _counted_volumes(self, centers: Floats, inner: Floats, outer: Floats) -> Floats:
        starts = self.positions(self.runs.indices(self.runs.starts))
        lengths = (self.runs.stops - self.runs.starts).astype(float)
        inner, outer = widened(inner, self.bounds) * (inner > 0), widened(outer, self.bounds)
        counts = count_voxels(starts, lengths, self.spacing[0], centers, inner, outer)
        return np.asarray(counts * np.prod(self.spacing))

    def _chords(self) -> Chords:
        x, y, *z = (self.runs.indices(self.runs.starts) - self.runs.extent[0]).T.copy()
        spans = np.column_stack([x, x + self.runs.stops - self.runs.starts]).astype(float)
        return Chords(y, z[0] if z else np.zeros_like(y), spans, np.array(self.spacing))

    def _mean_overlaps(self, distance: Floats) -> Floats:
        return mean_overlaps(self._chords(), self._thickness, distance)

    def _defining_arrays(self) -> tuple[NDArray[Any], ...]:
        return self.runs.starts, self.runs.stops, np.array([self.shape, self.spacing, self.origin])

    def __repr__(self) -> str:
        spacing = " x ".join(f"{step:g}" for step in self.spacing)
        return f"Mask({self.runs.count:,} voxels of {spacing}, in an array of shape {self.shape})"


def _occupied(plane: NDArray[Any]) -> Bools:
    if plane.dtype.kind == "f" and not (plane == np.rint(plane)).all():
        raise PpaError("mask-not-whole")
    return plane.astype(bool, copy=False)


def _per_axis(value: ArrayLike, name: str, dim: int) -> tuple[float, ...]:
    array = as_floats(value, name)
    if array.shape not in ((), (dim,)) or not np.isfinite(array).all():
        raise PpaError("bad-mask-vector", name=name, value=array.tolist(), dim=dim)
    return tuple(np.broadcast_to(array, dim).tolist())

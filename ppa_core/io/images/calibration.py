"""The size and the place of an image's voxels, as its header and the user give them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ppa_core.checks import as_floats, as_positive, check_lengths
from ppa_core.errors import PpaError, warn
from ppa_core.types import Floats

#: In nm: the voxel size that a header holds in place of a true one.
PLACEHOLDER_VOXEL = 0.1

PixelSize = float | Sequence[float] | None


class UnknownVoxelSize(PpaError):
    """The file does not tell how large its voxels are."""


class UnknownDepth(UnknownVoxelSize):
    """The file tells how large its pixels are, but not how far apart its planes lie."""


@dataclass(frozen=True)
class Calibration:
    """The `sizes` of a voxel along x, y and z in nm, each None where it is unknown.

    The centre of the first voxel is at `origin` + `start` · sizes. The axes are `skewed` if they
    are not at right angles.
    """

    sizes: tuple[float | None, ...] = (None, None, None)
    origin: tuple[float, ...] = (0, 0, 0)
    start: tuple[float, ...] = (0, 0, 0)
    skewed: bool = False

    @classmethod
    def of(cls, sizes: Iterable[float | None] | None) -> Calibration:
        """Voxels of these sizes, of which the last may be left out."""
        return cls((*(sizes or ()), None, None, None)[:3])

    def spacing(self, dim: int) -> tuple[float, ...] | None:
        """The sizes along the first `dim` axes, if all are known."""
        known = tuple(size for size in self.sizes[:dim] if size)
        return known if len(known) == dim else None

    def known_spacing(self, path: Path, dim: int) -> tuple[float, ...]:
        """The sizes along the first `dim` axes, or an error that asks for the missing ones."""
        if spacing := self.spacing(dim):
            return spacing
        if pixel := self.spacing(2):
            raise UnknownDepth("z-step-unknown", path=path, pixel=describe_sizes(pixel))
        raise UnknownVoxelSize("voxel-size-unknown", path=path)

    def corner(self, dim: int) -> Floats:
        """The centre of the first voxel: in nm, or in voxels if their size is unknown."""
        if (spacing := self.spacing(dim)) is None:
            return np.array(self.start[:dim], dtype=float)
        return np.asarray(np.multiply(self.start[:dim], spacing) + self.origin[:dim])

    def overridden(
        self, path: Path, dim: int, pixel_size: PixelSize, z_step: float | None = None
    ) -> Calibration:
        """The calibration with the user's sizes. Skewed axes are an error without those."""
        if self.skewed:
            if pixel_size is None:
                raise UnknownVoxelSize("skewed-axes", path=path)
            warn("skew-ignored", path=path)
        sizes = list(self.sizes)
        if pixel_size is not None:
            sizes[:dim] = per_axis(path, pixel_size, dim)
        if z_step is not None:
            if dim == 2:
                raise PpaError("z-step-in-2d", path=path)
            if not (sizes[0] and sizes[1]):
                raise UnknownVoxelSize("z-step-needs-pixel-size", name=path.name)
            sizes[2] = per_axis(path, as_positive(z_step, "The z step"), 3)[2]
        # The origin is a length, so it is as wrong as a voxel size that is overridden.
        before = self.sizes if self.sizes[0] else [PLACEHOLDER_VOXEL] * 3
        scales = [new / old if new and old else 1 for new, old in zip(sizes, before, strict=True)]
        origin = tuple(np.multiply(self.origin, scales).tolist())
        return replace(self, sizes=tuple(sizes), origin=origin, skewed=False)


def per_axis(path: Path, pixel_size: float | Sequence[float], dim: int) -> tuple[float, ...]:
    """The size that a user gives to the voxels of a file, for each axis."""
    sizes = as_floats(pixel_size, "The voxel size")
    if sizes.shape not in ((), (dim,)) or not (np.isfinite(sizes) & (sizes > 0)).all():
        raise PpaError("bad-voxel-size", sizes=sizes.tolist(), name=path.name, dim=dim)
    check_lengths(sizes, "The voxel size", dim)
    return tuple(np.broadcast_to(sizes, dim).tolist())


def describe_sizes(sizes: Iterable[float]) -> str:
    """Sizes as in "100 x 100"."""
    return " x ".join(f"{size:.6g}" for size in sizes)

"""One channel of an image in memory, with its calibration."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppa_core.checks import as_count
from ppa_core.errors import PpaError, warn
from ppa_core.io.images.calibration import Calibration, PixelSize, describe_sizes
from ppa_core.io.images.hyperstacks import Stack
from ppa_core.memory import check_memory
from ppa_core.notes import Note
from ppa_core.windows.mask import Mask

# Headers hold a voxel size as a fraction or a float32, and programs round it when they copy it.
_SAME_SIZE = 1e-3


@dataclass(frozen=True, eq=False)
class Image:
    """One channel of the file at `path`, as stored, and `notes` on how it was read.

    `is_z_assumed` if the file does not say what its pages are.
    """

    path: Path
    values: NDArray[Any]
    calibration: Calibration = field(default_factory=Calibration)
    is_z_assumed: bool = False
    notes: tuple[Note, ...] = ()

    @classmethod
    def of(cls, stack: Stack) -> Image:
        """All planes of the stack."""
        file, planes = stack.file, []
        for plane in stack.planes():
            planes.append(plane)
            check_memory(2 * len(planes) * plane.nbytes, f"Reading {file.path}", "Crop or bin it.")
        values = np.array(planes if stack.dim == 3 else planes[0])
        if values.dtype.kind not in "biuf":
            raise PpaError("values-not-real", path=file.path, dtype=values.dtype)
        return cls(file.path, values, file.calibration, stack.axes[0] not in "ZY", file.notes)

    @property
    def unit(self) -> str:
        """The unit of length: "nm", or "px" where the voxel size is unknown."""
        return "nm" if self.calibration.spacing(self.values.ndim) else "px"

    @property
    def spacing(self) -> tuple[float, ...]:
        """The voxel size along x, y and z, in `unit`."""
        return self.calibration.spacing(self.values.ndim) or (1.0,) * self.values.ndim

    def mask(self, inside: NDArray[Any], corner: Sequence[int] = (0, 0, 0)) -> Mask:
        """The Mask of an array whose first voxel has the (x, y, z) index `corner` in the image."""
        dim = self.values.ndim
        origin = self.calibration.corner(dim) + np.multiply(corner[:dim], self.spacing)
        return Mask(inside, self.spacing, origin)

    def calibrated(self, pixel_size: PixelSize, z_step: float | None = None) -> Image:
        """The image with the sizes that the user gives."""
        if self.is_z_assumed and z_step is None and np.ndim(pixel_size or 0) == 0:
            warn("pages-taken-as-z", name=self.path.name, count=len(self.values))
        calibration = self.calibration.overridden(self.path, self.values.ndim, pixel_size, z_step)
        return replace(self, calibration=calibration)

    def completed(self, labels: Image) -> Image:
        """The image, with any voxel size that it lacks taken from its `labels`."""
        dim, other = self.values.ndim, labels.calibration
        own, theirs = (each.spacing(dim) or each.spacing(2) for each in (self.calibration, other))
        if own and theirs and not are_same(own, theirs):
            warn(
                "label-spacing-differs",
                name=self.path.name,
                own=describe_sizes(own),
                labels=labels.path.name,
                theirs=describe_sizes(theirs),
            )
        elif theirs and len(theirs) > len(own or ()):
            what = "z step" if own else "voxel size"
            warn("spacing-from-labels", name=self.path.name, what=what, labels=labels.path.name)
            pairs = zip(self.calibration.sizes, other.sizes, strict=True)
            sizes = tuple(mine or its for mine, its in pairs)
            return replace(self, calibration=replace(self.calibration, sizes=sizes))
        return self

    def section(self, plane: int | None) -> Image:
        """One `plane` of a stack, from 0, as a 2D image. None stands for all."""
        if plane is None:
            return self
        count = len(self.values) if self.values.ndim == 3 else 1
        if (chosen := as_count(plane, "The plane")) >= count:
            raise PpaError("no-such-plane", path=self.path, plane=chosen, last=count - 1)
        return self.flattened(self.values.reshape(count, *self.values.shape[-2:])[chosen])

    def flattened(self, values: NDArray[Any]) -> Image:
        """The 2D image with these `values`, and the calibration of this one along x and y."""
        return replace(self, values=values, is_z_assumed=False)

    def check_fits(self, labels: Image) -> None:
        """Refuse `labels` of another shape."""
        shape, theirs = self.values.shape, labels.values.shape
        if theirs == shape[1:]:
            raise PpaError(
                "flat-labels", name=self.path.name, planes=shape[0], labels=labels.path.name
            )
        if theirs != shape:
            raise PpaError(
                "labels-of-other-shape",
                name=self.path.name,
                shape=shape,
                labels=labels.path.name,
                theirs=theirs,
            )

    def warn_of_unknown_depth(self) -> None:
        """Say so if only the z step keeps lengths from being in nm."""
        if self.unit == "px" and (pixel := self.calibration.spacing(2)):
            warn("lengths-in-voxels", name=self.path.name, pixel=describe_sizes(pixel))


def are_same(first: Sequence[float], second: Sequence[float]) -> bool:
    """Whether two voxel sizes agree on the axes that both have."""
    dim = min(len(first), len(second))
    return np.allclose(first[:dim], second[:dim], _SAME_SIZE)

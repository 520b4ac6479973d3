"""Reading an intensity image, and the labels of its cells."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppa_core.checks import as_count, as_floats
from ppa_core.errors import PpaError, PpaWarning
from ppa_core.io.limits import check_memory
from ppa_core.io.source import Source
from ppa_core.io.stack import Stack
from ppa_core.io.tiff import TIFF_MAGIC, _opened
from ppa_core.io.windows import read_stack
from ppa_core.measure import Measure
from ppa_core.windows.mask import Mask

_LABELS_NAMED = 12
# Headers hold a voxel size as a fraction or a float32, and programs round it when they copy it.
_SAME_SIZE = 1e-3


@dataclass(frozen=True, eq=False)
class Image:
    """One channel of the file at `path`, as stored. `stack` holds the calibration."""

    path: Path
    values: NDArray[Any]
    stack: Stack

    @property
    def unit(self) -> str:
        """The unit of length: "nm", or "px" where the voxel size is unknown."""
        return "px" if self.stack.spacing is None else "nm"

    @property
    def spacing(self) -> tuple[float, ...]:
        """The voxel size along x, y and z, in `unit`."""
        return (self.stack.spacing or (1.0, 1.0, 1.0))[: self.values.ndim]

    def mask(self, inside: NDArray[Any], corner: Sequence[int] = (0, 0, 0)) -> Mask:
        """The Mask of an array whose first voxel has the (x, y, z) index `corner` in the image."""
        dim, stack = self.values.ndim, self.stack
        steps = np.add(stack.start[:dim], corner[:dim]) * (self.spacing)
        origin = steps + (stack.origin[:dim] if self.unit == "nm" else 0)
        return Mask(inside, self.spacing, origin)

    def calibrated(self, pixel_size: float | Sequence[float] | None, labels: Image | None) -> Image:
        """The image with the first voxel size known: `pixel_size`, its own, or that of `labels`."""
        own, theirs = self.stack.spacing, None if labels is None else labels.stack.spacing
        if pixel_size is not None:
            sizes, dim = as_floats(pixel_size, "The voxel size"), self.values.ndim
            if sizes.shape not in ((), (dim,)) or not (np.isfinite(sizes) & (sizes > 0)).all():
                raise PpaError(
                    f"The voxel size is {sizes.tolist()}, and {self.path.name} is {dim}D. "
                    "Give one size above 0, or one for each axis."
                )
            own = tuple(np.broadcast_to(sizes, dim).tolist())
        elif labels and own and theirs and not np.allclose(own[: len(theirs)], theirs, _SAME_SIZE):
            _warn(
                f"The voxels of {self.path.name} measure {_sizes(own)} nm and those of "
                f"{labels.path.name} {_sizes(theirs)} nm. The image's size is used."
            )
        elif labels and not own and theirs and len(theirs) == self.values.ndim:
            _warn(f"{self.path.name} has no voxel size, so it gets that of {labels.path.name}.")
            own = theirs
        return replace(self, stack=replace(self.stack, spacing=own))

    def check_fits(self, labels: Image) -> None:
        """Refuse `labels` of another shape."""
        if labels.values.shape != self.values.shape:
            flat = labels.values.shape == self.values.shape[1:]
            raise PpaError(
                f"{self.path.name} has shape {self.values.shape} and {labels.path.name} "
                f"{labels.values.shape}. Give labels of the image's shape"
                + (", or sum the image along z (--project)." if flat else ".")
            )


def read_measure(
    path: str | PathLike[str],
    mask: str | PathLike[str] | Mask | None = None,
    *,
    channel: int | None = None,
    label: int | None = None,
    pixel_size: float | Sequence[float] | None = None,
) -> Measure:
    """Read a TIFF or MRC image as a Measure, in nm or, without a calibration, in "px".

    `mask` is a file of labels, of which `label` picks one; without it the whole image is taken.
    `channel` counts from 0. `pixel_size`, in nm, is one number or (x, y, z), and overrides the
    header. A `mask` that is already a Mask is used as it is, with its own spacing.
    """
    image = read_image(Path(path), channel)
    if label is not None and (mask is None or isinstance(mask, Mask)):
        raise PpaError("label picks from a file of labels. Give one as the mask, or leave it out.")
    if isinstance(mask, Mask):
        if pixel_size is not None:
            raise PpaError("The Mask has its own spacing. Leave pixel_size out.")
        same = mask.dim == image.values.ndim and np.allclose(
            mask.spacing, image.spacing, _SAME_SIZE
        )
        if not same and image.unit == "nm" and mask.shape == image.values.shape:
            _warn(
                f"The voxels of {image.path.name} measure {_sizes(image.spacing)} nm and those of "
                f"the Mask {_sizes(mask.spacing)}. The Mask's size is used."
            )
        return Measure(image.values, mask, unit=image.unit if same else None)

    if mask is None:
        labels, inside = None, np.ones(image.values.shape, dtype=bool)
    else:
        labels = read_labels(Path(mask))
        image.check_fits(labels)
        present = labels_present(labels, label)
        if len(present) > 1:
            _warn(
                f"{labels.path.name} has the labels {_named(present)}, and all are taken "
                "(label picks one)."
            )
        inside = labels.values != 0 if label is None else labels.values == label
    image = image.calibrated(pixel_size, labels)
    return Measure(image.values, image.mask(inside), unit=image.unit)


def read_image(path: Path, channel: int | None = None) -> Image:
    """One channel of a TIFF or MRC file."""
    source = Source(path)
    count = _count_channels(source, channel) if source.head.startswith(TIFF_MAGIC) else 1
    chosen = _choose_channel(path, channel, count)
    stack = read_stack(path, chosen if count > 1 else None)
    planes = []
    for plane in stack.planes:
        planes.append(plane)
        check_memory(2 * len(planes) * plane.nbytes, f"Reading {path}", "Crop or bin it.")
    values = np.array(planes)
    if values.dtype.kind not in "biuf":
        raise PpaError(f"{path} holds values of type {values.dtype}. Save it with real values.")
    return Image(path, values if stack.dim == 3 else values[0], stack)


def read_labels(path: Path) -> Image:
    """An image of whole numbers, in which 0 is the background."""
    try:
        image = read_image(path)
    except _SeveralChannels:
        raise PpaError(
            f"{path} has several channels or colours. Save the labels as one grey image."
        ) from None
    values = image.values
    if values.dtype in (np.int8, np.bool_):  # MRC has only signed bytes
        values = values.view(np.uint8)
    if values.dtype.kind == "f":
        if not (np.isfinite(values) & (values == np.rint(values))).all():
            raise PpaError(
                f"{path} holds fractions or NaN, so it is an image and not a segmentation. "
                "Threshold it first."
            )
        values = values.astype(np.int64)
    if values.min() < 0:
        raise PpaError(f"{path} has the label {values.min()}. Number the cells from 1.")
    return replace(image, values=values)


def labels_present(labels: Image, wanted: int | None = None) -> list[int]:
    """The labels of the cells in order, or just the one `wanted`."""
    present: list[int] = np.unique(labels.values[labels.values != 0]).tolist()
    if not present:
        raise PpaError(f"{labels.path} is 0 everywhere. Check the segmentation.")
    if wanted is not None and wanted not in present:
        raise PpaError(
            f"{labels.path} has no voxel with label {wanted}. Choose from: {_named(present)}."
        )
    return present if wanted is None else [wanted]


class _SeveralChannels(PpaError):
    """The file has several channels, and none was chosen."""


def _count_channels(source: Source, channel: int | None) -> int:
    """The channels or colours of a TIFF. An unnamed axis is one, if a `channel` is asked for."""
    with _opened(source) as file:
        axes, shape = file.series[0].axes, file.series[0].shape
    extra = [k for k, name in enumerate(axes) if name not in "ZYX"]
    if "T" in axes:
        raise PpaError(f"{source.path} has the axes {axes}. Save one time point.")
    if len(extra) > 1 or any(axes[k] not in "CSQI" for k in extra):
        raise PpaError(
            f"{source.path} has the axes {axes}, so its channels are in doubt. "
            "Save it as an ImageJ hyperstack or an OME-TIFF."
        )
    if not extra or (axes in ("QYX", "IYX") and channel is None):
        return 1
    return int(shape[extra[0]])


def _choose_channel(path: Path, channel: int | None, count: int) -> int:
    choices = "0" if count == 1 else f"0 to {count - 1}"
    if channel is None and count > 1:
        raise _SeveralChannels(f"{path} has {count} channels. Pick one (--channel), {choices}.")
    chosen = as_count(0 if channel is None else channel, "The channel")
    if chosen >= count:
        raise PpaError(f"{path} has no channel {chosen}. Channels count from 0: give {choices}.")
    return chosen


def _named(labels: list[int]) -> str:
    return ", ".join(map(str, labels[:_LABELS_NAMED])) + ", ..." * (len(labels) > _LABELS_NAMED)


def _sizes(spacing: Sequence[float]) -> str:
    return " x ".join(f"{size:g}" for size in spacing)


def _warn(message: str) -> None:
    warnings.warn(message, PpaWarning, stacklevel=3)

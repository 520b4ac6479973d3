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

from ppa_core.checks import as_count, as_floats, check_lengths
from ppa_core.errors import PpaError, PpaWarning
from ppa_core.io.images.hyperstacks import Hyperstack, SeveralChannels
from ppa_core.io.images.mrc import PLACEHOLDER_VOXEL
from ppa_core.io.images.stack import Stack
from ppa_core.io.names import listed
from ppa_core.io.shapes.outlines import outline_format, outline_labels, read_outlines
from ppa_core.io.source import Source
from ppa_core.measure import Measure, check_mask
from ppa_core.memory import check_memory
from ppa_core.windows.mask import Mask

_LABELS_NAMED = 12
# Headers hold a voxel size as a fraction or a float32, and programs round it when they copy it.
_SAME_SIZE = 1e-3


@dataclass(frozen=True, eq=False)
class Image:
    """One channel of the file at `path`, as stored. `stack` holds the calibration.

    `is_z_assumed` if the file does not say what its pages are.
    """

    path: Path
    values: NDArray[Any]
    stack: Stack
    is_z_assumed: bool = False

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
            check_lengths(sizes, "The voxel size", dim)
            own = tuple(np.broadcast_to(sizes, dim).tolist())
        elif labels and own and theirs and not _are_same(own, theirs):
            _warn(
                f"The voxels of {self.path.name} measure {_sizes(own)} nm and those of "
                f"{labels.path.name} {_sizes(theirs)} nm. The image's size is used."
            )
        elif labels and not own and theirs and len(theirs) == self.values.ndim:
            _warn(f"{self.path.name} has no voxel size, so it gets that of {labels.path.name}.")
            own = theirs
        if self.is_z_assumed and (pixel_size is None or np.ndim(pixel_size) == 0):
            _warn(
                f"{self.path.name} does not say what its {len(self.values)} pages are, and they "
                "are taken as z. --plane, --time or --channel picks one page."
            )
        origin = self.stack.origin
        if pixel_size is not None and own:  # a length, so as wrong as the header's voxel size
            scale = np.divide(own, self.stack.spacing or PLACEHOLDER_VOXEL)
            origin = tuple(origin[: len(own)] * scale)
        return replace(self, stack=replace(self.stack, spacing=own, origin=origin))

    def section(self, plane: int | None) -> Image:
        """One `plane` of a stack, from 0, as a 2D image. None stands for all."""
        if plane is None:
            return self
        count = len(self.values) if self.values.ndim == 3 else 1
        if (chosen := as_count(plane, "The plane")) >= count:
            raise PpaError(
                f"{self.path} has no plane {chosen}. Planes count from 0 to {count - 1}."
            )
        return self.flattened(self.values.reshape(count, *self.values.shape[-2:])[chosen])

    def flattened(self, values: NDArray[Any]) -> Image:
        """The 2D image with these `values`, and the calibration of this one along x and y."""
        spacing = self.stack.spacing and self.stack.spacing[:2]
        return Image(self.path, values, replace(self.stack, dim=2, spacing=spacing))

    def check_fits(self, labels: Image) -> None:
        """Refuse `labels` of another shape."""
        shape, theirs = self.values.shape, labels.values.shape
        if theirs == shape[1:]:
            raise PpaError(
                f"{self.path.name} has {shape[0]} planes and {labels.path.name} is 2D. "
                "Pick one plane (--plane), sum them (--project), or give 3D labels."
            )
        if theirs != shape:
            raise PpaError(
                f"{self.path.name} has shape {shape} and {labels.path.name} {theirs}. "
                "Give labels of the image's shape."
            )


def read_measure(
    path: str | PathLike[str],
    mask: str | PathLike[str] | Mask | None = None,
    *,
    channel: int | None = None,
    time: int | None = None,
    plane: int | None = None,
    label: int | None = None,
    pixel_size: float | Sequence[float] | None = None,
) -> Measure:
    """Read a TIFF or MRC image as a Measure, in nm or, without a calibration, in "px".

    `mask` is an image of labels, or outlines (ImageJ or GeoJSON) numbered in order from 1. `label`
    picks one, and without a mask the whole image is taken. `channel`, `time` and `plane` count
    from 0. The first two must be given where the file has several, and `plane` makes a stack 2D.
    `pixel_size`, in nm, is one number or (x, y, z), and overrides the header. A `mask` that is
    already a Mask is used as it is, with its own spacing.
    """
    whole = read_image(Path(path), channel, time)
    image = whole.section(plane)
    if not isinstance(mask, str | PathLike | None):
        check_mask(mask)
    if label is not None and (mask is None or isinstance(mask, Mask)):
        raise PpaError("label picks from a file of labels. Give one as the mask, or leave it out.")
    if isinstance(mask, Mask):
        if pixel_size is not None:
            raise PpaError("The Mask has its own spacing. Leave pixel_size out.")
        same = mask.dim == image.values.ndim and _are_same(mask.spacing, image.spacing)
        if not same and image.unit == "nm" and mask.shape == image.values.shape:
            _warn(
                f"The voxels of {image.path.name} measure {_sizes(image.spacing)} nm and those of "
                f"the Mask {_sizes(mask.spacing)}. The Mask's size is used."
            )
        return Measure(image.values, mask, unit=image.unit if same else None)

    if mask is None:
        labels, inside = None, np.ones(image.values.shape, dtype=bool)
    else:
        labels = read_labels(Path(mask), whole, time, plane)
        image.check_fits(labels)
        present = labels_present(labels, label)
        if len(present) > 1:
            _warn(
                f"{labels.path.name} has the labels {listed(present, _LABELS_NAMED)}, "
                "and all are taken (label picks one)."
            )
        inside = labels.values != 0 if label is None else labels.values == label
    image = image.calibrated(pixel_size, labels)
    return Measure(image.values, image.mask(inside), unit=image.unit)


def read_image(path: Path, channel: int | None = None, time: int | None = None) -> Image:
    """One channel of a TIFF or MRC file, at one time point."""
    return _load(Hyperstack(Source(path)), channel, time)


def read_labels(
    path: Path, image: Image, time: int | None = None, plane: int | None = None
) -> Image:
    """The cells of `image` as whole numbers, with 0 for the background.

    Labels that have no time points or planes of their own serve for every `time` and `plane`.
    """
    source = Source(path)
    if outline_format(source):
        height, width = image.values.shape[-2:]
        values = outline_labels(source, (height, width))
        for note in read_outlines(source, label=1, plane=None)[1]:  # on selections without an area
            _warn(note)
        return Image(path, values, Stack(iter(()), 2, None))
    file = Hyperstack(source)
    is_movie = "T" in file.axes or (file.has_unnamed_axis and image.values.ndim == 2)
    try:
        labels = _load(file, None, time if is_movie else None)
    except SeveralChannels:
        raise PpaError(
            f"{path} has several channels or colours. Save the labels as one grey image."
        ) from None
    if plane is not None and labels.values.ndim == 3:
        image.check_fits(labels)
        labels = labels.section(plane)
    return as_whole_numbers(labels)


def _load(file: Hyperstack, channel: int | None, time: int | None) -> Image:
    path, stack, planes = file.source.path, file.read(channel, time), []
    for plane in stack.planes:
        planes.append(plane)
        check_memory(2 * len(planes) * plane.nbytes, f"Reading {path}", "Crop or bin it.")
    values = np.array(planes)
    if values.dtype.kind not in "biuf":
        raise PpaError(f"{path} holds values of type {values.dtype}. Save it with real values.")
    if stack.dim == 2:
        return Image(path, values[0], stack)
    return Image(path, values, stack, is_z_assumed=file.has_unnamed_axis and "Z" not in file.axes)


def as_whole_numbers(image: Image) -> Image:
    """`image`, if its values can be labels."""
    path, values = image.path, image.values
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
            f"{labels.path} has no voxel with label {wanted}. "
            f"Choose from: {listed(present, _LABELS_NAMED)}."
        )
    return present if wanted is None else [wanted]


def _are_same(first: Sequence[float], second: Sequence[float]) -> bool:
    """Whether two voxel sizes agree on the axes that both have."""
    dim = min(len(first), len(second))
    return np.allclose(first[:dim], second[:dim], _SAME_SIZE)


def _sizes(spacing: Sequence[float]) -> str:
    return " x ".join(f"{size:g}" for size in spacing)


def _warn(message: str) -> None:
    warnings.warn(message, PpaWarning, stacklevel=3)

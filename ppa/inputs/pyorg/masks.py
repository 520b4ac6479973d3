"""Bringing particles and masks together, by the arithmetic of PyOrg's ltomos_generator.py.

It turns a particle about the middle of its tomogram, and subtracts the mask's offset. Its copies
differ in what they do with x and y, and the files do not say, so the particles have to tell.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from pathlib import PureWindowsPath
from typing import NamedTuple

import numpy as np

from ppa.inputs.boxes import numbers
from ppa.inputs.pyorg.files import LIST, Segmentation
from ppa.options.points import ImageOptions
from ppa_core import Mask, Note, PointTable, PpaError, read_window
from ppa_core.errors import collected_warnings
from ppa_core.io.images.mrc import open_mrc
from ppa_core.io.names import listed
from ppa_core.io.programs.tomograms import as_counts
from ppa_core.io.source import Source
from ppa_core.notes import option
from ppa_core.types import Floats, Ints

# In voxels. A particle that is further from every mask says no more about the axes.
_FAR = 10


class Axes(NamedTuple):
    """Whether x and y are exchanged in the `offsets`, and in the `voxels` of the masks."""

    code: str
    offsets: bool
    voxels: bool

    def offset_of(self, segmentation: Segmentation) -> Floats:
        """Where the mask's first voxel lies among the particles."""
        return segmentation.offset[[1, 0, 2]] if self.offsets else segmentation.offset


# The first two are those of PyOrg's scripts, and the last is how PySeg cuts a mask out.
_CHOICES = (
    Axes("pyorg-offsets-exchanged", offsets=True, voxels=False),
    Axes("pyorg-all-exchanged", offsets=True, voxels=True),
    Axes("pyorg-nothing-exchanged", offsets=False, voxels=False),
)


class Fit(NamedTuple):
    """The `axes`, the number of each particle's mask or -1, and the masks that have `origins`."""

    axes: Axes
    owners: Ints
    origins: set[int]
    notes: list[Note]


def fitted(
    table: PointTable, voxels: Floats, masks: list[Segmentation], options: ImageOptions
) -> Fit:
    """The axes that bring the particles closest to their masks, whose `voxels` have these sizes."""
    gaps = np.full((len(_CHOICES), len(table.points)), np.inf)
    owners, origins = np.full(gaps.shape, -1), set[int]()
    members = _members(table, masks)
    for number, (each, rows) in enumerate(zip(masks, members, strict=True)):
        is_alone = sum(other.tomogram == each.tomogram for other in masks) == 1
        if not len(rows) or (mask := _read(each, options, may_fail=is_alone)) is None:
            owners[:, rows], gaps[:, rows] = number, 0
            continue
        origins |= {number} if any(mask.origin) else set()
        places = turned(table.subset(rows), voxels[rows], each, options).points / voxels[rows]
        for k, axes in enumerate(_CHOICES):
            own = (places - axes.offset_of(each))[:, [1, 0, 2] if axes.voxels else [0, 1, 2]]
            own += mask.origin
            found = np.linalg.norm(mask.nearest(own) - own, axis=1)
            is_closer = found < gaps[k, rows]
            gaps[k, rows[is_closer]], owners[k, rows[is_closer]] = found[is_closer], number
    misfits = gaps.clip(max=_FAR).sum(axis=1)
    best = int(misfits.argmin())
    have_equal_offsets = all(each.offset[0] == each.offset[1] for each in masks)
    rivals = np.flatnonzero(misfits[: len(_CHOICES) - have_equal_offsets] == misfits[best])
    notes = [Note("pyorg-axes", axes=Note(_CHOICES[best].code))]
    notes += [Note("pyorg-axes-in-doubt", axes=Note(_CHOICES[k].code)) for k in rivals[1:]]
    return Fit(_CHOICES[best], owners[best], origins, notes)


def turned(
    table: PointTable, voxels: Floats, segmentation: Segmentation, options: ImageOptions
) -> PointTable:
    """The particles in the turned tomogram from which the mask was cut."""
    from scipy.spatial.transform import Rotation

    if not segmentation.angles.any():
        return table
    turn = Rotation.from_euler("ZYZ", segmentation.angles, degrees=True)  # its rot_mat_relion
    middle = _size_of(segmentation, options) / 2 * voxels
    return replace(
        table,
        points=turn.apply(table.points - middle) + middle,
        rotations=None if table.rotations is None else turn * table.rotations,
        notes=(*table.notes, Note("pyorg-turned")),
    )


def _members(table: PointTable, masks: list[Segmentation]) -> list[Ints]:
    """The rows in each mask's tomogram. A name may have lost or changed its folder."""
    names = dict.fromkeys(each.tomogram for each in masks)
    tomograms = table.table["image"].copy()
    for _, images in table.table.groupby(LIST)["image"]:
        for image in (own := images.unique()):
            theirs = _namesakes(image, names)
            if len(theirs) == len(_namesakes(image, own)) == 1:
                tomograms[images.index[images == image]] = theirs[0]
    if not tomograms.isin(names).any():
        raise PpaError(
            "pyorg-no-tomogram-shared", ours=listed(table.images, 3), theirs=listed(names, 3)
        )
    return [np.flatnonzero(tomograms == each.tomogram) for each in masks]


def _namesakes(image: str, names: Iterable[str]) -> list[str]:
    return [name for name in names if _file_of(name) == _file_of(image)]


@cache
def _file_of(name: str) -> str:
    return PureWindowsPath(name).name


def _read(segmentation: Segmentation, options: ImageOptions, *, may_fail: bool) -> Mask | None:
    """The mask in voxels. A fault that concerns one image is met again when that is analysed."""
    try:
        with collected_warnings():
            mask = read_window(segmentation.mask, label=options.label, pixel_size=1)
        if isinstance(mask, Mask) and mask.dim == 3:
            return mask
        raise PpaError("pyorg-mask-no-volume", path=segmentation.mask)
    except PpaError:
        if may_fail:
            return None
        raise


def _size_of(segmentation: Segmentation, options: ImageOptions) -> Floats:
    if options.tomogram_size is not None:
        return as_counts(numbers(options.tomogram_size, option("tomogram_size")))
    if not segmentation.volume.is_file():
        raise PpaError("pyorg-needs-tomogram", name=segmentation.tomogram)
    return as_counts(open_mrc(Source(segmentation.volume)).shape[::-1])

"""Matching particles to their masks, with the arithmetic of PyOrg's ltomos_generator.py.

That script rotates each particle about the centre of its tomogram, and subtracts the mask's offset.
Its versions differ in how they exchange x and y, and the files do not record the version. The user
must therefore choose, unless only one choice fits the particles.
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
from ppa_core.checks import check_choice
from ppa_core.errors import collected_warnings
from ppa_core.io.images.mrc import open_mrc
from ppa_core.io.names import listed
from ppa_core.io.programs.tomograms import as_counts
from ppa_core.io.source import Source
from ppa_core.notes import option
from ppa_core.types import Bools, Floats, Ints

# Two placements of a mask that share this much of its volume give the same results.
_SAME_SHARE = 0.95
_EXCHANGED = [1, 0, 2]


class Axes(NamedTuple):
    """Whether x and y are exchanged in the `offsets`, and in the `voxels` of the masks."""

    name: str
    offsets: bool
    voxels: bool

    def offset_of(self, segmentation: Segmentation) -> Floats:
        """Where the mask's first voxel lies among the particles."""
        return segmentation.offset[_EXCHANGED] if self.offsets else segmentation.offset

    def ordered(self, values: Floats) -> Floats:
        """Values along the particles' axes in the order of the mask's, or the other way."""
        return values[..., _EXCHANGED] if self.voxels else values


# The first two are those of PyOrg's scripts, and the last is how PySeg cuts a mask out.
_CHOICES = (
    Axes("offsets", offsets=True, voxels=False),
    Axes("all", offsets=True, voxels=True),
    Axes("none", offsets=False, voxels=False),
)


class Fit(NamedTuple):
    """The `axes`, the number of each particle's mask or -1, and the masks that have `origins`."""

    axes: Axes
    owners: Ints
    origins: set[int]


def fitted(
    table: PointTable, voxels: Floats, masks: list[Segmentation], options: ImageOptions
) -> Fit:
    """The exchange of x and y that fits, and each particle's mask. `voxels` are the voxel sizes."""
    if options.exchange_xy is not None:
        check_choice(options.exchange_xy, "exchange of x and y", [each.name for each in _CHOICES])
    choices = [each for each in _CHOICES if options.exchange_xy in (None, each.name)]
    gaps = np.full((len(choices), len(table.points)), np.inf)
    owners, origins = np.full(gaps.shape, -1), set[int]()
    are_same = np.ones((len(choices),) * 2, bool)
    members = _members(table, masks)
    for number, (each, rows) in enumerate(zip(masks, members, strict=True)):
        is_alone = sum(other.tomogram == each.tomogram for other in masks) == 1
        if not len(rows) or (mask := _read(each, options, may_fail=is_alone)) is None:
            owners[:, rows] = number
            continue
        origins |= {number} if any(mask.origin) else set()
        mask = mask.moved(np.negative(mask.origin))
        places = rotated(table.subset(rows), voxels[rows], each, options).points / voxels[rows]
        inner = mask.sample(500, 0)
        placed = [axes.ordered(inner) + axes.offset_of(each) for axes in choices]
        for k, axes in enumerate(choices):
            own, *others = (axes.ordered(p - axes.offset_of(each)) for p in (places, *placed))
            are_same[k] &= [mask.contains(other).mean() >= _SAME_SHARE for other in others]
            found = np.linalg.norm(mask.nearest(own) - own, axis=1)
            is_closer = found < gaps[k, rows]
            gaps[k, rows[is_closer]], owners[k, rows[is_closer]] = found[is_closer], number
    tomograms = {each.tomogram: rows for each, rows in zip(masks, members, strict=True)}
    best = _beyond_doubt(gaps, are_same, tomograms)
    return Fit(choices[best], owners[best], origins)


def _beyond_doubt(gaps: Floats, are_same: Bools, tomograms: dict[str, Ints]) -> int:
    """The choice that fits better than every different one, and that no tomogram contradicts.

    Particles are counted, because summing their `gaps` to the masks would mislead. A few outliers
    would outweigh the rest, and a wrong mask that crosses particles above a membrane would win.
    """
    is_closer = gaps[:, None] < gaps - 1e-3

    def beats(rows: Ints | slice) -> Bools:
        wins = is_closer[..., rows].sum(axis=2)
        return np.asarray(wins >= 4 * wins.T + 4)

    excludes = beats(slice(None)) | are_same
    if not gaps[0, np.isfinite(gaps[0])].any():  # the usual way holds every particle
        excludes[0] |= is_closer[0].any(axis=1)
    if not (is_clear := excludes.all(axis=1)).any():
        raise PpaError("pyorg-axes-in-doubt")
    best = int(np.where(is_clear, is_closer.any(axis=0).sum(axis=1), np.inf).argmin())
    if against := [name for name, rows in tomograms.items() if beats(rows)[:, best].any()]:
        raise PpaError("pyorg-axes-differ", names=listed(against, 3))
    return best


def rotated(
    table: PointTable, voxels: Floats, segmentation: Segmentation, options: ImageOptions
) -> PointTable:
    """The particles in the frame of the rotated tomogram from which the mask was cut."""
    from scipy.spatial.transform import Rotation

    if not segmentation.angles.any():
        return table
    rotation = Rotation.from_euler("ZYZ", segmentation.angles, degrees=True)  # its rot_mat_relion
    middle = _size_of(segmentation, options) / 2 * voxels
    return replace(
        table,
        points=rotation.apply(table.points - middle) + middle,
        rotations=None if table.rotations is None else rotation * table.rotations,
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

"""Images and labels in OME-Zarr 0.4 and 0.5 (ngff.openmicroscopy.org), at their full resolution."""

import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.io.images.calibration import Calibration
from ppa_core.io.images.file import ImageFile, Picks, Planes
from ppa_core.io.limits import check_image_size
from ppa_core.io.names import listed
from ppa_core.io.source import Source
from ppa_core.io.units import voxel_side
from ppa_core.memory import check_memory
from ppa_core.notes import Note

_MARKS = ("zarr.json", ".zgroup", ".zarray", ".zattrs")
_LETTERS = {"time": "T", "channel": "C", "t": "T", "c": "C", "z": "Z", "y": "Y", "x": "X"}


class Folder(Source):
    """A folder, which has no content of its own."""

    def _stored(self) -> IO[bytes]:
        return io.BytesIO()


def is_zarr_folder(path: Path) -> bool:
    """Whether `path` is a Zarr group or array."""
    return any((path / mark).is_file() for mark in _MARKS)


def is_zarr(source: Source) -> bool:
    """Whether the source is such a folder, or a zip archive of its content."""
    return isinstance(source, Folder) or any(mark in source.members for mark in _MARKS)


def open_zarr(source: Source, *, labels: bool = False) -> ImageFile:
    """The image, or if `labels` are wanted and it has one set of them, those."""
    with _opened(source) as root:
        if not hasattr(root, "group_keys"):
            raise PpaError("bare-zarr-array", path=source.path)
        group = _only(source, root, "images")
        beside = _images(group["labels"]) if "labels" in group else []
        if labels and beside:
            group, beside = _only(source, group["labels"], "sets of labels"), []
        scales = _attributes(group)["multiscales"][0]
        array = group[scales["datasets"][0]["path"]]
        axes = [{"name": axis} if isinstance(axis, str) else axis for axis in scales["axes"]]
        letters = [
            _LETTERS.get(str(axis.get("type")), _LETTERS.get(axis["name"].lower(), "Q"))
            for axis in axes
        ]
        if len(letters) != array.ndim or [letters.count(name) for name in "XY"] != [1, 1]:
            raise ValueError(f"it has the axes {''.join(letters)} for the shape {array.shape}")
        kept = [k for k, name in enumerate(letters) if array.shape[k] > 1 or name in "YX"]
        kept.sort(key=lambda k: "ZYX".find(letters[k]))
        shape = tuple(array.shape[k] for k in kept)
        check_image_size(source.path, shape, array.dtype.itemsize)
        read = partial(_planes, source, array.path, kept)
        calibration = _calibration(scales, axes, letters)
    name, notes = source.path.name, []
    if group is not root:
        notes.append(Note("zarr-group-read", group=group.path, name=name))
    if beside:
        notes.append(Note("zarr-also-holds", name=name, groups=listed(g.path for g in beside)))
    names = "".join(letters[k] for k in kept)
    return ImageFile(source.path, names, shape, read, calibration, tuple(notes), bool(beside))


@contextmanager
def _opened(source: Source) -> Iterator[Any]:
    try:
        import zarr
    except ImportError:
        raise PpaError("needs-zarr", path=source.path) from None
    with source.parsing("OME-Zarr 0.4 or 0.5 image"):
        if isinstance(source, Folder):
            yield zarr.open(zarr.storage.LocalStore(source.path, read_only=True), mode="r")
        else:
            with zarr.storage.ZipStore(source.path, mode="r") as store:
                yield zarr.open(store, mode="r")


def _attributes(group: Any) -> Any:
    """Version 0.5 keeps them under "ome"."""
    return group.attrs.get("ome", group.attrs)


def _images(group: Any) -> list[Any]:
    """The group if it is an image, and else those below it, as in a plate or a folder of labels."""
    if "multiscales" in _attributes(group):
        return [group]
    below = sorted(group.groups(), key=lambda member: member[0])
    return [image for _, member in below for image in _images(member)]


def _only(source: Source, group: Any, what: str) -> Any:
    if not (found := _images(group)):
        raise PpaError("zarr-without-image", path=source.path)
    if len(found) > 1:
        raise PpaError(
            "several-zarr-images",
            path=source.path,
            count=len(found),
            what=what,
            groups=listed(each.path for each in found),
            example=source.path / found[0].path,
        )
    return found[0]


def _calibration(scales: Any, axes: list[Any], letters: list[str]) -> Calibration:
    """The transformations of the first level come first, and then those of all levels."""
    scale, shift = np.ones(len(axes)), np.zeros(len(axes))
    for owner in (scales["datasets"][0], scales):
        for step in owner.get("coordinateTransformations") or ():
            if step["type"] == "scale":
                scale, shift = scale * step["scale"], shift * step["scale"]
            elif step["type"] == "translation":
                shift = shift + step["translation"]
            elif step["type"] != "identity":
                raise ValueError(f"it has a transformation of the type {step['type']}")
    if not (np.isfinite([scale, shift]).all() and (scale >= 0).all()):
        raise ValueError(f"it has the scale {scale.tolist()} and the shift {shift.tolist()}")
    places = [letters.index(name) for name in "XYZ" if name in letters]
    sizes = Calibration.of(voxel_side(scale[k], axes[k].get("unit")) for k in places)
    start = [float(shift[k] / scale[k]) if scale[k] else 0.0 for k in places]
    return replace(sizes, start=(*start, 0.0)[:3])


def _planes(source: Source, name: str, kept: list[int], picks: Picks) -> Planes:
    """A layer of chunks at a time, so that each is unpacked once."""
    with _opened(source) as root:
        array = root[name]
        free = [axis for k, axis in enumerate(kept) if k not in picks]
        index: list[Any] = [slice(None) if axis in free else 0 for axis in range(array.ndim)]
        for k, chosen in picks.items():
            index[kept[k]] = chosen
        order = [sorted(free).index(axis) for axis in free]
        if len(free) == 2:
            yield array[tuple(index)].transpose(order)
            return
        z, depth = free[0], min(array.chunks[free[0]], array.shape[free[0]])
        size = depth * math.prod(array.shape[axis] for axis in free[1:]) * array.dtype.itemsize
        check_memory(2 * size, f"A layer of chunks of {source.path}", "Save thinner chunks.")
        for start in range(0, array.shape[z], depth):
            index[z] = slice(start, start + depth)
            yield from array[tuple(index)].transpose(order)

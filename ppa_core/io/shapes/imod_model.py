"""The contours and meshes of an IMOD model, after IMOD's binary file specification.

The imodmodel package never returns from a truncated file, and refuses models with older meshes.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppa_core.errors import PpaError
from ppa_core.io.images.calibration import describe_sizes
from ppa_core.io.limits import check_promise
from ppa_core.io.source import Source
from ppa_core.notes import Note
from ppa_core.types import Floats

_HEADER_BYTES, _OBJECT_BYTES, _LIST_HEADER_BYTES = 240, 176, 16
_SIZE_AT, _FLAGS_AT, _SCALES_AT, _PIXEL_AT, _OBJECT_FLAGS_AT = 136, 152, 184, 216, 132
_OTRANS_IS_ORIGIN, _FLIPPED_YZ, _SCATTERED = 1 << 14, 1 << 16, 1 << 9
# The units are powers of ten of a metre, except that 0 means pixels and 1 means metres.
_NANOMETRES = {1: 1e9, **{power: 10.0 ** (power + 9) for power in (-2, -3, -6, -9, -10, -12)}}


class Contour(NamedTuple):
    """Points as they are stored. A `time` of 0 stands for all."""

    points: Floats
    time: int


class StoredMesh(NamedTuple):
    """`points` are vertices and normals, and `codes` list them between instructions."""

    points: Floats
    codes: NDArray[Any]
    flags: int
    time: int


@dataclass(frozen=True)
class ModelObject:
    """One object, whose `number` counts from 1."""

    number: int
    name: str
    is_scattered: bool
    contours: list[Contour] = field(default_factory=list)
    meshes: list[StoredMesh] = field(default_factory=list)

    def __str__(self) -> str:
        return f"{self.number} ({self.name})" if self.name else str(self.number)


@dataclass(frozen=True)
class Model:
    """The `objects` of a model, drawn on an image of `box` voxels.

    A stored point, with its axes in this `order` and plus `shift`, counts the tomogram's voxels
    from the centre of the first. `sizes` are their sides in nm, if the model knows them.
    """

    objects: list[ModelObject]
    box: NDArray[Any]
    order: list[int]
    shift: Floats
    sizes: list[float]
    scale_note: Note
    notes: list[Note]

    @classmethod
    def read(cls, source: Source) -> Model:
        """The model in a file for which `is_model` holds."""
        data = source.content()
        with source.parsing("IMOD model", (struct.error, IndexError)):
            objects, image = _objects(source, data)
        (flags,) = struct.unpack_from(">I", data, _FLAGS_AT)
        order = [0, 2, 1] if flags & _FLIPPED_YZ else [0, 1, 2]
        start = _subarea_start(source, image) if flags & _OTRANS_IS_ORIGIN else np.zeros(3)
        notes = [Note("model-flipped")] if flags & _FLIPPED_YZ else []
        if start.any():
            notes.append(Note("subarea-added", corner=", ".join(f"{value:g}" for value in start)))
        sizes, origin = _voxel(data, image[3, 0])
        sizes = [sizes[k] for k in order] if sizes else []
        told = Note("voxel-size-from", size=describe_sizes(sizes), origin=origin)
        box = np.array(struct.unpack_from(">3i", data, _SIZE_AT))
        return cls(objects, box, order, start - np.take([0.5, 0.5, 0], order), sizes, told, notes)


def is_model(source: Source) -> bool:
    """Whether the file starts as a binary model does."""
    return source.head.startswith(b"IMODV1.2")


def _objects(source: Source, data: bytes) -> tuple[list[ModelObject], Floats]:
    """The objects, and the six vectors of the image that they were last shown on."""
    objects: list[ModelObject] = []
    image = np.zeros((6, 3))

    def points(count: int, at: int) -> Floats:
        with np.errstate(invalid="ignore"):  # a signalling NaN
            stored = np.frombuffer(data, ">f4", 3 * count, at + _LIST_HEADER_BYTES)
            return stored.reshape(-1, 3).astype(float)

    for kind, at in _chunks(source, data):
        if kind == b"OBJT":
            name = data[at : at + 64].split(b"\0")[0].decode(errors="replace")
            (flags,) = struct.unpack_from(">I", data, at + _OBJECT_FLAGS_AT)
            objects.append(ModelObject(len(objects) + 1, name, bool(flags & _SCATTERED)))
        elif kind == b"CONT":
            count, _, time = struct.unpack_from(">IIi", data, at)
            objects[-1].contours.append(Contour(points(count, at), time))
        elif kind == b"MESH":
            count, length, flags, time = struct.unpack_from(">IIIh", data, at)
            codes = np.frombuffer(data, ">i4", length, at + _LIST_HEADER_BYTES + 12 * count)
            if count and length:
                objects[-1].meshes.append(StoredMesh(points(count, at), codes, flags, time))
        elif kind == b"MINX":
            image = np.reshape(struct.unpack_from(">18f", data, at + 4), (6, 3))
    return objects, image


def _chunks(source: Source, data: bytes) -> Iterator[tuple[bytes, int]]:
    """The kind of each section, and where its content starts."""
    at = _HEADER_BYTES
    while (kind := data[at : at + 4]) != b"IEOF":
        at += 4
        check_promise(source.path, at + 4, len(data))
        (count,) = struct.unpack_from(">I", data, at)
        if kind == b"OBJT":
            size = _OBJECT_BYTES
        elif kind == b"CONT":
            size = _LIST_HEADER_BYTES + 12 * count
        elif kind == b"MESH":
            size = _LIST_HEADER_BYTES + 12 * count + 4 * struct.unpack_from(">I", data, at + 4)[0]
        else:
            size = 4 + count
        check_promise(source.path, at + size, len(data))
        yield kind, at
        at += size


def _subarea_start(source: Source, image: Floats) -> Floats:
    """Where the loaded voxels began in the whole tomogram, as in IMOD's `getMeshTrans`."""
    _, whole, _, scale, loaded, _ = image
    if not (np.isfinite([whole, scale, loaded]).all() and scale[whole != loaded].all()):
        raise PpaError("damaged-model-origin", path=source.path)
    start = np.zeros(3)
    np.divide(whole - loaded, scale, out=start, where=whole != loaded)
    return start


def _voxel(data: bytes, image_pixel: float) -> tuple[list[float], str]:
    """The sides of a voxel in nm if they are known, and what tells them. `image_pixel` is in Å."""
    pixel, units = struct.unpack_from(">fi", data, _PIXEL_AT)
    if units in _NANOMETRES and pixel > 0:
        size = float(f"{pixel * _NANOMETRES[units]:.7g}")
        depth = struct.unpack_from(">3f", data, _SCALES_AT)[2]
        return [size, size, size * depth if depth > 0 else size], "the model's header"
    if image_pixel > 0 and image_pixel != 1:
        return [float(f"{image_pixel / 10:.7g}")] * 3, "the image that the model was drawn on"
    return [], "nowhere"

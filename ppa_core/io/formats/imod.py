"""The contour points of IMOD models, after IMOD's binary file specification.

The imodmodel package never returns from a truncated file, and refuses models with older meshes.
"""

import struct
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppa_core.errors import PpaError
from ppa_core.io.limits import check_promise
from ppa_core.io.programs.particles import IMOD
from ppa_core.io.programs.program import with_axes
from ppa_core.io.source import Source
from ppa_core.io.tables.sheet import Hints, Sheet
from ppa_core.notes import Note
from ppa_core.types import Floats

_HEADER_BYTES, _OBJECT_BYTES, _LIST_HEADER_BYTES = 240, 176, 16
_SIZE_AT, _FLAGS_AT, _SCALES_AT, _PIXEL_AT = 136, 152, 184, 216
_OTRANS_IS_ORIGIN, _FLIPPED_YZ = 1 << 14, 1 << 16
# The units are powers of ten of a metre, except that 0 means pixels and 1 means metres.
_NANOMETRES = {1: 1e9, **{power: 10.0 ** (power + 9) for power in (-2, -3, -6, -9, -10, -12)}}


def read(source: Source, hints: Hints) -> Sheet | None:
    if not source.head.startswith(b"IMODV1.2"):
        return None
    data = source.content()
    contours: list[NDArray[Any]] = []
    labels: list[tuple[int, str, int, int]] = []
    number, name, contour, image = 0, "", 0, np.zeros((6, 3))
    with source.parsing("IMOD model", (struct.error,)):
        for kind, at in _chunks(source, data):
            if kind == b"OBJT":
                number, contour = number + 1, 0
                name = data[at : at + 64].split(b"\0")[0].decode(errors="replace")
            elif kind == b"CONT":
                count, _, time = struct.unpack_from(">IIi", data, at)
                contours.append(np.frombuffer(data, ">f4", 3 * count, at + _LIST_HEADER_BYTES))
                labels.append((number, name, contour := contour + 1, time))
            elif kind == b"MINX":  # the image that the model was last shown on
                image = np.reshape(struct.unpack_from(">18f", data, at + 4), (6, 3))
    if not contours:
        raise PpaError("no-contours", path=source.path)

    with np.errstate(invalid="ignore"):  # a signalling NaN
        points = np.concatenate(contours).reshape(-1, 3).astype(float)
    (flags,) = struct.unpack_from(">I", data, _FLAGS_AT)
    order = [0, 2, 1] if flags & _FLIPPED_YZ else [0, 1, 2]
    counts = [len(values) // 3 for values in contours]
    columns = dict(zip("xyz", points.T[order], strict=True))
    for title, values in zip(
        ("object", "name", "contour", "time"), zip(*labels, strict=True), strict=True
    ):
        columns[title] = np.repeat(values, counts)

    box = np.array(struct.unpack_from(">3i", data, _SIZE_AT))
    start = _subarea_start(source, image) if flags & _OTRANS_IS_ORIGIN else np.zeros(3)
    notes = [Note("model-flipped")] if flags & _FLIPPED_YZ else []
    if start.any():
        corner = ", ".join(f"{value:g}" for value in start)
        notes.append(Note("subarea-added", corner=corner))
    if box.all() and (outside := int(((points < -1) | (points > box + 1)).any(axis=1).sum())):
        notes.append(Note("outside-model-image", count=outside, shape=" x ".join(map(str, box))))
    sizes, origin = _voxel(data, image[3, 0])
    sizes = [sizes[k] for k in order] if sizes else []
    scale_note = Note(
        "voxel-size-from", size=" x ".join(f"{side:g}" for side in sizes), origin=origin
    )
    sheet = Sheet.of(source.path, columns)
    sheet = IMOD.declared(sheet, notes, scale_note=scale_note, volume=bool(box[2] != 1))
    shift = start - np.take([0.5, 0.5, 0], order)
    return with_axes(sheet, pixel_size=sizes, shift=shift.tolist())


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

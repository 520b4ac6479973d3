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
from ppa_core.io.source import Source
from ppa_core.io.tables.sheet import Axis, Hints, Layout, Sheet

_HEADER_BYTES, _OBJECT_BYTES, _LIST_HEADER_BYTES = 240, 176, 16
_SIZE_AT, _SCALES_AT, _PIXEL_AT = 136, 184, 216
# The units are powers of ten of a metre, except that 0 means pixels and 1 means metres.
_NANOMETRES = {1: 1e9, **{power: 10.0 ** (power + 9) for power in (-2, -3, -6, -9, -10, -12)}}


def read(source: Source, hints: Hints) -> Sheet | None:
    if not source.head.startswith(b"IMODV1.2"):
        return None
    data = source.content()
    contours: list[NDArray[Any]] = []
    labels: list[tuple[int, str, int, int]] = []
    number, name, contour, image_pixel = 0, "", 0, 1.0
    with source.parsing("IMOD model", (struct.error,)):
        for kind, at in _chunks(source, data):
            if kind == b"OBJT":
                number, contour = number + 1, 0
                name = data[at : at + 64].split(b"\0")[0].decode(errors="replace")
            elif kind == b"CONT":
                count, _, time = struct.unpack_from(">IIi", data, at)
                contours.append(np.frombuffer(data, ">f4", 3 * count, at + _LIST_HEADER_BYTES))
                labels.append((number, name, contour := contour + 1, time))
            elif kind == b"MINX":  # the scale of the image that the model was last shown on, in Å
                (image_pixel,) = struct.unpack_from(">f", data, at + 40)
    if not contours:
        raise PpaError(f"{source.path} has no contours, and so no points. Check the model.")

    points = np.concatenate(contours).reshape(-1, 3).astype(float)
    counts = [len(values) // 3 for values in contours]
    columns = dict(zip("xyz", points.T, strict=True))
    for title, values in zip(
        ("object", "name", "contour", "time"), zip(*labels, strict=True), strict=True
    ):
        columns[title] = np.repeat(values, counts)
    sheet = Sheet.of(source.path, columns)
    return sheet.meaning(_layout(data, points, image_pixel, sheet.varied("time")))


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


def _layout(data: bytes, points: NDArray[Any], image_pixel: float, image: list[str]) -> Layout:
    pixel, units = struct.unpack_from(">fi", data, _PIXEL_AT)
    size, depth, origin = None, 1.0, "the model's header"
    if units in _NANOMETRES and pixel > 0:
        size = float(f"{pixel * _NANOMETRES[units]:.7g}")
        depth = struct.unpack_from(">3f", data, _SCALES_AT)[2]
        depth = depth if depth > 0 else 1.0
    elif image_pixel > 0 and image_pixel != 1:
        size, origin = float(f"{image_pixel / 10:.7g}"), "the image that the model was drawn on"

    notes = ["0.5 was subtracted from x and y, because IMOD counts them from a pixel's corner."]
    box = np.array(struct.unpack_from(">3i", data, _SIZE_AT))
    if box.all() and (outside := int(((points < -1) | (points > box + 1)).any(axis=1).sum())):
        notes.append(
            f"{outside:,} point(s) lie outside the model's own image of "
            f"{' x '.join(map(str, box))} voxels. It may belong to a trimmed or rotated volume."
        )
    sizes = [None] * 3 if size is None else [size, size, size * depth]
    voxel = " x ".join(f"{side:g}" for side in sizes if side)
    return Layout(
        "IMOD model",
        [Axis(a, "px", s, -0.5 * (a != "z")) for a, s in zip("xyz", sizes, strict=True)],
        image=image,
        channel="object",
        origin="pixel centre",
        notes=notes,
        scale_note=f"A voxel is {voxel} nm, from {origin}.",
        volume=bool(box[2] != 1),
    )

"""ImageJ selections, in a .roi file or a RoiSet.zip."""

from typing import Any

import numpy as np

from ppa_core.io.source import Source
from ppa_core.types import Floats

# With this many corners a polygon has the area of its ellipse to 1 part in 70,000.
_OVAL_CORNERS = 720


def is_rois(source: Source) -> bool:
    """Whether the file is a selection, or an archive of them."""
    return source.head.startswith(b"Iout") or any(map(_is_selection, source.members))


def _is_selection(name: str) -> bool:
    return name.lower().endswith(".roi") and not name.startswith("__MACOSX/")


def read_rois(source: Source) -> list[Any]:
    """The selections, as roifile gives them, each with a name."""
    from roifile import ImagejRoi

    stored = [(source.path.name, source.content())]
    if source.members:
        with source.archive() as archive:
            members = (each for each in archive.infolist() if _is_selection(each.filename))
            stored = [(each.filename, archive.read(each)) for each in members]  # names may repeat
    with source.parsing("ImageJ selection"):
        rois = [ImagejRoi.frombytes(data) for _, data in stored]
    for roi, (name, _) in zip(rois, stored, strict=True):
        roi.name = roi.name or name.rpartition("/")[2].removesuffix(".roi")
    return rois


def place_of(roi: Any) -> tuple[int | None, int | None]:
    """The slice and the time point of a selection, from 0. None where it belongs to all."""
    time = roi.t_position
    plane = roi.z_position or (0 if time or roi.c_position else roi.position)
    return plane - 1 if plane > 0 else None, time - 1 if time > 0 else None


def rings_of(roi: Any) -> list[Floats]:
    """The outlines of an area, which is what lies inside an odd number of them."""
    from roifile import ROI_SUBTYPE, ROI_TYPE

    if roi.multi_coordinates is not None:  # its type says rectangle
        return [np.asarray(ring, dtype=float) for ring in roi.coordinates(multi=True)]
    if roi.roitype in (ROI_TYPE.POLYGON, ROI_TYPE.FREEHAND, ROI_TYPE.TRACED):
        return [np.asarray(roi.coordinates(), dtype=float)]
    if roi.roitype not in (ROI_TYPE.RECT, ROI_TYPE.OVAL) or roi.subtype != ROI_SUBTYPE.UNDEFINED:
        return []
    box = [roi.left, roi.top, roi.right - roi.left, roi.bottom - roi.top]
    corner, size = np.reshape(
        [roi.xd, roi.yd, roi.widthd, roi.heightd] if roi.subpixelrect else box, (2, 2)
    )
    # An oval is a rectangle whose corners are rounded all the way.
    arcs = size if roi.roitype == ROI_TYPE.OVAL else np.minimum(size, roi.rounded_rect_arc_size)
    quarter = np.linspace(0, np.pi / 2, _OVAL_CORNERS // 4 + 1 if arcs.all() else 1)
    sides = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)])
    angles = quarter + np.arange(4)[:, None] * np.pi / 2
    rims = np.stack([np.cos(angles), np.sin(angles)], axis=-1) * arcs / 2
    return [(corner + size / 2 + sides[:, None] * (size - arcs) / 2 + rims).reshape(-1, 2)]

"""TIFF images, with the calibration that ImageJ or OME gives them."""

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from ppa_core.errors import PpaError
from ppa_core.io.stack import Stack
from ppa_core.io.units import standard_unit, to_nanometres

TIFF_MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def read_tiff(path: Path) -> Stack:
    """The one plane or z stack that the file holds."""
    import tifffile

    try:
        with tifffile.TiffFile(path) as file:
            axes = file.series[0].axes
            if len(file.series) > 1:  # as when a stack was written one page at a time
                if axes != "YX" or len({series.shape for series in file.series}) > 1:
                    raise PpaError(f"{path} holds {len(file.series)} images. Save just one.")
                axes = "ZYX"
            if axes not in ("YX", "ZYX", "IYX", "QYX"):
                raise PpaError(f"{path} has the axes {axes}. Save one channel at one time point.")
            spacing = _spacing(file, len(axes))
    except (tifffile.TiffFileError, IndexError, struct.error):
        raise _unreadable(path) from None
    return Stack(_planes(path), len(axes), spacing)


def _planes(path: Path) -> Iterator[NDArray[Any]]:
    import tifffile

    try:
        with tifffile.TiffFile(path) as file:
            for series in file.series:
                if series.ndim == 3 and len(series) == series.shape[0]:
                    yield from (page.asarray() for page in series)
                else:
                    yield from series.asarray().reshape(-1, *series.shape[-2:])
    except (ValueError, OSError, zlib.error) as error:
        raise _unreadable(path, f" ({error})") from None


def _spacing(file: Any, dim: int) -> tuple[float, ...] | None:
    """The plain resolution tags are left alone: they nearly always hold a printer's 72 dpi."""
    import tifffile

    sizes: list[tuple[Any, str]] = []
    if file.is_ome:
        image = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]
        pixels = (image[0] if isinstance(image, list) else image)["Pixels"]
        keys = [f"PhysicalSize{axis}" for axis in "XYZ"]
        sizes = [(pixels.get(key), pixels.get(f"{key}Unit", "µm")) for key in keys]
    elif file.is_imagej and "unit" in (notes := file.imagej_metadata):
        x, y = (1 / resolution for resolution in file.pages[0].resolution)
        # ImageJ leaves out a z spacing of 1, and any unit that is the same as that of x.
        steps = {"unit": x, "yunit": y, "zunit": notes.get("spacing", 1.0)}
        sizes = [(step, notes.get(key, notes["unit"])) for key, step in steps.items()]

    spacing = []
    for size, spelling in sizes[:dim]:
        try:
            factor, unit = to_nanometres(standard_unit(spelling.replace("\\u00B5", "µ")), None)
        except PpaError:
            return None
        if size and unit == "nm":
            spacing.append(abs(float(size)) * factor)
    return tuple(spacing) if len(spacing) == dim else None


def _unreadable(path: Path, reason: str = "") -> PpaError:
    return PpaError(f"Cannot read the image in {path}{reason}. Save it again as a plain TIFF.")

"""TIFF images, with the calibration that ImageJ or OME gives them."""

import itertools
import logging
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from ppa_core.errors import PpaError
from ppa_core.io.images.stack import Stack
from ppa_core.io.limits import check_image_size, check_promise
from ppa_core.io.source import Source
from ppa_core.io.units import standard_unit, to_nanometres
from ppa_core.memory import check_memory

TIFF_MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_DAMAGE = re.compile(
    "invalid (page offset|offset to)|corrupted tag list|ImageJ series metadata invalid"
    "|<asarray> failed to reshape|Missing data are zeroed"
)
_STACKS = ("YX", "ZYX", "IYX", "QYX")


class SeveralImages(PpaError):
    """The file has channels or time points, and none was chosen."""


def read_tiff(path: Path, plane: int | None = None) -> Stack:
    """The one plane or z stack that the file holds.

    `plane` picks one, from 0, of the channels or time points or, without those, of the slices.
    """
    source = Source(path)
    with open_tiff(source) as file:
        axes, shape = file.series[0].axes, file.series[0].shape
        if len(file.series) > 1:  # as when a stack was written one page at a time
            if axes != "YX" or len({series.shape for series in file.series}) > 1:
                raise PpaError(f"{path} holds {len(file.series)} images. Save just one.")
            axes, shape = "ZYX", (len(file.series), *shape)
        _check_size(source, file, axes, shape)
        axis = _chosen_axis(path, axes, shape, plane)
        dim = len(axes) - (axis is not None)
        spacing = tiff_spacing(file, dim)
    if axis is None or plane is None:
        return Stack(_planes(source), dim, spacing)
    if axes[1:] == "YX":
        return Stack(_planes(source, plane), dim, spacing)
    with open_tiff(source) as file:
        values = file.asarray().take(plane, axis)
    return Stack(iter(values.reshape(-1, *values.shape[-2:])), dim, spacing)


@contextmanager
def open_tiff(source: Source) -> Iterator[Any]:
    """The file. Where pages are missing, tifffile only logs it and goes on with the rest."""
    import tifffile

    def heed(record: logging.LogRecord) -> bool:
        if _DAMAGE.search(message := record.getMessage()):
            faults.append(message.rpartition("> ")[2])
        return False

    faults: list[str] = []
    log = logging.getLogger("tifffile")
    log.addFilter(heed)
    try:
        with source.parsing("TIFF image"), tifffile.TiffFile(source.seekable()) as file:
            yield file
            if faults:
                raise ValueError(faults[0])
    finally:
        log.removeFilter(heed)


def _check_size(source: Source, file: Any, axes: str, shape: tuple[int, ...]) -> None:
    series, page = file.series[0], file.series[0].keyframe
    size = math.prod(shape) * series.dtype.itemsize
    if not source.packing:
        ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))
        stored = math.prod(shape) * page.bitspersample / 8 if page.compression == 1 else 0
        check_promise(source.path, max(stored, *ends), source.stored_size, "TIFF image")
    check_image_size(source.path, shape, series.dtype.itemsize)
    if axes[1:] != "YX" or (len(file.series) == 1 and len(series) != shape[0]):
        check_memory(2 * size, f"Reading {source.path}", "Crop or bin it.")


def _chosen_axis(path: Path, axes: str, shape: tuple[int, ...], plane: int | None) -> int | None:
    """The axis along which `plane` picks."""
    if axes in _STACKS and (plane is None or (axes == "YX" and plane == 0)):
        return None
    axis = next((k for k, name in enumerate(axes) if name not in "ZYX"), 0)
    count = 1 if axes == "YX" else shape[axis]
    if axes != "YX" and axes[:axis] + axes[axis + 1 :] not in _STACKS:
        raise PpaError(f"{path} has the axes {axes}. Save one channel at one time point.")
    if plane is None:
        raise SeveralImages(
            f"{path} has the axes {axes}, with {count} along {axes[axis]}. "
            f"Pick one (--plane), from 0 to {count - 1}."
        )
    if plane >= count:
        raise PpaError(f"{path} has no plane {plane}. Planes count from 0 to {count - 1}.")
    return axis


def _planes(source: Source, only: int | None = None) -> Iterator[NDArray[Any]]:
    with open_tiff(source) as file:
        first = file.series[0]
        if len(file.series) > 1 or (first.ndim == 3 and len(first) == first.shape[0]):
            pages = itertools.chain.from_iterable(file.series)
            chosen = pages if only is None else itertools.islice(pages, only, only + 1)
            yield from (page.asarray() for page in chosen)
        else:
            planes = first.asarray().reshape(-1, *first.shape[-2:])
            yield from planes if only is None else planes[only : only + 1]


def tiff_spacing(file: Any, dim: int) -> tuple[float, ...] | None:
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

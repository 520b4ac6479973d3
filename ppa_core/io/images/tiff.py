"""TIFF images, with the calibration that ImageJ or OME gives them."""

import json
import logging
import math
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from ppa_core.errors import PpaError
from ppa_core.io.images.calibration import Calibration
from ppa_core.io.images.file import ImageFile, Picks, Planes, plane_numbers, planes_of
from ppa_core.io.limits import check_image_size, check_promise
from ppa_core.io.source import Source
from ppa_core.io.units import voxel_side
from ppa_core.memory import check_memory

_MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_NO_STEP = -999


def is_tiff(source: Source) -> bool:
    """Whether the file starts as a TIFF or a BigTIFF does."""
    return source.head.startswith(_MAGIC)


def open_tiff(source: Source) -> ImageFile:
    """The one image that the file holds, if none of its pages is missing."""
    with _opened(source) as file:
        _check_pages(source, file)
        axes, shape = file.series[0].axes, file.series[0].shape
        if len(file.series) > 1:  # as when a stack was written one page at a time
            if axes != "YX" or len({series.shape for series in file.series}) > 1:
                raise PpaError("several-tiff-images", path=source.path, count=len(file.series))
            axes, shape = "IYX", (len(file.series), *shape)
        _check_size(source, file, shape)
        return ImageFile(source.path, axes, shape, partial(_planes, source, shape), _sizes(file))


@contextmanager
def _opened(source: Source) -> Iterator[Any]:
    """The file, without tifffile's log. What that complains of is checked here."""
    import tifffile

    def silence(_: logging.LogRecord) -> bool:
        return False

    log = logging.getLogger("tifffile")
    log.addFilter(silence)
    try:
        with source.parsing("TIFF image"), tifffile.TiffFile(source.seekable()) as file:
            yield file
    finally:
        log.removeFilter(silence)


def _check_pages(source: Source, file: Any) -> None:
    """tifffile fills missing pages with zeros, or takes those that are left for a plain stack."""
    declared, held = _declared_pages(file), len(file.pages)
    first, series = file.pages[0], file.series[0]
    if series.kind == "ome":  # its pages may lie in several files
        held = sum(page is not None and _has_data(page) for page in series)
    elif held == 1 and declared > 1 and first.is_contiguous:  # ImageJ lists one page beyond 4 GB
        held = (file.filehandle.size - first.dataoffsets[0]) // first.nbytes
    if held < declared:
        raise PpaError(
            "tiff-pages-missing",
            path=source.path,
            declared=declared,
            held=held,
            missing=declared - held,
            verb="is" if declared - held == 1 else "are",
        )
    file.filehandle.seek(file.pages.next_page_offset)
    if any(struct.unpack(file.tiff.offsetformat, file.filehandle.read(file.tiff.offsetsize))):
        raise ValueError(f"its pages break off after {len(file.pages):,}")


def _declared_pages(file: Any) -> int:
    first, series = file.pages[0], file.series[0]
    if series.kind == "ome":
        return int(math.prod(series.shape) // series.keyframe.size)
    if file.is_imagej:
        notes = file.imagej_metadata
        planes = math.prod(int(notes.get(key, 1)) for key in ("slices", "frames"))
        channels = int(notes.get("channels", 1)) if first.samplesperpixel == 1 else 1
        return max(planes * channels, int(notes.get("images", 1)) // first.samplesperpixel)
    if (description := first.shaped_description or "").startswith("{"):
        return int(math.prod(json.loads(description)["shape"]) // first.size)
    return 1


def _has_data(page: Any) -> bool:
    """A writer may list a page before it is acquired. Only tiles may be left out as empty."""
    return bool(page.keyframe.is_tiled or all(page.databytecounts))


def _check_size(source: Source, file: Any, shape: tuple[int, ...]) -> None:
    series, page = file.series[0], file.series[0].keyframe
    if not source.packing:
        ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))
        is_plain = page.compression == 1 and not series.is_multifile and not page.is_tiled
        stored = math.prod(shape) * page.bitspersample / 8 if is_plain else 0
        check_promise(source.path, max(stored, *ends), source.stored_size, "TIFF image")
    check_image_size(source.path, shape, series.dtype.itemsize)


def _planes(source: Source, shape: tuple[int, ...], picks: Picks) -> Planes:
    with _opened(source) as file:
        first = file.series[0]
        count = sum(map(len, file.series))
        if first.keyframe.shape == shape[-2:] and count == math.prod(shape[:-2]):
            pages = first if len(file.series) == 1 else [series[0] for series in file.series]
            for number in plane_numbers(shape, picks):
                if not _has_data(page := pages[number]):
                    raise ValueError(f"page {number + 1:,} is missing")
                yield page.asarray()
        else:
            size = math.prod(shape) * first.dtype.itemsize
            check_memory(2 * size, f"Reading {source.path}", "Save one channel, or crop it.")
            yield from planes_of(first.asarray().reshape(shape), picks)


def _sizes(file: Any) -> Calibration:
    """The plain resolution tags are left alone: they nearly always hold a printer's 72 dpi."""
    import tifffile

    sizes: list[tuple[Any, str]] = []
    if file.is_ome:
        image = tifffile.xml2dict(file.ome_metadata)["OME"].get("Image")
        pixels = (image[0] if isinstance(image, list) else image)["Pixels"] if image else {}
        keys = [f"PhysicalSize{axis}" for axis in "XYZ"]
        sizes = [(pixels.get(key), pixels.get(f"{key}Unit", "µm")) for key in keys]
    elif file.is_imagej and "unit" in (notes := file.imagej_metadata):
        x, y = (1 / dots if dots else None for dots in file.pages[0].resolution)
        # ImageJ leaves out a z spacing of 1, and any unit that is the same as that of x.
        steps = {"unit": x, "yunit": y, "zunit": notes.get("spacing", 1.0)}
        sizes = [(step, notes.get(key, notes["unit"])) for key, step in steps.items()]
    if sizes and sizes[2][0] is not None and (step := float(sizes[2][0])) != _NO_STEP:
        sizes[2] = abs(step), sizes[2][1]  # a stack may be taken downwards
    return Calibration.of(voxel_side(*size) for size in sizes)

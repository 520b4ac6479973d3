"""Reading an intensity image as a Measure."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from ppa_core.errors import PpaError, warn
from ppa_core.io.cells import ImagePart, read_cells
from ppa_core.io.images.calibration import describe_sizes
from ppa_core.io.images.hyperstacks import by_channel
from ppa_core.io.images.image import Image, are_same
from ppa_core.io.names import CHOICES_LISTED, listed
from ppa_core.io.provenance import ReadFile, remembering
from ppa_core.io.window_formats import ImageFormat, format_of, open_source, unknown_format
from ppa_core.measure import Measure, check_mask
from ppa_core.windows.mask import Mask


def read_measure(
    path: str | PathLike[str],
    mask: str | PathLike[str] | Mask | None = None,
    *,
    channel: int | None = None,
    time: int | None = None,
    plane: int | None = None,
    label: int | str | None = None,
    pixel_size: float | Sequence[float] | None = None,
    z_step: float | None = None,
) -> Measure:
    """Read an intensity image, and perhaps the mask of a cell in it, as a Measure.

    Parameters
    ----------
    path
        A TIFF, MRC, PNG or OME-Zarr image.
    mask
        The file of a label image or of outlines, or a Mask. A Mask keeps its own spacing. By
        default the whole image is taken.
    channel, time
        The channel and the time point, counted from 0. Each is required if the file has several.
    plane
        One plane of a stack, counted from 0, to read as a 2D image.
    label
        The cell to take from the mask's file: a label value, or an outline's name or number from
        1. By default all cells are taken together.
    pixel_size
        The size of a pixel in nm: one number, or (x, y, z). It overrides the header.
    z_step
        The distance between planes in nm. It overrides the header.

    Returns
    -------
    Measure
        Its lengths are in nm, or in "px" if the pixel size is unknown.

    Examples
    --------
    >>> import tifffile
    >>> _ = tifffile.imwrite("stain.tif", np.full((5, 6), 2, dtype=np.uint16))
    >>> stain = ppa.read_measure("stain.tif", pixel_size=100)
    >>> stain.total, stain.unit
    (60.0, 'nm')
    """
    whole = read_channel(Path(path), channel, time)
    image = whole.section(plane)
    if not isinstance(mask, str | PathLike | None):
        check_mask(mask)
    if label is not None and (mask is None or isinstance(mask, Mask)):
        raise PpaError("label-needs-file")
    if isinstance(mask, Mask):
        if pixel_size is not None or z_step is not None:
            raise PpaError("mask-has-spacing")
        return remembering(_within(image, mask), [ReadFile.of(path)])

    image, inside = image.calibrated(pixel_size, z_step), np.ones(image.values.shape, dtype=bool)
    if mask is not None:
        pixel = image.calibration.spacing(2)
        cells = read_cells(Path(mask), whole, ImagePart(time, plane), label, pixel=pixel)
        image.check_fits(cells.labels)
        if label is None and len(cells.chosen) > 1:
            warn(
                "all-labels-taken",
                name=cells.labels.path.name,
                labels=listed(cells.chosen, CHOICES_LISTED),
            )
        inside = cells.union()
        if pixel_size is None:
            image = image.completed(cells.labels)
    image.warn_of_unknown_depth()
    window = remembering(image.mask(inside), [ReadFile.of(each) for each in (path, mask) if each])
    return Measure(image.values, window, unit=image.unit)


def read_channel(path: Path, channel: int | None = None, time: int | None = None) -> Image:
    """One channel of a file, at one time point."""
    source = open_source(path)
    if not isinstance(entry := format_of(source), ImageFormat):
        raise unknown_format(source, ImageFormat)
    return Image.of(by_channel(entry.open(source), channel, time))


def _within(image: Image, mask: Mask) -> Measure:
    same = mask.dim == image.values.ndim and are_same(mask.spacing, image.spacing)
    if not same and image.unit == "nm" and mask.shape == image.values.shape:
        warn(
            "mask-spacing-differs",
            name=image.path.name,
            spacing=describe_sizes(image.spacing),
            mask_spacing=describe_sizes(mask.spacing),
        )
    return Measure(image.values, mask, unit=image.unit if same else None)

"""An intensity image and its labels, from files or from arrays in memory."""

from pathlib import Path

import numpy as np

from ppa_core import Mask, Measure, PpaError
from ppa_core.checks import as_count
from ppa_core.io.cells import Cells, Section, read_cells
from ppa_core.io.images.calibration import Calibration
from ppa_core.io.images.image import Image
from ppa_core.io.measures import read_image
from ppa_core.io.units import standard_unit, to_nanometres
from ppa_core.io.window_formats import format_of, open_source

_MOST_COLOURS = 4


def image_of(source: object, channel: int | None, time: int | None) -> Image:
    """One channel of a file, of a Measure, or of an array whose first axis holds any channels."""
    if isinstance(source, Path):
        return read_image(source, channel, time)
    if time is not None:
        raise PpaError("time-for-files")
    if isinstance(source, Measure):
        if channel is not None:
            raise PpaError("measure-has-one-channel")
        return _in_memory("the image", source.values, _spacing(source.window, source.unit))
    values = _as_array(source, "the image")
    if channel is not None:
        if values.ndim < 3 or as_count(channel, "The channel") >= len(values):
            raise PpaError("array-lacks-channel", shape=values.shape, channel=channel)
        _check_axes(values[channel], "Each channel")
        return _in_memory("the image", values[channel], None)
    _check_axes(values, "The image")
    return Image(Path("the image"), values, is_z_assumed=values.ndim == 3)


def cells_of(
    source: object,
    whole: Image,
    section: Section,
    label: int | str | None = None,
    *,
    pixel: tuple[float, ...] | None = None,
    nuclei: bool = False,
) -> Cells:
    """What `read_cells` finds in a file, or the same of a Mask, an array or a Measure's window."""
    if isinstance(source, Path):
        return read_cells(source, whole, section, label, pixel=pixel, nuclei=nuclei)
    name = "the mask of the nuclei" if nuclei else "the mask"
    if isinstance(source, Measure):
        labels = _in_memory(name, source.window.array, None)
    elif isinstance(source, Mask):
        labels = _in_memory(name, source.array, _spacing(source, None))
    else:
        labels = _in_memory(name, _as_array(source, name), None)
    return Cells.of(labels, whole, section.plane, label)


def kind_of(source: object) -> str:
    """The format of an image, for a note."""
    if isinstance(source, Path) and (entry := format_of(open_source(source))):
        return entry.name
    return "Measure" if isinstance(source, Measure) else "array"


def _spacing(mask: Mask, unit: str | None) -> tuple[float, ...] | None:
    """In nm. A spacing of 1 with no unit is the default, and says nothing."""
    factor, final = to_nanometres(unit and standard_unit(unit), None)
    if final != "nm" and set(mask.spacing) == {1}:
        return None
    if final == "px":
        raise PpaError("measure-in-pixels", spacing=mask.spacing)
    return tuple(factor * step for step in mask.spacing)


def _as_array(source: object, name: str) -> np.ndarray:
    try:
        values = np.asarray(source)
    except ValueError:
        values = np.empty(0)
    if values.dtype.kind not in "biuf" or values.ndim < 2 or not values.size:
        raise PpaError("not-an-image-array", name=name, kind=type(source).__name__)
    if np.ma.is_masked(source):
        raise PpaError("masked-image-array", name=name)
    return values


def _check_axes(values: np.ndarray, subject: str) -> None:
    if values.ndim > 3 or values.shape[-1] <= _MOST_COLOURS:
        raise PpaError("image-array-axes", subject=subject, shape=values.shape)


def _in_memory(name: str, values: np.ndarray, spacing: tuple[float, ...] | None) -> Image:
    return Image(Path(name), values, Calibration.of(spacing))

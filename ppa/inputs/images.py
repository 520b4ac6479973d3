"""From an intensity image and its labels, in files or in memory, to a measure in each cell."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ppa.inputs.boxes import numbers
from ppa.options.commands.measure import MeasureOptions
from ppa_core import Mask, Measure, Note, PpaError
from ppa_core.checks import as_count
from ppa_core.io.cells import Cells, ImagePart, read_cells
from ppa_core.io.images.calibration import Calibration
from ppa_core.io.images.image import Image
from ppa_core.io.measures import read_channel
from ppa_core.io.names import listed
from ppa_core.io.units import standard_unit, to_nanometres
from ppa_core.io.window_formats import format_of, open_source
from ppa_core.notes import option
from ppa_estimators import cytoplasm, peripheral_strip

_MOST_COLOURS = 4


class Inputs:
    """The `image` and the `cells` in it, with `notes` on all that was assumed."""

    def __init__(self, options: MeasureOptions) -> None:
        _check_flags(options)
        self.options, self.notes = options, list[Note]()
        channels = [options.channel]
        if options.other_channel is not None:
            channels.append(options.other_channel)
        wholes = [_image_of(options.image, channel, options.time) for channel in channels]
        images = [image.section(options.plane) for image in wholes]
        images[0] = self._calibrated(images[0])
        cells, nuclei = self._regions(wholes[0], images[0].calibration.spacing(2))
        if cells and options.voxel_size is None and options.pixel_size is None:
            images[0] = images[0].completed(cells.labels)
        self._note_reading(images[0])
        images = list(map(self._subtracted, images, channels))
        if options.project:
            images = [self._projected(image) for image in images]
            self.notes.append(Note("planes-summed"))
        self.image, self._channels = images[0], [image.values for image in images]
        self.image.warn_of_unknown_depth()

        if cells is None:
            cells = Cells(Image(self.image.path, np.ones(self.image.values.shape, np.uint8)), [1])
            risk = Note("background-misleads") if options.names_null else ""
            self.notes.append(Note("image-is-one-cell", risk=risk))
        for each in (cells, nuclei):
            if each and options.project and each.labels.values.ndim == 3:
                raise PpaError("project-needs-flat-labels", name=each.labels.path.name)
            self.notes += each.labels.notes if each else ()
        self.image.check_fits(cells.labels)
        self._nuclei = None if nuclei is None else self._fitted_nuclei(nuclei.labels)
        self.cells = cells
        if not options.names_null and (options.centered or options.correction != "none"):
            self.notes.append(Note("edge-options-idle"))
        if shared := [cells.names.get(label, label) for label in cells.overlapping()]:
            self.notes.append(Note("cells-overlap", names=listed(shared)))

    def _calibrated(self, image: Image) -> Image:
        """`pixel_size` is that of x and y. It stands for z only where nothing else gives that."""
        options, dim = self.options, image.values.ndim
        size, z_step = numbers(options.voxel_size, option("voxel_size")), options.z_step
        if z_step is not None and (dim == 2 or options.project):
            self.notes.append(Note("z-step-idle-in-2d"))
            z_step = None
        if options.pixel_size is not None:
            size = options.pixel_size
        if options.pixel_size is not None and dim == 3 and not options.project:
            z_step = image.calibration.sizes[2] if z_step is None else z_step
            if z_step is None:
                self.notes.append(Note("planes-a-pixel-apart"))
        return image.calibrated(size, z_step)

    def _regions(
        self, whole: Image, pixel: tuple[float, ...] | None
    ) -> tuple[Cells | None, Cells | None]:
        """The cells and the nuclei, where they are given."""
        options, mask = self.options, self.options.mask
        if isinstance(options.image, Measure) and mask is not None:
            raise PpaError("measure-has-own-mask")
        source = options.image if isinstance(options.image, Measure) else mask
        section, cells, nuclei = ImagePart(options.time, options.plane), None, None
        if source is not None:
            cells = _cells_of(source, whole, section, options.label, pixel=pixel)
        if options.nuclei is not None:
            nuclei = _cells_of(options.nuclei, whole, section, pixel=pixel, nuclei=True)
        return cells, nuclei

    def measures(self, label: int) -> tuple[list[Measure], float]:
        """Each channel in the cell with this `label`, and what was added to the first.

        With no null named an offset changes nothing, so values below 0 are raised to it.
        """
        box, inside = self.cells.footprint(label)
        window = self._region(box, inside)
        images, lifts = [image[box] for image in self._channels], [0.0]
        if not self.options.names_null:
            least = (float(image[window.array].min()) for image in images)
            lifts = [-value if -np.inf < value < 0 else 0.0 for value in least]
            images = [image + np.float64(lift) for image, lift in zip(images, lifts, strict=True)]
        try:
            return [Measure(image, window, unit=self.image.unit) for image in images], lifts[0]
        except PpaError as error:
            if error.code == "negative-intensity":
                raise PpaError("subtract-background", cause=error.note) from None
            raise

    def _region(self, box: tuple[slice, ...], inside: NDArray[np.bool_]) -> Mask:
        corner = [side.start for side in box[::-1]]
        cell = self.image.mask(inside, corner)
        if self._nuclei is None:
            return cell
        core = self._nuclei[box] & _with_holes_filled(inside, self.cells.labels.values[box] == 0)
        if not core.any():
            raise PpaError("cell-lacks-nucleus")
        nucleus, strip = self.image.mask(core, corner), self.options.strip
        return cytoplasm(cell, nucleus) if strip is None else peripheral_strip(cell, nucleus, strip)

    def _fitted_nuclei(self, nuclei: Image) -> NDArray[np.bool_]:
        shape = self.image.values.shape
        if nuclei.values.shape != shape[1:]:
            self.image.check_fits(nuclei)
        if (strip := self.options.strip) is None:
            self.notes.append(Note("nuclei-left-out"))
        else:
            self.notes.append(Note("outer-strip-tested", percent=100 * strip))
        return np.broadcast_to(nuclei.values != 0, shape)

    def _note_reading(self, image: Image) -> None:
        options = self.options
        picks = {"channel": options.channel, "time point": options.time, "plane": options.plane}
        part = ", ".join(f"{noun} {index}" for noun, index in picks.items() if index is not None)
        values, calibration = image.values, image.calibration
        elements = "pixels" if values.ndim == 2 else "voxels"
        if pixel := calibration.spacing(values.ndim) or calibration.spacing(2):
            sizes = " x ".join(f"{step:.5g}" for step in pixel)
            is_whole = len(pixel) == values.ndim
            code = "intensity-pixel-size" if is_whole else "intensity-pixel-size-flat"
            size = Note(code, sizes=sizes)
        else:
            size = Note("intensity-pixel-unknown", elements=elements)
        read = Note(
            "intensity-read",
            part=part and f"{part} of",
            name=image.path.name,
            format=_kind_of(options.image),
            shape=" x ".join(map(str, values.shape[::-1])),
            elements=elements,
            dtype=values.dtype.name,
            size=size,
        )
        self.notes += [read, *image.notes]

    def _subtracted(self, image: Image, channel: int | None) -> Image:
        if (background := self.options.background) is None:
            return image
        values = image.values.astype(float) - background
        if not self.options.names_null:
            if channel == self.options.channel:
                self.notes.append(Note("background-changes-no-verdict", background=background))
            return replace(image, values=values)
        code = "background-subtracted" if channel is None else "background-subtracted-from"
        count = np.count_nonzero(values < 0)
        self.notes.append(Note(code, background=background, channel=channel, count=count))
        return replace(image, values=values.clip(0))

    def _projected(self, image: Image) -> Image:
        if image.values.ndim == 2:
            raise PpaError("nothing-to-project", name=image.path.name)
        return image.flattened(image.values.sum(axis=0, dtype=float))


def _check_flags(options: MeasureOptions) -> None:
    if options.label is not None and options.mask is None:
        raise PpaError("label-needs-mask")
    if options.pixel_size is not None and options.voxel_size is not None:
        raise PpaError("pixel-and-voxel-size")
    if options.strip is not None and options.nuclei is None:
        raise PpaError("strip-needs-nuclei")
    if options.other_channel is not None and options.other_channel == (options.channel or 0):
        raise PpaError("same-channel-twice")
    if options.project and options.plane is not None:
        raise PpaError("project-and-plane")
    if options.gap is not None and options.block is None:
        raise PpaError("gap-needs-block")
    if options.block is not None and options.null not in (None, "permutation"):
        raise PpaError("block-and-null", null=options.null)
    if options.background is not None and not np.isfinite(options.background):
        raise PpaError("background-not-finite", background=options.background)


def _with_holes_filled(inside: NDArray[np.bool_], free: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """A cell may be labelled with a hole for its nucleus."""
    from scipy.ndimage import binary_fill_holes

    filled = binary_fill_holes(inside, axes=(-2, -1))
    return np.asarray(inside | (filled & free))


def _image_of(source: object, channel: int | None, time: int | None) -> Image:
    """One channel of a file, of a Measure, or of an array whose first axis holds any channels."""
    if isinstance(source, Path):
        return read_channel(source, channel, time)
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


def _cells_of(
    source: object,
    whole: Image,
    section: ImagePart,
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


def _kind_of(source: object) -> str:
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

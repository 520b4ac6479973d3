"""From an image and its options to a measure in each cell."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ppa.inputs.boxes import numbers
from ppa.inputs.images import cells_of, image_of, kind_of
from ppa.options.commands.measure import MeasureOptions
from ppa_core import Mask, Measure, PpaError
from ppa_core.io.cells import Cells, Section
from ppa_core.io.images.image import Image
from ppa_core.io.names import listed
from ppa_estimators import cytoplasm, peripheral_strip


class Inputs:
    """The `image` and the `cells` in it, with `notes` on all that was assumed."""

    def __init__(self, options: MeasureOptions) -> None:
        _check_flags(options)
        self.options, self.notes = options, list[str]()
        channels = [options.channel, *[options.other_channel] * (options.other_channel is not None)]
        wholes = [image_of(options.image, channel, options.time) for channel in channels]
        images = [image.section(options.plane) for image in wholes]
        images[0] = self._calibrated(images[0])
        cells, nuclei = self._regions(wholes[0], images[0].calibration.spacing(2))
        if cells and options.voxel_size is None and options.pixel_size is None:
            images[0] = images[0].completed(cells.labels)
        self._note_reading(images[0])
        images = list(map(self._subtracted, images, channels))
        if options.project:
            images = [self._projected(image) for image in images]
            self.notes.append("The planes were summed along z.")
        self.image, self._channels = images[0], [image.values for image in images]
        self.image.warn_of_unknown_depth()

        if cells is None:
            cells = Cells(Image(self.image.path, np.ones(self.image.values.shape, np.uint8)), [1])
            self.notes.append(
                "No mask was given, so the whole image is one cell. Any background in it will "
                "look like clustering (--mask sets the cells)."
            )
        for each in (cells, nuclei):
            if each and options.project and each.labels.values.ndim == 3:
                raise PpaError(f"{each.labels.path.name} is 3D. With --project, give 2D labels.")
            self.notes += each.labels.notes if each else ()
        self.image.check_fits(cells.labels)
        self._nuclei = None if nuclei is None else self._fitted_nuclei(nuclei.labels)
        self.cells = cells
        if shared := [cells.names.get(label, label) for label in cells.overlapping()]:
            self.notes.append(
                f"The regions {listed(shared)} overlap. Each is measured whole, so their results "
                "are not independent."
            )

    def _calibrated(self, image: Image) -> Image:
        """--pixel-size is that of x and y. It stands for z only where nothing else gives that."""
        options, dim = self.options, image.values.ndim
        size, z_step = numbers(options.voxel_size, "--voxel-size"), options.z_step
        if z_step is not None and (dim == 2 or options.project):
            self.notes.append("--z-step had no effect: the image is measured in 2D.")
            z_step = None
        if options.pixel_size is not None:
            size = options.pixel_size
        if options.pixel_size is not None and dim == 3 and not options.project:
            z_step = image.calibration.sizes[2] if z_step is None else z_step
            if z_step is None:
                self.notes.append("The planes are taken to lie a pixel apart (--z-step sets it).")
        return image.calibrated(size, z_step)

    def _regions(
        self, whole: Image, pixel: tuple[float, ...] | None
    ) -> tuple[Cells | None, Cells | None]:
        """The cells and the nuclei, where they are given."""
        options, mask = self.options, self.options.mask
        if isinstance(options.image, Measure) and mask is not None:
            raise PpaError("A Measure has its own mask. Leave --mask out, or give its .values.")
        source = options.image if isinstance(options.image, Measure) else mask
        section, cells, nuclei = Section(options.time, options.plane), None, None
        if source is not None:
            cells = cells_of(source, whole, section, options.label, pixel=pixel)
        if options.nuclei is not None:
            nuclei = cells_of(options.nuclei, whole, section, pixel=pixel, nuclei=True)
        return cells, nuclei

    def measures(self, label: int) -> list[Measure]:
        """Each channel in the cell with this `label`."""
        box, inside = self.cells.footprint(label)
        window = self._region(box, inside)
        try:
            return [Measure(image[box], window, unit=self.image.unit) for image in self._channels]
        except PpaError as error:
            remedy = "--background subtracts a constant, and sets what is left below 0 to 0."
            raise PpaError(
                str(error).replace("Add a constant, or set them to 0.", remedy)
            ) from None

    def _region(self, box: tuple[slice, ...], inside: NDArray[np.bool_]) -> Mask:
        corner = [side.start for side in box[::-1]]
        cell = self.image.mask(inside, corner)
        if self._nuclei is None:
            return cell
        core = self._nuclei[box] & _with_holes_filled(inside, self.cells.labels.values[box] == 0)
        if not core.any():
            raise PpaError("The cell has no nucleus. Check the mask of the nuclei.")
        nucleus, strip = self.image.mask(core, corner), self.options.strip
        return cytoplasm(cell, nucleus) if strip is None else peripheral_strip(cell, nucleus, strip)

    def _fitted_nuclei(self, nuclei: Image) -> NDArray[np.bool_]:
        shape = self.image.values.shape
        if nuclei.values.shape != shape[1:]:
            self.image.check_fits(nuclei)
        strip = self.options.strip
        self.notes.append(
            "The nuclei were left out."
            if strip is None
            else f"Only the outer {100 * strip:g}% of the way from each nucleus was tested."
        )
        return np.broadcast_to(nuclei.values != 0, shape)

    def _note_reading(self, image: Image) -> None:
        options = self.options
        picks = {"channel": options.channel, "time point": options.time, "plane": options.plane}
        part = ", ".join(f"{noun} {index}" for noun, index in picks.items() if index is not None)
        size = " x ".join(map(str, image.values.shape[::-1]))
        kind = "pixels" if image.values.ndim == 2 else "voxels"
        if pixel := image.calibration.spacing(image.values.ndim) or image.calibration.spacing(2):
            depth = " in x and y" * (len(pixel) < image.values.ndim)
            sizes = f"{' x '.join(f'{step:.5g}' for step in pixel)} nm{depth}"
        else:
            sizes = (
                f"unknown size, so lengths are in {kind}, taken to be as long on every axis "
                "(--voxel-size sets it)"
            )
        self.notes.append(
            f"Read {part and part + ' of '}{image.path.name} "
            f"({kind_of(options.image)}): {size} {kind} ({image.values.dtype.name}) of {sizes}."
        )
        self.notes += image.notes

    def _subtracted(self, image: Image, channel: int | None) -> Image:
        if (background := self.options.background) is None:
            return image
        values = image.values.astype(float) - background
        where = "" if channel is None else f" from channel {channel}"
        self.notes.append(
            f"A background of {background:g} was subtracted{where}, and "
            f"{np.count_nonzero(values < 0):,} values below it were set to 0."
        )
        return replace(image, values=values.clip(0))

    def _projected(self, image: Image) -> Image:
        if image.values.ndim == 2:
            raise PpaError(f"{image.path.name} is 2D already. Leave --project out.")
        return image.flattened(image.values.sum(axis=0, dtype=float))


def _check_flags(options: MeasureOptions) -> None:
    if options.label is not None and options.mask is None:
        raise PpaError("--label picks a cell of the mask. Add --mask.")
    if options.pixel_size is not None and options.voxel_size is not None:
        raise PpaError("--pixel-size and --voxel-size both set the size. Give one of them.")
    if options.strip is not None and options.nuclei is None:
        raise PpaError("--strip is measured from the nucleus. Add --nuclei.")
    if options.other_channel is not None and options.other_channel == (options.channel or 0):
        raise PpaError("--other-channel is the channel itself. Give two different channels.")
    if options.project and options.plane is not None:
        raise PpaError("--project sums the planes, and --plane picks one. Leave one of them out.")
    if options.gap is not None and options.block is None:
        raise PpaError("--gap lies between blocks. Add --block.")
    if options.block is not None and options.null != "permutation":
        raise PpaError(f"--block is a kind of permutation. Leave --null {options.null} out.")
    if options.background is not None and not np.isfinite(options.background):
        raise PpaError(f"--background is {options.background}. Give a finite number.")


def _with_holes_filled(inside: NDArray[np.bool_], free: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """A cell may be labelled with a hole for its nucleus."""
    from scipy.ndimage import binary_fill_holes

    filled = binary_fill_holes(inside, axes=(-2, -1))
    return np.asarray(inside | (filled & free))

"""From an image and its options to a measure in each cell."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppa.analyses.measure.options import MeasureOptions
from ppa.inputs.boxes import numbers
from ppa.inputs.images import format_of, image_of, labels_of
from ppa_core import Mask, Measure, PpaError
from ppa_core.io.measures import Image, labels_present
from ppa_estimators import cytoplasm, peripheral_strip


class Inputs:
    """The `image`, its `labels` and the `cells` in them, with `notes` on all that was assumed."""

    def __init__(self, options: MeasureOptions) -> None:
        _check_flags(options)
        self.options, self.notes = options, list[str]()
        channels = [options.channel, *[options.other_channel] * (options.other_channel is not None)]
        images = [image_of(options.image, channel, options.time) for channel in channels]
        has_own = options.mask is None and isinstance(options.image, Measure)
        sources = {"the mask": options.image if has_own else options.mask}
        labels, nuclei = (
            labels_of(source, name, images[0], options.time, options.plane)
            for name, source in (sources | {"the mask of the nuclei": options.nuclei}).items()
        )
        if labels and isinstance(options.image, Measure) and not has_own:
            raise PpaError("A Measure has its own mask. Leave --mask out, or give its .values.")
        images = [image.section(options.plane) for image in images]
        images[0] = images[0].calibrated(numbers(options.voxel_size, "--voxel-size"), labels)
        self._note_reading(images[0])
        images = list(map(self._subtracted, images, channels))
        if options.project:
            images = [self._projected(image) for image in images]
            self.notes.append("The planes were summed along z.")
        self.image, self._channels = images[0], [image.values for image in images]

        if labels is None:
            labels = replace(self.image, values=np.ones(self.image.values.shape, np.uint8))
            self.notes.append(
                "No mask was given, so the whole image is one cell. Any background in it will "
                "look like clustering (--mask sets the cells)."
            )
        for each in (labels, nuclei):
            if each and options.project and each.values.ndim == 3:
                raise PpaError(f"{each.path.name} is 3D. With --project, give 2D labels.")
        self.image.check_fits(labels)
        self._nuclei = None if nuclei is None else self._fitted_nuclei(nuclei)
        self.labels, self.cells = labels.values, labels_present(labels, options.label)
        self._boxes = _bounding_boxes(self.labels, self.cells)

    def measures(self, label: int) -> list[Measure]:
        """Each channel in the cell with this `label`."""
        box = self._boxes[label]
        window = self._region(label, box)
        try:
            return [Measure(image[box], window, unit=self.image.unit) for image in self._channels]
        except PpaError as error:
            remedy = "--background subtracts a constant, and sets what is left below 0 to 0."
            raise PpaError(
                str(error).replace("Add a constant, or set them to 0.", remedy)
            ) from None

    def _region(self, label: int, box: tuple[slice, ...]) -> Mask:
        inside, corner = self.labels[box] == label, [side.start for side in box[::-1]]
        cell = self.image.mask(inside, corner)
        if self._nuclei is None:
            return cell
        core = self._nuclei[box] & _with_holes_filled(inside, self.labels[box] == 0)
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
        self.notes.append(
            f"Read {part and part + ' of '}{image.path.name} "
            f"({format_of(options.image)}): {size} {kind} ({image.values.dtype.name})"
            + (
                f" of {' x '.join(f'{step:.5g}' for step in image.spacing)} nm."
                if image.unit == "nm"
                else f" of unknown size, so lengths are in {kind}, taken to be as long on every "
                "axis (--voxel-size sets it)."
            )
        )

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


def _bounding_boxes(labels: NDArray[Any], cells: list[int]) -> dict[int, tuple[slice, ...]]:
    from scipy.ndimage import find_objects

    if cells[-1] < 2**16:
        boxes = find_objects(labels, cells[-1])
        return {label: boxes[label - 1] for label in cells}
    # Renumbered, because find_objects lists every number up to the largest label.
    renumbered = (np.searchsorted(cells, labels) + 1) * np.isin(labels, cells)
    return dict(zip(cells, find_objects(renumbered), strict=True))


def _with_holes_filled(inside: NDArray[np.bool_], free: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """A cell may be labelled with a hole for its nucleus."""
    from scipy.ndimage import binary_fill_holes

    filled = binary_fill_holes(inside, axes=(-2, -1))
    return np.asarray(inside | (filled & free))

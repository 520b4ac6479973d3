"""From the files and flags of a request to a measure in each cell."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppa_cli.commands.measure.request import Request
from ppa_core import Mask, Measure, PpaError
from ppa_core.io.measures import Image, labels_present, read_image, read_labels
from ppa_core.io.source import Source
from ppa_core.io.windows import window_format
from ppa_estimators import cytoplasm, peripheral_strip


class Inputs:
    """The `image`, its `labels` and the `cells` in them, with `notes` on all that was assumed."""

    def __init__(self, request: Request) -> None:
        _check_flags(request)
        self.request, self.notes = request, list[str]()
        channels = [request.channel, *[request.other_channel] * (request.other_channel is not None)]
        images = [read_image(request.image, channel, request.time) for channel in channels]
        labels, nuclei = (
            None if path is None else read_labels(path, images[0], request.time, request.plane)
            for path in (request.mask, request.nuclei)
        )
        images = [image.section(request.plane) for image in images]
        images[0] = images[0].calibrated(numbers(request.voxel_size, "--voxel-size"), labels)
        self._note_reading(images[0])
        images = list(map(self._subtracted, images, channels))
        if request.project:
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
            if each and request.project and each.values.ndim == 3:
                raise PpaError(f"{each.path.name} is 3D. With --project, give 2D labels.")
        self.image.check_fits(labels)
        self._nuclei = None if nuclei is None else self._fitted_nuclei(nuclei)
        self.labels, self.cells = labels.values, labels_present(labels, request.label)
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
        nucleus, strip = self.image.mask(core, corner), self.request.strip
        return cytoplasm(cell, nucleus) if strip is None else peripheral_strip(cell, nucleus, strip)

    def _fitted_nuclei(self, nuclei: Image) -> NDArray[np.bool_]:
        shape = self.image.values.shape
        if nuclei.values.shape != shape[1:]:
            self.image.check_fits(nuclei)
        strip = self.request.strip
        self.notes.append(
            "The nuclei were left out."
            if strip is None
            else f"Only the outer {100 * strip:g}% of the way from each nucleus was tested."
        )
        return np.broadcast_to(nuclei.values != 0, shape)

    def _note_reading(self, image: Image) -> None:
        request = self.request
        picks = {"channel": request.channel, "time point": request.time, "plane": request.plane}
        part = ", ".join(f"{noun} {index}" for noun, index in picks.items() if index is not None)
        size = " x ".join(map(str, image.values.shape[::-1]))
        kind = "pixels" if image.values.ndim == 2 else "voxels"
        self.notes.append(
            f"Read {part and part + ' of '}{image.path.name} "
            f"({window_format(Source(image.path))}): {size} {kind} ({image.values.dtype.name})"
            + (
                f" of {' x '.join(f'{step:.5g}' for step in image.spacing)} nm."
                if image.unit == "nm"
                else f" of unknown size, so lengths are in {kind}, taken to be as long on every "
                "axis (--voxel-size sets it)."
            )
        )

    def _subtracted(self, image: Image, channel: int | None) -> Image:
        if (background := self.request.background) is None:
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

    @property
    def files(self) -> list[Path]:
        """The files that were read."""
        request = self.request
        return [path for path in (request.image, request.mask, request.nuclei) if path is not None]


def numbers(text: str | None, flag: str) -> float | list[float] | None:
    """The one number, or those for each axis, that a `flag` was given."""
    if text is None:
        return None
    try:
        values = [float(word) for word in text.split(",")]
    except ValueError:
        raise PpaError(
            f"Cannot read {flag} {text}. Give one number, or one for each axis as 4,4,2."
        ) from None
    return values[0] if len(values) == 1 else values


def _check_flags(request: Request) -> None:
    if request.label is not None and request.mask is None:
        raise PpaError("--label picks a cell of the mask. Add --mask.")
    if request.strip is not None and request.nuclei is None:
        raise PpaError("--strip is measured from the nucleus. Add --nuclei.")
    if request.other_channel is not None and request.other_channel == (request.channel or 0):
        raise PpaError("--other-channel is the channel itself. Give two different channels.")
    if request.project and request.plane is not None:
        raise PpaError("--project sums the planes, and --plane picks one. Leave one of them out.")
    if request.gap is not None and request.block is None:
        raise PpaError("--gap lies between blocks. Add --block.")
    if request.block is not None and request.null != "permutation":
        raise PpaError(f"--block is a kind of permutation. Leave --null {request.null} out.")
    if request.background is not None and not np.isfinite(request.background):
        raise PpaError(f"--background is {request.background}. Give a finite number.")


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

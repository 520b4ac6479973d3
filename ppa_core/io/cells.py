"""The cells of an image: the values in an image of labels, or outlines, which may overlap."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppa_core.errors import PpaError, warn
from ppa_core.io.images.file import as_labels
from ppa_core.io.images.hyperstacks import SeveralChannels, by_channel, has_unnamed_axis
from ppa_core.io.images.image import Image
from ppa_core.io.names import CHOICES_LISTED, listed
from ppa_core.io.shapes.outlines import Outlines
from ppa_core.io.window_formats import (
    ImageFormat,
    MeshFormat,
    ModelFormat,
    OutlineFormat,
    format_of,
    open_source,
    unknown_format,
)
from ppa_core.types import Bools

#: A box in the image, and which of its voxels a cell has.
Footprint = tuple[tuple[slice, ...], Bools]


@dataclass(frozen=True)
class ImagePart:
    """The `time` point and the `plane` of an image that are measured, where one was picked."""

    time: int | None = None
    plane: int | None = None


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells that were `chosen`, among the `labels` of all, with 0 for the background.

    Outlines also have `names`, and a footprint each, since the `labels` show only the smallest of
    those that overlap.
    """

    labels: Image
    chosen: list[int]
    names: dict[int, str] = field(default_factory=dict)
    drawn: dict[int, Footprint] = field(default_factory=dict)

    @classmethod
    def of(cls, labels: Image, whole: Image, plane: int | None, label: int | str | None) -> Cells:
        """The cells of a label image. 3D labels are cut at the same `plane` as `whole`."""
        if plane is not None and labels.values.ndim == 3:
            whole.check_fits(labels)
            labels = labels.section(plane)
        path, values = labels.path, _whole_numbers(labels)
        present: list[int] = np.unique(values[values != 0]).tolist()
        if not present:
            raise PpaError("labels-all-zero", path=path)
        if (wanted := label_value(path, label)) is not None and wanted not in present:
            raise PpaError(
                "no-such-label", path=path, label=wanted, choices=listed(present, CHOICES_LISTED)
            )
        return cls(replace(labels, values=values), present if wanted is None else [wanted])

    def footprint(self, label: int) -> Footprint:
        """Where one of the chosen cells lies."""
        if self.drawn:
            return self.drawn[label]
        return self._boxes[label], self.labels.values[self._boxes[label]] == label

    def union(self) -> Bools:
        """The voxels of all the chosen cells."""
        if not self.drawn:
            return np.isin(self.labels.values, self.chosen)
        inside = np.zeros(self.labels.values.shape, dtype=bool)
        for box, own in self.drawn.values():
            inside[box] |= own
        return inside

    def overlapping(self) -> list[int]:
        """The chosen cells that share a voxel with another."""
        cover = np.zeros(self.labels.values.shape if self.drawn else 0, dtype=np.uint32)
        for box, own in self.drawn.values():
            cover[box] += own
        return [label for label, (box, own) in self.drawn.items() if cover[box][own].max() > 1]

    @cached_property
    def _boxes(self) -> dict[int, tuple[slice, ...]]:
        from scipy.ndimage import find_objects

        values, cells = self.labels.values, self.chosen
        if cells[-1] < 2**16:
            boxes = find_objects(values, cells[-1])
            return {label: boxes[label - 1] for label in cells}
        # Renumbered, because find_objects lists every number up to the largest label.
        renumbered = (np.searchsorted(cells, values) + 1) * np.isin(values, cells)
        return dict(zip(cells, find_objects(renumbered), strict=True))


def read_cells(
    path: Path,
    whole: Image,
    section: ImagePart,
    label: int | str | None = None,
    *,
    pixel: tuple[float, ...] | None = None,
    nuclei: bool = False,
) -> Cells:
    """The cells in a file, or their `nuclei` if it has both, for a `section` of the `whole` image.

    Labels that have no time points or planes of their own serve for every one. Outlines in nm need
    the size of the image's `pixel`.
    """
    source = open_source(path)
    if isinstance(entry := format_of(source), OutlineFormat):
        outlines = _in_section(
            Outlines.read(source, entry, pixel).labelled(label, place_first=True), section
        )
        return _filled(_nuclei(outlines) if nuclei else outlines, whole, pixel)
    if isinstance(entry, MeshFormat | ModelFormat):
        raise PpaError("mesh-as-labels", path=path)
    if not isinstance(entry, ImageFormat):
        raise unknown_format(source, ImageFormat, OutlineFormat)
    file = entry.segmentation(source)
    is_movie = "T" in file.axes or (has_unnamed_axis(file) and whole.values.ndim == 2)
    try:
        labels = Image.of(by_channel(file, None, section.time if is_movie else None))
    except SeveralChannels:
        raise PpaError("labels-in-colour", path=path) from None
    return Cells.of(labels, whole, section.plane, label)


def label_value(path: Path, label: int | str | None) -> int | None:
    """The number that picks from an image of labels."""
    try:
        return int(label) if isinstance(label, str) else label
    except ValueError:
        raise PpaError("label-not-a-number", path=path, label=label) from None


def _whole_numbers(labels: Image) -> NDArray[Any]:
    path, values = labels.path, as_labels(labels.values)
    if values.dtype.kind == "f":
        if not (np.isfinite(values) & (values == np.rint(values))).all():
            raise PpaError("labels-not-whole", path=path)
        values = values.astype(np.int64)
    if values.min() < 0:
        raise PpaError("negative-label", path=path, label=values.min())
    return values


def _in_section(outlines: Outlines, section: ImagePart) -> Outlines:
    """The outlines on the chosen plane and time point. An axis is ignored if all agree on it."""
    if len(outlines.levels("time")) > 1:
        if section.time is None and section.plane is not None:
            return outlines.on_plane(section.plane)
        outlines = outlines.at("time", section.time, "time")
    elif section.time is not None and section.plane is None and not outlines.levels("time"):
        # ImageJ numbers the frames of a plain movie as slices.
        several = len(outlines.levels("plane")) > 1
        return outlines.at("plane", section.time, "time") if several else outlines
    if len(planes := outlines.levels("plane")) < 2:
        return outlines
    if section.plane is not None:
        return outlines.at("plane", section.plane)
    warn("regions-of-all-planes", name=outlines.path.name, count=len(planes))
    return outlines


def _nuclei(outlines: Outlines) -> Outlines:
    regions = outlines.regions.items()
    own = {k: replace(each, geometry=each.nucleus) for k, each in regions if each.nucleus}
    return replace(outlines, regions=own) if own else outlines


def _filled(outlines: Outlines, whole: Image, pixel: tuple[float, ...] | None) -> Cells:
    """Convert outlines to labels. A pixel belongs to a region if its centre is inside."""
    import shapely

    path, shape = outlines.path, whole.values.shape[-2:]
    if not outlines.format.in_pixels and pixel is None:
        raise PpaError("outlines-need-pixel-size", name=path.name, image=whole.path.name)
    scale = (1, 1) if outlines.format.in_pixels else pixel
    shift = 0.5 if outlines.format.origin == "pixel centre" else 0.0
    drawn, empty, cut = {}, [], []
    for (place, region), name in zip(outlines.regions.items(), outlines.names, strict=True):
        geometry = shapely.transform(region.geometry, lambda corners: corners / scale + shift)
        bounds = np.reshape(geometry.bounds, (2, 2))
        corners = bounds.clip(0, shape[::-1])
        (left, top), (right, bottom) = np.floor(corners[0]), np.ceil(corners[1])
        box = np.s_[int(top) : int(bottom), int(left) : int(right)]
        y, x = np.mgrid[box] + 0.5
        # The nudge gives a centre on an edge to just one of the two regions that share it.
        if (inside := shapely.contains_xy(geometry, x + 1e-7, y + 1e-9)).any():
            drawn[place] = _trimmed(box, inside)
            if np.abs(bounds - corners).max() > 1:
                cut.append(name)
        else:
            empty.append(name)
    if not drawn:
        raise PpaError("outlines-miss-image", path=path, image=whole.path.name)
    for note in outlines.notes:
        warn(note)
    if empty:
        warn("outlines-without-pixels", count=len(empty), name=path.name, names=listed(empty))
    if cut:
        warn("outlines-beyond-image", count=len(cut), name=path.name, names=listed(cut))
    values = np.zeros(shape, dtype=np.int64)
    for place, (area, inside) in sorted(drawn.items(), key=lambda item: -item[1][1].sum()):
        values[area][inside] = place
    named = {place: name for place in drawn if (name := outlines.regions[place].name)}
    return Cells(Image(path, values), list(drawn), named, drawn)


def _trimmed(box: tuple[slice, ...], inside: Bools) -> Footprint:
    """The footprint in its smallest box, so that outlines and labels give the same result."""
    from scipy.ndimage import find_objects

    (own,) = find_objects(inside.view(np.uint8))
    pairs = zip(box, own, strict=True)
    return tuple(slice(a.start + b.start, a.start + b.stop) for a, b in pairs), inside[own]

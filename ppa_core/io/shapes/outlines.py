"""Choosing among the regions of a file of outlines, for a window and for the cells of an image."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.io.names import CHOICES_LISTED, listed, tidy
from ppa_core.io.shapes.drawn import Region, areas
from ppa_core.io.source import Source, WrongContent
from ppa_core.io.window_formats import OutlineFormat
from ppa_core.notes import Note, option


@dataclass(frozen=True)
class Outlines:
    """The `regions` of a file that are chosen so far, by their place from 1, with `notes`."""

    path: Path
    format: OutlineFormat
    regions: dict[int, Region]
    notes: tuple[Note, ...] = ()

    @classmethod
    def read(cls, source: Source, entry: OutlineFormat, pixel: Sequence[float] | None) -> Outlines:
        """All that have an area. The sides of a `pixel` are in nm."""
        with source.parsing(f"{entry.name} file"):
            everything = entry.read(source, pixel[0] if pixel else None)
        regions = [region for region in everything if region.geometry.area > 0]
        if not regions:
            raise WrongContent("no-areas", path=source.path)
        outlines = cls(source.path, entry, dict(enumerate(regions, 1)))
        if others := len(everything) - len(regions):
            return outlines.noting("lines-left-out", count=others)
        return outlines

    def noting(self, code: str, **values: Any) -> Outlines:
        """The same, with one more note, which names the file."""
        return replace(self, notes=(*self.notes, Note(code, name=self.path.name, **values)))

    def only(self, wanted: Callable[[Region], bool]) -> Outlines:
        """Those that are `wanted`."""
        return replace(self, regions={k: each for k, each in self.regions.items() if wanted(each)})

    @property
    def names(self) -> list[str]:
        """The name of each, or else its place."""
        return [region.name or str(place) for place, region in self.regions.items()]

    @property
    def choices(self) -> str:
        """The first names, for a message."""
        return listed(dict.fromkeys(self.names), CHOICES_LISTED)

    def labelled(self, label: int | str | None, *, place_first: bool = False) -> Outlines:
        """The regions with this name, class or kind, or else the region with this number.

        If `label` is both a name and a number, the name wins, unless `place_first` is set.
        """
        if label is None:
            return self
        text = tidy(str(label))
        named = self.only(lambda region: bool(text) and text in (*region.names, region.kind))
        place = int(text) if text.isdecimal() and self.format.in_pixels else 0
        if place not in self.regions:
            if not named.regions:
                raise PpaError("no-such-outline", path=self.path, label=text, choices=self.choices)
            return named
        placed = replace(self, regions={place: self.regions[place]})
        if named.regions.keys() <= {place}:
            return placed
        if place_first and text == str(place):  # "0002" can only be meant as a name
            return placed.noting("name-and-place", label=text, meaning="place")
        return named.noting("name-and-place", label=text, meaning="name")

    def levels(self, axis: str) -> list[int]:
        """The planes or the time points, by the name of that field, that regions are tied to."""
        return sorted({getattr(region, axis) for region in self.regions.values()} - {None})

    def at(self, axis: str, index: int | None, name: str = "plane") -> Outlines:
        """The regions at this `index` of an `axis`, or tied to none. `name` is the option's."""
        levels = self.levels(axis)
        if (len(levels) > 1) if index is None else (levels and index not in levels):
            raise PpaError(
                "outlines-on-planes",
                path=self.path,
                levels=listed(levels, CHOICES_LISTED),
                option=option(name),
            )
        return self.only(lambda region: index is None or getattr(region, axis) in (None, index))

    def on_plane(self, plane: int | None) -> Outlines:
        """Those on one slice or, where that is what tells them apart, at one time point."""
        planes, times = self.levels("plane"), self.levels("time")
        if len(planes) > 1 and len(times) > 1:
            raise PpaError("outlines-in-hyperstack", path=self.path)
        if len(times) > 1 or (len(planes) < 2 and not any(planes) and any(times)):
            return self.at("time", plane)
        if plane is not None and not planes:
            return self.noting("idle-plane")
        return self.at("plane", plane)

    def kept_apart(self) -> dict[str, Any]:
        """Each geometry under a unique name. An overlap belongs to the smallest region."""
        import shapely

        names = self.names
        if len(set(names)) < len(names):
            names = [f"{place} ({name})" for place, name in zip(self.regions, names, strict=True)]
        shapes = np.array([region.geometry for region in self.regions.values()])
        rank, own = shapely.area(shapes).argsort(kind="stable").argsort(), shapes.copy()
        for large, small in shapely.STRtree(shapes).query(shapes, "intersects").T:
            if rank[small] < rank[large]:
                own[large] = areas(own[large].difference(shapes[small]))
        return {name: shape for name, shape in zip(names, own, strict=True) if shape.area > 0}

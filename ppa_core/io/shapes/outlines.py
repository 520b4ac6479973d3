"""Regions drawn as outlines: ImageJ selections, GeoJSON and Xenium's cell boundaries."""

import re
import warnings
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from ppa_core.errors import PpaError, PpaWarning
from ppa_core.io.names import listed
from ppa_core.io.points import read_points
from ppa_core.io.shapes import json_files, rois
from ppa_core.io.source import Source, WrongContent
from ppa_core.types import Floats, Ints

XENIUM = "Xenium boundaries"


@dataclass(frozen=True)
class Region:
    """A Shapely `geometry`, the `names` that pick it, and its `plane` and `time` point, if any."""

    geometry: Any
    names: tuple[str, ...]
    plane: int | None = None
    time: int | None = None


def outline_format(source: Source) -> str | None:
    """The name of the format, if it is one of outlines."""
    if rois.is_rois(source):
        return "ImageJ ROI"
    if json_files.is_json(source):
        return "GeoJSON"
    is_table = re.search(r"(?i)vertex[ _]x\b", source.opening[:4096]) or source.head.startswith(
        b"PAR1"
    )
    return XENIUM if is_table else None


def read_outlines(
    source: Source, label: int | str | None, plane: int | None
) -> tuple[list[Region], list[str]]:
    """The regions that `label` and `plane` pick, and notes on the choice."""
    regions, notes = _regions(source)
    if label is not None:
        regions = _labelled(source, regions, str(label))
    regions = _on_one_axis(source, regions)
    planes = sorted({region.plane for region in regions if region.plane is not None})
    if (len(planes) > 1) if plane is None else (planes and plane not in planes):
        raise PpaError(
            f"The regions of {source.path} lie on the planes {listed(planes, 12)}, counted from 0. "
            "Pick one (--plane)."
        )
    regions = [region for region in regions if plane is None or region.plane in (None, plane)]
    if len(regions) > 1 and label is None:
        notes.append(
            f"All {len(regions):,} regions of {source.path.name} are taken: {_named(regions)} "
            "(--label picks one)."
        )
    return regions, notes


def kept_apart(regions: list[Region]) -> dict[str, Any]:
    """Each geometry by a name of its own. Where some overlap, the smallest has the shared part."""
    import shapely

    names = _names(regions)
    if len(set(names)) < len(names):
        names = [f"{number} ({name})" for number, name in enumerate(names, 1)]
    shapes = np.array([region.geometry for region in regions])
    rank, own = shapely.area(shapes).argsort(kind="stable").argsort(), shapes.copy()
    for large, small in shapely.STRtree(shapes).query(shapes, "intersects").T:
        if rank[small] < rank[large]:
            own[large] = _areas(own[large].difference(shapes[small]))
    return {name: shape for name, shape in zip(names, own, strict=True) if shape.area > 0}


def outline_labels(source: Source, shape: tuple[int, int]) -> Ints:
    """A [y, x] image in which the pixels whose centre is in a region have its place from 1."""
    import shapely

    regions, _ = _regions(source)
    planes = {region.plane for region in _on_one_axis(source, regions)} - {None}
    if outline_format(source) == XENIUM or len(planes) > 1:
        raise PpaError(f"{source.path} was not drawn on one 2D image. Give an image of labels.")
    labels = np.zeros(shape, dtype=np.int64)
    for number, region in enumerate(regions, 1):
        corners = np.clip(np.reshape(region.geometry.bounds, (2, 2)), 0, shape[::-1])
        (left, top), (right, bottom) = np.floor(corners[0]), np.ceil(corners[1])
        box = np.s_[int(top) : int(bottom), int(left) : int(right)]
        y, x = np.mgrid[box] + 0.5
        # The nudge gives a centre on an edge to just one of the two regions that share it.
        inside = shapely.contains_xy(region.geometry, x + 1e-7, y + 1e-9)
        if not inside.any() or labels[box][inside].any():
            fault = "overlaps an earlier one" if inside.any() else "holds no pixel of the image"
            raise PpaError(
                f"Region {number} of {source.path} {fault}. Keep one separate region for each cell."
            )
        labels[box][inside] = number
    return labels


def _regions(source: Source) -> tuple[list[Region], list[str]]:
    """The regions that have an area, and a note on any others."""
    readers = {"ImageJ ROI": _from_imagej, "GeoJSON": _from_geojson, XENIUM: _from_xenium}
    with source.parsing(f"{outline_format(source)} file"):
        everything = readers[outline_format(source) or ""](source)
    regions = [region for region in everything if region.geometry.area > 0]
    if not regions:
        raise WrongContent(f"{source.path} holds no areas, only points or lines. Draw an area.")
    notes = []
    if others := len(everything) - len(regions):
        notes.append(f"{others:,} point or line selection(s) of {source.path.name} were left out.")
    return regions, notes


def _on_one_axis(source: Source, regions: list[Region]) -> list[Region]:
    """The regions with their time point as their plane, where that is what tells them apart."""
    planes = {region.plane for region in regions} - {None}
    times = {region.time for region in regions} - {None}
    if len(planes) > 1 and len(times) > 1:
        raise PpaError(
            f"The regions of {source.path} lie on several slices at several time points. "
            "Pick one (--label), or save those of one time point."
        )
    if len(times) > 1 or (len(planes) < 2 and not any(planes) and any(times)):
        return [replace(region, plane=region.time) for region in regions]
    return regions


def _labelled(source: Source, regions: list[Region], label: str) -> list[Region]:
    """The regions of this name or class or, failing that, the one at this place from 1."""
    if named := [region for region in regions if label in region.names]:
        return named
    if label.isdecimal() and 1 <= int(label) <= len(regions) and outline_format(source) != XENIUM:
        return [regions[int(label) - 1]]
    raise PpaError(f"{source.path} has no region {label!r}. Choose from: {_named(regions)}.")


def _names(regions: list[Region]) -> list[str]:
    return [next(filter(None, region.names), str(k)) for k, region in enumerate(regions, 1)]


def _named(regions: list[Region]) -> str:
    return listed(dict.fromkeys(_names(regions)), 12)


def _areas(geometry: Any) -> Any:
    """The valid part of `geometry` that has an area. Where it crosses itself, odd cover counts."""
    import shapely

    if not np.isfinite(shapely.get_coordinates(geometry)).all():
        raise ValueError("a corner is not a finite number")
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(geometry)))
    return shapely.union_all([part for part in parts if part.geom_type == "Polygon"])


def _enclosed(rings: list[Floats]) -> Any:
    import shapely

    areas = (_areas(shapely.Polygon(ring)) for ring in rings if len(ring) > 2)
    return reduce(shapely.symmetric_difference, areas, shapely.Polygon())


def _from_imagej(source: Source) -> list[Region]:
    from roifile import ROI_OPTIONS

    selections = rois.read_rois(source)
    if splines := [roi.name for roi in selections if roi.options & ROI_OPTIONS.SPLINE_FIT]:
        warnings.warn(
            f"{source.path.name} stores only the handles of the splines {listed(splines)}, which "
            "were joined by straight lines. Edit > Selection > Interpolate saves the curve.",
            PpaWarning,
            stacklevel=2,
        )
    return [
        Region(_enclosed(rois.rings_of(roi)), (roi.name,), *rois.place_of(roi))
        for roi in selections
    ]


def _from_geojson(source: Source) -> list[Region]:
    import shapely

    regions = []
    for feature in json_files.features([item for _, item in json_files.read_documents(source)]):
        kind, stored = feature.geometry["type"], feature.geometry["coordinates"]
        polygons = {"Polygon": [stored], "MultiPolygon": stored}.get(kind, ())
        parts = [_enclosed([np.array(ring, float)[:, :2] for ring in rings]) for rings in polygons]
        names = (feature.name, feature.kind)
        regions.append(Region(shapely.union_all(parts), names, feature.plane, feature.time))
    return regions


def _from_xenium(source: Source) -> list[Region]:
    corners = read_points(source.path)
    if corners.format != XENIUM:
        raise WrongContent(
            f"{source.path} is a table, but not of Xenium's cell boundaries. Give those."
        )
    (column,) = (name for name in corners.table.columns if name.casefold() == "cell_id")
    cells = corners.table.groupby(column, sort=False).indices
    return [Region(_enclosed([corners.points[rows]]), (str(cell),)) for cell, rows in cells.items()]

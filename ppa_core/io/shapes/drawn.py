"""The areas in ImageJ selections, GeoJSON, Picasso's picks and Xenium's boundaries, for Shapely."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from ppa_core.errors import PpaError, warn
from ppa_core.io.names import bare, listed, tidy
from ppa_core.io.points import read_points
from ppa_core.io.shapes import json_files, picks, rois
from ppa_core.io.source import Source, WrongContent
from ppa_core.io.tables.labels import label
from ppa_core.notes import Note
from ppa_core.types import Floats

XENIUM, PICASSO = "Xenium boundaries", "Picasso picks"


@dataclass(frozen=True)
class Region:
    """A Shapely `geometry`, its `names`, and its `plane` and `time` point, if any.

    Its `kind` picks it like a name, but does not name it. A cell may have a `nucleus`.
    """

    geometry: Any
    names: tuple[str, ...]
    plane: int | None = None
    time: int | None = None
    kind: str = ""
    nucleus: Any = None

    @property
    def name(self) -> str:
        """The first name that it has, if any."""
        return next(filter(None, self.names), "")


def areas(geometry: Any) -> Any:
    """The valid part of `geometry` that has an area. Where it crosses itself, odd cover counts."""
    import shapely

    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(geometry)))
    return shapely.union_all([part for part in parts if part.geom_type == "Polygon"])


def _enclosed(rings: list[Floats]) -> Any:
    import shapely

    if not all(np.isfinite(ring).all() for ring in rings):
        raise ValueError("a corner is not a finite number")
    each = (areas(shapely.Polygon(ring)) for ring in rings if len(ring) > 2)
    return reduce(shapely.symmetric_difference, each, shapely.Polygon())


def from_imagej(source: Source, pixel: float | None) -> list[Region]:
    """One region for each selection."""
    from roifile import ROI_OPTIONS

    selections = rois.read_rois(source)
    if splines := [roi.name for roi in selections if roi.options & ROI_OPTIONS.SPLINE_FIT]:
        warn("splines-straightened", name=source.path.name, splines=listed(splines))
    return [
        Region(_enclosed(rois.rings_of(roi)), (tidy(roi.name),), *rois.place_of(roi))
        for roi in selections
    ]


def is_geojson(source: Source) -> bool:
    """By its content or else by its name, so that a fault in its first line is named."""
    return json_files.is_json(source) or source.plain_path.suffix.lower() == ".geojson"


def from_geojson(source: Source, pixel: float | None) -> list[Region]:
    """One region for each geometry."""
    documents = [item for _, item in json_files.read_documents(source)]
    return [
        Region(
            _polygons(each.geometry),
            (tidy(each.name), tidy(each.kind)),
            each.plane,
            each.time,
            each.object_type,
            each.nucleus and _polygons(each.nucleus),
        )
        for each in json_files.features(documents)
    ]


def _polygons(geometry: dict[str, Any]) -> Any:
    import shapely

    stored = geometry["coordinates"]
    polygons = {"Polygon": [stored], "MultiPolygon": stored}.get(geometry["type"], ())
    return shapely.union_all(
        [_enclosed([np.array(ring, float)[:, :2] for ring in rings if ring]) for rings in polygons]
    )


def from_picasso(source: Source, pixel: float | None) -> list[Region]:
    """One region for each pick, named by its place from 1."""
    shapes = picks.read_picks(source, pixel)
    return [Region(areas(shape), (str(place),)) for place, shape in enumerate(shapes, 1)]


def is_xenium(source: Source) -> bool:
    """Whether the file is a table that has vertices, or may have."""
    has_vertices = re.search(r"(?i)vertex[ _.-]x\b", source.opening[:4096])
    return bool(has_vertices) or source.head.startswith(b"PAR1")


def from_xenium(source: Source, pixel: float | None) -> list[Region]:
    """One region for each cell. `label_id` tells its rings apart, as those of several nuclei."""
    import shapely

    try:
        corners = read_points(source.path)
    except PpaError as error:
        if "remedy" in error.note.values:  # the options for points do not reach a window's file
            values = {**error.note.values, "remedy": Note("export-boundaries")}
            raise type(error)(error.code, **values) from None
        raise
    if corners.format != XENIUM:
        raise WrongContent("not-xenium-boundaries", path=source.path)
    columns = {bare(name): name for name in corners.table.columns}
    keys = corners.table[[columns[name] for name in ("cell_id", "label_id") if name in columns]]
    keys = keys.iloc[:, :1] if keys.iloc[:, -1].isna().all() else keys
    keys = keys.apply(lambda cells: corners.labels(str(cells.name)))
    if keys.isna().any(axis=None):
        raise PpaError("vertex-without-cell", path=source.path)
    cells: dict[str, list[Any]] = {}
    for key, rows in keys.groupby(list(keys), sort=False, observed=True).indices.items():
        cell = key[0] if isinstance(key, tuple) else key
        name = label(cell)
        rings = _closed_rings(corners.points[rows])
        cells.setdefault(name, []).extend(_enclosed([ring]) for ring in rings)
    return [Region(shapely.union_all(parts), (name,)) for name, parts in cells.items()]


def _closed_rings(corners: Floats) -> Iterator[Floats]:
    """A ring ends where it is back at its first corner, which Xenium then repeats as padding."""
    while len(corners):
        is_first = (corners == corners[0]).all(axis=1)
        ends = np.flatnonzero(is_first[:-1] & ~is_first[1:])[1:] + 1
        end = ends[0] if ends.size and len(corners) - ends[0] > 2 else len(corners)
        yield corners[:end]
        corners = corners[end:]

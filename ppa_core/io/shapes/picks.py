"""The regions that were picked in Picasso Render, as `load_picks` in its io.py reads them."""

import re
from typing import Any

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.io.images.calibration import UnknownVoxelSize
from ppa_core.io.names import listed
from ppa_core.io.source import Source, WrongContent
from ppa_core.types import Floats

#: Since Picasso 1.0 a file has this key or attribute, and all its lengths are in nm.
NM_MARKER = "picasso_format"

_LISTS = {
    "Circle": "Centers",
    "Square": "Centers",
    "Rectangle": "Center-Axis-Points",
    "Polygon": "Vertices",
    "Box": "Corners",
    "Brush": "Strokes",
}
_LIST = re.compile(rf"^({'|'.join(_LISTS.values())}) *:\s*(#.*\s*)*[-\[&]", re.MULTILINE)
# The polygon lies around the circle, so that it holds every point that Picasso picked. Its area is
# larger by 1 part in 5,000.
_QUARTER = 32
_AROUND = 1 / np.cos(np.pi / 4 / _QUARTER)


def is_picks(source: Source) -> bool:
    """Whether the file is YAML with a list of picks."""
    return bool(_LIST.search(source.opening))


def is_in_nm(source: Source) -> bool:
    """Whether the file has picks whose positions are in nm, and not in camera pixels."""
    return is_picks(source) and f"\n{NM_MARKER}:".encode() in b"\n" + source.text()


def yaml_documents(source: Source) -> list[Any]:
    """The documents in a file. The base loader builds only strings, whatever the tags."""
    import yaml

    with source.parsing("YAML file"):
        return list(yaml.load_all(source.text(), yaml.BaseLoader))


def read_picks(source: Source, pixel: float | None) -> list[Any]:
    """The Shapely geometry of each pick. Sizes in nm need the size of the camera's `pixel`."""
    import shapely

    documents = (each for each in yaml_documents(source) if isinstance(each, dict))
    picks = [each for each in documents if each.keys() & _LISTS.values()][-1]
    shape = str(picks.get("Shape", "Circle")).capitalize()  # the first versions had only circles
    if shape not in _LISTS:
        raise PpaError("unknown-pick-shape", path=source.path, shape=shape, known=listed(_LISTS))
    if not (stored := picks[_LISTS[shape]]):
        raise WrongContent("no-picks", path=source.path)

    def half(entry: dict[str, Any], key: str) -> float:
        if f"{key} (nm)" not in entry and key in entry:
            size = float(entry[key])
        elif not (unit := 1 if NM_MARKER in picks else pixel):
            raise UnknownVoxelSize("picks-need-pixel-size", path=source.path)
        else:
            size = float(entry[f"{key} (nm)"]) / unit
        if not 0 < size < np.inf:
            raise ValueError(f"its {key} is {size:g}")
        return size / 2

    shapes: Any
    if shape == "Circle":
        radius = half(picks, "Diameter") * _AROUND
        shapes = shapely.buffer(shapely.points(_places(stored)), radius, quad_segs=_QUARTER)
    elif shape == "Square":
        centres, reach = _places(stored), half(picks, "Side Length")
        shapes = shapely.box(*(centres - reach).T, *(centres + reach).T)
    elif shape == "Rectangle":
        axes = [shapely.LineString(_places(ends)) for ends in stored]
        shapes = shapely.buffer(axes, half(picks, "Width"), cap_style="flat")
    elif shape == "Box":
        shapes = [shapely.MultiPoint(_places(corners)).envelope for corners in stored]
    elif shape == "Brush":  # strokes that overlap are one pick
        paths = [shapely.LineString(_places([*each["Path"], each["Path"][-1]])) for each in stored]
        radii = [half(each, "Width") * _AROUND for each in stored]
        strokes = shapely.buffer(paths, radii, quad_segs=_QUARTER)
        shapes = shapely.get_parts(shapely.union_all(strokes))
    else:
        shapes = _polygons([_places(corners) for corners in stored])
    return list(shapes)


def _polygons(rings: list[Floats]) -> list[Any]:
    """One that is left open beside closed ones was still being drawn, and picks nothing."""
    import shapely

    are_closed = [len(ring) > 3 and (ring[0] == ring[-1]).all() for ring in rings]
    return [
        shapely.Polygon(ring if is_closed or (len(ring) > 2 and not any(are_closed)) else None)
        for ring, is_closed in zip(rings, are_closed, strict=True)
    ]


def _places(stored: Any) -> Floats:
    if not all(isinstance(place, list) and len(place) == 2 for place in stored):
        raise ValueError("a position is not a pair of x and y")
    if not np.isfinite(places := np.array([(float(x), float(y)) for x, y in stored])).all():
        raise ValueError("a position is not a finite number")
    return places

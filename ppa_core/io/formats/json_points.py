"""Points in JSON: copick, the CryoET Data Portal, EMAN2, MINFLUX and GeoJSON."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.io.formats.minflux import fields_of, is_minflux, minflux_sheet
from ppa_core.io.programs.particles import COPICK, DATA_PORTAL, EMAN2
from ppa_core.io.programs.program import with_axes
from ppa_core.io.programs.spots import GEOJSON
from ppa_core.io.programs.tomograms import CENTRED_NOTE, as_counts, moved_note
from ppa_core.io.shapes.json_files import features, is_json, read_documents
from ppa_core.io.source import Source, WrongContent
from ppa_core.io.tables.orientations import Matrices
from ppa_core.io.tables.sheet import Hints, Sheet
from ppa_core.notes import Note

_EMAN2_FIELDS = {
    "boxes_3d": ("x", "y", "z", "method", "score", "class"),
    "boxes": ("x", "y", "method", "score"),
}


def read(source: Source, hints: Hints) -> Sheet | None:
    if not is_json(source):
        return None
    lines, documents = zip(*read_documents(source), strict=True)
    first = documents[0]
    with source.parsing("JSON file of points"):
        if isinstance(first, list) and "location" in first[0]:  # saved as one list
            return _portal(source, first)
        if isinstance(first, list) and is_minflux(first[0]):
            return minflux_sheet(source, fields_of(first))
        if "points" in first:
            return _copick(source, documents)
        if "location" in first:
            return replace(_portal(source, documents), place=lambda row: f"line {lines[row]}")
        if any(key in first for key in (*_EMAN2_FIELDS, "apix_unbin")):
            return _eman2(source, first, hints)
        return _geojson(source, list(documents))


def _table(source: Source, records: list[dict[str, Any]]) -> Sheet:
    return replace(Sheet.of(source.path, records), place=lambda k: f"point {k + 1}")


def _located(point: dict[str, Any]) -> dict[str, Any]:
    location = point.get("location") or {}
    scalars = {key: value for key, value in point.items() if isinstance(value, str | int | float)}
    return {**scalars, **{axis: location.get(axis) for axis in "xyz"}}


def _portal(source: Source, points: Sequence[Any]) -> Sheet:
    sheet = _table(source, [_located(point) for point in points])
    matrices = [point.get("xyz_rotation_matrix") for point in points]
    return DATA_PORTAL.declared(sheet, orientations=_orientations(matrices))


def _orientations(matrices: Sequence[Any]) -> list[Matrices]:
    """The upper left of each matrix, if any point has one."""
    values = np.full((len(matrices), 3, 3), np.nan)
    for k, matrix in enumerate(matrices):
        with suppress(TypeError, ValueError, IndexError):  # it is reported as no rotation
            values[k] = np.array(matrix, dtype=float)[:3, :3].reshape(3, 3)
    return [Matrices(values)] if any(matrices) else []


def _copick(source: Source, documents: tuple[Any, ...]) -> Sheet:
    records, matrices = [], []
    for picks in documents:
        names = {key: picks[key] for key in ("run_name", "pickable_object_name") if picks.get(key)}
        for point in picks["points"] or ():
            records.append(_located(point) | names)
            matrices.append(point.get("transformation_") or point.get("transformation"))
    if not records:
        return _table(source, records)
    shift = np.array([[m[k][3] for k in range(3)] if m else [0] * 3 for m in matrices], dtype=float)
    sheet = COPICK.declared(
        _table(source, records),
        [Note("transformation-added")] if shift.any() else [],
        orientations=_orientations(matrices),
    )
    (unit,) = {picks.get("unit") or COPICK.coordinates[0].unit for picks in documents}
    return with_axes(sheet, unit=[str(unit)] * 3, shift=[*shift.T])


def _eman2(source: Source, info: dict[str, Any], hints: Hints) -> Sheet:
    """The picks in the info file of a tomogram or a micrograph, as e2spt_boxer.py reads them."""
    if (key := next(filter(info.get, _EMAN2_FIELDS), None)) is None:
        raise PpaError("eman2-without-points", path=source.path)
    records = [dict(zip(_EMAN2_FIELDS[key], box, strict=False)) for box in info[key]]
    if key == "boxes":
        return EMAN2.declared(_table(source, records))
    for record in records:
        kind = info.get("class_list", {}).get(number := str(int(record.get("class", 0))), number)
        record["class"] = str(kind.get("name", number) if isinstance(kind, dict) else kind)
    sheet = EMAN2.declared(_table(source, records), volume=True)
    if "apix_unbin" not in info:  # older files count the voxels of the binned tomogram
        return sheet
    if (pixel := float(info["apix_unbin"]) / 10) > 0:
        scale_note = Note("pixel-size-from", size=f"{pixel:g}", origin="apix_unbin")
        sheet = with_axes(sheet.meaning(scale_note=scale_note), pixel_size=[pixel] * 3)
    elif hints.pixel_size is None:
        raise PpaError("placeholder-pixel", path=source.path, label="apix_unbin", size=pixel * 10)
    if hints.tomogram_size is None:
        return sheet.meaning(CENTRED_NOTE, origin="tomogram centre")
    sheet = sheet.meaning(moved_note(hints.pixel_size or pixel), is_placed=True)
    return with_axes(sheet, shift=(as_counts(hints.tomogram_size) // 2).tolist())


def _geojson(source: Source, documents: list[Any]) -> Sheet:
    records, others = [], 0
    for feature in features(documents):
        kind, stored = feature.geometry["type"], feature.geometry["coordinates"]
        others += kind not in ("Point", "MultiPoint")
        about = {"name": feature.name, "class": feature.kind, "plane": feature.plane}
        about["time"] = feature.time
        for position in {"Point": [stored], "MultiPoint": stored}.get(kind, ()):
            records.append(dict(zip("xyz", position, strict=False)) | about)
    if not records:
        remedy = Note("give-as-window") if others else Note("export-as-csv")
        raise WrongContent("json-without-points", path=source.path, remedy=remedy)
    notes = [Note("other-features-left-out", count=others)] if others else []
    return GEOJSON.declared(_table(source, records), notes)

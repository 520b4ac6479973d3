"""Points in JSON: copick picks, the ndjson of the CryoET Data Portal, and GeoJSON points."""

from dataclasses import replace
from typing import Any

import numpy as np

from ppa_core.io.shapes.json_files import features, is_json, read_documents
from ppa_core.io.source import Source, WrongContent
from ppa_core.io.tables.sheet import Axis, Hints, Layout, Sheet


def read(source: Source, hints: Hints) -> Sheet | None:
    if not is_json(source):
        return None
    lines, documents = zip(*read_documents(source), strict=True)
    first = documents[0]
    with source.parsing("JSON file of points"):
        if isinstance(first, list) and "location" in first[0]:  # saved as one list
            return _portal(_table(source, [_located(point) for point in first]))
        if "points" in first:
            return _copick(source, documents)
        if "location" in first:
            sheet = _portal(_table(source, [_located(point) for point in documents]))
            return replace(sheet, place=lambda row: f"line {lines[row]}")
        return _geojson(source, list(documents))


def _table(source: Source, records: list[dict[str, Any]]) -> Sheet:
    import pandas as pd

    return replace(Sheet.of(source.path, pd.DataFrame(records)), place=lambda k: f"point {k + 1}")


def _located(point: dict[str, Any]) -> dict[str, Any]:
    location = point.get("location") or {}
    scalars = {key: value for key, value in point.items() if isinstance(value, str | int | float)}
    return {**scalars, **{axis: location.get(axis) for axis in "xyz"}}


def _portal(sheet: Sheet) -> Sheet:
    axes = [Axis(axis, "px") for axis in "xyz"]
    return sheet.meaning(Layout("Data Portal ndjson", axes, origin="pixel centre", volume=True))


def _copick(source: Source, documents: tuple[Any, ...]) -> Sheet:
    records, shifts = [], []
    for picks in documents:
        names = {key: picks[key] for key in ("run_name", "pickable_object_name") if picks.get(key)}
        for point in picks["points"] or ():
            records.append(_located(point) | names)
            matrix = point.get("transformation_") or point.get("transformation")
            shifts.append([matrix[k][3] for k in range(3)] if matrix else [0, 0, 0])
    sheet, shift = _table(source, records), np.array(shifts, dtype=float).reshape(-1, 3)
    (unit,) = {picks.get("unit") or "angstrom" for picks in documents}
    layout = Layout(
        "copick",
        [Axis(axis, str(unit), shift=shift[:, k]) for k, axis in enumerate("xyz")],
        image=sheet.present("run_name"),
        channel=sheet.first("pickable_object_name"),
        origin="pixel centre",
        notes=["The shift in each point's transformation was added."] * bool(shift.any()),
        volume=True,
    )
    return sheet.meaning(layout)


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
        remedy = "Give it as the window (--window)." if others else "Export the points as CSV."
        raise WrongContent(
            f"{source.path} holds no copick, Data Portal or GeoJSON points. {remedy}"
        )
    sheet = _table(source, records)
    layout = Layout(
        "GeoJSON",
        [Axis(axis, "px") for axis in sheet.present(*"xyz")],
        image=sheet.varied("time", "plane"),
        origin="pixel corner",
        notes=[f"{others:,} feature(s) that are not points were left out."] * bool(others),
    )
    return sheet.meaning(layout)

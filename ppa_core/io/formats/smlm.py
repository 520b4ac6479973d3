"""The .smlm format of ShareLoc: a zip archive of binary tables, described by a manifest."""

from __future__ import annotations

import json
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.io.limits import check_promise
from ppa_core.io.programs.localisations import SMLM
from ppa_core.io.source import Source
from ppa_core.io.tables.columns import axis_columns
from ppa_core.io.tables.sheet import Axis, Hints, Sheet

if TYPE_CHECKING:
    import pandas as pd


def read(source: Source, hints: Hints) -> Sheet | None:
    if "manifest.json" not in source.members:
        return None
    import pandas as pd

    with source.archive() as archive, source.parsing(".smlm file"):
        manifest = json.loads(archive.read("manifest.json"))
        entries = [entry for entry in manifest["files"] if entry["type"] == "table"]
        forms = [manifest["formats"][entry["format"]] for entry in entries]
        if not forms or any(form["mode"] != "binary" for form in forms):
            raise PpaError("smlm-without-table", path=source.path)
        tables = [
            _table(source, archive.read(entry["name"]), entry, form)
            for entry, form in zip(entries, forms, strict=True)
        ]
        names = list(tables[0].columns)
        found = [names[k] for axis in "xyz" for k in axis_columns(names, axis)[:1]]
        units = {tuple(_unit(form, name) for name in found) for form in forms}
    if len(units) > 1 or len(found) < 2:
        raise PpaError("smlm-tables-differ", path=source.path)
    sheet = Sheet.of(source.path, pd.concat(tables))
    axes = [Axis(name, unit) for name, unit in zip(found, *units, strict=True)]
    channels = {str(entry.get("channel")) for entry in entries}
    image = sheet.varied("table") if len(channels) < len(tables) else []
    return SMLM.declared(sheet, axes=axes, image=image)


def _table(source: Source, data: bytes, entry: Any, form: Any) -> pd.DataFrame:
    import pandas as pd

    # Some writers store every number of the manifest as a string.
    counts = [math.prod(map(int, np.atleast_1d(shape))) for shape in form["shape"]]
    fields = list(zip(form["headers"], form["dtype"], counts, strict=True))
    dtype = np.dtype([(name, np.dtype(kind).newbyteorder("<"), (n,)) for name, kind, n in fields])
    rows = int(entry["rows"])
    check_promise(source.path, rows * dtype.itemsize, len(data))
    if rows * dtype.itemsize != len(data):
        raise ValueError(f"{entry['name']} is longer than its {rows} rows")
    records = np.frombuffer(data, dtype)
    columns = {name: records[name][:, 0] for name, _, count in fields if count == 1}
    for name, offset in (entry.get("offset") or {}).items():
        if name in columns and float(offset):
            columns[name] = columns[name].astype(float) + float(offset)
    labels = {"channel": str(entry.get("channel", "default")), "table": entry["name"]}
    return pd.DataFrame(columns | {key: v for key, v in labels.items() if key not in columns})


def _unit(form: Any, name: str) -> str:
    """The specification makes nm the default."""
    return str(dict(zip(form["headers"], form.get("units", ()), strict=False)).get(name) or "nm")

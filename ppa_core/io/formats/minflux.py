"""The records that Abberior's Imspector exports from a MINFLUX microscope.

In the nested layout a record holds all iterations of one localisation, in `itr`. In the flat one
each iteration is a record, and `fnl` marks the last. The layouts are those that pyMINFLUX and
PYME-extra read.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppa_core.errors import PpaError
from ppa_core.io.programs.localisations import MINFLUX
from ppa_core.io.source import Source
from ppa_core.io.tables.sheet import Sheet
from ppa_core.notes import Note

_NANOMETRES = 1e9
_FLAT = 0.01  # nm: below this, z is the rounding of a 2D measurement


def is_minflux(names: Any) -> bool:
    """Whether records with fields of these `names` are Imspector's."""
    return "vld" in names and ("itr" in names or "loc" in names)


def fields_of(records: Any) -> dict[str, Any]:
    """The columns of a structured array or a list of dicts, with those of `itr` among them."""
    if isinstance(records, np.ndarray):
        fields = {name: records[name] for name in records.dtype.names or ()}
        is_nested = "itr" in fields and fields["itr"].dtype.names
        return fields | fields_of(fields["itr"]) if is_nested else fields
    fields = {name: [record[name] for record in records] for name in records[0]}
    if isinstance(steps := records[0].get("itr"), list):
        nested = fields["itr"]
        fields |= {name: [[step[name] for step in each] for each in nested] for name in steps[0]}
    return {name: _with_nan(np.array(values)) for name, values in fields.items()}


def _with_nan(values: NDArray[Any]) -> NDArray[Any]:
    """The values as floats where possible, with NaN for JSON's null."""
    try:
        return values.astype(float) if values.dtype == object else values
    except (TypeError, ValueError):
        return values


def minflux_sheet(source: Source, fields: Mapping[str, Any]) -> Sheet:
    """The last iteration of each valid localisation."""
    valid = np.ravel(fields["vld"]).astype(bool)
    count = len(valid)
    arrays = {name: np.asarray(values) for name, values in fields.items()}
    if count == 1:  # MATLAB's files lose an axis of one
        arrays = {name: a if a.shape[:1] == (1,) else a[None] for name, a in arrays.items()}
    arrays = {name: a for name, a in arrays.items() if a.shape[:1] == (count,)}
    loc = arrays.pop("loc").astype(float) * _NANOMETRES
    if loc.ndim == 3:
        last = int(max(np.flatnonzero(np.isfinite(loc[valid]).any(axis=(0, 2))), default=-1))
        nested = {name: a for name, a in arrays.items() if a.shape == loc.shape[:2]}
        arrays |= {name: _last_measured(values, last) for name, values in nested.items()}
        loc, final = loc[:, last], np.ones(count, dtype=bool)
    else:
        steps = arrays.get("itr", np.zeros(count))
        final = arrays["fnl"].astype(bool) if "fnl" in arrays else steps == steps.max(initial=0)
        if "dcr" in arrays and arrays["dcr"].ndim == 2:  # the second is 1 less the first
            arrays["dcr"] = arrays["dcr"][:, 0]
    if not (kept := valid & final).any():
        raise PpaError("no-valid-localisations", path=source.path)

    notes = [Note("last-iterations-taken", count=(~valid).sum())]
    if (np.abs(loc[kept, 2:]) >= _FLAT).any():
        notes.append(Note("z-as-stored"))
    else:
        loc = loc[:, :2]
    scalars = {name: _wide(a) for name, a in arrays.items() if a.ndim == 1 and not a.dtype.names}
    sheet = Sheet.of(source.path, scalars | dict(zip("xyz", loc.T, strict=False))).without(~kept)
    if sheet.has("tid") and (traces := sheet.cells("tid").nunique()) < kept.sum():
        notes.append(Note("minflux-traces", count=traces))
    return MINFLUX.declared(sheet, notes)


def _last_measured(values: NDArray[Any], last: int) -> NDArray[Any]:
    """Some quantities, such as cfr, are not measured in every iteration."""
    measured = np.isfinite(values).any(axis=0) if values.dtype.kind == "f" else []
    return values[:, last if len(measured) == 0 else max(np.flatnonzero(measured), default=last)]


def _wide(values: NDArray[Any]) -> NDArray[Any]:
    """pandas cannot index by half precision."""
    return values.astype(np.float32) if values.dtype == np.float16 else values

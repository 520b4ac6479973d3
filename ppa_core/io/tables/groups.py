"""Telling from their names and values which columns separate images and channels."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from ppa_core.io.names import bare, tidy
from ppa_core.io.tables.sheet import Sheet
from ppa_core.notes import Note

if TYPE_CHECKING:
    import pandas as pd

_IDENTIFIER = r"(_?(name|id|idx|index|no|nr|num(ber)?))?"
_FIELDS = re.compile(
    rf"(rln)?(image|img|tomo(gram)?|micrograph|file|sheet|tilt_?series){_IDENTIFIER}|(ts|run)_?name"
)
# These may separate patterns, or only the parts of one.
_GROUPS = re.compile(
    r"(frame|slice|fov|field|well|sample|series|movie|video|scene|dataset|experiment|replicate"
    rf"|condition|run|ts|timestamp){_IDENTIFIER}"
)
_TIMES = re.compile(r"t|time(_?(point|index))?|position_t")
_FEW_TIMES = 10
_CHANNELS = (
    "channel",
    *(f"{word}{_IDENTIFIER}" for word in ("channel", "ch", "gene", "class", "species")),
)
# These may as well hold a measurement, so their values must look like kinds.
_KINDS = (
    "classification",
    r"cell_?type|feature_name",
    rf"(target|fluo(r|rophore)?|dye|probe|colou?r|chan){_IDENTIFIER}",
    "c|position_c",
)
_MOST_NUMBERED_KINDS = 64


def names_a_field(name: str) -> bool:
    """Whether a column of this name tells images or tomograms apart."""
    return bool(_FIELDS.fullmatch(bare(name))) and bare(name) != "rlnimagename"  # a particle's


def other_columns(sheet: Sheet) -> tuple[pd.DataFrame, list[Note]]:
    """The columns that are not coordinates, after "image" and "channel", and notes on those."""
    import pandas as pd

    used = [sheet.index(axis.column) for axis in sheet.layout.axes]
    images, notes = _image_columns(sheet)
    columns: dict[str, pd.Series[Any]] = {}
    parts = [k for k in map(sheet.index, images) if k not in used]
    if parts:
        names = (_as_text(_whole(sheet.frame[k])) for k in parts)
        columns["image"] = reduce(lambda field, time: field + "/" + time, names)
    renamed = [k for k in parts[:1] if sheet.name(k).casefold() == "image" and len(parts) == 1]
    if (k := _channel_column(sheet, used)) is not None:
        cells = _whole(sheet.frame[k])
        columns["channel"] = (
            cells if cells.dtype.kind in "biuf" else _as_text(cells).mask(cells.isna())
        )
        if sheet.name(k).casefold() == "channel":
            renamed.append(k)

    for k in range(sheet.frame.shape[1]):
        cells = sheet.frame[k]
        is_padding = not (sheet.names and sheet.names[k]) and cells.isna().all()
        if k not in used and k not in renamed and not is_padding:
            name = sheet.name(k)
            columns[f"{name} (column {k + 1})" if name in columns else name] = cells
    table = pd.DataFrame(columns, index=sheet.frame.index, copy=False)
    return table, [*notes, *_pooling_notes(sheet, images)]


def _image_columns(sheet: Sheet) -> tuple[list[str], list[Note]]:
    """The columns that separate fields of view or time points, and notes on time stamps."""
    names, layout = sheet.names or [], sheet.layout
    own = {sheet.index(name) for name in layout.image}
    fields = [name for name in names if names_a_field(name)]
    times = sheet.varied(*(name for name in names if _TIMES.fullmatch(bare(name))))
    times = [name for name in times if sheet.index(name) not in own]
    stamps = [name for name in times if layout.localisations or _are_stamps(sheet.cells(name))]
    added = [name for name in sheet.varied(*fields) if sheet.index(name) not in own]
    added += [name for name in times if name not in stamps]
    if own and added:  # as when several exports were joined
        groups = sheet.frame.groupby(list(own), dropna=False)
        added = [name for name in added if groups[sheet.index(name)].nunique().max() > 1]
    notes = [Note("time-stamps", column=name) for name in stamps]
    return [*added, *layout.image] or fields[:1], notes


def _are_stamps(times: pd.Series[Any]) -> bool:
    """Whether there are fewer than two points at a time. A short count is of time points still."""
    count, times = times.nunique(), _whole(times)
    is_counted = times.dtype.kind in "iu" and times.max() - times.min() < count <= _FEW_TIMES
    return 2 * count > len(times) and not is_counted


def _pooling_notes(sheet: Sheet, images: Sequence[str]) -> list[Note]:
    """A table does not tell frames of blinking molecules from time points, or tiles from fields."""
    layout = sheet.layout
    names = [name for name in sheet.names or () if _GROUPS.fullmatch(bare(name))]
    settled = {*map(bare, images), *layout.parts}
    if layout.localisations:
        settled |= {"frame", "frameindex", "frameid", "frame_id", "timestamp"}
    return [
        Note("groups-pooled", count=sheet.cells(name).nunique(), column=name)
        for name in sheet.varied(*(name for name in names if bare(name) not in settled))
    ]


def _channel_column(sheet: Sheet, used: list[int]) -> int | None:
    """The column that separates kinds of points."""
    if sheet.layout.channel and (own := sheet.index(sheet.layout.channel)) not in used:
        return own
    names = {k: bare(name) for k, name in enumerate(sheet.names or ()) if k not in used}
    for pattern in (*_CHANNELS, *_KINDS):
        for k, name in names.items():
            if re.fullmatch(pattern, name) and (pattern in _CHANNELS or _are_kinds(sheet.frame[k])):
                return k
    return None


def _are_kinds(cells: pd.Series[Any]) -> bool:
    cells = _whole(cells.dropna())
    if cells.dtype.kind in "iu":
        return 0 < cells.nunique() <= _MOST_NUMBERED_KINDS
    return cells.dtype.kind != "f" and len(cells) > 0


def _whole(cells: pd.Series[Any]) -> pd.Series[Any]:
    """Integers for floats that are all whole, as the tomogram numbers of motive lists are."""
    is_whole = cells.dtype.kind == "f" and ((cells == cells.round()) & (cells.abs() < 2**53)).all()
    return cells.astype(np.int64) if is_whole else cells


def _as_text(cells: pd.Series[Any]) -> pd.Series[str]:
    import pandas as pd

    codes, values = pd.factorize(cells)
    names = pd.Series([*(tidy(str(value)) for value in values), ""])  # a missing one has code -1
    return names.take(codes).reset_index(drop=True)

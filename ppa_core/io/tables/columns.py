"""Telling from their names which columns hold coordinates, images and channels."""

import re
from collections.abc import Sequence

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.io.names import bare, find_name, listed, stated_unit
from ppa_core.io.tables.sheet import Axis, Sheet

_WORD = r"(?:position|pos|global|centroid|cent(?:er|re)|coord(?:inate)?|location)"
_AXIS = re.compile(rf"(?:{_WORD}_?){{0,2}}([xyz])(?:c|nm|_?{_WORD})?")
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
_CHANNELS = ("channel", "channel_name", "channelindex", "ch", "gene", "class", "species")
_REMEDY = "Name the coordinate columns, or number them from 0 (--columns)."


def axis_columns(names: Sequence[str], axis: str) -> list[int]:
    """The columns whose name says that they hold `axis`."""
    matches = (_AXIS.fullmatch(bare(name)) for name in names)
    return [k for k, match in enumerate(matches) if match and match[1] == axis]


def names_a_field(name: str) -> bool:
    """Whether a column of this name tells images or tomograms apart."""
    return bool(_FIELDS.fullmatch(bare(name))) and bare(name) != "rlnimagename"  # a particle's


def image_columns(sheet: Sheet) -> list[str]:
    """The columns that separate fields of view or time points."""
    names = sheet.names or []
    fields = [name for name in names if names_a_field(name)]
    times = [name for name in names if _TIMES.fullmatch(bare(name))]
    candidates = fields if sheet.layout.localisations else fields + times
    own = {sheet.index(name) for name in sheet.layout.image}
    added = [name for name in sheet.varied(*candidates) if sheet.index(name) not in own]
    if own and added:  # as when several exports were joined
        groups = sheet.frame.groupby(list(own), dropna=False)
        added = [name for name in added if groups[sheet.index(name)].nunique().max() > 1]
    return [*added, *sheet.layout.image] or fields[:1]


def pooling_notes(sheet: Sheet, images: Sequence[str]) -> list[str]:
    """A table does not tell frames of blinking molecules from time points, or tiles from fields."""
    layout = sheet.layout
    names = [name for name in sheet.names or () if _GROUPS.fullmatch(bare(name))]
    settled = {*map(bare, images), *layout.parts}
    if layout.localisations:
        settled |= {"frame", "frameindex", "frameid", "frame_id", "timestamp"}
    return [
        f"The rows of all {sheet.cells(name).nunique():,} values of {name!r} are one pattern. "
        f"If they are separate images or time points, pick one (--where {name}=VALUE)."
        for name in sheet.varied(*(name for name in names if bare(name) not in settled))
    ]


def channel_column(sheet: Sheet) -> str | None:
    """The column that separates kinds of points."""
    return sheet.layout.channel or sheet.first(*_CHANNELS)


def find_axes(sheet: Sheet) -> tuple[list[Axis], list[str]]:
    """The coordinates of a sheet, and notes on what was assumed."""
    if sheet.layout.axes:
        return list(sheet.layout.axes), []
    if sheet.names is None:
        if (width := sheet.frame.shape[1]) not in (2, 3):
            raise PpaError(f"{sheet.path} has {width} columns and no header. {_REMEDY}")
        if width == 3 and _counts_rows(sheet, 0):
            raise PpaError(
                f"{sheet.path} has no header, and its first column counts rows. {_REMEDY}"
            )
        order = ", ".join("xyz"[:width])
        return list(map(Axis, range(width))), [f"The columns have no names, so they are {order}."]

    found = [axis_columns(sheet.names, axis) for axis in "xyz"]
    if not any(found) and len(unnamed := _unnamed_numbers(sheet)) == 2:
        return list(map(Axis, unnamed)), ["The two columns without names were taken as x and y."]
    if not (found[0] and found[1]):
        names = listed(map(repr, sheet.names), 12)
        raise PpaError(f"{sheet.path} has no columns x and y; it starts with {names}. {_REMEDY}")
    found = [_in_lengths(sheet.names, candidates) for candidates in found]
    for axis, candidates in zip("xyz", found, strict=True):
        if len(candidates) > 1:
            names = " or ".join(repr(sheet.names[k]) for k in candidates)
            raise PpaError(f"In {sheet.path}, {axis} could be {names}. {_REMEDY}")
    return [Axis(candidates[0]) for candidates in found if candidates], []


def look_up_axes(sheet: Sheet, columns: Sequence[str | int]) -> list[Axis]:
    """The coordinates that a user asked for. The format's own keep its conventions."""
    layout, width = sheet.layout, sheet.frame.shape[1]
    known = {sheet.index(axis.column): axis for axis in (*layout.axes, *layout.spare)}
    letters = dict(zip("xyz", known, strict=False)) if layout.axes else {}
    chosen: list[int] = []
    for column in columns:
        if not isinstance(column, str):
            found = [int(column)] if 0 <= column < width else []
        elif not (found := find_name(sheet.names or [], column)) and column in letters:
            found = [letters[column]]
        if len(found) != 1 or found[0] in chosen:
            names = listed(map(repr, sheet.names), 40) if sheet.names else "their numbers"
            raise PpaError(
                f"{column!r} does not pick one new column of {sheet.path}. Choose different "
                f"columns from {names}, or 0 to {width - 1}."
            )
        chosen += found
    return [known.get(column, Axis(column)) for column in chosen]


def _in_lengths(names: list[str], candidates: list[int]) -> list[int]:
    """Of one coordinate that is given in pixels and as a length, the length."""
    if len({bare(names[k]) for k in candidates}) > 1:
        return candidates
    in_pixels = [k for k in candidates if (stated_unit(names[k]) or "").lower().startswith("p")]
    return [k for k in candidates if k not in in_pixels] or candidates


def _counts_rows(sheet: Sheet, column: int) -> bool:
    """Whether a column rises through whole numbers, as an index does even after filtering."""
    values = sheet.numbers(column)
    steps = np.diff(values)
    whole = len(steps) > 1 and (values == np.rint(values)).all()
    return bool(whole and (steps > 0).all() and np.median(steps) == 1)


def _unnamed_numbers(sheet: Sheet) -> list[int]:
    unnamed = [k for k, name in enumerate(sheet.names or []) if not name]
    filled = [k for k in unnamed if sheet.frame[k].notna().any()]
    return [k for k in filled if not _counts_rows(sheet, k)] if len(filled) > 1 else []

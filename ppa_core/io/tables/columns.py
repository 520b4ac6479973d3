"""Finding the columns that contain the coordinates."""

import re
from collections.abc import Sequence

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.io.names import bare, find_name, listed, stated_unit
from ppa_core.io.tables.numerals import is_missing
from ppa_core.io.tables.sheet import Axis, Sheet
from ppa_core.notes import Note, joined
from ppa_core.types import Floats

_LEAST_IMAGE_SIDE, _MOST_PLANES = 32, 200
_IN_MEMORY = "array", "data frame"
_WORD = r"(?:position|pos|global|centroid|cent(?:er|re)|coord(?:inate)?|location)"
_AXIS = re.compile(rf"(?:{_WORD}_?){{0,2}}([xyz])(?:c|nm|_?{_WORD})?")
_SHIFT = re.compile(
    r"(?:shift|offset|drift|rlnorigin)_?([xy])(?:angst)?|([xy])_?(?:shift|offset|drift)"
)


def axis_columns(names: Sequence[str], axis: str) -> list[int]:
    """The columns whose name says that they hold `axis`."""
    matches = (_AXIS.fullmatch(bare(name)) for name in names)
    return [k for k, match in enumerate(matches) if match and match[1] == axis]


def has_x_and_y(names: Sequence[str]) -> bool:
    """Whether any columns are named as those axes."""
    return bool(axis_columns(names, "x") and axis_columns(names, "y"))


def with_chosen_axes(
    sheet: Sheet, columns: Sequence[str | int] | None, *, has_z_step: bool
) -> Sheet:
    """The sheet whose axes are the `columns` that were asked for, or else its own."""
    layout = sheet.layout
    if layout.planes:  # beside lengths, a pixel size can only be meant for the planes
        planes = Axis(layout.planes, None if layout.axes[0].unit == "px" else "px")
        own_axes = [*layout.axes, planes] if has_z_step else layout.axes
        sheet = sheet.meaning(axes=own_axes, spare=[*layout.spare, planes])
        layout = sheet.layout
    if columns is None:
        axes, notes = _find_axes(sheet, has_z_step=has_z_step)
    else:
        axes, notes = _look_up_axes(sheet, [_own_name(sheet, each) for each in columns]), []
    if columns is None and len(axes) == 3 and is_missing(sheet.cells(axes[2].column)).all():
        axes, notes = axes[:2], [*notes, Note("empty-z")]
    if layout.planes and columns is None and not has_z_step:
        notes.append(Note("planes-left-out", column=layout.planes))
    if layout.axes and not set(axes[:2]) & set(layout.axes):
        own = listed(sheet.name(axis.column) for axis in layout.axes)
        notes.append(Note("columns-as-asked", format=layout.format, own=own))
        sheet = sheet.meaning(parts=())
    if axes != list(layout.axes):  # the angles refer to those
        sheet = sheet.meaning(orientations=())
    return sheet.meaning(*notes, axes=axes)


def shift_notes(sheet: Sheet) -> list[Note]:
    """A plain table does not tell whether its shifts are still to be applied, nor their sign."""
    if any(axis.added or np.any(axis.shift) or np.any(axis.shift_nm) for axis in sheet.layout.axes):
        return []
    found = [k for k, name in enumerate(sheet.names or ()) if _SHIFT.fullmatch(bare(name))]
    if len(found) < 2 or not any(np.nan_to_num(sheet.values(k)).any() for k in found):
        return []
    return [Note("shifts-not-applied", columns=listed(map(sheet.name, found)))]


def _find_axes(sheet: Sheet, *, has_z_step: bool) -> tuple[list[Axis], list[Note]]:
    """The coordinates of a sheet, and notes on what was assumed."""
    if sheet.layout.axes:
        return list(sheet.layout.axes), []
    if sheet.layout.ambiguity:
        raise PpaError(sheet.layout.ambiguity)
    if sheet.names is None:
        return _unnamed_axes(sheet, has_z_step=has_z_step)

    path, remedy = sheet.path, Note("name-columns")
    found = [axis_columns(sheet.names, axis) for axis in "xyz"]
    if not any(found) and len(unnamed := _unnamed_numbers(sheet)) == 2:
        return list(map(Axis, unnamed)), [Note("unnamed-columns-taken")]
    if not (found[0] and found[1]):
        names = listed(map(repr, sheet.names), 12)
        raise PpaError("no-coordinate-columns", path=path, names=names, remedy=remedy)
    found = [_in_lengths(sheet.names, candidates) for candidates in found]
    for axis, candidates in zip("xyz", found, strict=True):
        if len(candidates) > 1:
            told = [repr(sheet.names[k]) for k in candidates]
            names = " or ".join(told if len(set(told)) > 1 else (f"column {k}" for k in candidates))
            raise PpaError("ambiguous-axis", path=path, axis=axis, names=names, remedy=remedy)
    return [Axis(candidates[0]) for candidates in found if candidates], []


def _unnamed_axes(sheet: Sheet, *, has_z_step: bool) -> tuple[list[Axis], list[Note]]:
    """The columns as x, y, z in their order, or an error if their values suggest another use."""
    path, width, remedy = sheet.path, sheet.frame.shape[1], Note("name-columns")
    if min(sheet.frame.shape) >= _LEAST_IMAGE_SIDE:
        remedy = joined([remedy, Note("if-image")], " ")
    elif width == 3 and _counts_rows(sheet, 0):
        raise PpaError("no-header-with-index", path=path, remedy=remedy)
    elif width >= 3 and not _counts_rows(sheet, 0) and _starts_with_planes(sheet, has_z_step):
        raise PpaError("looks-like-zyx", path=path)
    elif width == 3 and _ends_with_clusters(sheet):
        raise PpaError("no-header-with-clusters", path=path)
    if width not in (2, 3):
        raise PpaError("no-header", path=path, width=width, remedy=remedy)
    order, reverse = ", ".join("xyz"[:width]), [*range(width)][::-1]
    return list(map(Axis, range(width))), [Note("unnamed-columns", order=order, reverse=reverse)]


def _positions(sheet: Sheet) -> Floats:
    """The first three columns, in the rows that have numbers in all of them."""
    values = np.column_stack([sheet.values(k) for k in range(3)])
    return np.asarray(values[np.isfinite(values).all(axis=1)])


def _starts_with_planes(sheet: Sheet, has_z_step: bool) -> bool:
    """Whether the columns look like the indices of a stack, z, y and x, as Big-FISH saves them.

    The order changes distances only through a z step. Without one, an array is x, y, z as promised,
    and so is a file with fractions in its first column, or with y and z merely far from 0.
    """
    if sheet.layout.format in _IN_MEMORY and not has_z_step:
        return False
    first, second, last = _positions(sheet).T
    if len(first) < 2 or first.min() < -1 or first.max() > _MOST_PLANES:
        return False
    is_thin = 2 * (first.max() + 1) < min(second.max(), last.max())
    if not _are_whole(first):
        return bool(is_thin and has_z_step)
    if is_thin and (has_z_step or np.ptp(first) < min(np.ptp(second), np.ptp(last)) / 1.5):
        return True
    are_fitted = not (_are_whole(second) or _are_whole(last))
    return are_fitted and 4 * len(np.unique(first)) <= len(first) and first.max() < last.max()


def _ends_with_clusters(sheet: Sheet) -> bool:
    """Big-FISH and DBSCAN number the clusters from 0, and give -1 to all other points.

    A cluster is a small part of the field, and a layer of z is not.
    """
    last = (values := _positions(sheet))[:, 2]
    if len(last) < 2 or last.min() != -1 or last.max() < 0 or not _are_whole(last):
        return False
    counts = np.unique(last, return_counts=True)[1]
    if len(counts) != last.max() + 2 or counts[0] <= 2 * counts[1:].max():
        return False
    largest = values[last == counts[1:].argmax(), :2]
    return bool((2 * largest.std(axis=0) < values[:, :2].std(axis=0)).all())


def _are_whole(values: Floats) -> bool:
    return bool((values == np.rint(values)).all())


def _own_name(sheet: Sheet, column: str | int) -> str | int:
    """A column such as spots.x or spots.0, as the table of that variable calls it."""
    if not (sheet.variable and isinstance(column, str)):
        return column
    name = column.removeprefix(f"{sheet.variable}.")
    return int(name) if name.isdecimal() else name


def _look_up_axes(sheet: Sheet, columns: Sequence[str | int]) -> list[Axis]:
    """The coordinates that a user asked for. The format's own keep its conventions."""
    layout, width = sheet.layout, sheet.frame.shape[1]
    known = {sheet.index(axis.column): axis for axis in (*layout.spare, *layout.axes)}
    letters = {a: sheet.index(axis.column) for a, axis in zip("xyz", layout.axes, strict=False)}
    names = sheet.names or []
    if not layout.axes:
        found_axes = {a: _in_lengths(names, axis_columns(names, a)) for a in "xyz"}
        letters = {a: each[0] for a, each in found_axes.items() if len(each) == 1}
    elif [*columns[:2]] == [axis.column for axis in layout.axes[1::-1]] == ["x", "y"]:
        columns = ["y", "x", *columns[2:]]  # to drop z is not to undo the format's order
    chosen: list[int] = []
    for column in columns:
        if not isinstance(column, str):
            found = [int(column)] if 0 <= column < width else []
        elif column in letters and column not in names:
            found = [letters[column]]
        else:
            found = find_name(names, column)
        if len(found) != 1 or found[0] in chosen:
            choice = listed(map(repr, names), 40) or "their numbers"
            raise PpaError(
                "no-such-coordinate", column=column, path=sheet.path, choices=choice, last=width - 1
            )
        chosen += found
    return [known.get(column, Axis(column)) for column in chosen]


def _in_lengths(names: list[str], candidates: list[int]) -> list[int]:
    """If a coordinate is given both in pixels and in a unit of length, keep the length."""
    if len({bare(names[k]) for k in candidates}) > 1:
        return candidates
    in_pixels = [k for k in candidates if (stated_unit(names[k]) or "").lower().startswith("p")]
    return [k for k in candidates if k not in in_pixels] or candidates


def _counts_rows(sheet: Sheet, column: int) -> bool:
    """Whether a column rises through whole numbers, as an index does even after filtering."""
    values = sheet.values(column)
    steps = np.diff(values := values[np.abs(values) < 2**53])
    whole = len(steps) > 1 and _are_whole(values)
    return bool(whole and (steps > 0).all() and np.median(steps) == 1)


def _unnamed_numbers(sheet: Sheet) -> list[int]:
    unnamed = [k for k, name in enumerate(sheet.names or []) if not name]
    filled = [k for k in unnamed if sheet.frame[k].notna().any()]
    return [k for k in filled if not _counts_rows(sheet, k)] if len(filled) > 1 else []

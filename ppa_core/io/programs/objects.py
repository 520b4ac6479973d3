"""The programs that list objects by their pixels: napari, scikit-image, CellProfiler."""

import re
from dataclasses import replace

from ppa_core.errors import PpaError
from ppa_core.io.names import listed, quoted, stated_unit
from ppa_core.io.programs.program import Coordinates, Program, xyz
from ppa_core.io.tables.columns import axis_columns, has_x_and_y
from ppa_core.io.tables.sheet import Axis, Sheet
from ppa_core.notes import Note


def _if_x(names: list[str], k: int) -> Note:
    """What to say if the column of axis `k`, of those that are x, y and z, is taken as x."""
    own, axes = ", ".join(names[:3]), ", ".join("xyz"[: len(names)])
    if k == 0:
        return Note("last-axis-is-x", names=own, axes=axes)
    return Note(
        "row-as-x", column=names[k], kind="row" if k == 1 else "plane", names=own, axes=axes
    )


def _in_array_order(program: Program, sheet: Sheet, *notes: Note) -> Sheet:
    """Columns that are numbered as the axes of an array, of which the last is x."""
    found = []
    for each in (each for each in program.coordinates if each.are_in(sheet.names or ())):
        stem = each.columns[0].removesuffix("1")
        names = sheet.present(*(f"{stem}{k}" for k in range(32)))[::-1]
        units = [stated_unit(sheet.name(name)) or each.unit for name in names]
        found.append([Axis(name, units[k], note=_if_x(names, k)) for k, name in enumerate(names)])
    axes, *spare = found
    image = [str(axis.column) for axis in axes[:2:-1]]
    rest = [*axes[3:], *(axis for each in spare for axis in each)]
    return program.declared(sheet, notes, axes=axes[:3], spare=rest, image=image)


def _napari(program: Program, sheet: Sheet) -> Sheet:
    if sheet.has("shape-type"):
        raise PpaError("napari-shapes", path=sheet.path)
    may_be_movie = sheet.has("axis-2") and not sheet.has("axis-3")
    return _in_array_order(program, sheet, *([Note("napari-time")] if may_be_movie else []))


NAPARI = Program(
    name="napari",
    coordinates=[Coordinates(["axis-1", "axis-0"], "px")],
    origin="pixel centre",
    remark="The last axis is x, so `axis-0` is z in 3D. Axes before z separate images",
    adapt=_napari,
)


REGIONPROPS = Program(
    name="scikit-image regionprops",
    test=lambda sheet: not has_x_and_y(sheet.names or ()),  # added later, so those are meant
    sign="its coordinates, also from steinbock",
    coordinates=[
        Coordinates([f"{name}-1", f"{name}-0"], "px")
        for name in ("centroid", "centroid_weighted", "weighted_centroid")
    ],
    origin="pixel centre",
    remark="The last axis is x, so `centroid-0` is z in 3D",
    adapt=_in_array_order,
)

_CENTRES = ("Location_Center", "AreaShape_Center")
_OBJECT_X = re.compile(rf"(.*?)_?({'|'.join(_CENTRES)})_X", re.IGNORECASE)


def _objects(sheet: Sheet) -> dict[str, list[Coordinates]]:
    """The centres of each kind of object. The only kind may have no name."""
    found: dict[str, list[Coordinates]] = {}
    matches = filter(None, map(_OBJECT_X.fullmatch, sheet.names or ()))
    for match in sorted(matches, key=lambda match: match[2].casefold(), reverse=True):
        centres = Coordinates(xyz(match[0][:-1] + "{}", "XYZ"), "px")
        # Mean_Spots_Location_Center_X is a mean over the children of an object.
        if centres.are_in(sheet.names or ()) and not re.search(r"(?i)(^|_)mean_", match[0]):
            found.setdefault(match[1], []).append(centres)
    return found


def _is_cellprofiler(sheet: Sheet) -> bool:
    plain = [k for k in axis_columns(sheet.names or (), "x") if not _OBJECT_X.match(sheet.name(k))]
    return bool(_objects(sheet)) and not plain


def _cellprofiler(program: Program, sheet: Sheet) -> Sheet:
    objects = _objects(sheet)
    if own := objects.get("") or (len(objects) == 1 and next(iter(objects.values()))):
        return replace(program, coordinates=own).declared(sheet)
    first, *others = [each.axes(sheet) for own in objects.values() for each in own]
    example = [*(a.column for a in first[:2]), *sheet.varied(*(str(a.column) for a in first[2:]))]
    ambiguity = Note(
        "several-objects", path=sheet.path, objects=listed(objects), columns=quoted(example)
    )
    spare = [axis for each in (first, *others) for axis in each]
    return replace(program, coordinates=()).declared(
        sheet, spare=spare, ambiguity=ambiguity, has_gaps=True
    )


CELLPROFILER = Program(
    name="CellProfiler",
    test=_is_cellprofiler,
    sign="its coordinates, also after an object's name",
    coordinates=[Coordinates(xyz(name + "_{}", "XYZ"), "px") for name in _CENTRES],
    is_prefixed=True,
    origin="pixel centre",
    remark="Two header rows are joined, as in `Spots_Location_Center_X`, and `columns` picks "
    "the object. Empty rows that only pad the table are skipped",
    adapt=_cellprofiler,
)

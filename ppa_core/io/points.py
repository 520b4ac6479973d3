"""Reading the positions of points from a file of any known format."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ppa_core.checks import as_floats, as_positive, check_choice, check_lengths
from ppa_core.errors import PpaError
from ppa_core.io.formats import (
    arrays,
    hdf5,
    imagej_rois,
    imod,
    json_points,
    motive_lists,
    relion,
    smlm,
    text_tables,
    workbooks,
)
from ppa_core.io.formats.in_memory import InMemory
from ppa_core.io.images.mrc import is_mrc
from ppa_core.io.images.tiff import TIFF_MAGIC
from ppa_core.io.names import tidy
from ppa_core.io.shapes.meshes import mesh_format
from ppa_core.io.source import Source, WrongContent
from ppa_core.io.tables.columns import (
    channel_column,
    find_axes,
    image_columns,
    look_up_axes,
    pooling_notes,
)
from ppa_core.io.tables.coordinates import positions
from ppa_core.io.tables.orientations import rotations
from ppa_core.io.tables.point_table import PointTable
from ppa_core.io.tables.sheet import Axis, Hints, Sheet, TomogramSize
from ppa_core.io.tables.summaries import without_summaries

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["PointTable", "read_points"]

_FORMATS = (hdf5, arrays, smlm, workbooks, imagej_rois, imod, relion, json_points, motive_lists)


def read_points(
    path: str | PathLike[str] | InMemory,
    *,
    pixel_size: float | Sequence[float] | None = None,
    unit: str | None = None,
    columns: Sequence[str | int] | None = None,
    tomogram_size: TomogramSize | None = None,
    decimal: str | None = None,
) -> PointTable:
    """Read points from a file, whose format is recognised by its content.

    `columns` picks the coordinates by name, or by position from 0. `unit` overrides the file's
    unit, and `pixel_size`, in nm, its pixel size; that is one number or (x, y, z). A z column that
    never changes means 2D data, unless `columns` asks for it. `decimal` is "." or ",".

    `tomogram_size` moves the origin of RELION 5's centred coordinates to the first voxel. It is
    (x, y, z) in tilt-series pixels, or the path of a tomograms.star.

    All rows are returned. Where there are several `images`, `where` picks one.
    """
    if columns is not None and (isinstance(columns, str) or len(columns) not in (2, 3)):
        raise PpaError(f"columns is {columns!r}. Give a list of two or three, in x, y, z order.")
    if decimal is not None:
        check_choice(decimal, "decimal mark", (".", ","))
    sizes = _pixel_sizes(pixel_size)
    hints = Hints(columns, sizes[0] if sizes else None, tomogram_size, decimal)
    sheet = path.sheet(hints) if isinstance(path, InMemory) else _read_sheet(Source(path), hints)
    if sheet.frame.empty:
        raise PpaError(f"{sheet.path} holds no points. Check that the export finished.")

    axes, notes = find_axes(sheet) if columns is None else (look_up_axes(sheet, columns), [])
    sheet, rows = without_summaries(sheet, [axis.column for axis in axes])
    if columns is None and len(axes) == 3 and not sheet.layout.volume:
        z = sheet.numbers(axes[2].column)
        if len(z) > 1 and np.ptp(z) == 0:
            notes.append(f"Every z is {z[0]:g}, so the points were read as 2D.")
            axes.pop()
    if sizes is not None and len(sizes) < len(axes):
        raise PpaError(f"{sheet.path} is 3D. Give one pixel size, or one for each axis.")
    points, final_unit, scaling = positions(sheet, axes, unit, sizes)

    used = [sheet.index(axis.column) for axis in axes]
    images = image_columns(sheet)
    are_own = len(axes) == 3 and axes == list(sheet.layout.axes)  # the angles refer to those
    turns, faults = rotations(sheet, sheet.layout.orientations if are_own else ())
    notes += faults
    return PointTable(
        points=points,
        unit=final_unit,
        table=_other_columns(sheet, used, images),
        columns=tuple(map(sheet.name, used)),
        notes=(*sheet.notes, *sheet.layout.notes, *notes, *scaling, *pooling_notes(sheet, images)),
        rows=rows,
        format=sheet.layout.format,
        origin=sheet.layout.origin,
        rotations=turns,
    )


def rescaled(
    table: PointTable, name: str, unit: str | None, pixel_size: float | Sequence[float] | None
) -> PointTable:
    """`table`, as `read_points` would give it with this `unit` and `pixel_size`."""
    if unit is None and pixel_size is None:
        return table
    sizes, names = _pixel_sizes(pixel_size), "xyz"[: table.points.shape[1]]
    sheet = Sheet.of(Path(name), dict(zip(names, table.points.T, strict=True)))
    points, final_unit, notes = positions(sheet, [Axis(n, table.unit) for n in names], unit, sizes)
    return replace(table, points=points, unit=final_unit, notes=(*table.notes, *notes))


def _read_sheet(source: Source, hints: Hints) -> Sheet:
    sheets: Iterator[Sheet | None] = (family.read(source, hints) for family in _FORMATS)
    if sheet := next(filter(None, sheets), None):
        return sheet
    if source.head.startswith(TIFF_MAGIC) or is_mrc(source) or mesh_format(source):
        raise WrongContent(
            f"{source.path} is an image or a mesh, not a list of points. Give it as the window "
            "(--window), or analyse its intensities (ppa measure)."
        )
    return text_tables.read(source, hints)


def _pixel_sizes(pixel_size: float | Sequence[float] | None) -> list[float] | None:
    if pixel_size is None:
        return None
    sizes = as_floats(pixel_size, "pixel_size")
    if sizes.shape not in ((), (2,), (3,)):
        raise PpaError(f"pixel_size is {pixel_size}. Give one number, or one for each axis.")
    check_lengths(sizes, "The pixel size", 2)
    return [as_positive(size, "The pixel size") for size in (sizes if sizes.ndim else [sizes] * 3)]


def _other_columns(sheet: Sheet, used: list[int], images: list[str]) -> pd.DataFrame:
    """The columns that are not coordinates, after "image" and "channel" where those are known."""
    import pandas as pd

    columns: dict[str, pd.Series[Any]] = {}
    parts = [k for k in map(sheet.index, images) if k not in used]
    if parts:
        names = (_as_text(_whole(sheet.frame[k])) for k in parts)
        columns["image"] = reduce(lambda field, time: field + "/" + time, names)
    renamed = [k for k in parts[:1] if sheet.name(k).casefold() == "image" and len(parts) == 1]
    if (channel := channel_column(sheet)) and (k := sheet.index(channel)) not in used:
        cells = _whole(sheet.frame[k])
        columns["channel"] = (
            cells if cells.dtype.kind in "biuf" else _as_text(cells).mask(cells.isna())
        )
        renamed += [k] * (sheet.name(k).casefold() == "channel")

    for k in range(sheet.frame.shape[1]):
        cells = sheet.frame[k]
        is_padding = not (sheet.names and sheet.names[k]) and cells.isna().all()
        if k not in used and k not in renamed and not is_padding:
            name = sheet.name(k)
            columns[f"{name} (column {k + 1})" if name in columns else name] = cells
    return pd.DataFrame(columns, index=sheet.frame.index, copy=False)


def _whole(cells: pd.Series[Any]) -> pd.Series[Any]:
    """Integers for floats that are all whole, as the tomogram numbers of motive lists are."""
    is_whole = cells.dtype.kind == "f" and ((cells == cells.round()) & (cells.abs() < 2**53)).all()
    return cells.astype(np.int64) if is_whole else cells


def _as_text(cells: pd.Series[Any]) -> pd.Series[str]:
    import pandas as pd

    codes, values = pd.factorize(cells)
    names = pd.Series([*(tidy(str(value)) for value in values), ""])  # a missing one has code -1
    return names.take(codes).reset_index(drop=True)

"""Reading the positions of points from a file of any known format."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from ppa_core.checks import as_floats, check_choice, check_switches
from ppa_core.errors import PpaError, filters_kept
from ppa_core.io.formats import (
    arrays,
    hdf5,
    imagej_rois,
    imod,
    json_points,
    motive_lists,
    smlm,
    star_files,
    text_tables,
    workbooks,
)
from ppa_core.io.formats.in_memory import InMemory
from ppa_core.io.images.mrc import is_mrc
from ppa_core.io.images.png import is_png
from ppa_core.io.images.tiff import is_tiff
from ppa_core.io.mistaken import check_kind
from ppa_core.io.programs.spots import IMAGEJ_ROI
from ppa_core.io.provenance import ReadFile, files_of
from ppa_core.io.shapes.meshes import mesh_format
from ppa_core.io.shapes.picks import is_picks
from ppa_core.io.source import Source, WrongContent
from ppa_core.io.tables.columns import shift_notes, with_chosen_axes
from ppa_core.io.tables.coordinates import Scale, positions
from ppa_core.io.tables.groups import names_a_field, other_columns
from ppa_core.io.tables.orientations import rotations
from ppa_core.io.tables.point_table import PointTable
from ppa_core.io.tables.sheet import Axis, Hints, Sheet, TomogramSize
from ppa_core.io.tables.summaries import without_summaries
from ppa_core.io.text import check_encoding
from ppa_core.notes import Note
from ppa_core.types import Floats

__all__ = ["PointTable", "read_points"]

_FORMATS = (hdf5, arrays, smlm, workbooks, imagej_rois, imod, star_files, json_points, motive_lists)


@filters_kept()
def read_points(
    path: str | PathLike[str] | InMemory,
    *,
    pixel_size: float | Sequence[float] | None = None,
    unit: str | None = None,
    columns: Sequence[str | int] | None = None,
    tomogram_size: TomogramSize | None = None,
    decimal: str | None = None,
    z_step: float | None = None,
    skip_nan: bool = False,
    encoding: str | None = None,
    hyperstack: int | Sequence[int] | None = None,
    keep_z: bool = False,
    within_image: Sequence[str] = (),
) -> PointTable:
    """Read points from a file. The format is recognised by the file's content.

    Coordinates are converted to nm where their unit is known, and refined shifts are applied. All
    rows are returned, also those of several images and those that repeat a particle. The manual's
    page "File formats" lists the formats and their conventions.

    Parameters
    ----------
    path
        The file. It may be compressed with gzip or bzip2.
    pixel_size
        The size of a pixel in nm: one number, or (x, y, z). It overrides the file's own.
    unit
        The unit of the coordinates, such as "nm", "um", "A" or "px". It overrides the file's own.
    columns
        The columns with x, y and perhaps z, by name or by number from 0. By default they are found
        by their names.
    tomogram_size
        The size of the tomogram as (x, y, z) in tilt-series pixels, or the path of a
        tomograms.star. With it, coordinates that count from the tomogram's centre, or that are
        fractions of its size, are converted to count from its first voxel.
    decimal
        The decimal mark, "." or ",", for a table in which numbers such as 1,234 are ambiguous.
    z_step
        The distance between planes in nm, if z counts planes. The default is the pixel size.
    skip_nan
        Whether to skip rows whose position is empty, NaN or infinite. Otherwise they are an error.
    encoding
        The encoding of a text file, such as "cp1251". The default is Unicode, or else Windows-1252.
    hyperstack
        For points marked in ImageJ: the number of channels of the stack or, for a movie,
        (channels, slices).
    keep_z
        Whether to keep a z that is the same in all rows. By default such points are read as 2D.
    within_image
        Columns of sections or times that should not split the points into separate images.

    Returns
    -------
    PointTable
        The coordinates, the other columns, and notes on everything that was assumed.

    Examples
    --------
    >>> with open("spots.csv", "w") as file:
    ...     print("x (um),y (um),gene", "0.25,0.5,A", "0.75,0.5,B", sep="\\n", file=file)
    >>> table = ppa.read_points("spots.csv")
    >>> table.points.tolist(), table.unit, table.channels
    ([[250.0, 500.0], [750.0, 500.0]], 'nm', ['A', 'B'])
    """
    check_switches(skip_nan=skip_nan, keep_z=keep_z)
    if columns is not None and (isinstance(columns, str) or len(columns) not in (2, 3)):
        raise PpaError("bad-columns", columns=columns)
    if decimal is not None:
        check_choice(decimal, "decimal mark", (".", ","))
    if encoding is not None:
        check_encoding(encoding)
    scale = Scale.of(unit, pixel_size, z_step)
    shape = _stack_shape(hyperstack)
    hints = Hints(columns, scale.along(0), tomogram_size, decimal, skip_nan, encoding, shape)
    sheet = path.sheet(hints) if isinstance(path, InMemory) else _read_sheet(path, hints)
    if len(sheet.frame) == 0:
        raise PpaError("no-points-in-file", path=sheet.path)

    sheet = with_chosen_axes(sheet, columns, has_z_step=scale.z_step is not None)
    sheet = sheet.with_numbers(names_a_field)
    needed = [name for axis in sheet.layout.axes for name in (axis.column, *axis.added)]
    sheet = without_summaries(sheet.complete(needed, skip=skip_nan or sheet.layout.has_gaps))
    sheet = _flattened(sheet) if columns is None and not keep_z else sheet
    points, final_unit, stored, scaling = positions(sheet, scale)
    layout = sheet.layout
    rotation, faults = rotations(sheet)
    table, grouping = other_columns(sheet, points, within_image)
    remarks = [*scaling, *shift_notes(sheet), *faults, *grouping, *_idle_options(sheet, hints)]
    return PointTable(
        points=points,
        unit=final_unit,
        table=table,
        columns=tuple(sheet.name(axis.column) for axis in layout.axes),
        notes=(*sheet.all_notes, *remarks),
        rows=sheet.rows,
        format=layout.format,
        origin=layout.origin,
        rotations=rotation,
        picks=_picks(sheet) if layout.volume or rotation is not None else None,
        pixel_size=_camera_pixel(sheet, scale),
        read_from=_files_read(path, tomogram_size),
        stored=tuple(stored),
        verbatim=("channel", sheet.name(layout.channel)) if layout.channel else (),
    )


def _files_read(
    path: str | PathLike[str] | InMemory, tomogram_size: TomogramSize | None
) -> tuple[ReadFile, ...]:
    if isinstance(path, InMemory):
        return files_of(path.data)
    sizes = [tomogram_size] if isinstance(tomogram_size, str | PathLike) else []
    return tuple(map(ReadFile.of, [path, *companions(Path(path)), *sizes]))


def _camera_pixel(sheet: Sheet, scale: Scale) -> float | None:
    size = scale.along(0) or sheet.layout.axes[0].pixel_size if sheet.layout.localisations else None
    return None if size is None else float(size)


def _picks(sheet: Sheet) -> Floats:
    return np.column_stack([sheet.numbers(axis.column) for axis in sheet.layout.axes])


def rescaled(table: PointTable, name: str, scale: Scale) -> PointTable:
    """`table`, as `read_points` would give it at this `scale`."""
    if scale == Scale():
        return table
    names = "xyz"[: table.points.shape[1]]
    sheet = Sheet.of(Path(name), dict(zip(names, table.points.T, strict=True)))
    axes = [Axis(axis, table.unit) for axis in names]
    points, final_unit, stored, notes = positions(sheet.meaning(axes=axes), scale)
    for k, first in enumerate(table.stored):
        stored[k] = first._replace(length=first.length * stored[k].length)
    told = (*table.notes, *notes)
    return replace(table, points=points, unit=final_unit, notes=told, stored=tuple(stored))


def companions(path: Path) -> list[Path]:
    """The other files that reading the points in `path` may draw on."""
    found = [path.with_suffix(".yaml")] if path.suffix in (".hdf5", ".h5") else []
    if path.is_file():  # a pipe can be read only once
        with suppress(PpaError):
            found += star_files.named_files(Source(path)).values()
    return list(filter(Path.is_file, found))


def _read_sheet(path: str | PathLike[str], hints: Hints) -> Sheet:
    if not isinstance(path, str | PathLike):
        raise PpaError("points-need-a-path", kind=type(path).__name__)
    source = Source(path, hints.encoding)
    sheets: Iterator[Sheet | None] = (family.read(source, hints) for family in _FORMATS)
    if (sheet := next(filter(None, sheets), None)) is None:
        if is_tiff(source) or is_png(source) or is_mrc(source):
            raise WrongContent("not-a-list-of-points", path=source.path)
        if (suffix := mesh_format(source)) or is_picks(source):
            kind = f"a {suffix} mesh" if suffix else "a list of Picasso's picks"
            raise WrongContent("window-as-points", path=source.path, kind=kind)
        if hints.columns is None:
            check_kind(source)
        sheet = text_tables.read(source, hints)
    return sheet.noting(*source.notes)


def _stack_shape(hyperstack: int | Sequence[int] | None) -> tuple[int, ...] | None:
    if hyperstack is None:
        return None
    counts = as_floats(hyperstack, "The hyperstack").ravel().tolist()
    if len(counts) not in (1, 2, 3) or not all(0 < n < 2**31 and n.is_integer() for n in counts):
        raise PpaError("bad-hyperstack", hyperstack=hyperstack)
    return tuple(map(int, counts))


def _flattened(sheet: Sheet) -> Sheet:
    """The sheet without a z that never changes."""
    *flat, last = sheet.layout.axes
    if len(flat) < 2 or sheet.layout.volume:
        return sheet
    if len(z := sheet.numbers(last.column)) == 1 or (z != z[0]).any():
        return sheet
    return sheet.meaning(Note("constant-z", z=z[0]), axes=flat)


def _idle_options(sheet: Sheet, hints: Hints) -> list[Note]:
    """Notes on the options that this file gave nothing to do."""
    notes = []
    if hints.tomogram_size is not None and not sheet.layout.is_placed:
        notes.append(Note("idle-tomogram-size"))
    if hints.decimal is not None and not sheet.decimal_given:
        notes.append(Note("idle-decimal"))
    if hints.hyperstack is not None and sheet.layout.format != IMAGEJ_ROI.name:
        notes.append(Note("idle-hyperstack"))
    if hints.skip_nan and not sheet.skipped:
        notes.append(Note("idle-skip-nan"))
    return notes

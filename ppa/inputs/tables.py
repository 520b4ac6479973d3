"""Reading points as the options ask, and saying what was understood."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ppa.inputs.boxes import numbers
from ppa.inputs.manifest import listing_of
from ppa.options.kinds import PointsLike, as_columns, as_conditions
from ppa.options.points import TableOptions, WindowOptions
from ppa.report.digits import extent
from ppa_core import Pattern, PointTable, PpaError, Surface, read_points
from ppa_core.io.copies import Copies, within_distance
from ppa_core.io.formats.in_memory import InMemory
from ppa_core.io.names import bare, listed, lookalikes
from ppa_core.io.points import companions, rescaled
from ppa_core.io.provenance import paths_of
from ppa_core.io.tables.coordinates import Scale
from ppa_core.io.tables.selection import Condition
from ppa_core.io.units import PixelSizeUnused
from ppa_core.notes import Note, option
from ppa_core.types import Bools

_NAME_COLUMNS = "types", "values", "region_column", "frame_column"


def name_of(source: object, *, other: bool = False) -> str:
    """What messages call a file, or data in memory."""
    if isinstance(source, Path):
        return source.name
    if isinstance(source, PointTable) and source.read_from:
        return f"the {'other ' if other else ''}table of {source.read_from[0].given.name}"
    kind = "array" if isinstance(source, np.ndarray | list | tuple) else type(source).__name__
    return f"the other {kind}" if other else f"the {kind}"


def read_table(
    source: PointsLike, name: str, options: TableOptions, *, has_window: bool = False
) -> PointTable:
    """All rows of `source`. A pixel size may be meant for the window, if the run `has_window`."""
    try:
        return _read(source, name, options)
    except PixelSizeUnused:
        if not has_window:
            raise
    except PpaError:
        if isinstance(source, Path) and source.is_file() and _is_manifest(source):
            raise PpaError("manifest-as-points", name=name) from None
        raise
    table = _read(source, name, replace(options, pixel_size=None, z_step=None))
    return replace(table, notes=(*table.notes, Note("not-scaled", name=name)))


def _is_manifest(path: Path) -> bool:
    try:
        return listing_of(path) is not None
    except PpaError:
        return False


def _read(source: PointsLike, name: str, options: TableOptions) -> PointTable:
    pixel_size, z_step = options.pixel_size, options.z_step
    if not isinstance(source, Path) and (options.tomogram_size or options.decimal):
        raise PpaError("options-for-files", name=name)
    if not isinstance(source, Path) and options.encoding:
        raise PpaError("encoding-for-files", name=name)
    if not isinstance(source, Pattern | PointTable):
        return read_points(
            source if isinstance(source, Path) else InMemory(source, name),
            pixel_size=pixel_size,
            unit=options.unit,
            columns=None if options.columns is None else as_columns(options.columns),
            tomogram_size=_tomogram_size(options),
            decimal=options.decimal,
            z_step=z_step,
            skip_nan=options.skip_nan,
            encoding=options.encoding,
            hyperstack=numbers(options.hyperstack, option("hyperstack")),  # type: ignore[arg-type]
            keep_z=_is_for_surface(options),
            within_image=_within_image(options),
        )
    if options.columns is not None:
        raise PpaError("columns-settled", name=name)
    if isinstance(source, PointTable):
        return rescaled(source, name, Scale.of(options.unit, pixel_size, z_step))
    if options.unit is not None or pixel_size is not None or z_step is not None:
        error = PixelSizeUnused if options.unit is None and source.unit == "nm" else PpaError
        raise error("pattern-has-unit")
    return _table_of(source, name)


def _within_image(options: TableOptions) -> list[str]:
    """The columns that the `options` give another meaning, such as that of two kinds of points."""
    first, second = (
        {bare(text.partition("=")[0]) for text in as_conditions(conditions) or ()}
        for conditions in (options.where, getattr(options, "other_where", None))
    )
    named = (getattr(options, name, None) for name in _NAME_COLUMNS)
    return [*filter(None, named), *(first & second)]


def _is_for_surface(options: TableOptions) -> bool:
    return isinstance(options, WindowOptions) and (
        options.wants_surface or isinstance(options.window, Surface)
    )


def _table_of(pattern: Pattern, name: str) -> PointTable:
    if pattern.n == 0:
        raise PpaError("empty-pattern-given", name=name)
    axes, notes = list("xyz"[: pattern.dim]), []
    if pattern.n_snapped:
        notes.append(Note("snapped-before", count=pattern.n_snapped, name=name))
    marks, rows = pattern.to_frame().drop(columns=axes), np.arange(pattern.n)
    return PointTable(
        pattern.points, pattern.unit, marks, tuple(axes), tuple(notes), rows, "Pattern", None
    )


def input_files(options: TableOptions, *sources: object) -> list[Path]:
    """The files of these `sources`, each once, and those that say how to read their points."""
    given = [source for source in sources if isinstance(source, Path)]
    beside = [other for path in given for other in companions(path)]
    if isinstance(size := _tomogram_size(options), str):
        beside.append(Path(size))
    return list(dict.fromkeys([*paths_of(*sources), *filter(Path.is_file, beside)]))


def _tomogram_size(options: TableOptions) -> list[float] | str | None:
    if options.tomogram_size is None:
        return None
    text = str(options.tomogram_size)
    try:
        return [float(count) for count in text.split(",")]
    except ValueError:
        if re.fullmatch(r"[\d.]+([x×; ]+[\d.]+)+", text):
            raise PpaError("bad-tomogram-size", given=text) from None
        return text


def column_named(table: PointTable, name: str, flag: str) -> str:
    """The column that `flag` calls `name`, in any case of letters."""
    columns = list(table.table.columns)
    if found := [c for c in columns if c == name] or [c for c in columns if bare(c) == bare(name)]:
        return str(found[0])
    raise PpaError(
        "option-names-no-column", flag=flag, name=name, columns=listed(columns) or "none"
    )


def overridden(table: PointTable, where: Sequence[str], instead: Sequence[str]) -> list[str]:
    """The conditions `instead`, plus the conditions of `where` on other columns."""
    named = {Condition.parse(text, table.table).column for text in instead}
    kept = [text for text in where if Condition.parse(text, table.table).column not in named]
    return [*kept, *instead]


def select(
    name: str,
    whole: PointTable,
    where: Sequence[str],
    copies: Copies | None,
    *,
    merge: bool | float | None,
    pool: bool = False,
) -> tuple[PointTable, list[Note]]:
    """The rows that meet `where`, without `copies` and merged duplicates, and notes on them.

    Points of different images count as duplicates only if the images are pooled.
    """
    try:
        table = whole.where(*where)
    except PpaError as error:
        raise PpaError("about-source", name=name, cause=error.note) from None
    notes = [describe_table(name, table, len(whole.points), where), *table.notes]
    if pool and len(table.images) > 1:
        notes.append(Note("images-pooled", count=len(table.images), name=name))
    elif pool:
        notes.append(Note("idle-pool", name=name))
    if len(channels := table.channels) > 1:
        notes.append(
            Note("several-channels", name=name, count=len(channels), channels=listed(channels))
        )
    if channels:
        unnamed = table.labels("channel").isna().to_numpy()
        notes += _counted("no-channel", unnamed, name, total=len(unnamed))
    if alike := [*lookalikes(table.images), *lookalikes(whole.channels)]:
        notes.append(Note("similar-names", name=name, alike=listed(alike)))
    if merge is None or merge is False:
        asked = np.zeros(len(table.points), dtype=bool)
    elif merge is True or merge == 0:
        asked = table.duplicated(across_images=pool)
        notes += _counted("duplicates-merged", asked, name)
    else:
        asked = within_distance(table, merge, across_images=pool)
        notes += _counted("close-points-merged", asked, name, distance=merge)
    table = table.subset(~asked) if asked.any() else table
    if copies is not None and (found := copies.among(table)).any():
        notes += _counted("copies-merged", found, name, left=np.count_nonzero(~found))
        table = table.subset(~found)
    elif merge is not None and merge is not False and not asked.any():
        notes.append(Note("idle-merge", name=name))
    return table, [*notes, *_counted("duplicates-kept", table.duplicated(across_images=pool), name)]


def _counted(code: str, rows: Bools, name: str, **values: object) -> list[Note]:
    return [Note(code, count=int(rows.sum()), name=name, **values)] if rows.any() else []


def describe_table(name: str, table: PointTable, total: int, where: Sequence[str] = ()) -> Note:
    """The format, count, dimension, extent and unit of `table`, which `where` took from `total`."""
    n, dim = table.points.shape
    points = Note("of-all-points", total=total, where=", ".join(where)) if where else "points"
    unit = {None: Note("in-unknown-unit"), "px": Note("in-pixels")}.get(table.unit, table.unit)
    return Note(
        "read-table",
        count=n,
        points=points,
        name=name,
        format=table.format,
        columns=", ".join(table.columns),
        dim=dim,
        extent=extent(table.points.min(axis=0), table.points.max(axis=0)),
        unit=unit,
    )

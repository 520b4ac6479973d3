"""Reading points as the options ask, and saying what was understood."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ppa.inputs.boxes import numbers
from ppa.options.kinds import PointsLike, as_columns
from ppa.options.points import TableOptions, WindowOptions
from ppa_core import Pattern, PointTable, PpaError, Surface, read_points
from ppa_core.io.formats.in_memory import InMemory
from ppa_core.io.names import bare, listed, lookalikes, printable
from ppa_core.io.points import companions, rescaled
from ppa_core.io.tables.coordinates import Scale
from ppa_core.io.tables.selection import Condition
from ppa_core.io.units import PixelSizeUnused


def name_of(source: object, *, other: bool = False) -> str:
    """What messages call a file, or data in memory."""
    if isinstance(source, Path):
        return source.name
    kind = "array" if isinstance(source, np.ndarray | list | tuple) else type(source).__name__
    return f"the {'other ' * other}{kind}"


def read_table(
    source: PointsLike, name: str, options: TableOptions, *, has_window: bool = False
) -> PointTable:
    """All rows of `source`. A pixel size may be meant for the window, if the run `has_window`."""
    try:
        return _read(source, name, options, options.pixel_size, options.z_step)
    except PixelSizeUnused:
        if not has_window:
            raise
    table = _read(source, name, options, None, None)
    return replace(table, notes=(*table.notes, f"{name} is not in pixels, so it is not scaled."))


def _read(
    source: PointsLike,
    name: str,
    options: TableOptions,
    pixel_size: float | None,
    z_step: float | None,
) -> PointTable:
    if not isinstance(source, Path) and (options.tomogram_size or options.decimal):
        raise PpaError(f"--tomogram-size and --decimal are for files, not {name}. Leave them out.")
    if not isinstance(source, Path) and options.encoding:
        raise PpaError(f"--encoding is for files, not {name}. Leave it out.")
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
            hyperstack=numbers(options.hyperstack, "--hyperstack"),  # type: ignore[arg-type]
            keep_z=_is_for_surface(options),
        )
    if options.columns is not None:
        raise PpaError(f"The coordinates of {name} are settled. Leave out --columns.")
    if isinstance(source, PointTable):
        return rescaled(source, name, Scale.of(options.unit, pixel_size, z_step))
    remedy = "Leave out --unit, --pixel-size and --z-step, or give its .points and a window."
    if options.unit is not None or pixel_size is not None or z_step is not None:
        error = PixelSizeUnused if options.unit is None and source.unit == "nm" else PpaError
        raise error(f"A Pattern has the unit of its window. {remedy}")
    return _table_of(source, name)


def _is_for_surface(options: TableOptions) -> bool:
    return isinstance(options, WindowOptions) and (
        options.wants_surface or isinstance(options.window, Surface)
    )


def _table_of(pattern: Pattern, name: str) -> PointTable:
    if pattern.n == 0:
        raise PpaError(f"There are no points in {name}. Check how it was made.")
    axes, notes = list("xyz"[: pattern.dim]), []
    if pattern.n_snapped:
        notes.append(
            f"{pattern.n_snapped:,} points of {name} were snapped into its window, unlike random "
            "ones. That alone can make a test reject, so give the original points and --snap."
        )
    marks, rows = pattern.to_frame().drop(columns=axes), np.arange(pattern.n)
    return PointTable(
        pattern.points, pattern.unit, marks, tuple(axes), tuple(notes), rows, "Pattern", None
    )


def input_files(options: TableOptions, *sources: object) -> list[Path]:
    """Those `sources` that are files, each once, and those that say how to read their points."""
    given = [source for source in sources if isinstance(source, Path)]
    beside = [other for path in given for other in companions(path)]
    if isinstance(size := _tomogram_size(options), str):
        beside.append(Path(size))
    return list(dict.fromkeys([*given, *filter(Path.is_file, beside)]))


def _tomogram_size(options: TableOptions) -> list[float] | str | None:
    if options.tomogram_size is None:
        return None
    text = str(options.tomogram_size)
    try:
        return [float(count) for count in text.split(",")]
    except ValueError:
        return text


def column_named(table: PointTable, name: str, flag: str) -> str:
    """The column that `flag` calls `name`, in any case of letters."""
    columns = list(table.table.columns)
    if found := [c for c in columns if c == name] or [c for c in columns if bare(c) == bare(name)]:
        return str(found[0])
    raise PpaError(
        f"{flag} is {name!r}, which is no column. Choose from: {listed(columns) or 'none'}."
    )


def overridden(table: PointTable, where: Sequence[str], instead: Sequence[str]) -> list[str]:
    """The conditions `instead`, and those of `where` that are on other columns of `table`."""
    named = {Condition.parse(text, table.table).column for text in instead}
    kept = [text for text in where if Condition.parse(text, table.table).column not in named]
    return [*kept, *instead]


def select(
    name: str, whole: PointTable, where: Sequence[str], *, merge: bool = False, pool: bool = False
) -> tuple[PointTable, list[str]]:
    """The rows that meet `where`, less duplicates if they `merge`, and what to tell the user.

    Points of different images are duplicates only if those `pool` into one pattern.
    """
    try:
        table = whole.where(*where)
    except PpaError as error:
        raise PpaError(f"{name}: {error}") from None
    notes = [describe_table(name, table, len(whole.points), where), *table.notes]
    if pool and len(table.images) > 1:
        notes.append(f"{len(table.images):,} images of {name} were pooled into one pattern.")
    elif pool:
        notes.append(f"--pool had no effect: {name} holds one image.")
    if len(table.channels) > 1:
        notes.append(
            f"{name} has {len(table.channels):,} channels or classes "
            f"({listed(table.channels)}); --where channel=NAME picks one."
        )
    if alike := [*lookalikes(table.images), *lookalikes(whole.channels)]:
        notes.append(f"{name} has names that are nearly the same, and kept apart: {listed(alike)}.")
    repeats = table.duplicated(across_images=pool)
    if count := int(repeats.sum()):
        fate = "were merged with it" if merge else "were kept (--merge-duplicates merges them)"
        notes.append(f"{count:,} point(s) of {name} duplicate an earlier position, and {fate}.")
    elif merge:
        notes.append(f"--merge-duplicates had no effect: no two points of {name} share a position.")
    return table.subset(~repeats) if merge and count else table, [printable(n) for n in notes]


def describe_table(name: str, table: PointTable, total: int, where: Sequence[str] = ()) -> str:
    """The format, count, dimension, extent and unit of `table`, which `where` took from `total`."""
    n, dim = table.points.shape
    count = f"{n:,} of {total:,} points ({', '.join(where)})" if where else f"{n:,} points"
    unit = {
        None: "an unknown unit (--unit names it)",
        "px": "px (--pixel-size converts them to nm)",
    }.get(table.unit, table.unit)
    extent = ", ".join(
        f"{axis} {values.min():.8g} to {values.max():.8g}"
        for axis, values in zip("xyz", table.points.T, strict=False)
    )
    return (
        f"Read {count} from {name} ({table.format}; columns {', '.join(table.columns)}): "
        f"{dim}D, {extent}, in {unit}."
    )

"""Reading a file of points as the flags ask, and saying what was understood."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from ppa_cli.inputs.request import TableOptions
from ppa_core import PointTable, PpaError, read_points
from ppa_core.io.names import listed, printable
from ppa_core.io.tables.selection import Condition
from ppa_core.io.units import PixelSizeUnused


def read_table(path: Path, options: TableOptions, *, has_window: bool = False) -> PointTable:
    """All rows of `path`. A pixel size may be meant for the window, if the run `has_window`."""
    columns: list[str | int] | None = None
    if options.columns is not None:
        names = [name.strip() for name in options.columns.split(",")]
        columns = [int(name) if name.isdecimal() else name for name in names]
    read = partial(
        read_points,
        path,
        unit=options.unit,
        columns=columns,
        tomogram_size=_tomogram_size(options.tomogram_size),
        decimal=options.decimal,
    )
    try:
        return read(pixel_size=pixel_sizes(options))
    except PixelSizeUnused:
        if not has_window:
            raise
    table = read()
    return replace(
        table, notes=(*table.notes, f"{path.name} is not in pixels, so it is not scaled.")
    )


def pixel_sizes(options: TableOptions) -> float | tuple[float, float, float] | None:
    """The size of a pixel, or of a voxel whose depth differs."""
    if options.z_step is None:
        return options.pixel_size
    if options.pixel_size is None:
        raise PpaError("--z-step is only the depth of a voxel. Add --pixel-size.")
    return options.pixel_size, options.pixel_size, options.z_step


def input_files(options: TableOptions, *paths: Path | None) -> list[Path]:
    """Those `paths` that are given, each once, and the files that say how to read their points."""
    given = [path for path in paths if path is not None]
    beside = [path.with_suffix(".yaml") for path in given if path.suffix in (".hdf5", ".h5")]
    if isinstance(size := _tomogram_size(options.tomogram_size), str):
        beside.append(Path(size))
    return list(dict.fromkeys([*given, *filter(Path.is_file, beside)]))


def _tomogram_size(text: str | None) -> list[float] | str | None:
    try:
        return None if text is None else [float(count) for count in text.split(",")]
    except ValueError:
        return text


def overridden(table: PointTable, where: Sequence[str], instead: Sequence[str]) -> list[str]:
    """The conditions `instead`, and those of `where` that are on other columns of `table`."""
    named = {Condition.parse(text, table.table).column for text in instead}
    kept = [text for text in where if Condition.parse(text, table.table).column not in named]
    return [*kept, *instead]


def select(
    path: Path, whole: PointTable, where: Sequence[str], *, merge: bool = False, pool: bool = False
) -> tuple[PointTable, list[str]]:
    """The rows that meet `where`, less duplicates if they `merge`, and what to tell the user.

    Points of different images are duplicates only if those `pool` into one pattern.
    """
    try:
        table = whole.where(*where)
    except PpaError as error:
        raise PpaError(f"{path.name}: {error}") from None
    notes = [describe_table(path, table, len(whole.points), where), *table.notes]
    if pool and len(table.images) > 1:
        notes.append(f"{len(table.images):,} images of {path.name} were pooled into one pattern.")
    if len(table.channels) > 1:
        notes.append(
            f"{path.name} has {len(table.channels):,} channels or classes "
            f"({listed(table.channels)}); --where channel=NAME picks one."
        )
    repeats = table.duplicated(across_images=pool)
    if count := int(repeats.sum()):
        fate = "were merged with it" if merge else "were kept (--merge-duplicates merges them)"
        notes.append(
            f"{count:,} point(s) of {path.name} duplicate an earlier position, and {fate}."
        )
    return table.subset(~repeats) if merge and count else table, [printable(n) for n in notes]


def describe_table(path: Path, table: PointTable, total: int, where: Sequence[str] = ()) -> str:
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
        f"Read {count} from {path.name} ({table.format}; columns {', '.join(table.columns)}): "
        f"{dim}D, {extent}, in {unit}."
    )

"""From tables to patterns with marks, and the parts of them within which those are shuffled."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ppa.image import Image, kept_regions, numbered_by, read_image
from ppa.inputs.entries import Entry
from ppa.inputs.reader import Reader
from ppa.inputs.tables import column_named
from ppa.marked.sources import Sources, check_alike
from ppa.options.commands.marks import MarksOptions
from ppa.report.wording import counted
from ppa_core import Box, Mask, Note, Pattern, PointTable, PpaError
from ppa_core.io.names import listed, printable
from ppa_core.io.tables.numerals import is_missing
from ppa_core.notes import option
from ppa_core.types import Bools, Ints
from ppa_estimators.close_pairs.clustering import FEWEST_POINTS
from ppa_estimators.marks.images import MarkedImage
from ppa_sim import WithinBlocks
from ppa_sim.nulls.local import block_sides

TYPES, VALUES = "types", "values"
# Two points that swap their marks make the same pair.
_FEWEST = 3


@dataclass(frozen=True)
class Marks:
    """The `images` that can be tested, by name, whose marks of this `kind` came from `column`.

    `sizes` counts the points of those and of the others. `where` says how marks are shuffled.
    """

    images: dict[str, MarkedImage]
    sizes: dict[str, int]
    kind: str
    column: str
    where: str


class _Placed(NamedTuple):
    table: PointTable
    pattern: Pattern | None = None
    within: Ints | None = None


def read_marks(sources: Sources[MarksOptions], options: MarksOptions) -> Marks:
    """The marks that the options ask for. Points without one are left out, with a note."""
    placed = sources.read(partial(_placed, sources.reader, sources.are_many))
    if not placed:
        raise PpaError("no-image-to-test")
    check_alike({name: each.table for name, each in placed.items()})
    kind, column = _column([each.table for each in placed.values()], options)
    marked = sources.read(
        lambda e: _marked(placed[e.name], kind, column, sources.told[e.name]), placed
    )
    if not any(known.any() for _, known in marked.values()):
        raise PpaError("marks-empty", column=printable(column))
    is_mixed = len({marks.dtype for marks, known in marked.values() if known.any()}) > 1

    images, sizes = {}, {name: int(known.sum()) for name, (_, known) in marked.items()}
    for entry in (entry for entry in sources.entries if entry.name in placed):
        (_, whole, within), (marks, known) = placed[entry.name], marked[entry.name]
        marks, within = marks[known], None if within is None else within[known]
        if whole is None or (sources.are_many and not _can_vary(marks, within, kind, options)):
            continue
        if is_mixed:  # the types of one file may all look like numbers
            marks = marks.astype(str).astype(object)
        pattern = Pattern(whole.points[known], whole.window, marks=marks, unit=whole.unit)
        images[entry.name] = MarkedImage(pattern, within, entry.group)
    if not images:
        raise PpaError("no-image-to-test")
    where = _where(placed.values(), options, are_many=sources.are_many)
    named = column_named(next(iter(placed.values())).table, column, option(kind))
    return Marks(images, sizes, kind, printable(named), where)


def _placed(
    reader: Reader, is_one_of_many: bool, entry: Entry[MarksOptions]
) -> tuple[_Placed, list[Note]]:
    options = entry.options
    if is_one_of_many:
        _, (table,), notes = reader.tables(entry.source, options, entry.image)
        if len(table.points) < _FEWEST:  # they may not even have a bounding box
            return _Placed(table), notes
    image = read_image(entry.source, options, image=entry.image, reader=reader)
    pattern, notes = image.pattern, list(image.notes)
    within = _within(image, options, notes) if pattern.n else None
    if options.named_null == "labelling":
        notes = [_harmless(n) if n.code == "window-is-bounding-box" else n for n in notes]
    is_straight = options.metric == "euclidean" and options.null != "toroidal"
    if is_one_of_many and is_straight and isinstance(pattern.window, Mask):
        # Straight distances have little more use for the mask, and many would fill the memory.
        pattern = Pattern(pattern.points, Box(*pattern.window.bounds), unit=pattern.unit)
    return _Placed(image.tables[0], pattern, within), notes


def _harmless(note: Note) -> Note:
    return Note(note.code, **note.values | {"risk": Note("shuffle-needs-no-window")})


def _within(image: Image, options: MarksOptions, notes: list[Note]) -> Ints | None:
    pattern = image.pattern
    if options.even_within is not None:
        return WithinBlocks(pattern, options.even_within).labels
    if options.named_null is None:
        kept, told = kept_regions(image, options.region_column)
        notes += told
        return kept
    if not options.per_region:
        return None
    labels = numbered_by(image.regions(0, options.region_column), image)
    if strays := np.count_nonzero(labels < 0):
        notes.append(Note("strays-shuffled-together", count=strays))
    return labels


def _where(placed: Collection[_Placed], options: MarksOptions, *, are_many: bool) -> str:
    if options.named_null is None:
        return "among nearby points"
    if options.even_within is not None:
        if are_many:
            return f"within each image's blocks of about {options.even_within:.4g}"
        (window,) = (each.pattern.window for each in placed if each.pattern is not None)
        sides = " x ".join(f"{side:.4g}" for side in block_sides(window, options.even_within))
        return f"within each block of {sides}"
    if not options.per_region:
        return "within each image" if are_many else "over all points"
    labels = [np.unique(each.within) for each in placed if each.within is not None]
    if max(map(len, labels)) < 2:
        raise PpaError("only-one-region")
    return f"within each of {counted(sum(int((own >= 0).sum()) for own in labels), 'region')}"


def _can_vary(marks: NDArray[Any], within: Ints | None, kind: str, options: MarksOptions) -> bool:
    fewest = FEWEST_POINTS if kind == VALUES and options.named_null is None else _FEWEST
    if len(marks) < fewest or (kind == VALUES and marks.min() == marks.max()):
        return False
    return within is None or len(np.unique(within)) < len(within)


def _column(tables: list[PointTable], options: MarksOptions) -> tuple[str, str]:
    """The kind of the marks, and the name of their column."""
    if options.types is not None and options.values is not None:
        raise PpaError("types-and-values")
    for kind, name in ((VALUES, options.values), (TYPES, options.types)):
        if name is not None:
            return kind, name
    if len({channel for table in tables for channel in table.channels}) > 1:
        return TYPES, "channel"
    if kinds := {table.table["mark"].dtype.kind for table in tables if "mark" in table.table}:
        return VALUES if "f" in kinds else TYPES, "mark"
    raise PpaError("no-column-of-marks", columns=listed(tables[0].table.columns, 20) or "none")


def _marked(
    placed: _Placed, kind: str, name: str, notes: list[Note]
) -> tuple[tuple[NDArray[Any], Bools], list[Note]]:
    """The marks and which of them are known, and the notes as they now stand."""
    table = placed.table
    column = column_named(table, name, option(kind))
    marks, known = (_types if kind == TYPES else _values)(table, column)
    if kind == TYPES and len(table.channels) == table.labels(column).nunique():
        # These types are the channels, so there is no call to pick one.
        notes = [note for note in notes if note.code not in ("several-channels", "no-channel")]
    if missing := np.count_nonzero(~known):
        notes = [*notes, Note("marks-missing", count=missing, column=printable(column))]
    return (marks, known), notes


def _types(table: PointTable, column: str) -> tuple[NDArray[Any], Bools]:
    cells = table.labels(column)
    known = cells.notna().to_numpy(bool)
    if cells.dtype.kind not in "iuf":
        return cells.to_numpy(object), known
    if cells.dtype.kind == "f":
        raise PpaError("types-are-fractions", column=printable(column))
    return cells.fillna(0).to_numpy(np.uint64 if cells.dtype.kind == "u" else np.int64), known


def _values(table: PointTable, column: str) -> tuple[NDArray[Any], Bools]:
    cells = table.table[column]
    numbers = pd.to_numeric(cells.astype(object), errors="coerce").to_numpy(float, na_value=np.nan)
    if len(words := cells[np.isnan(numbers) & ~is_missing(cells)]):
        raise PpaError("values-are-words", column=printable(column), word=words.iloc[0])
    return numbers, np.isfinite(numbers)

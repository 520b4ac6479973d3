"""From a table to a pattern with marks, and the groups within which those are shuffled."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppa.inputs.local_nulls import regions_of
from ppa.inputs.patterns import Observed
from ppa.inputs.tables import column_named
from ppa.options.commands.marks import MarksOptions
from ppa.report.wording import counted
from ppa_core import Pattern, PointTable, PpaError
from ppa_core.checks import as_positive
from ppa_core.io.names import listed, printable
from ppa_core.types import Ints
from ppa_core.windows.regions import locate
from ppa_sim import WithinBlocks
from ppa_sim.nulls.labelling import numbered
from ppa_sim.nulls.local import block_sides

TYPES, VALUES = "types", "values"


class Marked(Observed):
    """The points of `ppa marks`."""

    options: MarksOptions

    @property
    def keeps_regions(self) -> bool:
        return self.options.per_region

    @property
    def box_caution(self) -> str:
        kept = "Shuffling the marks does not depend on it."
        return kept if self.options.null == "labelling" else super().box_caution


@dataclass(frozen=True)
class Marks:
    """A `pattern` whose marks, of this `kind`, came from `column`.

    They are shuffled `within` the groups that `where` puts into words.
    """

    pattern: Pattern
    kind: str
    column: str
    within: Ints | None
    where: str


def marks_in(observed: Marked) -> Marks:
    """The marks that the options ask for. Points without one are left out, with a note."""
    options, table, whole = observed.options, observed.kept(0), observed.patterns[0]
    kind, column = _column(table, options)
    marks, known = (_types if kind == TYPES else _values)(table, column)
    if not known.any():
        raise PpaError(f"The column {printable(column)} is empty. Choose another.")
    if missing := np.count_nonzero(~known):
        observed.notes.append(
            f"{missing:,} point(s) have no {printable(column)}, and are left out."
        )
    if kind == TYPES and len(table.channels) == table.table[column].nunique(dropna=False):
        # These types are the channels, so there is no call to pick one.
        observed.notes = [note for note in observed.notes if "channel=NAME picks" not in note]
    pattern = Pattern(whole.points[known], whole.window, marks=marks[known], unit=whole.unit)
    groups, where = _groups(observed)
    return Marks(pattern, kind, printable(column), None if groups is None else groups[known], where)


def _column(table: PointTable, options: MarksOptions) -> tuple[str, str]:
    if options.types is not None and options.values is not None:
        raise PpaError("--types and --values are two analyses. Give one of them.")
    if options.values is not None:
        return VALUES, column_named(table, options.values, "--values")
    if options.types is not None:
        return TYPES, column_named(table, options.types, "--types")
    if len(table.channels) > 1:
        return TYPES, "channel"
    if "mark" in table.table:
        return VALUES if table.table["mark"].dtype.kind == "f" else TYPES, "mark"
    raise PpaError(
        "No column is known to hold marks. Name one with --types, or with --values if it holds "
        f"numbers. Choose from: {listed(table.table.columns, 20) or 'none'}."
    )


def _types(table: PointTable, column: str) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    cells = table.table[column]
    known = (cells.notna() & (cells != "")).to_numpy(bool)
    if cells.dtype.kind not in "iuf":
        return cells.to_numpy(object), known
    if (cells[known] % 1 != 0).any():
        raise PpaError(f"{printable(column)} holds fractions, which are no types. Use --values.")
    return cells.fillna(0).to_numpy(np.int64), known


def _values(table: PointTable, column: str) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    import pandas as pd

    cells = table.table[column]
    numbers = pd.to_numeric(cells.astype(object), errors="coerce").to_numpy(float, na_value=np.nan)
    if len(words := cells[np.isnan(numbers) & cells.notna() & (cells != "")]):
        raise PpaError(
            f"{printable(column)} holds {words.iloc[0]!r}, which is no number. Use --types, or "
            "leave those rows out (--where)."
        )
    return numbers, np.isfinite(numbers)


def _groups(observed: Marked) -> tuple[Ints | None, str]:
    options, pattern = observed.options, observed.patterns[0]
    if options.even_within is not None:
        length = as_positive(options.even_within, "--even-within")
        sides = " x ".join(f"{side:.4g}" for side in block_sides(pattern.window, length))
        return WithinBlocks(pattern, length).labels, f"within each block of {sides}"
    if not options.per_region:
        return None, "over all points"
    regions = regions_of(observed, 0, options.region_column)
    if isinstance(regions, Mapping):
        labels = locate(list(regions.values()), pattern.points)[0]
    else:
        labels = numbered(regions, pattern.n, "The regions")[0]
    if len(found := np.unique(labels)) < 2:
        raise PpaError(
            "--per-region finds only one region. Give a label image or outlines (--window), "
            "or the column that names each point's cell (--region-column)."
        )
    if strays := np.count_nonzero(labels < 0):
        observed.notes.append(
            f"{strays:,} point(s) lie in no region, and form a group of their own."
        )
    return labels, f"within each of {counted(len(found[found >= 0]), 'region')}"

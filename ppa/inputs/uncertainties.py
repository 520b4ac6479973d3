"""Reading the standard error of each position from a table's columns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ppa.inputs.tables import column_named
from ppa_core import PointTable, PpaError
from ppa_core.errors import warn
from ppa_core.io.names import bare, listed, stated_unit
from ppa_core.io.programs.catalog import FIELDS
from ppa_core.io.programs.program import Coordinates, xyz
from ppa_core.io.tables.coordinates import Stored
from ppa_core.io.units import is_unit, standard_unit, to_nanometres
from ppa_core.notes import Note, option
from ppa_core.types import Floats

# "sigma", "sx", "X SD" and "bkgstd" are left out: they are widths of the PSF, or of the background.
_WORDS = "uncertainty", "precision", "error", "err", "se"
_OF_AN_AXIS = "lp{}", *(form for word in _WORDS for form in (f"{word}_{{}}", f"{{}}_{word}"))
_OF_THE_PLANE = (
    *("uncertainty_xy", "precision_xy", "uncertainty", "precision", "sd"),
    *("localization_precision", "localisation_precision", "loc_precision"),
)
_BY_NAME = (
    *(Coordinates(xyz(form)) for form in _OF_AN_AXIS),
    *(Coordinates([name, name]) for name in _OF_THE_PLANE),
)
# An error of this share of the clusters' width changes no size, unless it is in another unit.
_SMALLEST = 0.01
# Programs misjudge their own error by up to about two, and units differ by ten or more.
_MOST_MISJUDGED = 4


@dataclass(frozen=True, eq=False)
class Uncertainties:
    """The standard errors in these `columns`, as (n, dim) `values` in the unit of the points."""

    columns: str
    values: Floats

    def beside(self, scale: float) -> Floats | None:
        """The values, or None with a warning if they are implausible for clusters of this `scale`.

        Even two localisations of one molecule are on average 1.7 standard errors apart.
        """
        typical = float(np.median(self.values[:, :2]))
        if not scale > 0 or _SMALLEST * scale <= typical <= scale:
            return self.values
        code = "uncertainties-too-large" if typical > scale else "uncertainties-too-small"
        warn(code, columns=self.columns, typical=typical, scale=scale)
        return None

    def check_factor(self, factor: float | None) -> None:
        """Warn of another unit, where blinks show an error of this `factor` times the values."""
        if factor is not None and not 1 / _MOST_MISJUDGED < factor < _MOST_MISJUDGED:
            warn("uncertainties-rescaled", columns=self.columns, factor=factor)


def uncertainties_of(
    table: PointTable, asked: str | None, notes: list[Note]
) -> Uncertainties | None:
    """The uncertainties in the columns `asked` for, or else in columns with a known name.

    Unusable ones give a note, or an error if the user asked for them.
    """
    import pandas as pd

    if asked == "none" and "none" not in table.table:
        return None
    names, unit = _found(table) if asked is None else (_named(table, asked), None)
    if not names:
        return None
    n, dim = table.points.shape
    values = np.column_stack([pd.to_numeric(table.table[name], "coerce") for name in names])
    values = values.astype(float)
    values[~(np.isfinite(values) & (values > 0))] = np.nan
    if asked is None and len(names) == 3 and np.isnan(values[:, 2]).mean() > 0.5:
        names, values = names[:2], values[:, :2]
    columns, count = listed(map(repr, dict.fromkeys(names))), int(np.isnan(values).any(1).sum())
    lengths = [_length(table, k, name, unit) for k, name in enumerate(names)]
    if count > n / 2 or None in lengths:
        problem = Note("uncertainties-need-pixel-size", columns=columns)
        if count > n / 2:
            problem = Note("uncertainties-mostly-missing", columns=columns, count=count, n=n)
        if asked is not None:
            raise PpaError(problem)
        notes.append(problem)
        return None

    notes.append(Note("uncertainties-read", columns=columns))
    if count:
        notes.append(Note("uncertainties-filled", columns=columns, count=count))
        values = np.where(np.isnan(values), np.nanmedian(values, axis=0), values)
    values = values * np.array(lengths)
    if len(names) < dim:
        notes.append(Note("uncertainties-lack-z"))
        values = np.column_stack([values, values.mean(axis=1)])
    return Uncertainties(columns, values)


def _found(table: PointTable) -> tuple[list[str], str | None]:
    """The columns of x, y and any z, and the unit that their program gives them."""
    present = {bare(name): name for name in map(str, table.table.columns[::-1])}
    programs = (each for field in FIELDS.values() for each in field if each.name == table.format)
    known = [*(each for program in programs for each in program.uncertainties), *_BY_NAME]

    def among(names: Sequence[str]) -> list[str]:
        return [present[bare(name)] for name in names if bare(name) in present]

    if (first := next((each for each in known if len(among(each.columns[:2])) == 2), None)) is None:
        return [], None
    depths = among([name for each in (first, *known) for name in each.columns[2:]])
    return [*among(first.columns[:2]), *depths][: table.points.shape[1]], first.unit


def _named(table: PointTable, asked: str) -> list[str]:
    given, dim = [asked] if asked in table.table else asked.split(","), table.points.shape[1]
    if len(given) > dim:
        raise PpaError("bad-uncertainty-columns", count=len(given), dim=dim)
    names = [column_named(table, name.strip(), option("uncertainty_column")) for name in given]
    return names if len(names) == dim else [names[0], *names]


def _length(table: PointTable, axis: int, name: str, unit: str | None) -> float | None:
    """A column's unit in the unit of the points. None if that needs an unknown pixel size."""
    stored = table.stored[axis] if table.stored else Stored(table.unit, 1.0)
    own, of_axis = _unit_in(name) or unit, _unit_in(table.columns[axis])
    if own is None or own in (stored.unit, of_axis):
        return stored.length
    if own == "px":
        across = table.stored[0] if table.stored else stored
        return across.length if across.unit in ("px", None) else None
    if table.unit == "px":
        return None
    # Positions of an unknown unit are taken to share that of their errors.
    return to_nanometres(own, None)[0] if table.unit == "nm" else 1.0


def _unit_in(name: str) -> str | None:
    spelling = stated_unit(name)
    return standard_unit(spelling) if spelling and is_unit(spelling) else None

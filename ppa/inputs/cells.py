"""The cell or region of each point, from a column that names it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ppa.inputs.tables import column_named
from ppa_core import PointTable, Window
from ppa_core.io.names import bare, printable
from ppa_core.io.programs.spots import COSMX
from ppa_core.io.tables.groups import names_a_section, numbered_rows
from ppa_core.io.tables.labels import label
from ppa_core.notes import option
from ppa_core.types import Bools, Floats, Ints

#: Windows by their names, or the name of each point's region.
Regions: TypeAlias = Mapping[str, Window] | NDArray[Any]

_CELL = re.compile(r"(cell|region|roi)_?(id|index|label|name|no|nr|num(ber)?)?")
# Xenium writes UNASSIGNED or -1, MERSCOPE -1, CosMx c_1_1_0, and Proseg the largest 32-bit number.
_NO_CELL = re.compile(
    r"|-1|nan?|n/a|<na>|none|null|(un|not.?)assigned|no.?cell|c_\d+_\d+_0|4294967295", re.IGNORECASE
)
# A label image has 0 for its background, but a script may count its cells from 0.
_MAY_BE_NONE = re.compile(
    r"(.*\D)?0+|-\d+|65535|background|bg|noise|outside|extracellular", re.IGNORECASE
)
_SPACINGS_APART, _WIDER_THAN_CELLS = 3, 1.5


class _Boxes(NamedTuple):
    """The corners of each group of points, their `counts`, and the `first` row of each."""

    lower: Floats
    upper: Floats
    counts: Ints
    first: Ints

    @classmethod
    def of(cls, table: PointTable, groups: Ints, rows: Ints) -> "_Boxes":
        rows = rows[np.argsort(groups[rows], kind="stable")]
        starts = np.flatnonzero(np.diff(groups[rows], prepend=-1))
        points = table.points[rows, :2]
        lower, upper = np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)
        return cls(lower, upper, np.diff(starts, append=len(rows)), rows[starts])

    @property
    def centres(self) -> Floats:
        return (self.lower + self.upper) / 2

    @property
    def widths(self) -> Floats:
        return np.asarray((self.upper - self.lower).max(axis=1))


def cell_names(tables: Sequence[PointTable], k: int, column: str | None) -> NDArray[Any] | None:
    """The name of the region of each point of table `k`, or None, if it has a column of them.

    Where the numbers start again in each field of view, cell 2 of field 1 is called 1/2.
    """
    table = tables[k]
    if column is not None:
        column = column_named(table, column, option("region_column"))
    elif not (column := next((c for c in map(str, table.table) if _CELL.fullmatch(bare(c))), "")):
        return None
    # Two kinds of points must give one cell the same name.
    alike = [_cleaned(each, column) for each in tables if column in each.table]
    table = alike[sum(column in each.table for each in tables[:k])]
    fields: list[str] = []
    for field in map(str, table.table):
        may_restart = field != column and (field == "image" or names_a_section(field))
        if may_restart and any(_restarts(each, column, fields, field) for each in alike):
            fields.append(field)

    cells = numbered_rows(len(table.points), (table.table[name] for name in (*fields, column)))
    first = table.table.iloc[np.unique(cells, return_index=True)[1]]
    own = _texts(first[column])
    is_none = _match(_NO_CELL, own)
    if table.format == COSMX.name and bare(column) == "cell_id":
        is_none |= np.array(own) == "0"
    is_none |= _surrounding(table, cells, _match(_MAY_BE_NONE, own) & ~is_none, is_none)
    parts = zip(*(_texts(first[name]) for name in fields), own, strict=True)
    names = np.array(list(map("/".join, parts)), dtype=object)
    names[is_none] = None
    return np.asarray(names[cells])


def _cleaned(table: PointTable, column: str) -> PointTable:
    return replace(table, table=table.table.assign(**{column: table.labels(column)}))


def _texts(values: Iterable[object]) -> list[str]:
    return [printable(label(value)).removesuffix(".0") for value in values]


def _match(pattern: re.Pattern[str], names: list[str]) -> Bools:
    return np.array([bool(pattern.fullmatch(name)) for name in names], dtype=bool)


def _restarts(table: PointTable, column: str, fields: list[str], field: str) -> bool:
    """Whether points of one name lie apart in different values of `field`, within the `fields`.

    A cell on the border of two fields is in both as well, but its two parts touch.
    """
    from scipy.spatial import KDTree

    if not {field, *fields} <= set(table.table) or table.table[field].nunique() < 2:
        return False
    n, (codes, values) = len(table.points), table.table[column].factorize(use_na_sentinel=False)
    names = numbered_rows(n, [codes, *(table.table[name] for name in fields)])
    if not (rows := np.flatnonzero(~_match(_NO_CELL, _texts(values))[codes])).size:
        return False
    parts = _Boxes.of(table, numbered_rows(n, [names, table.table[field]]), rows)
    names, is_sure = names[parts.first], ~_match(_MAY_BE_NONE, _texts(values))[codes[parts.first]]
    if not (shared := np.flatnonzero((np.bincount(names)[names] > 1) & is_sure)).size:
        return False
    apart = 3 * np.ptp(table.points[:, :2]) + 1
    places = np.column_stack([parts.centres[shared], apart * names[shared]])
    a, b = shared[KDTree(places).query(places, 2)[1].T]
    gaps = np.maximum(parts.lower[a] - parts.upper[b], parts.lower[b] - parts.upper[a]).max(axis=1)
    spacing = np.average(parts.widths / np.sqrt(parts.counts), weights=parts.counts * is_sure)
    return bool(np.median(gaps) > _SPACINGS_APART * spacing)


def _surrounding(table: PointTable, cells: Ints, doubted: Bools, is_none: Bools) -> Bools:
    """Which of the `doubted` cells are really the background, because they surround other cells."""
    others = ~doubted & ~is_none
    if not doubted.any() or others.sum() < 2:
        return np.zeros_like(doubted)
    boxes = _Boxes.of(table, cells, np.arange(len(cells)))
    found = doubted & (boxes.widths > _WIDER_THAN_CELLS * np.quantile(boxes.widths[others], 0.9))
    centres = boxes.centres[others]
    for k in np.flatnonzero(found):
        found[k] = ((boxes.lower[k] < centres) & (centres < boxes.upper[k])).all(axis=1).any()
    return np.asarray(found)

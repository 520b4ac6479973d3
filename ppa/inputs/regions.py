"""The regions that points lie in, such as their cells."""

import re
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ppa.inputs.tables import column_named
from ppa_core import PointTable, Window
from ppa_core.io.names import bare, printable
from ppa_core.notes import option

#: Windows by their names, or the name of each point's region.
Regions: TypeAlias = Mapping[str, Window] | NDArray[Any]

_CELL = re.compile(r"(cell|region|roi)_?(id|index|label|name)?")
_NO_CELL = ("unassigned", "-1", "-1.0", "", "nan", "none", "<na>")


def cell_names(table: PointTable, column: str | None) -> NDArray[Any] | None:
    """The name of each point's region or None, if the table has a column of them."""
    if column is not None:
        column = column_named(table, column, option("region_column"))
    elif not (column := next((c for c in map(str, table.table) if _CELL.fullmatch(bare(c))), "")):
        return None
    codes, values = table.table[column].factorize(use_na_sentinel=False)
    names = [printable(value).removesuffix(".0") for value in values]
    known = np.array([None if n.casefold() in _NO_CELL else n for n in names], dtype=object)
    return np.asarray(known[codes])

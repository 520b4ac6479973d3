"""Choosing rows by conditions such as channel=1 or qv>=20."""

from __future__ import annotations

import operator
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.io.names import find_name, listed, spellings
from ppa_core.io.tables.labels import label, labels_in
from ppa_core.io.tables.numerals import MISSING, is_missing
from ppa_core.types import Bools

if TYPE_CHECKING:
    import pandas as pd

_CONDITION = re.compile(r"\s*(.+?)\s*(!=|<=|>=|==?|<|>)\s*(.*?)\s*", re.DOTALL)
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


@dataclass(frozen=True)
class Condition:
    """That the cell in `column` stands in `relation` to `value`."""

    column: str
    relation: str
    value: str

    @classmethod
    def parse(cls, text: str, table: pd.DataFrame) -> Condition:
        """The condition that `text` sets on `table`."""
        if not (match := _CONDITION.fullmatch(text)):
            raise PpaError("unreadable-condition", text=text)
        names = list(table.columns)
        if len(found := find_name(names, match[1])) != 1:
            raise PpaError(
                "no-column-to-select",
                column=match[1],
                choices=listed(names, 40) or "none, as the file has only coordinates",
            )
        return cls(names[found[0]], match[2].replace("==", "="), match[3])

    def holds(self, table: pd.DataFrame) -> Bools:
        """For each row, whether it meets the condition."""
        cells = table[self.column]
        if self.relation in _ORDERS:
            return self._in_order(cells)
        if not self.value:
            equal = labels_in(cells, self.column, MISSING).isna().to_numpy(bool)
        elif cells.dtype.kind in "iuf":
            equal = (cells == _number(self.value)).to_numpy(bool, na_value=False)
            labels_in(cells[equal], self.column)  # refuses identifiers that have lost digits
        else:
            cells = labels_in(cells, self.column)
            equal = cells.isin(spellings(cells.dropna().unique(), self.value)).to_numpy(bool)
        if not equal.any() and (self.value or self.relation == "="):
            choices = listed(map(label, cells.dropna().unique()), 12)
            raise PpaError(
                "no-row-with-value", column=self.column, value=self.value, choices=choices
            )
        return equal if self.relation == "=" else ~equal

    def _in_order(self, cells: pd.Series[Any]) -> Bools:
        import pandas as pd

        numbers, bound = pd.to_numeric(cells, errors="coerce"), _number(self.value)
        words = cells[numbers.isna() & ~is_missing(cells)]
        if len(words) or np.isnan(bound):
            raise PpaError(
                "comparison-needs-numbers",
                column=self.column,
                relation=self.relation,
                value=self.value,
                word=words.iloc[0] if len(words) else self.value,
            )
        return np.asarray(_ORDERS[self.relation](numbers, bound).to_numpy(bool, na_value=False))


def chosen_rows(table: pd.DataFrame, conditions: Iterable[str]) -> Bools:
    """The rows that meet all `conditions`. Several values for one column are alternatives."""
    chosen = np.ones(len(table), dtype=bool)
    alternatives: dict[str, list[Bools]] = {}
    for text in conditions:
        condition = Condition.parse(text, table)
        if condition.relation == "=":
            alternatives.setdefault(condition.column, []).append(condition.holds(table))
        else:
            chosen &= condition.holds(table)
    for matches in alternatives.values():
        chosen &= np.any(matches, axis=0)
    return chosen


def _number(text: str) -> float:
    try:  # identifiers may have more digits than a float
        return int(text) if re.fullmatch(r"[-+]?\d{1,20}", text) else float(text)
    except ValueError:
        return np.nan

"""Finding the points among the variables of a MATLAB file.

A struct is a dict here, and a cell array or an array of structs is a list.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppa_core.errors import PpaError
from ppa_core.io.formats.arrays import columns_of
from ppa_core.io.formats.text_tables import reader_for
from ppa_core.io.names import listed, quoted
from ppa_core.io.programs.catalog import interpret
from ppa_core.io.tables.columns import axis_columns
from ppa_core.io.tables.sheet import Axis, Hints, Sheet
from ppa_core.notes import Note

#: How far structs and cells are followed into each other.
DEEPEST = 6
_FORMAT = "MATLAB"
_WIDEST = 31  # a wider matrix is an image

Fields = dict[str, NDArray[Any]]
IsHeader = Callable[[list[str]], bool]


@dataclass(frozen=True)
class _Candidate:
    """A variable's `columns`. If it is a `matrix`, they are the vectors that lie beside it."""

    name: str
    columns: Fields
    matrix: NDArray[Any] | None = None

    def __str__(self) -> str:
        count = len(next(iter(self.columns.values())) if self.matrix is None else self.matrix)
        return f"{self.name or 'x and y'} ({count:,} rows)"

    def is_asked(self, columns: Sequence[str]) -> bool:
        return all(column.rpartition(".")[0] == self.name for column in columns)

    def example(self) -> list[str]:
        """The names by which its coordinates are asked for."""
        names = list(self.columns)
        if self.matrix is not None:
            own = ["0", "1", "2"][: 3 if self.matrix.shape[1] == 3 else 2]
        else:
            own = [names[k] for axis in "xyz" for k in axis_columns(names, axis)[:1]] or names[:2]
        return [f"{self.name}.{name}".lstrip(".") for name in own]

    def sheet(self, path: Path) -> Sheet:
        if self.matrix is None:
            return interpret(Sheet.of(path, self.columns), _FORMAT)
        sheet = replace(Sheet.of(path, self.matrix), names=None).meaning(format=_FORMAT)
        if not self.columns:
            return sheet
        for name, values in self.columns.items():
            sheet = sheet.with_column(name, values)
        if (width := self.matrix.shape[1]) > 3:
            ambiguity = Note("no-header", path=path, width=width, remedy=Note("name-columns"))
            return sheet.meaning(ambiguity=ambiguity)
        return sheet.meaning(axes=list(map(Axis, range(width))))


def variables_sheet(path: Path, variables: Mapping[str, Any], hints: Hints) -> Sheet:
    """The one variable that holds points, or the one that the columns name, as in spots.x."""
    asked = [column for column in hints.columns or () if isinstance(column, str)]
    own = replace(hints, columns=[column.rpartition(".")[2] for column in asked])
    found = list(_candidates("", variables, reader_for(path, own).is_header))
    if not found:
        raise PpaError("matlab-without-points", path=path, names=listed(variables) or "none")
    chosen = [each for each in found if asked and each.is_asked(asked)] or found
    if len(chosen) > 1:
        columns = quoted(chosen[0].example())
        raise PpaError("several-variables", path=path, names=listed(chosen), columns=columns)
    name = chosen[0].name
    sheet = replace(chosen[0].sheet(path), variable=name)
    return sheet.noting(Note("points-of-variable", name=name)) if name else sheet


def _candidates(name: str, value: Any, is_header: IsHeader, depth: int = 0) -> Iterator[_Candidate]:
    if depth > DEEPEST:
        return
    if isinstance(value, Mapping):
        yield from _in_struct(name, value, is_header, depth)
    elif (array := _as_array(value)) is not None:
        if (matrix := _as_matrix(array)) is not None:
            yield _Candidate(name, {}, matrix)
    elif _is_list(value):
        if is_header(list(columns := _stacked(value))):
            yield _Candidate(name, columns)
            return
        for k, item in enumerate(value, 1):
            yield from _candidates(f"{name}({k})", item, is_header, depth + 1)


def _in_struct(
    name: str, struct: Mapping[str, Any], is_header: IsHeader, depth: int
) -> Iterator[_Candidate]:
    """Fields of one length are a table. Without x and y, each matrix among them may be points."""
    tables: dict[int, Fields] = {}
    for field, value in struct.items():
        if (array := _as_array(value)) is None:
            yield from _candidates(f"{name}.{field}".lstrip("."), value, is_header, depth + 1)
        elif array.ndim and len(array) > 1:
            array = array if (matrix := _as_matrix(array)) is None else matrix
            tables.setdefault(len(array), {})[field] = array
    for fields in tables.values():
        if is_header(list(columns := columns_of(fields)[0])):
            yield _Candidate(name, columns)
            continue
        vectors = {field: array for field, array in fields.items() if array.ndim == 1}
        for field, array in fields.items():
            if _as_matrix(array) is not None:
                yield _Candidate(f"{name}.{field}".lstrip("."), vectors, array)


def _stacked(structs: Sequence[Any]) -> Fields:
    """The columns of an array that has a struct for each point, as regionprops gives one."""
    if not len(structs) or not all(isinstance(each, Mapping) for each in structs):
        return {}
    fields = {}
    for field in structs[0]:
        array = _as_array([each.get(field) for each in structs], rows=True)
        # An x of two or three numbers is that of several points.
        if array is not None and (array.ndim == 1 or not axis_columns([field], "x")):
            fields[field] = array
    return columns_of(fields)[0]


def _is_list(value: Any) -> bool:
    is_cells = isinstance(value, np.ndarray) and value.dtype == object and value.ndim == 1
    return is_cells or isinstance(value, list)


def _as_array(value: Any, *, rows: bool = False) -> NDArray[Any] | None:
    """Real numbers or text, or None. A list must hold single values, or else equal `rows`."""
    if not _is_list(value):
        array = np.asarray(value) if not isinstance(value, Mapping) else np.array(None)
        return array if array.dtype.kind in "biufU" else None
    cells = [None if _is_list(cell) else _as_array(cell) for cell in value]
    arrays = [cell for cell in cells if cell is not None]
    shapes = {cell.shape for cell in arrays if cell.size}
    if len(arrays) < len(cells) or len(shapes) != 1 or (shapes != {()} and not rows):
        return None
    if (shape := shapes.pop()) == ():
        return _with_gaps([cell.item() if cell.size else None for cell in arrays])
    return np.array([cell if cell.size else np.full(shape, np.nan) for cell in arrays])


def _with_gaps(cells: list[Any]) -> NDArray[Any]:
    """Whole numbers stay Python's, so that a gap rounds no long identifier."""
    is_measured = any(isinstance(cell, float) for cell in cells)
    has_text = any(isinstance(cell, str) for cell in cells)
    return np.array(cells, dtype=float if is_measured and not has_text else object)


def _as_matrix(array: NDArray[Any]) -> NDArray[Any] | None:
    """With a row for each point, though MATLAB's users may give each a column."""
    if array.ndim != 2 or array.dtype.kind not in "iuf" or min(array.shape) < 2:
        return None
    height, width = array.shape
    matrix = array.T if height <= 3 < width or height <= _WIDEST < width else array
    return matrix if matrix.shape[1] <= _WIDEST else None

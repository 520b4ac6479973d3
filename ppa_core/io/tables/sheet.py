"""What the readers of point files return: cells, and what the format says they mean."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.io.names import find_name
from ppa_core.io.tables.numerals import parse_numbers
from ppa_core.types import Floats

if TYPE_CHECKING:
    import pandas as pd

    from ppa_core.io.tables.orientations import Angles, Matrices

#: Where 0 is: the centre or the corner of the first pixel, or the centre of the tomogram.
Origin: TypeAlias = Literal["pixel centre", "pixel corner", "tomogram centre"]
TomogramSize: TypeAlias = "Sequence[float] | str | PathLike[str]"


@dataclass(frozen=True)
class Hints:
    """The arguments of `read_points` that bear on how a file is parsed."""

    columns: Sequence[str | int] | None = None
    pixel_size: float | None = None
    tomogram_size: TomogramSize | None = None
    decimal: str | None = None


@dataclass(frozen=True, eq=False)
class Axis:
    """A coordinate: (`column` + `shift`) in `unit`, then converted to nm, plus `shift_nm`.

    Without a `unit`, the column's name may state one. `pixel_size` is the file's own, in nm.
    """

    column: str | int
    unit: str | None = None
    pixel_size: Floats | float | None = None
    shift: Floats | float = 0.0
    shift_nm: Floats | float = 0.0


@dataclass(frozen=True)
class Layout:
    """The meaning of the cells. Without `axes`, the columns' names have to tell it.

    `spare` are other coordinates that a user may ask for. The `image` columns together tell
    separate fields of view or time points apart. `scale_note` says where the pixel size came from.
    Points in a `volume` are 3D even if they all lie on one section, and those of `localisations`
    make one image however many frames they come from. The columns in `parts` number the tiles of
    one image. The product of the `orientations` turns a particle's frame into that of the `axes`.
    """

    format: str
    axes: Sequence[Axis] = ()
    spare: Sequence[Axis] = ()
    image: Sequence[str] = ()
    channel: str | None = None
    origin: Origin | None = None
    notes: Sequence[str] = ()
    scale_note: str | None = None
    volume: bool = False
    localisations: bool = False
    parts: Sequence[str] = ()
    orientations: Sequence[Angles | Matrices] = ()


@dataclass(frozen=True)
class Sheet:
    """The cells of a table under column numbers. `place` names a row as a message should.

    `page_ends` counts the rows up to the end of each table that people may have added rows to.
    """

    path: Path
    frame: pd.DataFrame
    names: list[str] | None
    layout: Layout = field(default_factory=lambda: Layout("text table"))
    place: Callable[[int], str] = lambda row: f"row {row + 1}"
    decimal: str = "."
    decimal_given: bool = False
    notes: tuple[str, ...] = ()
    page_ends: Sequence[int] = ()

    @classmethod
    def of(cls, path: Path, columns: Mapping[str, Any] | pd.DataFrame) -> Sheet:
        """The sheet with these named `columns`."""
        import pandas as pd

        frame = pd.DataFrame(columns).reset_index(drop=True)
        names = [str(name) for name in frame.columns]
        return cls(path, frame.set_axis(range(len(names)), axis=1), names)

    def meaning(self, layout: Layout) -> Sheet:
        """The same cells with another layout."""
        return replace(self, layout=layout)

    def with_column(self, name: str, cells: Any) -> Sheet:
        """The same sheet with one more column."""
        frame = self.frame.copy(deep=False)
        names = self.names or [""] * frame.shape[1]
        frame[frame.shape[1]] = cells
        return replace(self, frame=frame, names=[*names, name])

    def has(self, *names: str) -> bool:
        """Whether there is a column for each of `names`."""
        return all(find_name(self.names or [], name) for name in names)

    def present(self, *names: str) -> list[str]:
        """Those of `names` that are columns."""
        return [name for name in names if self.has(name)]

    def first(self, *names: str) -> str | None:
        """The first of `names` that is a column."""
        return next(iter(self.present(*names)), None)

    def varied(self, *names: str) -> list[str]:
        """Those of `names` that are columns with more than one value."""
        return [name for name in self.present(*names) if self.cells(name).nunique(dropna=False) > 1]

    def index(self, column: str | int) -> int:
        """The number of a column that the format requires."""
        found = [column] if isinstance(column, int) else find_name(self.names or [], column)
        if len(found) != 1:
            raise PpaError(
                f"{self.path} has {len(found) or 'no'} columns {column!r}, and should have one. "
                "Export it again, or name the coordinate columns (--columns)."
            )
        return found[0]

    def name(self, column: int) -> str:
        """A column's name, or its place counted from 1 if it has none."""
        return (self.names[column] if self.names else "") or f"column {column + 1}"

    def cells(self, column: str | int) -> pd.Series[Any]:
        """One column as it is."""
        return self.frame[self.index(column)]

    def numbers(self, column: str | int) -> Floats:
        """One column as finite numbers, or an error with the place of the first that is not."""
        import pandas as pd

        cells = self.cells(column)
        if cells.dtype.kind in "iuf":
            values = cells.to_numpy(np.float64, na_value=np.nan)
        else:
            values = parse_numbers(cells, self.decimal, self.decimal_given)
        if (bad := np.flatnonzero(~np.isfinite(values))).size:
            cell, k = cells.iloc[bad[0]], self.index(column)
            name = repr(self.names[k]) if self.names and self.names[k] else k + 1
            raise PpaError(
                f"{self.path}, {self.place(int(bad[0]))}: column {name} "
                f"{'is empty or NaN' if pd.isna(cell) else f'holds {str(cell)[:60]!r}'}, where a "
                f"number should be ({bad.size} of {len(values)} rows are like this). "
                "Repair or remove those rows."
            )
        return values

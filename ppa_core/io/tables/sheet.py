"""What the readers of point files return: cells, and what the format says they mean."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeAlias

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.io.names import find_name, joined_name, listed
from ppa_core.io.tables.numerals import (
    as_numbers,
    is_either,
    is_missing,
    may_be_numerals,
    parse_numbers,
    shows_groups,
    with_whole_numbers,
)
from ppa_core.notes import Note
from ppa_core.types import Bools, Floats, Ints

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import NDArray
    from scipy.spatial.transform import Rotation

_SOME_ROWS = 100

#: Where 0 is: the centre or the corner of the first pixel, or the centre of the tomogram.
Origin: TypeAlias = Literal["pixel centre", "pixel corner", "tomogram centre"]
Columns: TypeAlias = "Mapping[str, Any] | list[dict[str, Any]] | NDArray[Any] | pd.DataFrame"
TomogramSize: TypeAlias = "Sequence[float] | str | PathLike[str]"


@dataclass(frozen=True)
class Hints:
    """The arguments of `read_points` that bear on how a file is parsed."""

    columns: Sequence[str | int] | None = None
    pixel_size: float | None = None
    tomogram_size: TomogramSize | None = None
    decimal: str | None = None
    skip_nan: bool = False
    encoding: str | None = None
    hyperstack: tuple[int, ...] | None = None


@dataclass(frozen=True, eq=False)
class Axis:
    """A coordinate: (`column` + `shift`) in `unit`, then converted to nm, plus `shift_nm`.

    Without a `unit`, the column's name may state one. `pixel_size` is the file's own, in nm. The
    columns in `added` join the shift, each times its factor. `note` is given if this axis is x.
    """

    column: str | int
    unit: str | None = None
    pixel_size: Floats | float | None = None
    shift: Floats | float = 0.0
    shift_nm: Floats | float = 0.0
    added: Mapping[str, float] = field(default_factory=dict)
    note: Note | None = None

    def taking(self, kept: Bools) -> Axis:
        """The axis of some rows."""
        arrays: dict[str, Any] = {k: v for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, **{name: values[kept] for name, values in arrays.items()})


class Orientation(Protocol):
    """A way in which a file states how its particles are turned."""

    def of(self, sheet: Sheet) -> Rotation | None:
        """The rotation of each row, or None if the sheet has none."""


@dataclass(frozen=True)
class Layout:
    """What the cells of a table mean.

    Attributes
    ----------
    axes
        The coordinates. If there are none, they are found by the names of the columns.
    spare
        Other coordinates that a user may ask for.
    image
        The columns that together identify a field of view or a time point.
    scale_note
        Says where the pixel size came from.
    volume
        Whether the points are 3D even if they all have the same z.
    localisations
        Whether the points form one image, however many frames they come from.
    parts
        The columns that number the tiles of one image.
    orientations
        Their product rotates a particle's frame into the frame of the `axes`.
    planes
        A column that numbers optical sections. It becomes z once their distance is known.
    is_placed
        Whether the size of the tomogram affects the positions.
    ambiguity
        The error to raise unless the user chooses the coordinates.
    has_gaps
        Whether rows without a point are normal in this format.
    """

    format: str
    axes: Sequence[Axis] = ()
    spare: Sequence[Axis] = ()
    image: Sequence[str] = ()
    channel: str | None = None
    origin: Origin | None = None
    notes: Sequence[Note] = ()
    scale_note: Note | None = None
    volume: bool = False
    localisations: bool = False
    parts: Sequence[str] = ()
    orientations: Sequence[Orientation] = ()
    planes: str | None = None
    is_placed: bool = False
    ambiguity: Note | None = None
    has_gaps: bool = False


@dataclass(frozen=True)
class Sheet:
    """The cells of a table under column numbers. `place` names a row as a message should.

    `page_ends` counts the rows up to the end of each table that people may have added rows to.
    `preamble` is the text above the header. `kept` are the rows of the file that are left, if not
    all are, and `skipped` counts those that had no position. In a file of several tables, the
    name of this one's `variable` may start those of its columns.
    """

    path: Path
    frame: pd.DataFrame
    names: list[str] | None
    layout: Layout = field(default_factory=lambda: Layout("text table"))
    place: Callable[[int], str] = lambda row: f"row {row + 1}"
    decimal: str = "."
    decimal_given: bool = False
    notes: tuple[Note, ...] = ()
    page_ends: Sequence[int] = ()
    preamble: str = ""
    kept: Ints | None = None
    skipped: int = 0
    variable: str = ""

    @classmethod
    def of(cls, path: Path, columns: Columns) -> Sheet:
        """The sheet with these `columns`, which may also come as records or as an array."""
        import pandas as pd

        frame = pd.DataFrame(columns).reset_index(drop=True)
        names = [
            joined_name(*map(str, n)) if isinstance(n, tuple) else str(n) for n in frame.columns
        ]
        frame = frame.set_axis(range(len(names)), axis=1)
        for k in np.flatnonzero(frame.dtypes == "object"):
            frame[k] = with_whole_numbers(frame[k])
        return cls(path, frame, names)

    def meaning(self, *notes: Note, **changes: Any) -> Sheet:
        """The same cells, with `changes` to the fields of their layout, and more `notes`."""
        layout = replace(self.layout, notes=[*self.layout.notes, *notes], **changes)
        return replace(self, layout=layout)

    def noting(self, *notes: Note) -> Sheet:
        """The same sheet with more notes."""
        return replace(self, notes=(*self.notes, *notes))

    @property
    def all_notes(self) -> list[Note]:
        """What was skipped or assumed, in reading the cells and in giving them a meaning."""
        notes = list(self.notes)
        if self.skipped:
            total = self.skipped + len(self.frame)
            notes.append(Note("rows-skipped", count=self.skipped, total=total))
        of_axes = filter(None, (axis.note for axis in self.layout.axes[:1]))
        return [*notes, *of_axes, *self.layout.notes]

    @property
    def rows(self) -> Ints:
        """Each row's number in the file, from 0."""
        return np.arange(len(self.frame)) if self.kept is None else self.kept

    def without(self, unwanted: Bools) -> Sheet:
        """The sheet without some rows. The others keep their numbers and places."""
        if not unwanted.any():
            return self
        index, place = np.flatnonzero(~unwanted), self.place
        axes = [axis.taking(~unwanted) for axis in self.layout.axes]
        return replace(
            self,
            frame=self.frame.iloc[index].reset_index(drop=True),
            layout=replace(self.layout, axes=axes),
            place=lambda row: place(int(index[row])),
            page_ends=index.searchsorted(self.page_ends).tolist(),
            kept=self.rows[index],
        )

    def complete(self, columns: Sequence[str | int], *, skip: bool) -> Sheet:
        """Require a number in each of `columns`. With `skip`, rows that lack one are left out."""
        gaps = [is_missing(self.cells(column)) for column in columns]
        if not (unwanted := np.any(gaps, axis=0)).any():
            return self
        if skip and not unwanted.all():
            return replace(self.without(unwanted), skipped=self.skipped + int(unwanted.sum()))
        column, rows = next(pair for pair in zip(columns, gaps, strict=True) if pair[1].any())
        if unwanted.all():
            raise self._fault(column, rows, Note("no-whole-position"))
        raise self._fault(column, rows, Note("repair-or-skip-rows"))

    def with_numbers(self, is_label: Callable[[str], bool]) -> Sheet:
        """Convert text columns to numbers where they use the table's way of writing numbers.

        Once the decimal mark is known, the other mark is a thousands separator. A wrong guess would
        move a coordinate a thousandfold, so coordinates also need a clear case, such as 1,234.5.
        """
        frame, mark = self.frame.copy(deep=False), self.decimal
        written = [
            k
            for k in range(frame.shape[1])
            if may_be_numerals(frame[k], mark) and not is_label(self.name(k))
        ]
        if not written:
            return self
        is_settled = self.decimal_given or any(shows_groups(frame[k], mark) for k in written)
        is_known = mark == "," or any(dtype.kind == "f" for dtype in frame.dtypes)
        axes, assumed = [self.index(axis.column) for axis in self.layout.axes], []
        for k in written:
            numbers = as_numbers(frame[k], mark, is_settled)
            if numbers is None and is_known and not is_settled and k not in axes:
                numbers = as_numbers(frame[k], mark, True)
                assumed += [] if numbers is None else [self.name(k)]
            if numbers is not None:
                frame[k] = numbers
        notes = [Note("thousands-assumed", columns=listed(assumed), mark=mark)] if assumed else []
        return replace(self, frame=frame).noting(*notes)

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
        some = slice(None, None, len(self.frame) // _SOME_ROWS + 1)  # these mostly settle it
        return [
            name
            for name in self.present(*names)
            if any(self.cells(name).iloc[k].nunique(dropna=False) > 1 for k in (some, slice(None)))
        ]

    def index(self, column: str | int) -> int:
        """The number of a column that the format requires."""
        found = [column] if isinstance(column, int) else find_name(self.names or [], column)
        if not found:
            raise PpaError("column-missing", path=self.path, column=column)
        if len(found) > 1:
            raise PpaError("column-repeated", path=self.path, count=len(found), column=column)
        return found[0]

    def name(self, column: str | int) -> str:
        """A column's name in the file, or its place counted from 1 if it has none."""
        k = self.index(column)
        return (self.names[k] if self.names else "") or f"column {k + 1}"

    def cells(self, column: str | int) -> pd.Series[Any]:
        """One column as it is."""
        return self.frame[self.index(column)]

    def values(self, column: str | int) -> Floats:
        """One column as numbers, with NaN for a cell that holds none."""
        cells = self.cells(column)
        if cells.dtype.kind in "iuf":
            return cells.to_numpy(np.float64, na_value=np.nan)
        return parse_numbers(cells, self.decimal, self.decimal_given)

    def numbers(self, column: str | int) -> Floats:
        """One column as finite numbers, or an error with the place of the first that is not."""
        if not (is_finite := np.isfinite(values := self.values(column))).all():
            may_group = is_either(str(self.cells(column).iloc[is_finite.argmin()]))
            remedy = "name-decimal-mark" if may_group and self.page_ends else "repair-rows"
            raise self._fault(column, ~is_finite, Note(remedy))
        return values

    def _fault(self, column: str | int, is_bad: Bools, remedy: Note) -> PpaError:
        import pandas as pd

        k, row = self.index(column), int(is_bad.argmax())
        cell = self.frame[k].iloc[row]
        name = repr(self.names[k]) if self.names and self.names[k] else k + 1
        found = "is empty or NaN" if pd.isna(cell) is True else f"holds {str(cell)[:60]!r}"
        return PpaError(
            "cell-not-a-number",
            path=self.path,
            place=self.place(row),
            column=name,
            found=found,
            count=is_bad.sum(),
            total=len(is_bad),
            remedy=remedy,
        )

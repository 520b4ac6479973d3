"""The declared entry of a program, from which its files are read and its row of the manual made."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ppa_core.io.names import bare, find_name, stated_unit
from ppa_core.io.tables.orientations import Angles
from ppa_core.io.tables.sheet import Axis, Layout, Origin, Sheet
from ppa_core.notes import Note


@dataclass(frozen=True)
class Coordinates:
    """The `columns` of x, y and perhaps z, in `unit` unless their names state another.

    A z may have a `z_unit` of its own. The columns in `shifts` are added, each times `share`, and
    the number of the `first` voxel is subtracted. `note` is given where these columns are used.
    """

    columns: Sequence[str]
    unit: str | None = None
    z_unit: str | None = None
    shifts: Sequence[str] = ()
    share: float = 1.0
    first: int = 0
    note: Note | None = None

    def are_in(self, names: Sequence[str]) -> bool:
        """Whether a header has x and y, each once."""
        return all(len(find_name(names, column)) == 1 for column in self.columns[:2])

    def axes(self, sheet: Sheet) -> list[Axis]:
        """Those that the sheet has."""
        axes = []
        for k, column in enumerate(self.columns):
            if k < 2 or sheet.has(column):
                unit = self.z_unit if k == 2 and self.z_unit else self.unit
                axis = Axis(
                    column,
                    stated_unit(sheet.name(column)) or unit,
                    shift=-self.first,
                    added=dict.fromkeys(sheet.present(*self.shifts[k : k + 1]), self.share),
                    note=self.note if k == 0 else None,
                )
                axes.append(axis)
        return axes


@dataclass(frozen=True, kw_only=True)
class Program:
    """How one program's files are recognised, and what their columns mean.

    Attributes
    ----------
    marks, test
        A table is from this program if it has the columns in `marks` and one set of `coordinates`,
        and passes `test`. In `marks` and `image`, "a|b" means the first of those that is present.
    coordinates
        The first set that a table has is used, and the user may ask for the others. If there are
        none, the coordinates are found by their names.
    is_prefixed
        Whether the names of the columns may start with the name of an object.
    header
        Gives the column names of a table without a header, if the table is from this program.
    uncertainties
        The columns with the error of each position, if their names alone do not show that.
    adapt
        Reads a table in place of `declared`, for conventions that the fields cannot express.
    sign, remark
        Text for the manual: what else identifies the files, and what `adapt` or the reader adds.

    The other fields are those of `Layout`.
    """

    name: str
    marks: Sequence[str] = ()
    test: Callable[[Sheet], bool] = lambda sheet: True
    sign: str = ""
    coordinates: Sequence[Coordinates] = ()
    is_prefixed: bool = False
    header: Callable[[Sheet], Sequence[str] | None] = lambda sheet: None
    planes: str | None = None
    uncertainties: Sequence[Coordinates] = ()
    origin: Origin | None = None
    image: Sequence[str] = ()
    channel: str | None = None
    angles: Sequence[Angles] = ()
    volume: bool = False
    localisations: bool = False
    parts: Sequence[str] = ()
    notes: Sequence[Note] = ()
    remark: str = ""
    adapt: Callable[[Program, Sheet], Sheet] | None = None

    def names_coordinates(self, names: Sequence[str]) -> bool:
        """Whether a header has this program's x and y."""
        if self.is_prefixed:
            own = [column for each in self.coordinates for column in each.columns[:2]]
            names = [end for end in own if any(bare(name).endswith(bare(end)) for name in names)]
        return any(each.are_in(names) for each in self.coordinates)

    def named(self, sheet: Sheet) -> Sheet:
        """The sheet, with this program's header if it lacks that."""
        names = self.header(sheet) if sheet.names is None else None
        return replace(sheet, names=list(names)) if names else sheet

    def wrote(self, sheet: Sheet) -> bool:
        """Whether a table is this program's."""
        return (
            all(sheet.first(*mark.split("|")) for mark in self.marks)
            and (not self.coordinates or self.names_coordinates(sheet.names or ()))
            and self.test(sheet)
        )

    def read(self, sheet: Sheet) -> Sheet:
        """The sheet with this program's layout."""
        return self.adapt(self, sheet) if self.adapt else self.declared(sheet)

    def declared(self, sheet: Sheet, notes: Sequence[Note] = (), **changes: Any) -> Sheet:
        """The sheet with the layout of this entry, more `notes`, and `changes` to its fields."""
        found = [each for each in self.coordinates if each.are_in(sheet.names or ())]
        # A file that lacks a column is refused under that column's name.
        axes, *others = [each.axes(sheet) for each in found or self.coordinates[:1]] or [[]]
        image = [name for names in self.image if (name := sheet.first(*names.split("|")))]
        layout = Layout(
            self.name,
            axes,
            spare=[axis for each in others for axis in each],
            planes=self.planes and sheet.first(self.planes),
            image=image if self.volume else sheet.varied(*image),
            channel=self.channel and sheet.first(*self.channel.split("|")),
            origin=self.origin,
            notes=[*self.notes, *notes],
            volume=self.volume,
            localisations=self.localisations,
            parts=self.parts,
            orientations=self.angles,
        )
        return replace(sheet, layout=replace(layout, **changes))


def with_axes(sheet: Sheet, **values: Sequence[Any]) -> Sheet:
    """The sheet with fields of its axes replaced. Each of `values` has one for x, y and maybe z."""
    axes = [
        replace(axis, **{name: each[k] for name, each in values.items() if k < len(each)})
        for k, axis in enumerate(sheet.layout.axes)
    ]
    return sheet.meaning(axes=axes)


def xyz(pattern: str, letters: str = "xyz") -> list[str]:
    """The names that `pattern` gives to the three axes."""
    return [pattern.format(letter) for letter in letters]

"""The points of a file, with all else that it says about them."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ppa_core.checks import check_switches
from ppa_core.errors import PpaError
from ppa_core.io.names import bare
from ppa_core.io.provenance import FromFiles, ReadFile, remembering
from ppa_core.io.tables.coordinates import Stored
from ppa_core.io.tables.labels import labels_in
from ppa_core.io.tables.numerals import MISSING
from ppa_core.io.tables.selection import chosen_rows
from ppa_core.io.tables.sheet import Origin
from ppa_core.notes import Note
from ppa_core.types import Bools, Floats, Ints

if TYPE_CHECKING:
    import pandas as pd
    from scipy.spatial.transform import Rotation


@dataclass(frozen=True, repr=False, eq=False)
class PointTable(FromFiles):
    """What a file says about its points.

    `points` is (n, d) in x, y, z order. `unit` is "nm" where it can be known, else "px" or None.
    `table` holds the other columns, with "image" (text) and "channel" where the file has them.
    `columns` names those that gave the coordinates, and `notes` lists what was assumed or left out.
    `rows` counts each point's row of the file from 0. `origin` says where 0 is, if `format` does.
    `rotations` turn each particle's own frame into the tomogram's. They are None without angles.
    `picks` are a particle program's coordinates as the file has them, before any refined shift.
    `pixel_size` is the camera's in nm, if a file of localisations states it or was given it.
    `read_from` are its files, which an analysis records and never replaces.
    `stored` has each axis's unit in the file, which its other columns of lengths mostly share.
    In the columns of `verbatim` a program names every point, so that NA there is a name.
    """

    points: Floats
    unit: str | None
    table: pd.DataFrame
    columns: tuple[str, ...]
    notes: tuple[Note, ...]
    rows: Ints
    format: str
    origin: Origin | None
    rotations: Rotation | None = None
    picks: Floats | None = None
    pixel_size: float | None = None
    read_from: tuple[ReadFile, ...] = ()
    stored: tuple[Stored, ...] = ()
    verbatim: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        remembering(self.points, self.read_from)
        remembering(self.table, self.read_from)

    @property
    def images(self) -> list[str]:
        """The tomograms, fields of view or time points. Each is a pattern of its own."""
        return self.table["image"].unique().tolist() if "image" in self.table else []

    @property
    def channels(self) -> list[object]:
        """The colours, genes or classes."""
        return self.labels("channel").dropna().unique().tolist() if "channel" in self.table else []

    def labels(self, column: str) -> pd.Series[Any]:
        """A column as types: without spaces around them, and NaN for such words as NA and None."""
        return labels_in(self.table[column], column, () if column in self.verbatim else MISSING)

    def subset(self, chosen: ArrayLike) -> PointTable:
        """The rows that an index or a boolean array picks."""
        index = np.arange(len(self.points))[np.asarray(chosen, None if np.size(chosen) else int)]
        table = self.table.iloc[index].reset_index(drop=True)
        turns = None if self.rotations is None else self.rotations[index]
        picks = None if self.picks is None else self.picks[index]
        points, rows = self.points[index], self.rows[index]
        return replace(self, points=points, table=table, rows=rows, rotations=turns, picks=picks)

    def where(self, *conditions: str) -> PointTable:
        """The rows that meet every condition, as in `where("image=TS_01", "score>0.3")`.

        Several values for one column are alternatives.
        """
        if not conditions:
            return self
        axes = {*"xyz"[: self.points.shape[1]], *map(bare, self.columns)}
        for name in (re.split("[!<>=]", text)[0] for text in conditions):
            if bare(name) in axes - {bare(str(column)) for column in self.table}:
                raise PpaError("coordinate-to-select", column=name.strip())
        if not (chosen := chosen_rows(self.table, conditions)).any():
            raise PpaError("no-row-selected", conditions=" and ".join(conditions))
        kept, notes = self.subset(chosen), []
        for note in self.notes:
            if note.code != "groups-pooled" or (column := note.values["column"]) not in kept.table:
                notes.append(note)
            elif (count := kept.table[column].nunique()) > 1:
                notes.append(Note(note.code, count=count, column=column))
        return replace(kept, notes=tuple(notes))

    def duplicated(self, *, across_images: bool = False) -> Bools:
        """For each point, whether an earlier one in the same image has exactly its position."""
        import pandas as pd

        check_switches(across_images=across_images)
        suspects = np.flatnonzero(pd.Series(self.points[:, 0]).duplicated(keep=False))
        keys = pd.DataFrame(self.points[suspects])
        if "image" in self.table and not across_images:
            keys["image"] = self.table["image"].iloc[suspects].to_numpy()
        repeats = np.zeros(len(self.points), dtype=bool)
        repeats[suspects] = keys.duplicated()
        return repeats

    def __repr__(self) -> str:
        n, dim = self.points.shape
        facts = [self.format, f"{n} points", f"{dim}D", f"unit {self.unit}"]
        for kind, values in (("images", self.images), ("channels", self.channels)):
            if len(values) > 1:
                facts.append(f"{len(values)} {kind}")
        if self.rotations is not None:
            facts.append("oriented")
        facts.append(f"{self.table.shape[1]} other columns")
        return "\n  ".join([f"PointTable({', '.join(facts)})", *self.notes])

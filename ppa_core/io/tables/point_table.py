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
    """The points of a file with their other columns, as `read_points` returns them.

    Attributes
    ----------
    points
        The (n, d) coordinates, in the order x, y, z.
    unit
        "nm" if the unit is known, and otherwise "px" or None.
    table
        A DataFrame of the other columns. It starts with "image" (as text) and "channel" if the
        file has such columns.
    columns
        The names of the columns that the coordinates came from.
    notes
        Everything that was assumed or skipped in reading.
    rows
        The number of each point's row in the file, counted from 0.
    format
        The name of the file's format.
    origin
        Where 0 lies: at the "pixel centre" or the "pixel corner" of the first pixel, or at the
        "tomogram centre". None if the format does not say.
    rotations
        A SciPy Rotation that rotates each particle's frame into the tomogram's. None if the file
        has no orientations.
    picks
        For lists of particles, the coordinates as stored, before any refined shift. Otherwise None.
    pixel_size
        For localisations, the camera's pixel size in nm if it is known. Otherwise None.
    read_from
        The files that were read. An analysis records them, and never overwrites them.
    stored
        For each axis, its unit in the file and the length of that unit in `unit`.
    verbatim
        The columns in which words such as NA are real names, such as a program's column of genes.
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
        """The names of the tomograms, fields of view or time points."""
        return self.table["image"].unique().tolist() if "image" in self.table else []

    @property
    def channels(self) -> list[object]:
        """The distinct colours, genes or classes."""
        return self.labels("channel").dropna().unique().tolist() if "channel" in self.table else []

    def labels(self, column: str) -> pd.Series[Any]:
        """One column, cleaned for use as the types of the points.

        Parameters
        ----------
        column
            The name of a column of `table`.

        Returns
        -------
        Series
            The values without spaces around them. Empty cells, and words such as NA, are NaN.
        """
        return labels_in(self.table[column], column, () if column in self.verbatim else MISSING)

    def subset(self, chosen: ArrayLike) -> PointTable:
        """Select points by their position in the table.

        Parameters
        ----------
        chosen
            An array of indices, or a boolean array with one value for each point.

        Returns
        -------
        PointTable
            The chosen points, with their other columns and their orientations.
        """
        index = np.arange(len(self.points))[np.asarray(chosen, None if np.size(chosen) else int)]
        table = self.table.iloc[index].reset_index(drop=True)
        rotation = None if self.rotations is None else self.rotations[index]
        picks = None if self.picks is None else self.picks[index]
        points, rows = self.points[index], self.rows[index]
        return replace(self, points=points, table=table, rows=rows, rotations=rotation, picks=picks)

    def where(self, *conditions: str) -> PointTable:
        """Select the points that meet all conditions.

        Parameters
        ----------
        *conditions
            Texts such as "image=TS_01" or "score>0.3", with =, !=, <, <=, > or >=. Several
            conditions with = on the same column are alternatives.

        Returns
        -------
        PointTable
            The selected points. It is an error if there are none.

        Examples
        --------
        >>> np.savetxt("picks.txt", [[1, 2, 0.9], [3, 4, 0.1]], header="x y score")
        >>> ppa.read_points("picks.txt").where("score>0.3").points.tolist()
        [[1.0, 2.0]]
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
        """Find the points that repeat the exact position of an earlier point in the same image.

        Parameters
        ----------
        across_images
            Whether to compare points of different images too.

        Returns
        -------
        ndarray
            True for each repeat. The first point at each position is False.
        """
        import pandas as pd

        check_switches(across_images=across_images)
        suspects = np.flatnonzero(pd.Series(self.points[:, 0]).duplicated(keep=False))
        repeats = np.zeros(len(self.points), dtype=bool)
        if not suspects.size:
            return repeats
        keys = pd.DataFrame(self.points[suspects])
        if "image" in self.table and not across_images:
            keys["image"] = self.table["image"].iloc[suspects].to_numpy()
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

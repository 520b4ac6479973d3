"""How files state the orientation of a particle: as Euler angles, or as a matrix."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce
from operator import mul
from typing import TYPE_CHECKING

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.io.names import listed
from ppa_core.io.tables.sheet import Sheet
from ppa_core.notes import Note
from ppa_core.types import Floats

if TYPE_CHECKING:
    from scipy.spatial.transform import Rotation

# A matrix that was written with three decimals is orthogonal to about this.
_ROUNDING = 5e-3


@dataclass(frozen=True)
class Angles:
    """Three `columns` of degrees, about `axes` as SciPy's `Rotation.from_euler` spells them.

    They turn the particle's frame into the tomogram's, or the reverse if they are its `inverse`.
    """

    columns: tuple[str, str, str]
    axes: str
    inverse: bool = False

    def of(self, sheet: Sheet) -> Rotation | None:
        """The rotation of each row, or None without these columns."""
        if not (present := sheet.present(*self.columns)):
            return None
        if len(present) < 3:
            raise PpaError("angles-incomplete", path=sheet.path, present=listed(present))
        from scipy.spatial.transform import Rotation

        angles = np.column_stack([sheet.numbers(name) for name in self.columns])
        rotation = Rotation.from_euler(self.axes, angles, degrees=True)
        return rotation.inv() if self.inverse else rotation


@dataclass(frozen=True, eq=False)
class Matrices:
    """An (n, 3, 3) array of `values`, which turn the particle's frame into the tomogram's."""

    values: Floats

    def of(self, sheet: Sheet) -> Rotation:
        """The rotation of each row. SciPy alone would round any matrix to the nearest rotation."""
        from scipy.spatial.transform import Rotation

        values = np.where(np.abs(self.values) < 2, self.values, 0)[sheet.rows]
        error = np.abs(values @ values.transpose(0, 2, 1) - np.eye(3)).max(axis=(1, 2))
        if (bad := np.flatnonzero((error > _ROUNDING) | (np.linalg.det(values) < 0))).size:
            raise PpaError(
                "not-a-rotation",
                path=sheet.path,
                place=sheet.place(int(bad[0])),
                count=bad.size,
                total=len(values),
            )
        return Rotation.from_matrix(values)


@dataclass(frozen=True)
class MatrixColumns:
    """Such a matrix in the columns that `pattern` names by row and column, from 0.

    Those that are left out are the identity's.
    """

    pattern: str

    def of(self, sheet: Sheet) -> Rotation | None:
        """The rotation of each row, or None without any of these columns."""
        names = {place: self.pattern.format(*place) for place in np.ndindex(3, 3)}
        if not sheet.present(*names.values()):
            return None
        values = np.tile(np.eye(3), (sheet.rows.max() + 1, 1, 1))
        for place, name in names.items():
            if sheet.has(name):
                values[sheet.rows, *place] = sheet.numbers(name)
        return Matrices(values).of(sheet)


def rotations(sheet: Sheet) -> tuple[Rotation | None, list[Note]]:
    """The product of the orientations that the sheet has. A fault in them is only a note."""
    factors = sheet.layout.orientations if len(sheet.layout.axes) == 3 else ()
    try:
        found = [rotation for factor in factors if (rotation := factor.of(sheet)) is not None]
    except PpaError as error:
        return None, [Note("orientations-left-out", cause=error.note)]
    return reduce(mul, found) if found else None, []

"""Exact answers about the planes of a cell, for the cases that rounding cannot decide.

Sites have whole coordinates of at most 2^52. A plane is a row (a, b, c, h) that stands for
a x + b y + c z <= h, with the cell's site as the origin. A long integer is a row of signed digits
in base 2^26, least first, so that sums of products of digits fit in 64 bits.
"""

import numpy as np

from ppa_core.jit import kernel_part, rare_kernel_part
from ppa_core.types import Floats, Ints

#: The first planes of a cell are the walls of the box.
WALLS = 6

_BITS, _DIGITS = 26, 12
# The most digits of a coordinate, of twice an offset h, and of a determinant of three normals.
_SHORT, _MEDIUM, _LONG = 3, 5, 7
# Rows of the scratch array: a 4x4 matrix, the four minors of its last column, and two spares.
_MINORS, _PAIR, _SUM = 16, 20, 21


def scratch() -> Ints:
    """Room for the long integers of one thread."""
    return np.zeros((_SUM + 1, _DIGITS), dtype=np.int64)


@rare_kernel_part
def is_cut_off(
    work: Ints, planes: Floats, owners: Ints, site: int, chosen: tuple[int, int, int, int]
) -> bool:
    """Whether the vertex of the first three `chosen` planes lies beyond the fourth.

    Ties are broken as if each site had a tiny weight that falls steeply with its number
    (Edelsbrunner and Mücke 1990). All cells then agree on one Delaunay triangulation.
    """
    for row in range(4):
        _load(work, row, planes, chosen[row])
    _clear(work, _SUM)
    for row in range(4):
        others = (0 + (row < 1), 1 + (row < 2), 2 + (row < 3))
        _determinant(work, _MINORS + row, others, (0, 1, 2), _SHORT)
        _add_product(work, _SUM, 1 - 2 * (row % 2), 4 * row + 3, _MEDIUM, _MINORS + row)
    _carry(work, _SUM)
    if _value(work, _SUM) != 0:
        return _value(work, _SUM) > 0

    # A site's weight enters the offset of its own plane, and that of `site` enters all but walls.
    excess = _own_factor(work, chosen)
    first = site if excess != 0 else 1 << 62
    for row in range(4):
        factor = (1 - 2 * (row % 2)) * _value(work, _MINORS + row)
        if chosen[row] >= WALLS and factor != 0 and owners[chosen[row]] < first:
            first, excess = owners[chosen[row]], factor
    return excess > 0


@rare_kernel_part
def vertex(work: Ints, planes: Floats, chosen: tuple[int, int, int]) -> tuple[float, float, float]:
    """The point where three planes meet, right to the last few bits, by Cramer's rule."""
    for row in range(3):
        _load(work, row, planes, chosen[row])
    for k, columns in enumerate(((3, 1, 2), (3, 2, 0), (3, 0, 1), (0, 1, 2))):
        _determinant(work, _MINORS + k, (0, 1, 2), columns, _MEDIUM)
    scale = 0.5 / _value(work, _MINORS + 3)
    x, y, z = _value(work, _MINORS), _value(work, _MINORS + 1), _value(work, _MINORS + 2)
    return x * scale, y * scale, z * scale


@kernel_part
def _own_factor(work: Ints, chosen: tuple[int, int, int, int]) -> float:
    _clear(work, _SUM)
    for row in range(4):
        if chosen[row] >= WALLS:
            for k in range(_DIGITS):
                work[_SUM, k] -= (1 - 2 * (row % 2)) * work[_MINORS + row, k]
    _carry(work, _SUM)
    return _value(work, _SUM)


@rare_kernel_part
def _load(work: Ints, row: int, planes: Floats, plane: int) -> None:
    """Make (a, b, c, 2h) a row of the matrix. A bisector's 2h is a² + b² + c², unrounded."""
    offset = 4 * row + 3
    _set(work, offset, int(2 * planes[plane, 3]) if plane < WALLS else 0)
    for axis in range(3):
        entry = 4 * row + axis
        _set(work, entry, int(planes[plane, axis]))
        if plane >= WALLS:
            _add_product(work, offset, 1, entry, _SHORT, entry)
    _carry(work, offset)


@rare_kernel_part
def _determinant(
    work: Ints, out: int, rows: tuple[int, int, int], columns: tuple[int, int, int], digits: int
) -> None:
    """A 3x3 determinant, expanded along its first column, whose entries have `digits` digits."""
    _clear(work, out)
    for k in range(3):
        lead, second, third = 4 * rows[k], 4 * rows[(k + 1) % 3], 4 * rows[(k + 2) % 3]
        _clear(work, _PAIR)
        _add_product(work, _PAIR, 1, second + columns[1], _SHORT, third + columns[2])
        _add_product(work, _PAIR, -1, third + columns[1], _SHORT, second + columns[2])
        _carry(work, _PAIR)
        _add_product(work, out, 1, lead + columns[0], digits, _PAIR)
    _carry(work, out)


@kernel_part
def _clear(work: Ints, out: int) -> None:
    for k in range(_DIGITS):
        work[out, k] = 0


@kernel_part
def _set(work: Ints, out: int, value: int) -> None:
    _clear(work, out)
    for k in range(_SHORT):
        higher = (value + (1 << (_BITS - 1))) >> _BITS
        work[out, k], value = value - (higher << _BITS), higher


@kernel_part
def _add_product(work: Ints, out: int, sign: int, first: int, digits: int, second: int) -> None:
    for i in range(digits):
        factor = sign * work[first, i]
        if factor != 0:
            for j in range(_LONG):
                work[out, i + j] += factor * work[second, j]


@kernel_part
def _carry(work: Ints, out: int) -> None:
    """Bring each digit within half the base of 0. The highest that is not 0 then gives the sign."""
    carry = 0
    for k in range(_DIGITS):
        value = work[out, k] + carry
        carry = (value + (1 << (_BITS - 1))) >> _BITS
        work[out, k] = value - (carry << _BITS)


@kernel_part
def _value(work: Ints, row: int) -> float:
    value = 0.0
    for k in range(_DIGITS - 1, -1, -1):
        value = value * (1 << _BITS) + work[row, k]
    return value

"""Sobol's sequence of evenly spread points, scrambled as by Matoušek (1998, J. Complexity 14:527).

The points are those of `scipy.stats.qmc.Sobol`. Every analysis needs some, and to import
`scipy.stats` takes longer than most of them do.
"""

import numpy as np

from ppa_core.types import Floats, Ints

_BITS = 30
_PLACES = 2 ** np.arange(_BITS)
# For each axis after the first, a primitive polynomial and its first direction numbers, from Joe
# and Kuo (2008, SIAM J. Sci. Comput. 30:2635).
_AXES = (
    (0b11, [1]),
    (0b111, [1, 3]),
    (0b1011, [1, 3, 1]),
    (0b1101, [1, 1, 1]),
    (0b10011, [1, 1, 3, 3]),
)


class Sobol:
    """A sequence in the unit cube of up to six dimensions. Those of two seeds are independent."""

    def __init__(self, dim: int, seed: int = 0) -> None:
        (rng,) = np.random.default_rng(seed).spawn(1)
        self._last = rng.integers(2, size=(dim, _BITS), dtype=np.uint32) @ _PLACES
        mixing = np.tril(rng.integers(2, size=(dim, _BITS, _BITS), dtype=np.uint32), -1)
        digits = _directions()[:dim, None, :] // _PLACES[::-1, None] % 2
        self._steps = (_PLACES[::-1] @ ((digits + mixing @ digits) % 2)).T
        self._drawn = 0

    def random(self, n: int) -> Floats:
        """The next `n` points. They are balanced in runs of a power of 2."""
        counts = self._drawn + 1 + np.arange(n)
        lowest_bits = np.bitwise_count(counts ^ (counts - 1)) - 1
        points = np.bitwise_xor.accumulate(np.vstack([self._last, self._steps[lowest_bits]]))
        self._last, self._drawn = points[-1].copy(), self._drawn + n
        return np.asarray(points[:-1] / 2**_BITS)


def _directions() -> Ints:
    rows = [[1] * _BITS]
    for polynomial, first in _AXES:
        row, degree = list(first), len(first)
        while len(row) < _BITS:
            number = row[-degree]
            for k in range(1, degree + 1):
                number ^= (polynomial >> (degree - k) & 1) * row[-k] << k
            row.append(number)
        rows.append(row)
    return np.asarray(np.array(rows) * _PLACES[::-1], np.int64)

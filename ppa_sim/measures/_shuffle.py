"""A uniform shuffle that stays in the processor's cache."""

import numpy as np
from numpy.typing import NDArray

from ppa_core.jit import kernel
from ppa_core.types import Floats, Ints

_PILE, _MOST_PILES = 2**17, 256
# For fewer values, loading a kernel takes longer than it saves.
_FEW = 2**14


def shuffled(values: Floats, generator: np.random.Generator) -> Floats:
    """`values` in a uniformly random order.

    A plain shuffle of a large image waits for memory at every step, and takes longer than its FFT.
    Dealing each value to a random pile and then shuffling the piles is just as uniform.
    """
    if len(values) < _FEW:
        return generator.permutation(values)
    count = min(len(values) // _PILE, _MOST_PILES)
    if count < 2:
        dealt, ends = values.copy(), np.array([len(values)])
    else:
        piles = generator.integers(2**64, size=len(values) // 8 + 1, dtype=np.uint64).view(np.uint8)
        piles &= (1 << (count.bit_length() - 1)) - 1
        dealt = np.empty_like(values)
        ends = _deal(values, piles[: len(values)], dealt)
    for pile in np.split(dealt, np.unique(ends)):
        _swap(pile, generator.random(len(pile)))
    return dealt


@kernel
def _deal(values: Floats, piles: NDArray[np.uint8], dealt: Floats) -> Ints:
    """Fill `dealt` with the `values` sorted by pile, and return where each pile ends."""
    sizes = np.zeros(_MOST_PILES, np.int64)
    for pile in piles:
        sizes[pile] += 1
    places: Ints = sizes.cumsum() - sizes
    for k in range(len(values)):
        dealt[places[piles[k]]] = values[k]
        places[piles[k]] += 1
    return places


@kernel
def _swap(pile: Floats, uniforms: Floats) -> None:
    """Fisher and Yates's shuffle. NumPy's own is slower, and keeps other threads waiting."""
    for k in range(1, len(pile)):
        other = int(uniforms[k] * (k + 1))
        pile[k], pile[other] = pile[other], pile[k]

"""A uniform shuffle that stays in the processor's cache."""

import numpy as np
from numpy.typing import NDArray

from ppa_core.jit import kernel
from ppa_core.types import Floats, Ints

_PILE, _MOST_PILES = 2**15, 256


def shuffled(values: Floats, generator: np.random.Generator) -> Floats:
    """`values` in a uniformly random order.

    A plain shuffle of a large image waits for memory at every step, and takes longer than its FFT.
    Dealing each value to a random pile and then shuffling the piles is just as uniform.
    """
    count = min(len(values) // _PILE, _MOST_PILES)
    if count < 2:
        return generator.permutation(values)
    piles = generator.integers(1 << (count.bit_length() - 1), size=len(values), dtype=np.uint8)
    dealt = np.empty_like(values)
    for pile in np.split(dealt, _deal(values, piles, dealt)):
        generator.shuffle(pile)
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

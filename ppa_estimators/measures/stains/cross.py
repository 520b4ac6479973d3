"""Whether the details of two channels go together."""

import numpy as np

from ppa_core.types import Floats
from ppa_estimators.measures.stains.spectrum import Spectrum

#: The widths of the detail that is compared, in sigmas of the blur.
WIDTHS = np.array([1.0, 2.0, 4.0])
#: What is left of a shape that both channels share may correlate them this much, at each width.
SHARED = 0.02 * WIDTHS**1.5
# The sides of the blocks that count as independent, and of those with one variance, in widths.
_BLOCK, _EVEN = 5, 12


def correlation(first: Spectrum, second: Spectrum, width: float) -> tuple[float, float]:
    """The correlation of the details of this `width`, and its standard error if they are unrelated.

    The error is the larger of two. One is the spread over all shifts of one channel, raised where
    both vary most in the same places. The other is that of a sum of blocks with random signs,
    which is the larger where a few bright spots meet by chance.
    """
    from scipy import fft
    from scipy.ndimage import uniform_filter

    rings = first.rings
    squares = (rings.lengths * width) ** 2
    band = squares * np.exp(-squares / 2)
    a, b = (fft.irfft2(each.transform * band, rings.shape) for each in (first, second))
    a, b = a / np.sqrt(np.sum(a**2)), b / np.sqrt(np.sum(b**2))

    shifted = fft.irfftn(fft.rfftn(a) * fft.rfftn(b).conj(), a.shape)
    sides = (1, *np.ceil(_EVEN * width / rings.pixel))
    u, v = (uniform_filter(each**2, sides, mode="wrap") for each in (a, b))
    by_shifts = np.mean(shifted**2) * max(np.sum(u * v) * u.size, 1)

    blocks: Floats = np.sum(a * b, axis=0)
    for axis, side in enumerate(np.ceil(_BLOCK * width / rings.pixel).astype(int)):
        blocks = np.add.reduceat(blocks, np.arange(0, blocks.shape[axis], side), axis)
    return float(blocks.sum()), float(np.sqrt(max(by_shifts, np.sum(blocks**2))))

"""Values that are equal except for rounding, such as a distance of 3 × 0.1 and a radius of 0.3.

Points in whole pixels have many pairs at exactly d = r. Rounding would count each pair or not,
depending on the unit and the origin. Radii are therefore widened slightly before any comparison.
"""

import numpy as np
from numpy.typing import ArrayLike

from ppa_core.types import Floats, Ints

#: The largest relative rounding error of a length, also after it was printed with 15 digits.
RELATIVE = 1e-12
# The same for a coordinate that was scaled and shifted, on all axes and at both ends of a pair.
_OF_COORDINATES = 8 * float(np.finfo(float).eps)
# Sums of many weights that are equal by mathematics agree to this relative error.
_OF_STATISTICS = 1e-10
_SAMPLED, _SPARE, _OUTLYING = 64, 2, 1000
#: A margin, so that a ratio of lengths that should be whole is not rounded to the next number.
SURELY = 1 + 1e-7


def magnitude(points: Floats) -> float:
    """The size of the largest coordinates, which sets their rounding. Far outliers are ignored."""
    sample = np.abs(points[:: len(points) // _SAMPLED + 1])
    sizes = sample[:, 0]
    for axis in range(1, sample.shape[1]):
        sizes = np.maximum(sizes, sample[:, axis])
    sizes.sort()
    return float(min(_SPARE * sizes.item(-1), _OUTLYING * sizes.item(len(sizes) // 2)))


def rounding(coordinates: ArrayLike) -> float:
    """How far rounding may move a distance among `coordinates`, such as bounds or a `magnitude`."""
    largest = abs(coordinates) if isinstance(coordinates, float) else np.abs(coordinates).max()
    return _OF_COORDINATES * float(largest)


def widened(r: ArrayLike, coordinates: ArrayLike) -> Floats:
    """The largest distance among these `coordinates` that equals `r` except for rounding."""
    return np.asarray(np.multiply(r, 1 + RELATIVE * np.sign(r)) + rounding(coordinates))


def narrowed(r: ArrayLike, coordinates: ArrayLike) -> Floats:
    """The smallest distance among these `coordinates` that equals `r` except for rounding."""
    return -widened(np.negative(r), coordinates)


def cells_of(points: Floats, bounds: tuple[Floats, Floats], shape: Ints) -> Ints:
    """The cell of each point, in a grid over the `bounds`. One on a wall is in the cell above."""
    lower, upper = bounds
    places = widened(points - lower, bounds) / (upper - lower) * shape
    return np.asarray(places.astype(np.int64).clip(0, shape - 1))


def onto_bounds(points: Floats, bounds: tuple[Floats, Floats]) -> Floats:
    """Move coordinates onto the `bounds` if they are outside only by a rounding error."""
    clipped = points.clip(*bounds)
    return np.where(np.abs(points - clipped) <= rounding(bounds), clipped, points)


def merge_ties(curves: Floats, tolerance: Floats) -> Floats:
    """Make the values in each column of `curves` equal if they differ by at most `tolerance`.

    The first row, which is that of the data, stays as it is.
    """
    with np.errstate(invalid="ignore"):
        gaps = np.diff(np.sort(curves, axis=0), axis=0, prepend=np.nan)
    tied, merged = gaps <= tolerance, curves.copy()
    for column in np.flatnonzero((tied & (gaps > 0)).any(axis=0)):
        values = merged[:, column]
        order, groups = values.argsort(), np.cumsum(~tied[:, column]) - 1
        shared = values[order[~tied[:, column]]]
        shared[groups[order.argmin()]] = values[0]
        values[order] = shared[groups]
    return merged


def statistic_rounding(curves: Floats, subtracted: ArrayLike = 0.0) -> Floats:
    """The tolerance of each column of a summary function, from which this much was `subtracted`."""
    sizes = np.abs(np.where(np.isfinite(curves), curves, 0))
    return np.asarray(_OF_STATISTICS * (np.median(sizes, axis=0) + subtracted))

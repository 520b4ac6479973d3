"""Distances read from a sampled curve by interpolation. Each is NaN if the curve has none."""

import math

import numpy as np

from ppa_core.types import Floats


def peak(r: Floats, values: Floats, start: float = 0, stop: float = math.inf) -> float:
    """The radius of the highest value from `start` to `stop`, refined with a parabola."""
    k = int(np.where((r >= start) & (r <= stop), values, -np.inf).argmax())
    if not 0 < k < len(r) - 1 or not values[k - 1] <= values[k] >= values[k + 1]:
        return math.nan
    a, b, _ = np.polyfit(r[k - 1 : k + 2] - r[k], values[k - 1 : k + 2], 2)
    return float(r[k] - b / (2 * a))


def crossing(r: Floats, values: Floats, *, rising: bool, start: float = 0) -> float:
    """Where the curve first passes through zero in this direction, beyond `start`."""
    signed = values if rising else -values
    found = np.flatnonzero((signed[:-1] < 0) & (signed[1:] >= 0) & (r[:-1] >= start))
    if found.size == 0:
        return math.nan
    k = slice(found[0], found[0] + 2)
    return float(np.interp(0, signed[k], r[k]))

"""Levels that part the bright from the dark."""

import numpy as np

from ppa_core.types import Floats

_MOST_SORTED = 50_000


def thresholds(values: Floats) -> list[float]:
    """Otsu's threshold, and that of each of its two classes."""
    ordered = np.sort(values[:: len(values) // _MOST_SORTED | 1])
    middle = _otsu(ordered)
    lower, upper = ordered[:middle], ordered[middle:]
    return [ordered[middle], *(each[_otsu(each)] for each in (lower, upper) if len(each) > 1)]


def _otsu(ordered: Floats) -> int:
    """How many of the `ordered` values the lower class has, if the two differ most."""
    below = np.arange(1, len(ordered))
    sums = np.cumsum(ordered - ordered.mean())[:-1]
    return int(np.argmax(sums**2 / (below * (len(ordered) - below)))) + 1

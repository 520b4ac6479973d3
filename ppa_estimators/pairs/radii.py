"""A range of radii for callers who have none in mind."""

import math

import numpy as np

from ppa_core import Mask, Pattern, PpaError
from ppa_core.checks import LARGEST, as_count, as_positive
from ppa_core.memory import check_memory
from ppa_core.types import Floats
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_estimators.checks import check_patterns

# Ordered pairs in one random pattern. An envelope repeats that work some 200 times.
_PAIR_BUDGET = 4e7
_FEWEST_NEIGHBOURS = 30
_RADIUS_BYTES = 200  # the histograms and curves of one estimate
_VOXEL_BUDGET, _FEWEST_VOXELS = 2e7, 30_000


def default_radii(
    pattern: Pattern,
    *,
    count: int = 100,
    r_max: float | None = None,
    other: Pattern | None = None,
    metric: str = "euclidean",
) -> Floats:
    """`count` evenly spaced radii above 0 and up to `r_max`.

    By default that is a quarter of the window's width (in 3D, of its second longest side). For more
    than about 15,000 points it is less, so that an envelope finishes promptly, but it always spans
    at least 30 random neighbours. A geodesic `metric` likewise bounds the voxels to be visited. It
    is rounded down to two digits.
    """
    check_patterns(pattern, other)
    window = pattern.window
    if r_max is None:
        ball = max(_PAIR_BUDGET / pattern.n, _FEWEST_NEIGHBOURS) / (other or pattern).intensity
        if (
            metric != "euclidean"
            and isinstance(window, Mask)
            and pattern.n * window.runs.count > _VOXEL_BUDGET
        ):
            ball = min(
                ball, max(_VOXEL_BUDGET / pattern.n, _FEWEST_VOXELS) * math.prod(window.spacing)
            )
        affordable = (ball / UNIT_BALL_VOLUME[pattern.dim]) ** (1 / pattern.dim)
        longest = min(np.sort(np.ptp(window.bounds, axis=0))[-2] / 4, affordable)
        digit = 10 ** (np.floor(np.log10(longest)) - 1)
        r_max = float(f"{np.floor(longest / digit + 1e-9) * digit:.2g}")
    return even_radii(r_max, count)


def check_range(r_max: float, count: int) -> None:
    """Refuse more radii than can be held, and a range too short to compute with."""
    steps = as_count(count, "The number of radii", minimum=1)
    check_memory(steps * _RADIUS_BYTES, f"A curve of {steps:,.15g} radii", "Ask for fewer radii.")
    if as_positive(r_max, "The largest radius") < 1 / LARGEST:
        raise PpaError(f"The largest radius is {r_max:g}. Give one on the scale of the window.")


def even_radii(r_max: float, count: int) -> Floats:
    """`count` evenly spaced radii above 0 and up to `r_max`."""
    check_range(r_max, count)
    steps, step = int(count), float(r_max) / int(count)
    return np.array([float(f"{k * step:.15g}") for k in range(1, steps + 1)])  # 0.3, not 0.30...04

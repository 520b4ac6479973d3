"""What is read off a K function: the peak of H, and the exponential that fits g best.

Data and theory go through the same functions, so that the smoothing and the width of the shells
cancel when one is compared with the other.
"""

import math
from typing import NamedTuple

import numpy as np

from ppa_core.types import Floats
from ppa_core.windows.window import UNIT_BALL_VOLUME

#: The step between radii, in log r.
STEP = 0.025
# The highest value of a noisy H wanders far along its flat top. So H is first averaged over radii
# within a factor of 1.5, with biweight weights.
_HALF_WIDTH = 17
_WEIGHTS = (1 - (np.arange(1 - _HALF_WIDTH, _HALF_WIDTH) / _HALF_WIDTH) ** 2) ** 2
_WEIGHTS /= _WEIGHTS.sum()
BEYOND_RANGE = "H does not peak within two thirds of the largest radius"

#: The edges of the shells of g, as shares of the range of the exponential fit.
SHELL_EDGES = np.linspace(0, 1, 17)
_LENGTHS = np.geomspace(0.02, 5, 222)  # the candidates, likewise


class Exponential(NamedTuple):
    """g - 1 = `amplitude` · exp(-r / `length`)."""

    length: float
    amplitude: float


def log_radii(r_max: float, e_folds: float = 10) -> Floats:
    """Radii at even steps in log r, up to `r_max`."""
    return np.asarray(r_max * np.exp(STEP * np.arange(-round(e_folds / STEP), 1)))


def smoothed_peak(r: Floats, excess: Floats, dim: int) -> tuple[float, float] | str:
    """The position and height of the peak of H, or why there is none.

    `excess` is K less the ball, at `log_radii`.
    """
    ratio = np.maximum(excess / (UNIT_BALL_VOLUME[dim] * r**dim), -1)
    with np.errstate(divide="ignore"):
        h = np.convolve(r * np.expm1(np.log1p(ratio) / dim), _WEIGHTS, mode="valid")
    if not h.max() > 0:
        return "H is nowhere above 0, so nothing clusters"
    if (top := int(h.argmax())) == 0:
        return "H is highest at the smallest radii, as when points are repeated"
    if top == len(h) - 1:
        return BEYOND_RANGE
    offset, height = vertex(*h[top - 1 : top + 2])
    return float(r[top + _HALF_WIDTH - 1] * math.exp(STEP * offset)), height


def exponential(excess: Floats, dim: int) -> Exponential | None:
    """The least-squares fit to the mean of g - 1 in each shell, if its length is in range.

    `excess` is K less the ball at `SHELL_EDGES`, and lengths are in units of the last edge.
    """
    shells = np.diff(excess) / np.diff(UNIT_BALL_VOLUME[dim] * SHELL_EDGES**dim)
    # For a given length, the best amplitude is a projection.
    shapes = _SHAPES[dim]
    projections = shapes @ shells / np.linalg.norm(shapes, axis=1)
    best = int(projections.argmax())
    if not (0 < best < len(_LENGTHS) - 1 and projections[best] > 0):
        return None
    offset, _ = vertex(*projections[best - 1 : best + 2])
    length = _LENGTHS[best] * (_LENGTHS[1] / _LENGTHS[0]) ** offset
    shape = _shell_means(np.array([length]), dim)[0]
    return Exponential(float(length), float(shape @ shells / (shape @ shape)))


def _shell_means(lengths: Floats, dim: int) -> Floats:
    """The mean of exp(-r / length) in each shell, with one length to a row."""
    x = SHELL_EDGES / lengths[:, None]
    beyond = np.exp(-x) * (1 + x + (dim - 2) * x**2 / 2)
    return np.asarray(-math.factorial(dim) * np.diff(beyond) / np.diff(x**dim))


_SHAPES = {dim: _shell_means(_LENGTHS, dim) for dim in (2, 3)}


def vertex(before: float, top: float, after: float) -> tuple[float, float]:
    """The offset in steps, and the height, of the parabola through a maximum and its neighbours."""
    curvature = before - 2 * top + after
    offset = (before - after) / (2 * curvature) if curvature else 0.0
    return float(offset), float(top - (before - after) * offset / 4)

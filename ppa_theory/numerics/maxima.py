"""The highest peak of a curve, for many values of its parameters at once."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ppa_theory.numerics.numeric import PairShape
from ppa_theory.numerics.quadrature import Floats

_SCAN = np.exp(np.arange(-3500, 3501) / 50)  # from 4e-31 to 3e30, in steps of 2%
_CURVES_AT_ONCE = 256
# Peaks whose heights differ by less than this share are one flat top, and its far end counts.
_TIE = 1e-11


def scan_radii(shape: PairShape) -> Floats:
    """Rising radii, so close that no feature of `shape` lies wholly between two of them."""
    knots = shape.knots
    return np.unique(np.concatenate([_SCAN, knots, np.sqrt(knots[1:] * knots[:-1])]))


def highest_peak(
    slope: Callable[..., Any], height: Callable[..., Any], shape: PairShape, *args: Any
) -> Floats:
    """Where `height(x, *args)` has its highest peak, or NaN if it has none. The `args` broadcast.

    `slope` has the sign of its derivative. A peak may also be a corner: at an atom of the `shape`,
    where the curve jumps, or at its end.
    """
    arrays = np.broadcast_arrays(*args, 0.0)
    flat = [each.ravel() for each in arrays]
    found = np.empty(arrays[0].size)
    with np.errstate(all="ignore"):
        for first in range(0, len(found), _CURVES_AT_ONCE):
            part = slice(first, first + _CURVES_AT_ONCE)
            values = [each[part] for each in flat]
            found[part] = _highest(slope, height, shape, values[:-1], len(values[-1]))
    return found.reshape(arrays[0].shape)


def _highest(
    slope: Callable[..., Any],
    height: Callable[..., Any],
    shape: PairShape,
    args: list[Floats],
    count: int,
) -> Floats:
    grid = scan_radii(shape)
    slopes = np.broadcast_to(slope(grid[:, None], *args), (len(grid), count))
    step, curve = np.nonzero((slopes[:-1] > 0) & (slopes[1:] <= 0))
    at_falls = tuple(each[curve] for each in args)
    radii = np.empty(0)
    if len(step):
        bracket = grid[step], grid[step + 1]
        from scipy.optimize import elementwise

        radii = elementwise.find_root(slope, bracket, args=at_falls, tolerances={"fatol": 0}).x
        radii = np.where(np.isnan(radii), bracket[1], radii)

    corners = np.append(shape.atoms.radii, shape.reach)
    corners = corners[np.isfinite(corners)]
    radii = np.append(radii, np.repeat(corners, count))
    curve = np.append(curve, np.tile(np.arange(count), len(corners)))
    heights = height(np.maximum(radii, grid[0]), *(each[curve] for each in args))
    valid = np.isfinite(heights) & ((np.arange(len(radii)) < len(step)) | (heights > 0))
    radii, curve, heights = radii[valid], curve[valid], heights[valid]

    best, found = np.full(count, -np.inf), np.full(count, np.nan)
    np.maximum.at(best, curve, heights)
    on_top = heights >= best[curve] - _TIE * np.abs(best[curve])
    np.fmax.at(found, curve[on_top], radii[on_top])
    return found

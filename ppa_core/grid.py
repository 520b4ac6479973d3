"""Recognising coordinates that were rounded to pixels or voxels."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.ties import onto_bounds
from ppa_core.types import Floats
from ppa_core.windows.window import Window

# A grid with more steps than this across the points only reflects how many digits were printed.
_MOST_STEPS = 1e6
# This many distinct values, this many last digits apart, do not fit a coarser grid by chance.
_MANY_LEVELS, _DIGITS_IN_PIXEL = 16, 3.5


@dataclass(frozen=True)
class Grid:
    """The grid of pixels or voxels that coordinates were rounded to.

    Its positions along each axis are `origin` + k · `step`, for whole numbers k. Simulated points
    must be rounded to the same grid as the data, or a test would detect the rounding.

    Parameters
    ----------
    origin
        One position on the grid, as (x, y) or (x, y, z).
    step
        The spacing along each axis. 0 means that the axis is not rounded.

    Examples
    --------
    >>> points = 2.5 * np.random.default_rng(0).integers(0, 30, (100, 2))
    >>> ppa.Grid.of(points).step
    (2.5, 2.5)
    """

    origin: tuple[float, ...]
    step: tuple[float, ...]

    @classmethod
    def of(cls, points: Floats) -> Grid | None:
        """Find the coarsest grid that all points lie on.

        Parameters
        ----------
        points
            The (n, d) coordinates.

        Returns
        -------
        Grid or None
            None if no axis is rounded, or if there are fewer than 10 points.
        """
        steps = tuple(_step(values) for values in points.T) if len(points) >= 10 else ()
        return cls(tuple(points.min(axis=0).tolist()), steps) if any(steps) else None

    def round(self, points: Floats, window: Window) -> Floats:
        """Round points to the grid, without moving them out of a window.

        Parameters
        ----------
        points
            The (n, d) coordinates.
        window
            The window that the points must stay in.

        Returns
        -------
        ndarray
            For each point, the nearest of the grid positions around it that lie in the window. A
            point with no such position is not moved. On a Surface, the nearest grid position is
            projected onto the surface.
        """
        if len(self.step) != window.dim:
            raise PpaError("grid-dimension", dim=len(self.step), window_dim=window.dim)
        rounded = self._nodes(points, np.zeros(len(self.step)), window)
        if window.intrinsic_dim < window.dim:
            return window.nearest(rounded)
        lost = np.flatnonzero(~window.contains(rounded))
        rounded[lost], best = points[lost], np.full(len(lost), np.inf)
        for offset in itertools.product((-0.5, 0.5), repeat=len(self.step)) if lost.size else ():
            nodes = self._nodes(points[lost], np.array(offset), window)
            distance = np.linalg.norm(nodes - points[lost], axis=1)
            better = window.contains(nodes) & (distance < best)
            rounded[lost[better]], best[better] = nodes[better], distance[better]
        return rounded

    def _nodes(self, points: Floats, offset: Floats, window: Window) -> Floats:
        nodes = points.copy()
        for values, origin, step, shift in zip(
            nodes.T, self.origin, self.step, offset, strict=True
        ):
            if step:
                values[:] = origin + step * np.rint((values - origin) / step + shift)
        return onto_bounds(nodes, window.bounds)


def _step(values: Floats) -> float:
    levels = np.unique(values) - values.min()
    if len(levels) < 2 or len(values) / 2 < len(levels) < 8:
        return 0.0
    gaps = np.diff(levels)
    for step in gaps.min() / np.arange(1, 21):
        if levels[-1] > _MOST_STEPS * step:
            break
        fitted = levels[-1] / np.rint(gaps / step).sum()  # averages out printed rounding
        if (np.abs(levels / fitted - np.rint(levels / fitted)) < 0.01).all():
            return _behind_digits(levels, float(fitted))
    return 0.0


def _behind_digits(levels: Floats, digit: float) -> float:
    """The size of the pixels, if those were scaled and then printed to this last `digit`."""
    gaps = np.diff(levels)
    if len(levels) < _MANY_LEVELS or gaps.min() < _DIGITS_IN_PIXEL * digit:
        return digit
    places = np.append(0, np.rint(gaps / gaps[gaps < 1.5 * gaps.min()].mean()).cumsum())
    step, start = np.polyfit(places, levels, 1)
    return float(step) if np.abs(start + step * places - levels).max() < 0.75 * digit else digit

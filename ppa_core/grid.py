"""Recognising coordinates that were rounded to pixels or voxels."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.ties import onto_bounds
from ppa_core.types import Floats
from ppa_core.windows.window import Window

# A finer grid than this, over the extent of the points, is only the number of digits printed.
_MOST_STEPS = 1e6
# So many values, so many digits apart, do not keep to a coarser grid by chance.
_MANY_LEVELS, _DIGITS_IN_PIXEL = 16, 3.5


@dataclass(frozen=True)
class Grid:
    """The positions `origin` + k · `step` on each axis. An axis with step 0 is continuous."""

    origin: tuple[float, ...]
    step: tuple[float, ...]

    @classmethod
    def of(cls, points: Floats) -> Grid | None:
        """The coarsest grid that `points` lie on, if there are enough of them to tell."""
        steps = tuple(_step(values) for values in points.T) if len(points) >= 10 else ()
        return cls(tuple(points.min(axis=0).tolist()), steps) if any(steps) else None

    def round(self, points: Floats, window: Window) -> Floats:
        """The nearest site in `window` of those around each point. With none, the point stays.

        A surface holds no sites, so there the nearest site is projected onto it, as a pick is.
        """
        if len(self.step) != window.dim:
            raise PpaError("grid-dimension", dim=len(self.step), window_dim=window.dim)
        rounded = self._sites(points, np.zeros(len(self.step)), window)
        if window.intrinsic_dim < window.dim:
            return window.nearest(rounded)
        lost = np.flatnonzero(~window.contains(rounded))
        rounded[lost], best = points[lost], np.full(len(lost), np.inf)
        for lean in itertools.product((-0.5, 0.5), repeat=len(self.step)) if lost.size else ():
            sites = self._sites(points[lost], np.array(lean), window)
            distance = np.linalg.norm(sites - points[lost], axis=1)
            better = window.contains(sites) & (distance < best)
            rounded[lost[better]], best[better] = sites[better], distance[better]
        return rounded

    def _sites(self, points: Floats, lean: Floats, window: Window) -> Floats:
        sites = points.copy()
        for values, origin, step, shift in zip(sites.T, self.origin, self.step, lean, strict=True):
            if step:
                values[:] = origin + step * np.rint((values - origin) / step + shift)
        return onto_bounds(sites, window.bounds)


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

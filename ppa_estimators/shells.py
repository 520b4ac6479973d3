"""The ranges of distance in which neighbours are counted."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ppa_core.ties import RELATIVE, magnitude, widened
from ppa_core.types import Floats
from ppa_core.windows.window import UNIT_BALL_VOLUME


@dataclass(frozen=True, eq=False)
class Shells:
    """The distances with inner < d <= outer. A negative `inner` makes a full ball.

    The last shell reaches furthest. The border correction needs both ends to rise.
    """

    inner: Floats
    outer: Floats

    @classmethod
    def at(cls, r: Floats, width: float | None) -> Shells:
        """Balls of radius `r`, or shells of this `width` about it."""
        if width is None:
            return cls(np.full_like(r, -1.0), r)
        inner = r - width / 2
        return cls(np.where(inner > RELATIVE * r, inner, -1.0), r + width / 2)

    def for_counting(self, points: Floats) -> Shells:
        """The same shells, so that a distance on an edge is within it however it was rounded."""
        # Patterns in one window share the power of 2 above their magnitude, and so their shells.
        fraction, exponent = math.frexp(magnitude(points))
        return _widened(self, math.ldexp(math.ceil(fraction), exponent))

    def edges(self) -> Floats:
        """The distinct ends of the shells, rising."""
        ends = np.sort(np.concatenate([[-np.inf], self.inner, self.outer]))
        return np.asarray(ends[1:][ends[1:] > ends[:-1]])

    def volumes(self, dim: int) -> Floats:
        """The volume of each shell."""
        return np.asarray(UNIT_BALL_VOLUME[dim] * (self.outer**dim - self.inner.clip(0) ** dim))

    def filled(self, counts: Floats, seen: Floats, dim: int) -> Floats:
        """What whole shells would hold, given the `counts` in the volumes `seen` of them.

        That is NaN where nothing is seen. A ball of radius 0 is a point, and all of it is seen.
        """
        whole = self.volumes(dim)
        fallback = np.where(self.outer == 0, counts, np.nan)
        visible = (seen > 1e-12 * whole) & (whole > 0)
        return np.asarray(np.divide(counts * whole, seen, out=fallback, where=visible))


@lru_cache(maxsize=4)
def _widened(shells: Shells, coordinate: float) -> Shells:
    inner, outer = widened([shells.inner, shells.outer], coordinate)
    return Shells(np.where(shells.inner < 0, shells.inner, inner), outer)

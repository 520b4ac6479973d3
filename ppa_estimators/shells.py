"""The ranges of distance in which neighbours are counted."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ppa_core.ties import RELATIVE, magnitude, widened
from ppa_core.types import Floats
from ppa_core.windows.window import UNIT_BALL_VOLUME


@dataclass(frozen=True)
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
        inner, outer = widened([self.inner, self.outer], magnitude(points))
        return Shells(np.where(self.inner < 0, self.inner, inner), outer)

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

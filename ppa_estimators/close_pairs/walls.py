"""The dimension that a known window leaves to the points in it, as a thin mask does."""

import numpy as np

from ppa_core import Pattern
from ppa_core.types import Floats

_PROBES, _OCTAVES = 32_000, 11
_LEAST = 0.05  # where there is no more room at all


class Walls:
    """How the room around the points of a pattern grows, by random steps of all lengths."""

    def __init__(self, pattern: Pattern) -> None:
        window, dim, generator = pattern.window, pattern.dim, np.random.default_rng(0)
        longest = np.ptp(window.bounds, axis=0).max()
        radii, self._most = longest * 2 ** np.linspace(-_OCTAVES, 0, _PROBES), window.intrinsic_dim
        inside = np.ones(_PROBES, dtype=bool)
        if self._most == dim:
            starts = pattern.points[generator.choice(np.lexsort(pattern.points.T), _PROBES)]
            steps = generator.normal(size=starts.shape)
            steps *= (radii / np.linalg.norm(steps, axis=1))[:, None]
            inside = window.contains(starts + steps)
        balls = (radii / longest) ** self._most
        room = np.append(balls[0], np.diff(balls) * inside[1:]).cumsum()
        self._scales, self._losses = np.log(radii), np.log(room / balls)

    def between(self, inner: Floats, outer: Floats) -> Floats:
        """The mean power of r by which it grows over each range of distances."""
        ends = np.log(inner), np.log(outer)
        first, last = (np.interp(each, self._scales, self._losses) for each in ends)
        lack = np.divide(first - last, ends[1] - ends[0], np.zeros_like(first), where=outer > inner)
        return np.asarray((self._most - lack).clip(_LEAST, self._most))

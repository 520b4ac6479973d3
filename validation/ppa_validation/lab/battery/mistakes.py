"""Common mistakes, each as the estimate that it would give."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ppa_core import Box
from ppa_core.types import Floats
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_validation.lab.battery.shapes import Shape
from ppa_validation.lab.battery.statistics import COMPARED_AS, Input, as_compared, as_returned


@dataclass(frozen=True)
class Start:
    """The `right` estimate of a `statistic` for an input, by the correction `edges`."""

    statistic: str
    given: Input
    edges: str
    right: Floats

    @property
    def n(self) -> int:
        return len(self.given.points)

    def again(self, edges: str | None = None, function: str | None = None) -> Floats:
        """The estimate with other `edges`, or of another `function`."""
        return self.given.textbook(function or COMPARED_AS[self.statistic], edges or self.edges)

    def within(self, box: Box) -> Floats:
        """The estimate as if `box` were the window."""
        return replace(self, given=replace(self.given, shape=Shape("box", box, 0))).again()

    def at(self, r: Floats) -> Floats:
        """The estimate at other radii."""
        return replace(self, given=replace(self.given, r=r)).again()

    def shifted(self, steps: float) -> Floats:
        """The estimate this many steps further along the even radii."""
        return self.at(self.given.r + steps * self.given.r[0])

    def returning(self, change: Callable[[Floats], Floats]) -> Floats:
        """The estimate after a `change` to the values that are returned."""
        scale = self.given.r, self.given.shape.dim
        return as_compared(
            self.statistic, change(as_returned(self.statistic, self.right, *scale)), *scale
        )


def _points_box(start: Start) -> Floats:
    points = start.given.points
    return start.within(Box(points.min(axis=0) - 1e-9, points.max(axis=0) + 1e-9))


def _flat_root(start: Start) -> Floats:
    dim = start.given.shape.dim
    return np.asarray(UNIT_BALL_VOLUME[dim] * (start.right / np.pi) ** (dim / 2))


def _flat_shells(start: Start) -> Floats:
    return start.right * 2 * start.given.r if start.given.shape.dim == 3 else start.right


_PAIRS, _ALL = "KLHg", "KLHgGFJ"
#: Each mistake's statistics, and its estimate. If two fit equally well, the first is named.
MISTAKES: dict[str, tuple[str, Callable[[Start], Floats]]] = {
    "n² in place of n(n - 1)": (_PAIRS, lambda s: s.right * (s.n - 1) / s.n),
    "(n - 1)² in place of n(n - 1)": (_PAIRS, lambda s: s.right * s.n / (s.n - 1)),
    "a factor of 2 too few, as from counting each pair once": (_PAIRS, lambda s: s.right / 2),
    "a factor of 2 too many": (_PAIRS, lambda s: s.right * 2),
    "no edge correction": (_ALL, lambda s: s.again("none")),
    "the bounding box in place of the window": (_ALL, lambda s: s.within(s.given.shape.frame)),
    "the bounding box's volume in place of the window's": (
        _PAIRS,
        lambda s: s.right * s.given.shape.frame.volume / s.given.shape.volume,
    ),
    "the points' own bounding box in place of the window": (_ALL, _points_box),
    "leaving out the window's volume": (_PAIRS, lambda s: s.right / s.given.shape.volume),
    "wrapping the window into a torus": (_ALL, lambda s: s.again("torus")),
    "counting each point as its own neighbour": (
        "KLH",
        lambda s: s.right + s.given.shape.volume / (s.n - 1),
    ),
    "taking each point for its own nearest neighbour": ("G", lambda s: np.ones_like(s.right)),
    "radii that are one step too small": (_ALL, lambda s: s.shifted(-0.999)),
    "radii that are one step too large": (_ALL, lambda s: s.shifted(1)),
    "radii that are half a step too small": (_ALL, lambda s: s.shifted(-0.5)),
    "radii that are half a step too large": (_ALL, lambda s: s.shifted(0.5)),
    "taking r for a diameter": (_ALL, lambda s: s.at(s.given.r / 2)),
    "the square root of K / π in 3D": ("LH", _flat_root),
    "the area of a ring in place of a shell's volume in 3D": ("g", _flat_shells),
    "L - r in place of L": ("L", lambda s: s.returning(lambda values: values - s.given.r)),
    "L in place of L - r": ("H", lambda s: s.returning(lambda values: values + s.given.r)),
    "r - L in place of L - r": ("H", lambda s: s.returning(np.negative)),
    "1 less the function": ("GF", lambda s: 1 - s.right),
    "F in place of G": ("G", lambda s: s.again(function="F")),
    "G in place of F": ("F", lambda s: s.again(function="G")),
    "1 / J in place of J": ("J", lambda s: 1 / np.where(s.right > 0, s.right, np.nan)),
}

"""The battery's windows. Each is a box minus a box, so its geometry is exact and simple."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ppa_core import Box, Mask, Polygon, Prism, Window
from ppa_core.types import Floats

KINDS = ("box", "polygon", "mask")
_PIXELS = 6  # along the longest side of a mask


@dataclass(frozen=True)
class Shape:
    """The box `frame` minus the box `cut`, as a window of this `kind`.

    At radii up to `reach`, every textbook estimator is defined and correct.
    """

    kind: str
    frame: Box
    reach: float
    cut: Box | None = None

    @property
    def dim(self) -> int:
        return self.frame.dim

    @property
    def volume(self) -> float:
        return self.frame.volume - (self.cut.volume if self.cut else 0)

    def overlap(self, shifts: Floats) -> Floats:
        """The volume that the shape shares with itself after each of the `shifts`."""
        boxes = [(1, self.frame), *([(-1, self.cut)] if self.cut else [])]
        return np.asarray(sum(s * t * _shared(a, b, shifts) for s, a in boxes for t, b in boxes))

    def margins(self, points: Floats) -> Floats:
        """The distance from each point to the boundary. It is 0 in the cut."""
        margins = np.minimum(points - self.frame.lower, self.frame.upper - points).min(axis=1)
        if self.cut is not None:
            gaps = points - points.clip(self.cut.lower, self.cut.upper)
            margins = np.minimum(margins, np.linalg.norm(gaps, axis=1))
        return np.asarray(margins)

    def mapped(self, move: Callable[[Floats], Floats]) -> Shape:
        """The shape after a `move` of its corners."""
        frame, cut = (box and Box(*move(np.array(box.bounds))) for box in (self.frame, self.cut))
        assert frame is not None
        return replace(self, frame=frame, cut=cut)

    @cached_property
    def window(self) -> Window:
        """What an estimator is given."""
        if self.cut is None:
            return self.frame
        if self.kind == "mask":
            return Mask(*self._pixels(self.cut))
        base = Polygon(*self._rings(self.cut))
        return base if self.dim == 2 else Prism(base, self.frame.lower[2], self.frame.upper[2])

    def __str__(self) -> str:
        """The code that makes the window."""
        if self.cut is None:
            return f"ppa.Box({self.frame.lower}, {self.frame.upper})"
        if self.kind == "mask":
            return f"ppa.Mask{self._pixels(self.cut)}"
        base = f"ppa.Polygon{self._rings(self.cut)}"
        heights = f"{self.frame.lower[-1]}, {self.frame.upper[-1]}"
        return base if self.dim == 2 else f"ppa.Prism({base}, {heights})"

    def _pixels(self, cut: Box) -> tuple[Any, float, list[float]]:
        size = float(self.frame.sides.max()) / _PIXELS
        origin, counts = np.add(self.frame.lower, size / 2), np.rint(self.frame.sides / size)
        centres = origin + size * np.indices(counts.astype(int).tolist()).T
        inside = ((centres < cut.lower) | (centres > cut.upper)).any(axis=-1)
        return inside.astype(int).tolist(), size, origin.tolist()

    def _rings(self, cut: Box) -> tuple[Any, Any]:
        import shapely

        frame, gap = (shapely.box(*box.lower[:2], *box.upper[:2]) for box in (self.frame, cut))
        shell, *holes = (list(ring.coords)[:-1] for ring in shapely.get_rings(frame - gap))
        return shell, holes


def _shared(first: Box, second: Box, shifts: Floats) -> Floats:
    volumes = np.ones(len(shifts))
    for k, shift in enumerate(shifts.T):
        top = np.minimum(first.upper[k], second.upper[k] + shift)
        volumes *= (top - np.maximum(first.lower[k], second.lower[k] + shift)).clip(0)
    return volumes


def _box(*sides: float) -> Box:
    return Box(np.zeros(len(sides)), sides)


def _cut_shapes(dim: int) -> dict[str, Shape]:
    def shape(kind: str, reach: float, *corners: tuple[float, float]) -> Shape:
        sides, lower, upper = ((*xy, z)[:dim] for xy, z in zip(corners, (1, 0, 1), strict=True))
        return Shape(kind, _box(*sides), reach, Box(lower, upper))

    return {
        "concave": shape("polygon", 0.2, (1.5, 1.25), (0.5, 0.5), (1.5, 1.25)),  # an L
        "holed": shape("polygon", 0.15, (1.5, 1.25), (0.375, 0.375), (1.125, 0.875)),
        "mask": shape("mask", 0.2, (1.5, 1.25), (0.5, 0.5), (1, 1.25)),  # a U
    }


SHAPES = {
    2: {
        "square": Shape("box", _box(1, 1), 0.25),
        "long": Shape("box", _box(3, 0.5), 0.2),
        "thin": Shape("box", _box(6, 0.125), 0.05),
        **_cut_shapes(2),
    },
    3: {
        "square": Shape("box", _box(1, 1, 1), 0.25),
        "long": Shape("box", _box(3, 0.75, 0.625), 0.2),
        "thin": Shape("box", _box(2, 1.5, 0.25), 0.1),
        **_cut_shapes(3),
    },
}

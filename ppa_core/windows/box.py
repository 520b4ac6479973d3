"""The rectangular window."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, partial, reduce

import numpy as np
from numpy.typing import ArrayLike

from ppa_core.checks import as_count, as_floats, as_generator, as_points, check_lengths
from ppa_core.errors import PpaError
from ppa_core.jit import kernel
from ppa_core.parallel import thread_map
from ppa_core.types import Bools, Floats, Ints, Seed
from ppa_core.windows.geometry import _box_balls, _box_overlap
from ppa_core.windows.window import Window

_BALLS_PER_BATCH = 50_000


@dataclass(frozen=True, init=False)
class Box(Window):
    """A rectangle or cuboid whose sides are parallel to the axes.

    Parameters
    ----------
    lower, upper
        Two opposite corners, as (x, y) or (x, y, z). Each coordinate of `upper` must be larger
        than that of `lower`.

    Examples
    --------
    >>> ppa.Box((0, 0), (4, 3)).volume
    12.0
    """

    lower: tuple[float, ...]
    upper: tuple[float, ...]

    def __init__(self, lower: ArrayLike, upper: ArrayLike) -> None:
        low, high = as_floats(lower, "lower"), as_floats(upper, "upper")
        if low.shape != high.shape or low.shape not in ((2,), (3,)):
            raise PpaError("bad-box-corners", lower=low.tolist(), upper=high.tolist())
        if not np.isfinite([low, high]).all():
            raise PpaError("box-not-finite")
        for axis, start, end in zip("xyz", low, high, strict=False):
            if start >= end:
                raise PpaError(
                    "flat-box-z" if axis == "z" else "flat-box",
                    fault="flat" if start == end else "inverted",
                    axis=axis,
                    start=start,
                    end=end,
                )
        sides = [end - start for start, end in zip(low.tolist(), high.tolist(), strict=True)]
        check_lengths(sides, "A side of the box", len(sides))
        object.__setattr__(self, "lower", tuple(low.tolist()))
        object.__setattr__(self, "upper", tuple(high.tolist()))

    @classmethod
    def bounding(cls, points: ArrayLike) -> Box:
        """The smallest box that contains the points.

        Parameters
        ----------
        points
            An (n, 2) or (n, 3) array of at least two points.

        Returns
        -------
        Box
            The bounding box. It is a little smaller than the region that the points came from.

        Examples
        --------
        >>> ppa.Box.bounding([(1, 5), (3, 2), (2, 4)]).upper
        (3.0, 5.0)
        """
        array = as_points(points)
        if len(array) < 2:
            raise PpaError("too-few-for-box", count=len(array))
        return cls([axis.min() for axis in array.T], [axis.max() for axis in array.T])

    @property
    def dim(self) -> int:
        return len(self.lower)

    @property
    def sides(self) -> Floats:
        """The length along each axis."""
        return np.subtract(self.upper, self.lower)

    @cached_property
    def _side_lengths(self) -> tuple[float, ...]:
        return tuple(self.sides.tolist())

    @cached_property
    def _sorted_sides(self) -> list[float]:
        return sorted(self._side_lengths)

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        return np.array(self.lower), np.array(self.upper)

    @cached_property
    def _corners(self) -> Floats:
        return np.array([self.lower, self.upper])

    @cached_property
    def volume(self) -> float:
        return float(self.sides.prod())

    @cached_property
    def surface(self) -> float:
        return float(2 * (self.volume / self.sides).sum())

    def clear_sphere(self, reach: float) -> float:
        return math.hypot(*self._sorted_sides) / 2

    def clear_shift(self, reach: float) -> float:
        return self._sorted_sides[0]

    def contains(self, points: ArrayLike) -> Bools:
        array = as_points(points, self.dim)
        inside = np.ones(len(array), dtype=bool)
        for values, start, end in zip(array.T, self.lower, self.upper, strict=True):
            inside &= (values >= start) & (values <= end)
        return inside

    def nearest(self, points: ArrayLike) -> Floats:
        return np.asarray(as_points(points, self.dim).clip(*self.bounds))

    def sample(self, n: int, rng: Seed = None) -> Floats:
        return self._place(as_generator(rng).random((as_count(n, "n"), self.dim)))

    def _place(self, uniform: Floats) -> Floats:
        points = np.ascontiguousarray(uniform[:, : len(self.lower)])
        _stretch_to_box(points, self._corners)
        return points

    def boundary_distance(self, points: ArrayLike) -> Floats:
        array = as_points(points, self.dim)
        depths = [
            np.minimum(values - start, end - values)
            for values, start, end in zip(array.T, self.lower, self.upper, strict=True)
        ]
        distance: Floats = reduce(np.minimum, depths)
        if (outside := (distance < 0).nonzero()[0]).size:
            distance[outside] = np.linalg.norm(np.minimum(np.take(depths, outside, 1), 0), axis=0)
        return distance

    def _ball_volumes(self, centers: Floats, r: Floats) -> Floats:
        batches = np.array_split(centers, 1 + len(centers) * len(r) // _BALLS_PER_BATCH)
        volumes = partial(_box_balls.ball_volumes, r=r, lower=self.lower, upper=self.upper)
        return np.vstack(thread_map(volumes, batches))

    def sphere_share(self, points: Floats, index: Ints, radius: Floats) -> Floats:
        shares = _box_balls.circle_shares if self.dim == 2 else _box_balls.sphere_shares
        return shares(points, index, radius, self.lower, self.upper)

    def overlap_share(self, points: Floats, i: Ints, others: Floats, j: Ints) -> Floats:
        return _box_overlap.overlap_shares(points, i, others, j, self._side_lengths)

    def mean_overlap_share(self, distance: Floats) -> Floats:
        average = _box_overlap.mean_shares_2d if self.dim == 2 else _box_overlap.mean_shares_3d
        return average(distance, *self._sorted_sides)


@kernel
def _stretch_to_box(points: Floats, corners: Floats) -> None:
    """Move `points` from the unit cube to the box between the two rows of `corners`."""
    for k in range(len(points)):
        for axis in range(3):  # a fixed count lets the compiler unroll the loop
            if axis < points.shape[1]:
                start, end = corners[0, axis], corners[1, axis]
                # Rounding can overshoot the end.
                points[k, axis] = min(start + points[k, axis] * (end - start), end)

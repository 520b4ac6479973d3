"""The detail of one plane: what is left of it without the shape of the cell. Lengths are pixels."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ppa_core.types import Floats, Ints

Region = NDArray[np.bool_]

# In sigmas of the blur: the middle and the width of the taper at an edge, and the widths of rims.
_MARGIN, _TAPER, _RIMS = 4.2, 1.4, (2, 4, 8, 16)
# A trend has a degree for every so many sigmas of a piece's width, between these two.
_PER_DEGREE, _DEGREES = 9, (2, 6)
_MOST_FITTED, _FEWEST_PIXELS = 20_000, 60
# The waves that measure what a trend takes away: their radians across a piece, and their angles.
_WAVES, _ANGLES, _PROBED = np.geomspace(2, 128, 13), np.pi * (np.arange(4) + 0.3) / 4, 1500


@dataclass(frozen=True)
class Plane:
    """A plane's `values`, with the sides of a `pixel` (y, x) and the `sigma` of its blur."""

    values: Floats
    pixel: Floats
    sigma: float

    def smoothed(self, values: Floats, sigmas: float) -> Floats:
        """`values` under a Gaussian of this many sigmas."""
        from scipy.ndimage import gaussian_filter

        widths = sigmas * self.sigma / self.pixel
        return np.asarray(gaussian_filter(values, widths, mode="constant", truncate=3.5))

    def depth(self, region: Region) -> Floats:
        """The distance to the nearest pixel that is not in `region`, or not in the plane."""
        return self.distance(~np.pad(region, 1))[1:-1, 1:-1]

    def distance(self, region: Region) -> Floats:
        """The distance to the nearest pixel of `region`."""
        from scipy.ndimage import distance_transform_edt

        return np.asarray(distance_transform_edt(~region, self.pixel))


class Piece:
    """A connected part of a plane: the pixels `inside` its `box`, and what is `left` of them.

    That is their values less a smooth trend. The `weights` fall smoothly to 0 at the edge, which
    would otherwise add to every frequency.
    """

    def __init__(self, plane: Plane, box: tuple[slice, ...], inside: Region) -> None:
        from scipy.ndimage import label

        self.box, self.inside = box, inside
        depth = plane.depth(inside) / plane.sigma
        # Both are as smooth as the image. The corners of pixels would pass for finer detail.
        self.weights = plane.smoothed((depth > _MARGIN).astype(float), _TAPER)[inside]
        depth = plane.smoothed(depth, 1)[inside]
        self._places = np.argwhere(inside) * plane.pixel
        y, x = ((each - each.mean()) / (each.std() or 1) for each in self._places.T)
        # The rim of a hole, such as a nucleus, has a profile of its own.
        around, count = label(~np.pad(inside, 1))
        holes = []
        if count > 1:
            to_hole = plane.distance(around[1:-1, 1:-1] > 1) / plane.sigma
            holes.append(plane.smoothed(to_hole, 1)[inside])
        width = np.sqrt(len(depth) * plane.pixel.prod()) / plane.sigma
        self._degree = int(np.clip(width / _PER_DEGREE, *_DEGREES))
        self._coordinates = np.array([x, y, depth, *holes])

        values = plane.values[box][inside]
        self.left = values - values.mean()
        some = self._some(_MOST_FITTED)
        sizes = self._fit(some, self.left[some])[1]
        for size, term in zip(sizes, _terms(self._degree, *self._coordinates), strict=True):
            self.left -= size * term

    def kept(self, k: Floats) -> Floats:
        """The share of the power at the frequencies `k` that the trend leaves."""
        some = self._some(_PROBED)
        own = _WAVES / np.sqrt(self._places.var(axis=0).sum() * 8)
        along = self._places[some] @ np.array([np.sin(_ANGLES), np.cos(_ANGLES)])
        phases = np.multiply.outer(own, along.T).astype(np.float32)
        waves = np.array([np.cos(phases), np.sin(phases)]).reshape(-1, len(some))
        terms, sizes = self._fit(some, waves)
        taken = np.sum((sizes.T @ terms) ** 2, axis=1).reshape(2, len(own), -1).sum(axis=0)
        shares = 1 - taken.mean(axis=1) / np.sum(self.weights[some] ** 2)
        return np.asarray(np.interp(np.log(k), np.log(own), shares))

    def _some(self, most: int) -> Ints:
        """Up to `most` of the pixels, spread by the golden ratio so as to follow no row."""
        if (count := len(self.weights)) <= most:
            return np.arange(count)
        return np.asarray(np.arange(most) * (1 + 5**0.5) / 2 % 1 * count, np.int64)

    def _fit(self, some: Ints, values: Floats) -> tuple[Floats, Floats]:
        """The weighted terms of the trend at `some` pixels, and their sizes in `values`."""
        terms = (
            np.array(list(_terms(self._degree, *self._coordinates[:, some]))) * self.weights[some]
        )
        sums = terms @ (values * self.weights[some]).T
        return terms, np.linalg.lstsq(terms @ terms.T, sums, rcond=1e-11)[0]


class Detail:
    """What is `left` of the `pieces` of a `region` of a plane, and its `weights`, as images."""

    def __init__(self, plane: Plane, region: Region) -> None:
        from scipy.ndimage import find_objects, label

        numbers, _ = label(region)
        parts = [(box, numbers[box] == k) for k, box in enumerate(find_objects(numbers), 1)]
        self.pieces = [Piece(plane, *part) for part in parts if _is_roomy(plane, part[1])]
        self.left, self.weights = np.zeros((2, *region.shape))
        for piece in self.pieces:
            self.left[piece.box][piece.inside] = piece.left
            self.weights[piece.box][piece.inside] = piece.weights


def _is_roomy(plane: Plane, inside: Region) -> bool:
    """Whether anything of a piece lies clear of its edge."""
    if np.count_nonzero(inside) < _FEWEST_PIXELS:
        return False
    return bool(plane.depth(inside).max() > (_MARGIN + 1) * plane.sigma)


def _terms(degree: int, x: Floats, y: Floats, *depths: Floats) -> Iterator[Floats]:
    """A polynomial for a dome or uneven light, and profiles for a bright or a dim rim."""
    of_x = np.ones(len(x))
    for power in range(degree + 1):
        term = of_x
        for _ in range(degree + 1 - power):
            yield term
            term = term * y
        of_x = of_x * x
    for depth in depths:
        yield from (np.exp(-depth / width) for width in _RIMS)
    rim = np.exp(-depths[0] / _RIMS[1])
    yield from (rim * x, rim * y)

"""The smooth trend of the values that points carry, and blocks that hold little of it."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander

from ppa_core.types import Floats, Ints
from ppa_core.windows.regions import members

_MOST_TERMS, _POINTS_PER_TERM, _MOST_CELLS = 84, 10, 3e7
_FEWEST_IN_BLOCK, _LEAST_SPREAD = 20, 0.2
# No polynomial fits a trend exactly. Where it leaves less than _QUIET of the values' standard
# deviation, noise of _DITHER is added, which hides the smooth misfit.
_QUIET, _DITHER = 0.1, 0.03


@dataclass(frozen=True, eq=False)
class Trend:
    """A polynomial of the position, as an orthonormal `basis`, beside a level for each region.

    `rest` is what it leaves of the values, and `spread` the usual size of that at each point.
    """

    basis: Floats
    rest: Floats
    spread: Floats

    @classmethod
    def of(cls, points: Floats, values: Floats, regions: Ints) -> "Trend":
        """That of standardised `values`, in the degree with the best AIC.

        The BIC would leave out terms that are large enough to make neighbours alike.
        """
        is_flat = _about_levels(values, regions).std() < _QUIET
        if not is_flat and (found := cls._fitted(points, values, regions)).rest.std() >= _QUIET:
            return found
        n, noise = len(values), np.empty(len(values))
        noise[np.lexsort([values, *points.T])] = np.random.default_rng(n).normal(0, _DITHER, n)
        return cls._fitted(points, values + noise, regions)

    @classmethod
    def _fitted(cls, points: Floats, values: Floats, regions: Ints) -> "Trend":
        n, rest, basis = len(values), _about_levels(values, regions), np.empty((len(values), 0))
        best = n * math.log(rest @ rest), basis, rest
        for terms in _polynomials(
            points, min(_MOST_TERMS, n // _POINTS_PER_TERM, _MOST_CELLS // n)
        ):
            added = np.column_stack([_about_levels(each, regions) for each in terms.T])
            added -= basis @ (basis.T @ added)
            vectors, sizes, _ = np.linalg.svd(added, full_matrices=False)
            vectors = vectors[:, sizes > 1e-7 * math.sqrt(n)]  # a plane or a sphere needs fewer
            basis, rest = np.hstack([basis, vectors]), rest - vectors @ (vectors.T @ rest)
            if (score := n * math.log(rest @ rest + 1e-300) + 2 * basis.shape[1]) < best[0]:
                best = score, basis, rest
        _, basis, rest = best
        return cls(basis, rest, _spread(rest, basis @ (basis.T @ values)))

    def refitted(self, order: Ints) -> Floats:
        """The `rest` in another `order`, less its own trend, as the data are. It keeps its size."""
        shuffled = (self.rest / self.spread)[order] * self.spread
        shuffled = shuffled - self.basis @ (self.basis.T @ shuffled)
        return np.asarray(shuffled * math.sqrt((self.rest @ self.rest) / (shuffled @ shuffled)))


def blocks_of(points: Floats, regions: Ints) -> Ints:
    """The number of each point's block. Regions are halved until they hold about √n, or 20."""
    size, labels, count = max(_FEWEST_IN_BLOCK, len(points) ** 0.5), np.empty_like(regions), 0
    parts = list(members(regions, regions.max() + 1))
    while parts:
        if len(rows := parts.pop()) > 1.5 * size:
            own = points[rows]
            rows = rows[np.lexsort([*own.T, own[:, own.var(axis=0).argmax()]])]
            parts += np.array_split(rows, 2)
        else:
            labels[rows], count = count, count + 1
    return labels


def _spread(rest: Floats, trend: Floats) -> Floats:
    """The size of the `rest` as a straight line in the `trend`, since bright values vary more."""
    sizes = np.abs(rest)
    slope = (sizes @ trend) / max(float(trend @ trend), 1e-12)
    return np.asarray((sizes.mean() + slope * trend).clip(_LEAST_SPREAD * sizes.mean()))


def _about_levels(values: Floats, regions: Ints) -> Floats:
    return np.asarray(values - (np.bincount(regions, values) / np.bincount(regions))[regions])


def _polynomials(points: Floats, most: float) -> list[Floats]:
    """The terms of each degree from 1, as long as they are at `most` so many in all."""
    dim, degree = points.shape[1], 0
    while math.comb(degree + 1 + dim, dim) - 1 <= most:
        degree += 1
    centred = points - (points.min(axis=0) + points.max(axis=0)) / 2
    axes = [legvander(x / (np.abs(x).max() or 1), degree) for x in centred.T]
    powers = list(itertools.product(range(degree + 1), repeat=dim))
    return [
        np.column_stack(
            [
                math.prod(axis[:, k] for axis, k in zip(axes, each, strict=True))
                for each in powers
                if sum(each) == total
            ]
        )
        for total in range(1, degree + 1)
    ]

"""The distribution of a distance after a round shape is stretched along the axes, or projected.

A vector of uniform direction u grows by the factor t = |axes · u|, so the new distribution is a
mixture of the old one at those scales. A projection stretches z by 0. In 3D the density of t² is
that of a powder line in magnetic resonance (Bloembergen and Rowland 1953), a complete elliptic
integral.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ppa_theory.numerics.laws import (
    breaks_of,
    extent,
    poles_of,
    scaled,
    summed,
    tabulated_with_poles,
)
from ppa_theory.numerics.numeric import OCTAVES, Atoms, PairShape, around_poles
from ppa_theory.numerics.quadrature import Floats, integrals
from ppa_theory.numerics.tables import sphere

_BEYOND_TABLE = 2.0**40  # a heavy tail this far beyond a radius still adds to its projection
_NEAR_END = math.pi / 2 * 8.0 ** -np.arange(1, 9)


def stretched(shape: PairShape, axes: ArrayLike) -> PairShape:
    """Stretch by one factor for each axis. Giving two factors for a 3D shape projects it."""
    factors = np.asarray(axes, dtype=np.float64)
    dim = len(factors)
    if dim == shape.dim and np.ptp(factors) <= 1e-9 * factors.max():
        return scaled(shape, float(factors[0]))
    squares = np.sort(np.append(factors**2, np.zeros(shape.dim - dim)))
    spans = [_Span(low, high, squares) for low, high in pairwise(np.unique(squares))]
    parts = [_of_atoms(shape, spans, dim)] if len(shape.atoms.radii) else []
    if (dense := extent(shape)) is None:
        return parts[0]

    end = min(shape.reach, dense.end * _BEYOND_TABLE)

    def density(r: Floats) -> Floats:
        values = sum(span.mixed(shape, r.ravel(), end) for span in spans)
        return np.asarray(np.reshape(values, r.shape) / sphere(r, dim))

    reach, ends = shape.reach * factors.max(), np.append(dense.size, poles_of(shape))
    start, stop = 1e-9 * ends.min() * factors.min(), dense.end * factors.max()
    knots = np.append(np.outer(ends, factors).clip(start, stop), [start, stop])
    total = shape.total - shape.atoms.masses.sum()
    table = tabulated_with_poles(
        density, dim, knots, total=total, typical=dense.typical, reach=reach
    )
    return summed([(1, each) for each in (table, *parts)])


@dataclass(frozen=True)
class _Span:
    """The factors with t² = low + (high - low) sin²θ, between two neighbours of the `squares`."""

    low: float
    high: float
    squares: Floats

    def factor(self, angle: Floats) -> Floats:
        return np.asarray(np.sqrt(self.low + (self.high - self.low) * np.sin(angle) ** 2))

    def angle(self, factor: Floats) -> Floats:
        above, below = (factor**2 - self.low).clip(0), (self.high - factor**2).clip(0)
        return np.asarray(np.arctan2(np.sqrt(above), np.sqrt(below)))

    def weight(self, angle: Floats) -> Floats:
        """The density of θ."""
        if len(self.squares) == 2:
            return np.full(angle.shape, 2 / math.pi)
        (least, middle, most), width = self.squares, self.high - self.low
        # These are 0 at the span's end on the middle axis, and at its other end.
        inner, outer = np.cos(angle), np.sin(angle)
        if self.low == middle:
            inner, outer = outer, inner
        rest = most - least - width
        if not rest:
            return np.asarray(outer)
        mean = special.agm(np.sqrt(rest + width * inner**2), inner * math.sqrt(most - least))
        return np.asarray(math.sqrt(width) * inner * outer / mean)

    def mixed(self, shape: PairShape, r: Floats, end: float) -> Floats:
        """Their part of the density of the new distance, at `r`."""
        knots = np.union1d(breaks_of(shape), OCTAVES[::2])
        knots = np.append(knots[knots < end], end)
        edges = np.hstack([self.angle(r[:, None] / knots), np.tile(self._ends, (len(r), 1))])
        edges = edges.clip(self.angle(r / knots[-1])[:, None])

        def integrand(row: Any, angle: Floats) -> Floats:
            s = r[row] / self.factor(angle)
            return np.asarray(shape.density(s) * sphere(s, shape.dim) * s * self.weight(angle))

        return integrals(integrand, edges) / r

    def share_below(self, factor: Floats) -> Floats:
        """Their share that is less than each `factor`."""
        angle = self.angle(factor)
        if len(self.squares) == 2:
            return angle * 2 / math.pi
        if self.squares[0] == self.squares[1]:
            return np.sin(angle)
        if self.squares[1] == self.squares[2]:
            return np.asarray(2 * np.sin(angle / 2) ** 2)
        angles, place = np.unique(angle, return_inverse=True)
        shares = integrals(lambda _, x: self.weight(x), np.minimum(self._ends, angles[:, None]))
        return np.asarray(shares[place].reshape(angle.shape))

    def density(self, factor: Floats) -> Floats:
        """Their part of the density of t."""
        above, below = factor**2 - self.low, self.high - factor**2
        with np.errstate(all="ignore"):
            values = self.weight(self.angle(factor)) * factor / np.sqrt(above * below)
        return np.where((above > 0) & (below > 0), values, 0)

    @property
    def _ends(self) -> Floats:
        """0 and π/2, with angles that close in on them where three axes differ."""
        if len(np.unique(self.squares)) < 3:
            return np.array([0, math.pi / 2])
        return np.concatenate([[0, math.pi / 2], _NEAR_END, math.pi / 2 - _NEAR_END])


def _of_atoms(shape: PairShape, spans: list[_Span], dim: int) -> PairShape:
    """The stretched atoms, in closed form because a table cannot represent their poles."""
    radii, masses = shape.atoms
    apart = [(radius, mass) for radius, mass in zip(radii, masses, strict=True) if radius > 0]

    def density(x: Any) -> Floats:
        x, values = np.maximum(x, 1e-100), np.zeros(np.shape(x))
        for radius, mass in apart:
            values += mass / radius * sum(span.density(x / radius) for span in spans)
        return np.asarray(values / sphere(x, dim))

    def integral(x: Any) -> Floats:
        values = np.zeros(np.shape(x))
        for radius, mass in apart:
            values += mass * sum(span.share_below(np.asarray(x / radius)) for span in spans)
        return values

    factors = np.sqrt(spans[0].squares)
    knots = np.union1d(OCTAVES, around_poles(np.outer(radii, factors)))
    together = Atoms(radii[radii == 0], masses[radii == 0])
    return PairShape(density, integral, masses.sum(), radii[-1] * factors[-1], dim, knots, together)

"""The pairs of a 3D shape that a slab holds, seen along z.

Of the pairs that are z apart in height, a slab of thickness T holds the share a(z) = 1 - |z| / T.
An error along z blurs that triangle. In the plane, the density is ∫ q(√(r² + z²)) a(z) dz.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ppa_theory.numerics.laws import breaks_of, extent, poles_of, summed, tabulated
from ppa_theory.numerics.numeric import OCTAVES, Atoms, PairShape, around_poles
from ppa_theory.numerics.quadrature import Floats, integral, integrals

_STEPS = np.array([-9, -3, 0, 3, 9])  # in standard deviations
_NODES, _WEIGHTS = special.roots_sh_legendre(10)


def through_slab(shape: PairShape, thickness: float, error: float) -> PairShape:
    """The projected pairs whose points both lie in the slab, after a normal `error` along z."""
    slab = _Slab(thickness, math.sqrt(2) * error)
    parts = [_of_atoms(shape, slab)] if len(shape.atoms.radii) else []
    if (dense := extent(shape)) is None:
        return parts[0] if parts else PairShape(shape.density, shape.density, 0, 0, 2, OCTAVES)
    breaks = np.union1d(breaks_of(shape), OCTAVES[::2])
    breaks = np.append(breaks[(1e-10 * dense.size < breaks) & (breaks < shape.reach)], shape.reach)

    def density(r: Floats) -> Floats:
        flat = r.ravel()[:, None]
        heights = np.sqrt(((breaks - flat) * (breaks + flat)).clip(0))
        edges = np.hstack([heights, np.tile(slab.knots, (len(flat), 1))])
        edges = np.minimum(edges, np.minimum(heights[:, -1:], slab.knots[-1]))
        half = integrals(lambda k, z: shape.density(np.hypot(flat[k, 0], z)) * slab.share(z), edges)
        return 2 * half.reshape(r.shape)

    def held(x: Floats) -> Floats:
        return np.asarray(4 * np.pi * x * shape.density(x) * slab.between(0, x))

    every = np.concatenate([breaks[:-1], slab.knots, OCTAVES])
    total = integral(held, 0, min(shape.reach, OCTAVES[-1]), every)
    typical = dense.typical * float(slab.between(0, np.array(dense.size))) / dense.size
    start = 1e-9 * min(dense.size, thickness)
    knots = np.append(poles_of(shape), [start, dense.size, dense.end]).clip(start, dense.end)
    table = tabulated(density, 2, knots, total=total, typical=typical, reach=shape.reach)
    return summed([(1, each) for each in [*parts, table]])


@dataclass(frozen=True)
class _Slab:
    """Its `thickness`, and the standard `deviation` that errors add to a pair's height."""

    thickness: float
    deviation: float

    @property
    def knots(self) -> Floats:
        """The heights between which a(z) is smooth. It is 0 beyond the last."""
        return np.unique(np.add.outer([0, self.thickness], self.deviation * _STEPS).clip(0))

    def share(self, z: Floats) -> Floats:
        """a(z), for z from 0."""
        t, s = self.thickness, self.deviation
        if t < s:  # the second difference below would cancel
            gaps = (z[..., None] + t * np.append(_NODES, -_NODES)) / s
            weights = np.tile(_WEIGHTS * (1 - _NODES), 2) * t / s / math.sqrt(2 * math.pi)
            return np.asarray(np.exp(-(gaps**2) / 2) @ weights)
        sharp = (1 - z / t).clip(0)
        if not s:
            return sharp
        corners = _rounding((z + t) / s) - 2 * _rounding(z / s) + _rounding(np.abs(z - t) / s)
        return np.asarray(sharp + corners * s / t)

    def between(self, start: Any, stop: Any) -> Floats:
        """The integral of a(z)."""
        low, high = (each.reshape(-1, 1) for each in np.broadcast_arrays(start, stop))
        sums = integrals(lambda _, z: self.share(z), self.knots.clip(low, high))
        return sums.reshape(np.broadcast(start, stop).shape)


def _rounding(x: Floats) -> Floats:
    """What a standard normal error adds to max(x, 0), for x from 0."""
    return np.asarray(np.exp(-(x**2) / 2) / math.sqrt(2 * math.pi) - x * special.ndtr(-x))


def _of_atoms(shape: PairShape, slab: _Slab) -> PairShape:
    """The projected atoms, in closed form because a table cannot represent their poles."""
    is_apart = shape.atoms.radii > 0
    radii, masses = (each[is_apart] for each in shape.atoms)

    def heights(x: Any) -> Floats:
        x = np.asarray(x)[..., None]
        return np.asarray(np.sqrt(((radii - x) * (radii + x)).clip(0)))

    def density(x: Any) -> Floats:
        z = heights(x)
        with np.errstate(divide="ignore"):
            return np.asarray(np.where(z > 0, slab.share(z) / z, 0) @ (masses / radii) / 2 / np.pi)

    def within(x: Any) -> Floats:
        return np.asarray(slab.between(heights(x), radii) @ (masses / radii))

    centre = shape.atoms.masses[~is_apart] * slab.share(np.zeros(1))
    kinks = np.sqrt(np.subtract.outer(radii**2, slab.knots**2).clip(0))
    knots = np.unique(np.concatenate([OCTAVES, around_poles(radii), kinks[kinks > 0]]))
    total, reach = float(within(math.inf) + centre.sum()), float(shape.atoms.radii[-1])
    return PairShape(density, within, total, reach, 2, knots, Atoms(0 * centre, centre))

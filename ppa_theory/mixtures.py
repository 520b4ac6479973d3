"""Clusters of varying size, as mixtures of those of one size."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from ppa_theory.numerics.laws import breaks_of, extent, tabulated
from ppa_theory.numerics.numeric import OCTAVES, Atoms, PairShape
from ppa_theory.numerics.quadrature import Floats, integrals
from ppa_theory.numerics.tables import sphere

_SCORES = np.arange(-9.0, 10, 3)


def scale_mixture(spread: float, nodes: int) -> tuple[Floats, Floats]:
    """Factors on the scale, and their shares, for a lognormal factor of this `spread`."""
    scores = np.linspace(-6, 6, nodes) if spread else np.zeros(1)
    shares = np.exp(-(scores**2) / 2)
    return np.exp(spread * scores), shares / shares.sum()


@lru_cache(maxsize=32)
def with_spread(shape: PairShape, spread: float) -> PairShape:
    """Multiply the distance by a lognormal factor, whose logarithm has the deviation `spread`."""
    if not spread:
        return shape
    dense, is_apart = extent(shape), shape.atoms.radii > 0
    radii, masses = (each[is_apart] for each in shape.atoms)
    breaks = np.log(np.union1d(breaks_of(shape), OCTAVES))

    def normal(step: Floats) -> Floats:
        return np.asarray(np.exp(-((step / spread) ** 2) / 2) / spread / math.sqrt(2 * math.pi))

    def density(r: Floats) -> Floats:
        u = np.log(r).reshape(-1, 1)

        def mass(row: Any, step: Floats) -> Floats:
            s = np.exp(u[row, 0] + step)
            return np.asarray(shape.density(s) * sphere(s, shape.dim) * s * normal(step))

        # Near 0 the mass grows as r^dim, which moves the weight to larger steps.
        steps = spread * np.union1d(_SCORES, _SCORES + shape.dim * spread)
        edges = np.hstack([np.tile(steps, (len(u), 1)), (breaks - u).clip(steps[0], steps[-1])])
        values = integrals(mass, edges) + normal(np.log(radii) - u) @ masses
        return np.asarray(values.reshape(r.shape) / sphere(r, shape.dim) / r)

    sizes = np.append(radii, [] if dense is None else [1e-9 * dense.size, dense.size, dense.end])
    if not len(sizes):
        return shape
    knots = np.outer(sizes, np.exp(spread * np.array([-9, 0, 9])))
    together = Atoms(*(each[~is_apart] for each in shape.atoms))
    table = tabulated(density, shape.dim, knots, total=shape.total - together.masses.sum())
    return replace(table, total=shape.total, atoms=together)

"""Drawing the offsets of many points from their parents, faster than `ppa_theory` can in NumPy."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from ppa_core.types import Floats, Ints
from ppa_sim import _offsets
from ppa_sim._offsets import CELL_BITS, OCTAVES, TERMS

if TYPE_CHECKING:
    from ppa_theory import ClusterModel

# It takes Numba some microseconds to get hold of a Generator, and then it is three times as fast.
_MANY_NORMALS = 1500
# A tabulated distance may be off by this share of itself, and by this much in its probability.
_MOST_ERROR, _SHARE_ERROR = 1e-11, 1e-12


def standard_normal(n: int, dim: int, rng: np.random.Generator) -> Floats:
    """The same numbers as `rng.standard_normal((n, dim))`."""
    if n * dim < _MANY_NORMALS:
        return rng.standard_normal((n, dim))
    with rng.bit_generator.lock:
        _offsets.fill_normal(values := np.empty(n * dim), rng)
    return values.reshape(n, dim)


class Offsets:
    """Draws what `model.offspring.draw` gives for the same seed, to rounding."""

    def __init__(self, model: ClusterModel) -> None:
        from ppa_theory.shapes.operations import Stretched
        from ppa_theory.shapes.shape import Round, distance_of

        self.offspring, self.is_independent = model.offspring, model.offspring.is_independent
        self._dim, self._table, self._factors = model.dim, None, None
        shape = model.shape
        if isinstance(shape, Stretched):
            shape, self._factors = shape.inner, shape.values
        if self.is_independent and isinstance(shape, Round):
            self._table = _QuantileTable(distance_of(shape).inverse)

    def draw(self, owner: Ints, rng: np.random.Generator) -> Floats:
        """The offsets at unit scale, of points whose clusters are numbered by `owner`."""
        if self._table is None:
            return np.ascontiguousarray(self.offspring.draw(owner, rng))
        steps = standard_normal(len(owner), self._dim, rng)
        _offsets.set_lengths(steps, self._table.at(rng.random(len(owner))))
        if self._factors is not None:
            for values, factor in zip(steps.T, self._factors, strict=True):
                values *= factor
        return steps


@lru_cache(maxsize=16)
def offsets_of(model: ClusterModel) -> Offsets:
    """The `Offsets` of a model, whose table is built once."""
    return Offsets(model)


class _QuantileTable:
    """An `inverse` CDF as piecewise polynomials, whose cells narrow towards the shares 0 and 1.

    A cell in which the quantiles jump or bend sharply has NaN, and is left to `inverse` itself.
    """

    def __init__(self, inverse: Callable[[Floats], Floats]) -> None:
        nodes = (1 + np.polynomial.chebyshev.chebpts1(TERMS)) / 2
        checks = np.array([0, 0.5, 1])  # the error of such a polynomial peaks there
        in_octave = 1 + np.arange(2**CELL_BITS) / 2**CELL_BITS
        starts = np.outer(2.0 ** np.arange(-OCTAVES, -1), in_octave).ravel()
        widths = np.diff(starts, append=0.5)
        tails = starts[:, None] + np.outer(widths, [*nodes, *checks])
        shares = np.vstack([tails, 1 - tails])
        exact = inverse(shares.ravel()).reshape(shares.shape)

        terms = np.linalg.solve(np.vander(nodes), exact[:, :TERMS].T).T.copy()
        errors = np.abs(terms @ np.vander(checks, TERMS).T - exact[:, TERMS:]).max(axis=1)
        slopes = np.ptp(exact, axis=1) / np.tile(widths, 2)
        is_rough = ~(errors <= _MOST_ERROR * exact.min(axis=1) + _SHARE_ERROR * slopes)
        terms[is_rough] = np.nan
        self._inverse, self._terms, self._has_gaps = inverse, terms, bool(is_rough.any())

    def at(self, shares: Floats) -> Floats:
        """The quantile at each of the `shares`."""
        quantiles = _offsets.look_up(shares, self._terms)
        if self._has_gaps and (missed := np.isnan(quantiles)).any():
            quantiles[missed] = self._inverse(shares[missed])
        return quantiles

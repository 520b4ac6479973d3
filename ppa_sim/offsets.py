"""Drawing the offsets of many points from their parents, faster than `ppa_theory` can in NumPy."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from ppa_core.types import Floats, Ints
from ppa_sim import _offsets
from ppa_sim._offsets import CELL_BITS, OCTAVES, TERMS
from ppa_sim.process import standard_normal
from ppa_theory import ClusterModel
from ppa_theory.offspring import Offspring
from ppa_theory.shapes.operations import Operation
from ppa_theory.shapes.shape import Part, Shape, Value, distance_of

# A tabulated distance may be off by this share of itself, and by this much in its probability.
_MOST_ERROR, _SHARE_ERROR = 1e-11, 1e-12


@lru_cache(maxsize=16)
def compiled_offspring(model: ClusterModel) -> Offspring:
    """`model.offspring` with a compiled `draw`. A seed gives the same offsets, to rounding."""
    offspring = model.offspring
    return Offspring(_compiled(offspring.shape)) if offspring.is_independent else offspring


def _compiled(shape: Shape) -> Shape:
    if isinstance(shape, Operation):
        return replace(shape, inner=_compiled(shape.inner))
    return _Compiled(shape.dim, shape, _QuantileTable(distance_of(shape).inverse))


@dataclass(frozen=True)
class _Compiled(Operation):
    """A round shape, whose distances come from a `table`."""

    table: "_QuantileTable" = field(compare=False)

    def parts(self, number: Callable[[Value], Value]) -> list[Part]:
        return self.inner.parts(number)

    def draw(self, owner: Ints, rng: np.random.Generator) -> Floats:
        steps = standard_normal(len(owner), self.dim, rng)
        _offsets.set_lengths(steps, self.table.at(rng.random(len(owner))))
        return steps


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

        terms = np.array(np.linalg.solve(np.vander(nodes), exact[:, :TERMS].T).T, float, order="C")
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

"""g - 1 as a sum of terms that keep their directions, so that blurs and projections compose.

Once g is averaged over directions, neither a projection nor an error that differs by axis can be
worked out. So a term stays a round shape, a stretch of each axis and an error on each axis, and is
averaged only when its K or g is asked for. A projection gives a new round shape in the plane.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ppa_theory.arrays import checked, unwrapped
from ppa_theory.catalog import cluster_model
from ppa_theory.estimates.peaks import aggregation_radius
from ppa_theory.mixtures import with_spread
from ppa_theory.model import ClusterModel
from ppa_theory.numerics.laws import from_table, scaled, summed
from ppa_theory.numerics.numeric import PairShape
from ppa_theory.numerics.quadrature import Floats
from ppa_theory.numerics.slab import through_slab
from ppa_theory.numerics.tables import UNIT_BALL, RadialTable
from ppa_theory.shapes.shape import averaged, check_complete, numbers_of

_PROBES = np.geomspace(1e-6, 1e4, 2000)  # in units of the distance between points
_FLAT = 1e-9  # a g that is nearer to 1 than this has only rounding left


@dataclass(frozen=True)
class PairTerm:
    """`weight` times the distribution of `shape`, stretched by `axes`, with `errors` on each point.

    A 3D shape with two of each is projected whole. Unless it `is_round`, the shape is only the
    mean over directions of the true one.
    """

    weight: float | Floats
    shape: PairShape
    axes: Floats
    errors: Floats
    is_round: bool = True

    @classmethod
    def of(
        cls, shape: PairShape, weight: float | Floats, axes: ArrayLike, *, is_round: bool = True
    ) -> PairTerm:
        """A term with no error yet."""
        return cls(weight, shape, np.full(shape.dim, axes, float), np.zeros(shape.dim), is_round)

    def times(self, factor: float) -> PairTerm:
        """The term with `factor` times its weight."""
        return replace(self, weight=self.weight * factor)

    def blurred(self, errors: ArrayLike) -> PairTerm:
        """After a further normal error: one for all axes, or one for each."""
        if np.ptp(errors):
            self._check_round("an error that differs by axis")
        if self.shape is cluster_model("gaussian", self.shape.dim).pairs:
            return replace(self, axes=np.hypot(self.axes, errors))
        return replace(self, errors=np.hypot(self.errors, errors))

    def projected(self, thickness: float) -> PairTerm:
        """In a slab of this `thickness`, seen along z."""
        self._check_round("a projection")
        shape = _through_slab(self.shape, thickness / self.axes[2], self.errors[2] / self.axes[2])
        return PairTerm(self.weight / thickness, shape, self.axes[:2], self.errors[:2])

    def k_excess(self, r: Floats) -> Floats:
        """Its part of K."""
        return self.weight * self.averaged.integral(r / self.axes[0])

    def pcf_excess(self, r: Floats) -> Floats:
        """Its part of g."""
        unit = float(self.axes[0])
        return self.weight * self.averaged.density(r / unit) / unit ** len(self.axes)

    @property
    def averaged(self) -> PairShape:
        """The mean over directions, in units of the first axis."""
        unit = self.axes[0]
        return _averaged(self.shape, tuple(self.axes / unit), tuple(self.errors / unit))

    def _check_round(self, what: str) -> None:
        if not self.is_round:
            raise ValueError(
                f"The pairs are not alike in all directions, and only their mean is known. That "
                f"gives no exact K or g after {what}. Estimate them from simulations."
            )


_averaged = lru_cache(maxsize=128)(averaged)
_through_slab = lru_cache(maxsize=64)(through_slab)


def k_of(terms: Iterable[PairTerm], r: ArrayLike, dim: int) -> Floats:
    """The K of a process with these `terms`."""
    radii = checked(r, "r", zero=True)
    ball = UNIT_BALL[dim] * radii**dim
    return _not_negative(sum((each.k_excess(radii) for each in terms), ball))


def pcf_of(terms: Iterable[PairTerm], r: ArrayLike) -> Floats:
    """Its g, averaged over directions."""
    radii = checked(r, "r", zero=True)
    return _not_negative(sum((each.pcf_excess(radii) for each in terms), np.ones_like(radii)))


def _not_negative(values: Floats) -> Floats:
    """Within a hard core the terms cancel all else, but for their rounding."""
    return unwrapped(np.maximum(values, 0))


def peak_of(terms: Sequence[PairTerm]) -> float:
    """The radius at which L(r) - r of these `terms` has its highest peak, or NaN."""
    if not terms:
        return math.nan
    unit, dim = float(terms[0].axes[0]), len(terms[0].axes)
    parts = [(float(x.weight) / unit**dim, scaled(x.averaged, x.axes[0] / unit)) for x in terms]
    return unit * float(aggregation_radius(summed(parts), np.array(1.0)))


def model_terms(
    model: ClusterModel, scale: float, crowding: float, spread: float = 0
) -> list[PairTerm]:
    """Those of a `model`, whose clusters may have lognormal scales of this `spread`."""
    if np.isinf(crowding):
        return []
    check_complete(model.shape)
    weight, parts = scale**model.dim / crowding, model.shape.parts(float)
    if spread and any(any(part.variances) for part in parts):  # the blur grows with the cluster
        mixed = with_spread(model.pairs, spread)
        return [PairTerm.of(mixed, weight, scale, is_round=model.shape.is_round)]
    return [
        PairTerm(
            weight * part.weight,
            with_spread(numbers_of(part.source), spread),
            scale * np.array(part.axes),
            scale * np.sqrt(part.variances),
        )
        for part in parts
    ]


def pcf_term(pcf: Callable[[Floats], Floats], dim: int, length: float) -> PairTerm:
    """That of an isotropic process with this `pcf`, whose points are about `length` apart."""

    def excess(x: Floats) -> Floats:
        return np.reshape(pcf(length * x.ravel()), x.shape) - 1

    values = np.abs(excess(_PROBES))
    last = min(np.flatnonzero(values > _FLAT).max(initial=0) + 1, len(_PROBES) - 1)
    reach, masses = _PROBES[last], values * _PROBES**dim
    knots = np.unique([1e-9, *_PROBES[:last:40], reach])
    typical = max(masses.max(), 1e-3 * reach**dim)  # the rounding of g grows with the volume
    table = RadialTable(excess, dim, knots, tolerance=1e-8, typical=typical, bounded=True)
    return PairTerm.of(from_table(table, reach), length**dim, length)

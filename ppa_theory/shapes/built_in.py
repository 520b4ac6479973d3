"""The shapes of `symbolic.models`. Their numbers are kept as code, and need no SymPy."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ppa_theory.numerics.compiled import Compiled, Radial, pair_shape
from ppa_theory.numerics.distances import Distance, SmoothDistance
from ppa_theory.numerics.laws import from_atoms
from ppa_theory.numerics.numeric import OCTAVES, PairShape
from ppa_theory.numerics.tables import sphere
from ppa_theory.shapes.shape import Round, distance_of
from ppa_theory.symbolic import generated

if TYPE_CHECKING:  # these load SymPy
    from ppa_theory.symbolic.calculus.laws import Laws
    from ppa_theory.symbolic.models import Declaration


@dataclass(frozen=True)
class BuiltIn(Round):
    """The shape of this `name`. The power law has an `exponent`."""

    name: str
    exponent: float | None = None

    @property
    def has_kernel(self) -> bool:
        return (self.name, self.dim) in generated.SHAPES and self._compiled.distance is not None

    @property
    def shape_at_zero(self) -> float:
        return self._compiled.shape_at_zero

    @property
    def declaration(self) -> Declaration:
        from ppa_theory.symbolic.models import declared

        return declared(self.name, self.dim)

    def numbers(self, *, of_pairs: bool) -> PairShape:
        if of_pairs:
            return pair_shape(self._compiled, self.dim, self.exponent)
        if not isinstance(mass := self._compiled.distance, Radial):
            return from_atoms(mass or 0, 1, self.dim)
        return PairShape(
            lambda x: mass(x) / (sphere(x, self.dim) * x),
            lambda x: 1 - distance_of(self).tail(x),
            1.0,
            mass.reach,
            self.dim,
            np.union1d(OCTAVES, min(mass.reach, 1)),
        )

    def laws(self) -> Laws:
        from ppa_theory.symbolic.calculus.laws import declared_laws
        from ppa_theory.symbolic.time_limit import Solver

        return declared_laws(self.declaration, self.dim, Solver(0))

    def distance(self) -> Distance:
        mass = self._compiled.distance
        return SmoothDistance(mass) if isinstance(mass, Radial) else super().distance()

    @property
    def _compiled(self) -> Compiled:
        if (self.name, self.dim) in generated.SHAPES:
            return generated.SHAPES[self.name, self.dim]
        from ppa_theory.symbolic.forms import forms_of
        from ppa_theory.symbolic.functions import compiled

        return compiled(forms_of(BuiltIn(self.dim, self.name)), self.dim)

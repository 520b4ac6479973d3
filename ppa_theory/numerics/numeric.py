"""`PairShape`, the distribution of a distance as numerical functions."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ppa_theory.numerics.quadrature import Floats
from ppa_theory.numerics.tables import UNIT_BALL

#: Knots between which any shape without a break or a narrow peak is smooth. None is a round number,
#: so that a shape's own breaks can be told from them.
OCTAVES: Floats = np.ldexp(np.pi / 3, np.arange(-60, 101))

# Panels close in on a pole by these shares of its radius, so that none is long beside its distance.
_TOWARDS_POLE = 25.0 ** -np.arange(1, 6)


class Atoms(NamedTuple):
    """Single distances with a probability above 0, such as those between a template's sites."""

    radii: Floats
    masses: Floats


def no_atoms() -> Atoms:
    """The empty atoms of a distribution that has only a density."""
    return Atoms(np.empty(0), np.empty(0))


@dataclass(frozen=True, eq=False)
class PairShape:
    """The distribution of a distance at unit scale, as numerical functions.

    For the pairs of a cluster, these are q and H of `ppa_theory.symbolic.derivation`. The `density`
    q is per unit volume. `density` and its `smooth_integral` over balls leave out the `atoms`,
    while `integral` and `total` include them. `reach` is the largest distance, and may be infinite.
    """

    density: Callable[[Any], Floats]
    smooth_integral: Callable[[Any], Floats]
    total: float
    reach: float
    dim: int
    #: Radii between which q is smooth.
    knots: Floats
    atoms: Atoms = field(default_factory=no_atoms)
    #: The relative error of q beyond its rounding. A table steps by so much at its knots.
    error: float = 0.0

    @property
    def unit_ball(self) -> float:
        """The volume of the ball of radius 1."""
        return UNIT_BALL[self.dim]

    def integral(self, x: Any) -> Floats:
        """H(x): the mass at distances up to x."""
        x = np.asarray(x, dtype=np.float64)
        values = np.where(x > 0, self.smooth_integral(x), 0.0)
        if not len(self.atoms.radii):
            return values
        # A radius that is typed as an atom's own holds it, whatever the rounding of the scale.
        passed = self.atoms.radii.searchsorted(x * (1 + 1e-12), side="right")
        return np.asarray(values + np.append(0, self.atoms.masses.cumsum())[passed])

    def ball(self, x: Any) -> Floats:
        """The volume of the ball of radius x."""
        return np.asarray(self.unit_ball * x**self.dim)

    def mean_density(self, x: Any) -> Floats:
        """The mean of q over the ball of radius x."""
        return self.integral(x) / self.ball(x)


def around_poles(radii: ArrayLike) -> Floats:
    """Knots at these `radii`, and closing in on them from both sides."""
    factors = 1 + np.concatenate([[0], _TOWARDS_POLE, -_TOWARDS_POLE])
    knots = np.unique(np.outer(np.asarray(radii), factors))
    return knots[knots > 0]

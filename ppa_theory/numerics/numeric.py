"""Derived expressions as vectorised functions that keep their digits at the extremes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ppa_theory.numerics.quadrature import Floats
from ppa_theory.numerics.tables import UNIT_BALL, sphere

#: Knots between which any shape without a break or a narrow peak is smooth. None is a round number,
#: so that a shape's own breaks can be told from them.
OCTAVES: Floats = np.ldexp(np.pi / 3, np.arange(-60, 101))

# Gauss-Legendre on [0, 1] after u = t⁴, which turns a fractional power at 0 into a smooth one.
_t, _w = special.roots_sh_legendre(24)
_NODES, _WEIGHTS = _t**4, 4 * _t**3 * _w
# A closed form such as 1 - exp(-r²/4) loses digits to cancellation below this share of its limit.
_CANCELLATION = 1e-2
# Panels close in on a pole by these shares of its radius, so that none is long beside its distance.
_TOWARDS_POLE = 25.0 ** -np.arange(1, 6)


def checked(values: ArrayLike, name: str, *, zero: bool = False) -> Floats:
    """`values` as finite floats above 0, or from 0 on."""
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"{name} is {values!r}. Give real numbers.") from None
    except OverflowError:
        raise ValueError(f"{name} is too large to compute with. Give a smaller number.") from None
    bad = ~np.isfinite(array) | (array < 0 if zero else array <= 0)
    if bad.any():
        raise ValueError(
            f"{name} is {array[bad].flat[0]:g}. "
            f"Give a finite number {'of 0 or more' if zero else 'above 0'}."
        )
    return array


def unwrapped(values: Any) -> Floats:
    """`values`, as a float if they were computed from scalars."""
    return np.asarray(values)[()]


class Radial(NamedTuple):
    """`inside(r, s)` below `reach`, where s is the exponent, and `beyond` from there on."""

    inside: Callable[[Any, Any], Any]
    reach: float = np.inf
    beyond: float = 0.0

    def __call__(self, x: Any, exponent: float | None = None) -> Floats:
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            inside = self.inside(np.minimum(x, self.reach), exponent)
        return np.where(x < self.reach, inside, self.beyond)


class Compiled(NamedTuple):
    """The closed forms of a model as numbers: q, H and H(∞), and a kernel's `distance`.

    That is the density of the logarithm of the distance from parent to offspring or, for a ring,
    the one distance itself.
    """

    density: Radial
    integral: Radial
    total: float
    distance: Radial | float | None
    shape_at_zero: float = 1.0


class Atoms(NamedTuple):
    """Distances that hold `masses` of their own, as those between the sites of a template do."""

    radii: Floats
    masses: Floats


def no_atoms() -> Atoms:
    """Those of a shape that has a density alone."""
    return Atoms(np.empty(0), np.empty(0))


@dataclass(frozen=True, eq=False)
class PairShape:
    """The law of a distance at unit scale, as numbers.

    For the pairs of a cluster that is q and H of `ppa_theory.symbolic.derivation`. The `density` q
    is per unit volume. It and its `smooth_integral` over balls leave out the `atoms`, which
    `integral` and `total` include.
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


def pair_shape(forms: Compiled, dim: int, exponent: float | None) -> PairShape:
    """q and H at this `exponent`."""
    reach = forms.density.reach
    density = partial(forms.density.__call__, exponent=exponent)
    closed = partial(forms.integral.__call__, exponent=exponent)
    ends = around_poles(reach) if isinstance(forms.distance, float) else np.array([reach])
    kept = partial(_without_cancellation, density, closed, forms.total, dim)
    knots = np.union1d(OCTAVES, ends[np.isfinite(ends)])
    return PairShape(density, kept, forms.total, reach, dim, knots)


def _without_cancellation(
    density: Callable[[Any], Floats],
    closed: Callable[[Any], Floats],
    total: float,
    dim: int,
    x: Floats,
) -> Floats:
    """H(x), by quadrature of q where its `closed` form would cancel."""
    values = closed(x)
    if np.isfinite(total):
        near = (x > 0) & ~(np.abs(values) > _CANCELLATION * abs(total))
        shells = density(x[near, None] * _NODES) * _NODES ** (dim - 1)
        summed, rounded = sphere(x[near], dim) * x[near] * (shells @ _WEIGHTS), values[near]
        # Where they differ by more than the closed form's rounding, the quadrature is at fault.
        values[near] = np.where(np.abs(summed - rounded) > 1e-13 * abs(total), rounded, summed)
    return values

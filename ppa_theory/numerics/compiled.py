"""The closed forms of the built-in models, as functions that stay accurate at extreme radii."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ppa_theory.numerics.numeric import OCTAVES, PairShape, around_poles
from ppa_theory.numerics.quadrature import Floats
from ppa_theory.numerics.tables import sphere

# Gauss-Legendre on [0, 1] after u = t⁴, which turns a fractional power at 0 into a smooth one.
_t, _w = special.roots_sh_legendre(24)
_NODES, _WEIGHTS = _t**4, 4 * _t**3 * _w
# A closed form such as 1 - exp(-r²/4) loses digits to cancellation below this share of its limit.
_CANCELLATION = 1e-2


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

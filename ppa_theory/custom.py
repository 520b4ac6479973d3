"""A user's own kernel or PCF.

Its numbers always come from quadrature, so they do not depend on what SymPy manages in the time
that it is given. Its formulas come from SymPy, and are handed out only if they match those numbers.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import lru_cache, partial
from numbers import Real

import numpy as np
import sympy as sp

from ppa_theory import symbols
from ppa_theory.numerics.convolution import self_convolution
from ppa_theory.numerics.numeric import OCTAVES, PairShape
from ppa_theory.numerics.profile import Profile
from ppa_theory.numerics.quadrature import Floats
from ppa_theory.numerics.tables import RadialTable, UnresolvedError, sphere
from ppa_theory.offspring import TabulatedDistance
from ppa_theory.symbolic.derivation import ClosedForms
from ppa_theory.symbolic.functions import radial_function
from ppa_theory.symbolic.time_limit import closed_forms_within
from ppa_theory.symbols import Expr

# The pair density is tabulated to this tolerance, and must then integrate to 1 within the next.
_TOLERANCE, _MASS_CHECK = 1e-10, 1e-8


@dataclass(frozen=True)
class CustomShape:
    """An `expression` in `symbols.r`: a kernel up to a factor, or the shape of g - 1."""

    expression: Expr
    dim: int
    is_kernel: bool
    time_limit: float = field(compare=False)

    @classmethod
    def declare(
        cls, function: Expr, r: Expr, dim: int, *, is_kernel: bool, time_limit: float
    ) -> CustomShape:
        """The shape of a `function` of the user's symbol `r`, if it makes a model."""
        if dim not in (2, 3):
            raise ValueError(f"dim is {dim}. Give 2 or 3.")
        if not (isinstance(time_limit, Real) and 0 < time_limit <= 1e6):
            raise ValueError(f"time_limit is {time_limit}. Give seconds, above 0 and up to 1e6.")
        if not (isinstance(function, sp.Expr | Real) and isinstance(r, sp.Symbol)):
            raise ValueError(
                f"Got a {type(function).__name__} and a {type(r).__name__}. Give a SymPy "
                'expression and its symbol, as in sympy.exp(-r), r with r = sympy.Symbol("r").'
            )
        expression = sp.nsimplify(sp.sympify(function), rational=True)
        if others := expression.free_symbols - {r}:
            raise ValueError(
                f"The shape also depends on {', '.join(sorted(map(str, others)))}. "
                f"Write it at unit scale, in {r} alone."
            )
        shape = cls(sp.piecewise_fold(expression.subs(r, symbols.r)), dim, is_kernel, time_limit)
        _tabulated(shape)
        return shape

    @property
    def kernel(self) -> Expr:
        """The expression, divided by its integral over all space."""
        return self.expression / _tabulated(self)[1].total

    @property
    def offspring(self) -> TabulatedDistance:
        """The law of the distance from parent to offspring."""
        return _offspring(self)

    def pair_shape(self) -> PairShape:
        """q and H as numbers."""
        profile, table = _tabulated(self)
        unit_ball = sphere(1, self.dim) / self.dim
        if self.is_kernel:
            pairs = _pair_table(profile, table)
            knots = np.union1d(OCTAVES, pairs.knots)
            return PairShape(
                pairs.density, pairs.integral, 1.0, 2 * profile.reach, self.dim, unit_ball, knots
            )

        def density(x: Floats) -> Floats:
            values = profile(x)
            if (undefined := np.isnan(values)).any():  # as sin(r)/r is at 0
                values = np.where(undefined, table.density(x), values)
            return np.asarray(values / area)

        area = sphere(1, self.dim)
        return PairShape(
            density,
            lambda x: table.integral(x) / area,
            table.total / area,
            profile.reach,
            self.dim,
            unit_ball,
            np.union1d(OCTAVES, table.knots),
        )

    def closed_forms(self, numbers: PairShape) -> ClosedForms:
        """SymPy's formulas, if it finds any in time and they agree with the `numbers`."""
        forms = _attempt(self, self.time_limit)
        if not isinstance(forms, str) and not _agree(forms, numbers, _tabulated(self)[0].size):
            forms = "the one that SymPy found does not match the quadrature"
        if isinstance(forms, str):
            raise ValueError(
                f"There is no closed form for the model of {self.expression}: {forms}. "
                "Use its numerical methods, such as k, pcf and p, which need none."
            )
        return forms


@lru_cache(maxsize=128)
def _attempt(shape: CustomShape, seconds: float) -> ClosedForms | str:
    return closed_forms_within(seconds, shape.expression, shape.dim, is_kernel=shape.is_kernel)


@lru_cache(maxsize=128)
def _offspring(shape: CustomShape) -> TabulatedDistance:
    return TabulatedDistance(_tabulated(shape)[1])


@lru_cache(maxsize=128)
def _tabulated(shape: CustomShape) -> tuple[Profile, RadialTable]:
    expression, dim = shape.expression, shape.dim
    profile = Profile(expression, dim)
    if shape.is_kernel and profile.negative:
        raise ValueError(f"The kernel {expression} goes below 0. Give a non-negative one.")
    if shape.is_kernel and profile.end_masses.max() > _TOLERANCE:
        place, remedy = ("at r = 0", "Weaken its singularity")
        if profile.end_masses[1] > _TOLERANCE:
            place, remedy = "at large r", f"Make it fall faster than r^-{dim + 0.3}"
        raise ValueError(
            f"The kernel {expression} cannot be normalised in {dim}D, so it is no density: its "
            f"integral diverges {place}, or converges too slowly to be computed. {remedy}."
        )
    if profile.diverges_at_zero:
        raise ValueError(f"{expression} has no finite integral near r = 0. Weaken its singularity.")
    try:
        return profile, profile.table()
    except UnresolvedError:
        raise _too_rough(expression) from None


def _pair_table(profile: Profile, kernel: RadialTable) -> RadialTable:
    """The table of q, which has its kinks at the sums and differences of the kernel's breaks."""
    breaks, knots = profile.breaks, kernel.knots
    # The table closes in on a root at a break, such as sqrt(1 - r²), but quadrature need not.
    crowded = np.isclose(knots[:-1, None], breaks, rtol=5e-3, atol=0).any(axis=1)
    knots = np.union1d(knots[np.append(~crowded, True)], breaks[breaks < knots[-1]])

    start, stop = 1e-10 * profile.size, 2 * knots[-1]
    marks = np.append(breaks, profile.size if not len(breaks) else [])
    kinks = np.abs(np.add.outer(marks, np.concatenate([marks, -marks, [0]])))
    kinks = np.unique(np.append(kinks, [start, stop]).clip(start, stop))
    kinks = kinks[np.diff(kinks, append=math.inf) > 1e-9 * kinks]
    convolved = partial(self_convolution, lambda x: profile(x) / kernel.total, profile.dim, knots)
    try:
        pairs = RadialTable(
            convolved, profile.dim, kinks, tolerance=_TOLERANCE, typical=1, bounded=True
        )
    except UnresolvedError:
        raise _too_rough(profile.expression) from None
    if not abs(pairs.total - 1) < _MASS_CHECK:
        raise _too_rough(profile.expression)
    return pairs


def _agree(forms: ClosedForms, numbers: PairShape, size: float) -> bool:
    radii = size * np.geomspace(0.05, 20, 23)
    for form, function in ((forms.density, numbers.density), (forms.integral, numbers.integral)):
        expected = function(radii)
        try:
            gaps = np.abs(radial_function(form)(radii) - expected)
        except (NameError, TypeError, ValueError, AttributeError, NotImplementedError):
            return False
        if not (gaps <= 1e-7 * np.abs(expected).max()).all():
            return False
    return True


def _too_rough(expression: Expr) -> ValueError:
    return ValueError(
        f"{expression} has a pole, or varies too quickly to be integrated. Smooth it, or end an "
        "oscillating tail with Piecewise((f, r < R), (0, True))."
    )

"""A user's expression in r as numbers: where it lives, where it breaks, and its table."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy
import sympy as sp
from numpy.polynomial import chebyshev

from ppa_theory.numerics.laws import from_table
from ppa_theory.numerics.numeric import PairShape
from ppa_theory.numerics.quadrature import Floats
from ppa_theory.numerics.tables import RadialTable, sphere
from ppa_theory.symbolic.functions import vectorised
from ppa_theory.symbols import Expr, r

_SCAN = np.exp(np.arange(-80 * 256, 80 * 256 + 1) / 256)
# Shares of the greatest mass below which the two ends of a shape are left to a power law.
_INNER_END, _OUTER_END = 1e-24, 1e-17
_TOLERANCE = 1e-13
_PIECES, _DEGREE = 16, 8  # of the polynomials that replace one panel of a table


class Profile:
    """The radial function `expression` in `dim` dimensions, of either sign.

    `breaks` are the radii at which its formula changes. `size` is the least radius at which its
    mass peaks. `reach` is where it ends, or infinity.
    """

    def __init__(self, expression: Expr, dim: int) -> None:
        self.expression, self.dim = expression, dim
        self._function, self.breaks = numeric(expression), _breaks(expression)
        radii = np.union1d(_SCAN, np.outer(self.breaks, [1 - 1e-9, 1 + 1e-9]))
        with np.errstate(over="ignore"):
            values = self._function(radii) * sphere(radii, dim) * radii
        mass = np.where(np.isfinite(values), np.abs(values), 0)
        if not mass.any():
            raise ValueError(f"{expression} is 0 or undefined everywhere. Check the formula.")

        lowered = mass[1:-1] * (1 - 1e-9)  # so that rounding makes no peaks on a level stretch
        summit = (lowered > mass[:-2]) & (lowered > mass[2:])
        peaks = np.flatnonzero(summit) + 1
        peaks = peaks[mass[peaks] > 1e-12 * mass[peaks].max(initial=0)]
        main = peaks[0] if len(peaks) else np.abs(np.log(radii) + 1e3 * (mass == 0)).argmin()
        self.size, self._typical = float(radii[main]), float(mass[main])
        first = max(np.flatnonzero(mass > _INNER_END * self._typical)[0] - 1, 0)
        last = min(np.flatnonzero(mass > _OUTER_END * self._typical)[-1] + 1, len(radii) - 1)
        # An overflow in a tail that has long vanished does no harm. Anywhere else it does.
        if len(undefined := np.flatnonzero(~np.isfinite(values[first : last + 2]))):
            raise ValueError(
                f"{expression} is not finite and real at r = {radii[first + undefined[0]]:.3g}, "
                "so it cannot be normalised or integrated. Rewrite it, or end it with "
                "Piecewise((f, r < R), (0, True))."
            )
        self.negative = bool((values[first : last + 1] < -1e-12 * self._typical).any())
        self.diverges_at_zero = bool(first == 0 and mass[0] >= mass[256] * (1 - 1e-6))
        #: The mass per unit of log r at the least and the greatest radius, over the typical one.
        self.end_masses = mass[[0, -1]] / self._typical

        ends = self.breaks[np.isclose(self.breaks, radii[last], rtol=1e-8, atol=0)]
        self.reach = float(ends[0]) if len(ends) and not mass[last:].any() else np.inf
        clear = [x for x in radii[peaks] if not np.isclose(x, self.breaks, 1e-2, 0).any()]
        knots = np.concatenate([self.breaks, clear, radii[[first, last]]])
        self._knots = np.unique(knots.clip(radii[first], min(radii[last], self.reach)))

    def __call__(self, x: Any) -> Floats:
        """The function at the radii x."""
        values = self._function(x)
        return np.where(~np.isfinite(values) & (x > self._knots[-1]), 0.0, values)

    @cached_property
    def quick(self) -> Callable[[Floats], Floats]:
        """The function, or short polynomials in its place if it takes longer than they do."""
        if not self.expression.has(sp.besselk, sp.besseli, sp.besselj, sp.uppergamma):
            return self
        from scipy.interpolate import PPoly

        knots = np.log(self.table.knots)
        edges = np.append(np.linspace(knots[:-1], knots[1:], _PIECES, False).T, knots[-1])
        widths, places = np.diff(edges), (1 + chebyshev.chebpts1(_DEGREE + 1)) / 2
        values = self.table.density(np.exp(edges[:-1] + widths * places[:, None]))
        factors = np.linalg.solve(np.vander(places), values)
        pieces = PPoly(factors / np.vander(widths, _DEGREE + 1).T, edges)
        first, last = self.table.knots[[0, -1]]
        return lambda x: np.where(x <= last, pieces(np.log(x.clip(first, last))), 0.0)

    @cached_property
    def table(self) -> RadialTable:
        """The function and its integral."""
        return RadialTable(
            self,
            self.dim,
            self._knots,
            tolerance=_TOLERANCE,
            typical=self._typical,
            bounded=self.reach < np.inf,
        )

    def law(self) -> PairShape:
        """The same, with the function itself in place of its table wherever it is defined."""

        def density(x: Floats) -> Floats:
            values = self(x)
            if (undefined := np.isnan(values)).any():  # as sin(r)/r is at 0
                values = np.where(undefined, self.table.density(x), values)
            return values

        return replace(from_table(self.table, self.reach), density=density)


def numeric(expression: Expr) -> Callable[[Any], Floats]:
    """`expression` for arrays, with NaN where it is not real."""

    def evaluate(x: Any) -> Floats:
        x = np.asarray(x, dtype=np.float64)
        try:
            with np.errstate(all="ignore"):
                values = vectorised(expression, r)(x) + np.zeros_like(x)
                real = np.where(np.imag(values) == 0, np.real(values), np.nan)
                return real.astype(np.float64)
        except (NameError, TypeError, ValueError, NotImplementedError):
            raise ValueError(
                f"NumPy and SciPy cannot evaluate {expression}. Write it with functions they have."
            ) from None

    return evaluate


def _breaks(expression: Expr) -> Floats:
    """The radii at which a condition, an absolute value, a step or a maximum switches."""
    switches = [each.lhs - each.rhs for each in expression.atoms(sp.core.relational.Relational)]
    switches += [each.args[0] for each in expression.atoms(sp.Abs, sp.Heaviside, sp.sign)]
    for each in expression.atoms(sp.Max, sp.Min):
        switches += [a - b for a, b in itertools.combinations(each.args, 2)]
    found = []
    for switch in map(numeric, switches):
        positive = switch(_SCAN) > 0
        for k in np.flatnonzero(positive[:-1] != positive[1:]):
            found.append(scipy.optimize.brentq(switch, *_SCAN[k : k + 2], xtol=1e-300, rtol=1e-15))
    radii = np.sort(found)
    return np.asarray(radii[np.diff(radii, prepend=0) > 1e-12 * radii])

"""Values from the paper's printed formulas, by mpmath at 30 digits.

None of this uses the derivations or the numerics of `ppa_theory`, so it can confirm them.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import mpmath as mp
import sympy as sp
from scipy import optimize

from ppa_theory import symbols
from ppa_theory.symbols import Expr, p, r
from ppa_validation.claims import Criterion, furthest
from ppa_validation.studies.shivanandan import published

DIGITS = 30
SAME_FORMULA = Criterion(0, 1e-25, "30-digit arithmetic")

# Unremarkable values, chosen only so that no wrong power of a parameter goes unseen.
_PARAMETERS = {symbols.scale: 3, symbols.kappa: 5, symbols.amplitude: 7, symbols.beta: 1}


def formula_gap(derived: Expr, printed: Expr, variable: Expr = r) -> float:
    """The largest relative difference of two formulas, at 19 values of r / scale or p below 2."""
    step = sp.Rational(_PARAMETERS[symbols.scale] if variable == r else 1, 10)
    ratio = (derived / printed).subs({**_PARAMETERS, symbols.exponent: sp.Rational(7, 5)})
    return furthest(abs(ratio.subs(variable, k * step).evalf(DIGITS) - 1) for k in range(1, 20))


def unit_function(formula: Expr, variable: Expr = r) -> Callable[[Any], Any]:
    """A printed formula at unit scale, as a function for mpmath."""
    return sp.lambdify(variable, published.at_unit_scale(formula), "mpmath")  # type: ignore[no-any-return]


def root(function: Callable[[Any], Any], low: float, high: float) -> float:
    """The root of `function` between `low` and `high`, or NaN if it does not change sign."""

    def value(x: float) -> float:
        return float(function(mp.mpf(x)))

    if not value(low) * value(high) <= 0:
        return math.nan
    return float(optimize.brentq(value, float(low), float(high), xtol=1e-15))


@cache
@mp.workdps(DIGITS)  # type: ignore[untyped-decorator]
def p_min(name: str) -> float:
    """The pole of Table 2's expression."""
    denominator = unit_function(sp.denom(published.CROWDING[name]), p)
    return root(denominator, 1, 1.9 if name == "disk" else 3)


@mp.workdps(DIGITS)  # type: ignore[untyped-decorator]
def peak(name: str, crowding: float, guess: float) -> float:
    """Where Table 1's L(r) - r is stationary, by numerical differentiation near `guess`."""
    excess = unit_function(published.K_EXCESS[name] / (2 * sp.pi if name == "ising" else 1))

    def slope(x: Any) -> Any:
        return mp.diff(lambda t: mp.sqrt(t**2 + excess(t) / (mp.pi * crowding)) - t, x)

    return root(slope, 0.9 * guess, min(1.1 * guess, 1.9999 if name == "disk" else mp.inf))


@mp.workdps(DIGITS)  # type: ignore[untyped-decorator]
def share_within(name: str, radius: float) -> float:
    """The integral of the printed radial density up to `radius`."""
    return float(
        mp.quad(unit_function(published.RADIAL_DENSITY[name]), [0, min(radius, 1), radius])
    )


@cache
def radius_95(name: str) -> float:
    """The radius at which that integral is 0.95."""
    return root(lambda x: share_within(name, x) - 0.95, 0.5, 1 if name == "disk" else 25)


@cache
@mp.workdps(DIGITS)  # type: ignore[untyped-decorator]
def exponential_bias(name: str, r_max: float) -> dict[str, float]:
    """m, n and l, from the two normal equations of Eq. 13 for Table 1's shape."""
    shape, reach = cache(unit_function(published.PCF[name][1])), 2 if name == "disk" else mp.inf

    def integral(function: Callable[[Any], Any], stop: Any) -> Any:
        return mp.quad(function, [0, 1, stop])

    def best_amplitude(d: Any, power: int) -> Any:
        cross = integral(lambda x: x**power * shape(x) * mp.exp(-x / d), min(r_max, reach))
        return cross / integral(lambda x: x**power * mp.exp(-2 * x / d), r_max)

    m = root(lambda d: best_amplitude(d, 0) - best_amplitude(d, 1), 0.4, 2)
    n = best_amplitude(m, 0)
    points = n * m**2 / integral(lambda x: x * shape(x), reach)
    return {"m": float(m), "n": float(n), "l": float(points)}

"""A user's numbers and symbols, as they enter a formula."""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cache
from typing import Any

import sympy as sp

from ppa_theory.symbols import Expr

_TAKEN = "r", "p", "scale", "kappa", "beta", "mu", "amplitude", "crowding", "counts"
_ROUNDING, _LONG = 1e-14, 10**7


def exact(value: Any) -> Expr:
    """`value` as a simple fraction if it is one but for rounding, and else digit for digit."""
    if isinstance(value, sp.Expr) and not value.is_Float:
        return value.xreplace({each: exact(each) for each in value.atoms(sp.Float)})
    simple = Fraction(float(value)).limit_denominator(100_000)
    is_simple = math.isclose(simple, value, rel_tol=_ROUNDING)
    return sp.Rational(simple if is_simple else repr(float(value)))


def exact_length(length: float) -> Expr:
    """The same for a distance between sites, whose square is often a + b √2, √3 or √5."""
    for root in (1, 2, 3, 5):
        for halves in sorted(range(-8, 9), key=abs):
            rest = Fraction(length**2 - halves / 2 * math.sqrt(root)).limit_denominator(100)
            if math.isclose(rest + halves / 2 * math.sqrt(root), length**2, rel_tol=_ROUNDING):
                return sp.sqrt(sp.Rational(rest) + sp.Rational(halves, 2) * sp.sqrt(root))
    return exact(length)


def is_long(number: Expr) -> bool:
    """Whether it is a fraction that a person would write as a decimal."""
    return bool(number.is_Rational and max(abs(number.p), number.q) >= _LONG)


def common_factor(total: Expr) -> Expr:
    """A sum with its common factor in front. Long fractions get no common denominator."""
    hidden = {each: sp.Dummy() for each in total.atoms(sp.Rational) if is_long(each)}
    found = sp.factor_terms(total.xreplace(hidden))
    return found.xreplace({dummy: each for each, dummy in hidden.items()})


def stand_ins(probe: Mapping[Expr, Expr]) -> dict[Expr, Expr]:
    """For each parameter, one of a known sign, with which SymPy takes the root of a square.

    That is the sign of its value in the `probe`.
    """
    return {each: sp.sign(value) * positive(each) for each, value in probe.items()}


@cache
def positive(parameter: Expr) -> Expr:
    """The symbol for the absolute value of a `parameter`."""
    return sp.Dummy(parameter.name, positive=True)


def check_names(parameters: Iterable[Expr]) -> None:
    """Refuse a parameter that could be taken for one of the model's own symbols."""
    if taken := sorted(each.name for each in parameters if each.name in _TAKEN):
        raise ValueError(
            f"The shape has a parameter called {taken[0]}, but the model uses that name itself. "
            "Write the shape at unit scale, and give its parameters other names."
        )

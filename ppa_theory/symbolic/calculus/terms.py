"""A radial function as a sum of terms of the few kinds whose integrals are known."""

from collections import defaultdict
from itertools import product
from typing import NamedTuple

import sympy as sp

from ppa_theory.symbols import Expr, r


class Term(NamedTuple):
    """`factor` · r^`power`, times at most one of these:

    - "exp": exp(-a r^b)
    - "tail": (a² + r²)^b
    - "cap": (a² - r²)^b
    - "bessel": K_b(a r)
    """

    factor: Expr
    power: Expr
    kind: str | None = None
    a: Expr = None
    b: Expr = None


def terms_of(function: Expr) -> list[Term] | None:
    """The terms of `function`, or None if one of them is of another kind."""
    parts = [part for each in summands(elementary(function)) for part in _fractions(each)]
    factors: dict[Term, Expr] = defaultdict(int)
    for part in parts:
        if (term := _read(part)) is None:
            return None
        factors[term._replace(factor=1)] += term.factor
    return [term._replace(factor=x) for term, x in factors.items() if sp.expand(x) != 0]


def summands(expression: Expr) -> list[Expr]:
    """`expression` multiplied out. Unlike `expand`, this leaves denominators and arguments."""
    if not expression.has(r):
        return [expression]
    if expression.is_Add:
        return [part for each in expression.args for part in summands(each)]
    factors = expression.args if expression.is_Mul else None
    if expression.is_Pow and expression.exp.is_Integer and expression.exp > 0:
        factors = [expression.base] * expression.exp if expression.base != r else None
    if factors is None:
        return [expression]
    return [sp.Mul(*choice) for choice in product(*map(summands, factors))]


def elementary(expression: Expr) -> Expr:
    """`expression`, with Bessel's K of a half-integer order as an exponential."""

    def finite_sum(bessel: Expr) -> Expr:
        n, z = abs(bessel.order) - sp.S.Half, bessel.argument
        series = sum(sp.ff(n + j, 2 * j) / sp.factorial(j) / (2 * z) ** j for j in range(n + 1))
        return sp.sqrt(sp.pi / 2) / sp.sqrt(z) * sp.exp(-z) * series

    return expression.replace(
        lambda each: isinstance(each, sp.besselk) and (each.order - sp.S.Half).is_Integer,
        finite_sum,
    )


def tidy(expression: Expr) -> Expr:
    """`expression` as a person would write it: each special function once, with its factor."""
    groups: dict[Expr, Expr] = defaultdict(int)
    for part in summands(sp.sympify(expression)):
        factors = sp.Mul.make_args(sp.powsimp(part, combine="exp"))
        plain, special = sp.sift(factors, lambda x: bool(x.is_rational_function(r)), binary=True)
        groups[sp.Mul(*special)] += sp.Mul(*plain)
    parts = [_factored(plain) * special for special, plain in groups.items()]
    whole = sp.Add(*parts)
    return sp.factor_terms(whole, clear=False) if all(part.has(r) for part in parts) else whole


def _factored(rational: Expr) -> Expr:
    """Constants that are no polynomials stay whole, since `factor` would take them apart."""
    constants = {
        each: sp.Dummy()
        for each in rational.atoms(sp.Function, sp.Pow)
        if not each.has(r) and not (each.is_Pow and each.exp.is_Integer)
    }
    factored = sp.factor(rational.xreplace(constants))
    return factored.xreplace({dummy: each for each, dummy in constants.items()})


def _fractions(part: Expr) -> list[Expr]:
    """Partial fractions in r², where `part` has several denominators."""
    bases = [each for each in sp.Mul.make_args(part) if each.as_base_exp()[0].is_Add]
    square = sp.Dummy(positive=True)
    in_square = part.subs(r, sp.sqrt(square))
    if sum(each.has(r) for each in bases) < 2 or not in_square.is_rational_function(square):
        return [part]
    constant, rational = in_square.as_independent(square, as_Add=False)
    parts = sp.Add.make_args(sp.apart(rational, square))
    return [constant * sp.factor(each).subs(square, r**2) for each in parts]


class Product(NamedTuple):
    """`factor` · r^`power` · exp(`exponent`), times each of the `others`: a base and its power."""

    factor: Expr
    power: Expr
    exponent: Expr
    others: list[tuple[Expr, Expr]]


def as_product(part: Expr) -> Product:
    """One of the `summands`, with its factors sorted by kind. The exponent has no constant term."""
    factor, power, exponent, others = sp.S.One, sp.S.Zero, sp.S.Zero, []
    for each in sp.Mul.make_args(sp.expand_power_base(part, force=True, deep=False)):
        base, order = each.as_base_exp()
        if not each.has(r):
            factor *= each
        elif base == sp.E:
            exponent += order
        elif not order.has(r) and (line := _monomial(base)) is not None:
            factor, power = factor * line[0] ** order, power + line[1] * order
        else:
            others.append((base, order))
    constant, exponent = sp.expand(exponent).as_independent(r, as_Add=True)
    return Product(factor * sp.exp(constant), power, exponent, others)


def _read(part: Expr) -> Term | None:
    factor, power, exponent, others = as_product(part)
    if any(order.has(r) for _, order in others):
        return None
    if exponent != 0:
        line = None if others else _monomial(sp.collect(exponent, r))
        return line and Term(factor, power, "exp", -line[0], line[1])
    if len(others) != 1:
        return None if others else Term(factor, power)
    return _special(factor, power, *others[0])


def _special(factor: Expr, power: Expr, base: Expr, order: Expr) -> Term | None:
    if isinstance(base, sp.besselk):
        rate = base.argument / r
        return (
            None if order != 1 or rate.has(r) else Term(factor, power, "bessel", rate, base.order)
        )
    constant, rest = sp.expand(base).as_independent(r, as_Add=True)
    line = _monomial(sp.collect(rest, r))
    if line is None or line[1] != 2:
        return None
    kind, slope = ("cap", -line[0]) if line[0].is_negative else ("tail", line[0])
    return Term(factor * slope**order, power, kind, sp.sqrt(constant / slope), order)


def _monomial(expression: Expr) -> tuple[Expr, Expr] | None:
    """c and n, if `expression` is c r^n."""
    coefficient, rest = sp.expand_power_base(expression).as_independent(r, as_Add=False)
    base, order = sp.powsimp(rest).as_base_exp()
    return (coefficient, order) if base == r and not order.has(r) else None

"""Integrals of a pair density against an exponential.

Atoms, and powers times an exponential or a Gaussian, have closed ones. SymPy's own search takes
minutes on the rest and ends in Meijer's G, so those stay integrals.
"""

from itertools import pairwise

import sympy as sp

from ppa_theory.symbolic.calculus.integrals import integral, integrand_of, k, merged
from ppa_theory.symbolic.calculus.pieces import branch, without_rings
from ppa_theory.symbolic.calculus.terms import as_product, summands
from ppa_theory.symbolic.derivation import sphere_area
from ppa_theory.symbols import Expr, r

_RATE = sp.Dummy(positive=True)


def laplace(density: Expr, dim: int, weight: Expr, rate: Expr, start: Expr, stop: Expr) -> Expr:
    """∫ `density` · `weight` · exp(-`rate` r) dr from `start` to `stop`."""
    (rings, rest), total = without_rings(density, dim), sp.S.Zero
    for radius, mass in rings:
        value = mass * (weight * sp.exp(-rate * r) / sphere_area(dim)).subs(r, radius)
        total += sp.Piecewise((value, sp.And(start <= radius, radius <= stop)), (0, True))
    for piece, low, high in _pieces(rest, start, stop):
        terms = [] if piece.has(sp.Integral) else summands(piece * weight)
        closed = [_closed(term, rate, low, high) for term in terms]
        if closed and None not in closed:
            total += sp.Add(*closed)
        elif (low, high) == (0, sp.oo) and (swapped := _over_waves(piece, weight, rate)):
            total += swapped
        elif any(each.has(sp.Piecewise) for each in piece.atoms(sp.Integral)):
            total += _innermost(piece, weight * sp.exp(-rate * r), low, high)
        else:
            factor, varying = sp.factor_terms(piece).as_independent(r, as_Add=False)
            total += factor * integral(varying * weight * sp.exp(-rate * r), (r, low, high))
    return total


def _innermost(density: Expr, factor: Expr, start: Expr, stop: Expr) -> Expr:
    """The integral of `density` · `factor` over r, taken within those that the `density` holds.

    Around them, the quadrature would not know where their pieces end.
    """
    total = sp.S.Zero
    for term in sp.Add.make_args(sp.expand_mul(density, deep=False)):
        body, limits = integrand_of(term)
        if body.has(sp.Integral) or sp.Tuple(*limits).has(r):
            raise ValueError(
                "This model's g is too deeply nested an integral for the fit to have a formula. "
                "Use exponential_fit, which needs none."
            )
        total += integral(body * factor, (r, start, stop), *limits)
    return total


def _over_waves(density: Expr, weight: Expr, rate: Expr) -> Expr | None:
    """The integral over all r, if the `density` is made of waves, which have closed ones."""
    waves = {
        sp.besselj(0, k * r): 1 / sp.sqrt(k**2 + _RATE**2),
        sp.sin(k * r) / r: sp.atan(k / _RATE),
    }
    total = sp.S.Zero
    for term in sp.Add.make_args(sp.expand_mul(density, deep=False)):
        body, limits = integrand_of(term)
        if rate == 0 or len(limits) != 1:
            return None
        if (wave := next((x for x in waves if not (body / x).has(r)), None)) is None:
            return None
        powers = sp.Poly(weight, r).terms()
        transform = sp.Add(*(c * (-1) ** n * waves[wave].diff(_RATE, n) for (n,), c in powers))
        total += integral(body / wave * transform.subs(_RATE, rate), *limits)
    return merged(total)


def _pieces(density: Expr, start: Expr, stop: Expr) -> list[tuple[Expr, Expr, Expr]]:
    """Each formula that holds in the range and its ends, or the whole if their order is open."""
    tests = [test for test in density.atoms(sp.core.relational.Relational) if test.has(r)]
    breaks = {x for test in tests for x in sp.solve(test.lhs - test.rhs, r)}
    if not all(x.is_number for x in breaks):
        return [(density, start, stop)]
    edges, pieces = [sp.S.Zero, *sorted(breaks), sp.oo], []
    for low, high in pairwise(edges):
        piece = branch(density, low + 1 if high == sp.oo else (low + high) / 2)
        ends = [sp.Min(sp.Max(x, low), high) if breaks else x for x in (start, stop)]
        if piece != 0 and ends[0] != ends[1]:
            pieces.append((piece, ends[0], ends[1]))
    return pieces


def _closed(term: Expr, rate: Expr, start: Expr, stop: Expr) -> Expr | None:
    """The integral of one `term` times exp(-`rate` r), if the term has a form that we know."""
    factor, power, exponent, others = as_product(term)
    exponent -= rate * r
    if others or not exponent.is_polynomial(r) or exponent == 0 or sp.degree(exponent, r) > 2:
        return None
    square, linear = (-sp.expand(exponent).coeff(r, n) for n in (2, 1))
    if square == 0:
        if linear.is_positive is False or not (linear.is_positive or stop == sp.oo):
            return None
        at = (0 if x == sp.oo else _beyond(power + 1, linear * x) for x in (start, stop))
        return factor * (next(at) - next(at)) / sp.factor(linear) ** (power + 1)
    falls = square.is_positive or (stop == sp.oo and square.is_positive is None)
    if not (falls and power.is_Integer and power >= 0):
        return None
    s, root = sp.Dummy(real=True), sp.sqrt(sp.factor(square))
    at = (0 if x == sp.oo else sp.erfc(root * x + s / (2 * root)) for x in (start, stop))
    plain = sp.sqrt(sp.pi) / (2 * root) * sp.exp(s**2 / (4 * root**2)) * (next(at) - next(at))
    return factor * ((-1) ** power * plain.diff(s, power)).subs(s, linear)


def _beyond(order: Expr, x: Expr) -> Expr:
    """Γ(`order`, x), the upper incomplete gamma function."""
    return sp.gamma(order) if x == 0 else sp.uppergamma(order, sp.factor(x))

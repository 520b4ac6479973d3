"""Convolution, blur and projection in real space, for 3D densities made of simple steps.

In 3D a convolution of radial functions is one along a line, of r q(r) continued as an odd function.
"""

from functools import cache

import sympy as sp

from ppa_theory.symbolic.calculus import tables
from ppa_theory.symbolic.calculus.integrals import along, t
from ppa_theory.symbolic.calculus.pieces import Band, Steps, joined
from ppa_theory.symbolic.calculus.terms import Term, terms_of, tidy
from ppa_theory.symbols import Expr, r


def normal(x: Expr, variance: Expr) -> Expr:
    """The density of a normal distribution on a line."""
    return sp.exp(-(x**2) / (2 * variance)) / sp.sqrt(2 * sp.pi) / sp.sqrt(variance)


def central(x: Expr, variance: Expr) -> Expr:
    """Its integral from 0 to x."""
    return sp.erf(x / sp.sqrt(2) / sp.sqrt(variance)) / 2


def with_itself(steps: Steps) -> tuple[Expr, Expr] | None:
    """q and H of a kernel f that is these `steps`, each as one integral over a distance t.

    From a point at t, the shell of radius u has the share (r² - (u - t)²) / 4ut within r.
    """
    primitives: dict[int, list[Expr]] = {
        n: [tables.primitive(value * r ** (n - 2) / (4 * sp.pi), 3) for _, value in steps]
        for n in (1, 2, 3)
    }
    if any(each is None or each.subs(r, 0) != 0 for row in primitives.values() for each in row):
        return None

    def moment(n: int, u: Expr) -> Expr:
        """The integral of x^n f(x) from 0 to u."""
        ends = (sp.Min(u, reach) for reach, _ in steps)
        return sp.Add(*(each.subs(r, x) for each, x in zip(primitives[n], ends, strict=True)))

    first, second, third = (moment(n, r + t) - moment(n, abs(r - t)) for n in (1, 2, 3))
    inside = 2 * t * sp.Heaviside(r - t) * moment(2, abs(r - t))
    within = 2 * inside + (r**2 - t**2) * first + 2 * t * second - third
    return along(steps, 2 * sp.pi * t * first / r), along(steps, 4 * sp.pi**2 * t * within)


def blurred_steps(steps: Steps, variance: Expr) -> tuple[Expr, Expr] | None:
    """q and H, once the vector between two points gains this `variance` along each axis."""
    density = within = sp.S.Zero
    for reach, value in steps:
        if (terms := _simple_terms(value, reach)) is None:
            return None
        line = r * value
        # With V the integral of r q from r on, and W that of V, H is 4π (W - r V).
        beyond = sum(_from_r(term._replace(power=term.power + 1), reach) for term in terms)
        rest = sum(_from_r(term, reach) for term in terms_of(sp.expand(beyond)) or [])
        density += _smoothed(line, reach, variance, -1) / r
        whole = 2 * rest.subs(r, 0) * central(r, variance)  # type: ignore[union-attr]
        parts = _smoothed(rest, reach, variance, -1) + r * _smoothed(beyond, reach, variance, 1)
        within += 4 * sp.pi * (whole - parts)
    return tidy(density), tidy(within)


def projected_steps(steps: Steps) -> tuple[Expr, Expr] | None:
    """q and H in 2D, by Abel's transform of each power of r."""
    density, within = [], []
    for reach, value in steps:
        if reach == sp.oo or (terms := _simple_terms(value, reach)) is None:
            return None
        for factor, n, *_ in terms:
            beyond = _along_z(n + 2, reach) - r**2 * _along_z(n, reach)
            density.append(Band(0, reach, 2 * factor * _along_z(n, reach)))
            within.append(Band(0, reach, -4 * sp.pi * factor * beyond))
            within.append(Band(0, sp.oo, 4 * sp.pi * factor * reach ** (n + 3) / (n + 3)))
    return joined(density), joined(within)


def _simple_terms(value: Expr, reach: Expr) -> list[Term] | None:
    """Those of a step of whole powers of r, times an exponential if it never ends."""
    terms, kind = terms_of(value), ("exp", 1) if reach == sp.oo else (None, None)
    is_simple = terms is not None and all(
        (term.kind, term.b) == kind and term.power.is_Integer and term.power >= -1 for term in terms
    )
    return terms if is_simple else None


def _from_r(term: Term, reach: Expr) -> Expr:
    """The integral of `term` from r to `reach`."""
    n = term.power + 1
    if term.kind is None:
        return term.factor * (reach**n - r**n) / n
    return term.factor * sp.uppergamma(n, term.a * r) / term.a**n


def _smoothed(line: Expr, reach: Expr, variance: Expr, parity: int) -> Expr:
    """`line` up to `reach`, continued below 0 with this `parity`, convolved with a normal law."""

    def one_side(x: Expr, term: Term) -> Expr:
        rate = term.a or 0  # an exponential moves the normal distribution, and scales it
        mean, factor = x - rate * variance, sp.exp(rate * (rate * variance / 2 - x))
        if reach == sp.oo:
            share = factor * sp.erfc(-mean / sp.sqrt(2) / sp.sqrt(variance)) / 2
        else:
            share = central(reach - mean, variance) + central(mean, variance)
        moments = [sp.S.Zero, share]
        for n in range(term.power):
            end = 0 if reach == sp.oo else reach**n * normal(reach - x, variance)
            ends = (normal(x, variance) if n == 0 else 0) - end
            moments.append(mean * moments[-1] + variance * (n * moments[-2] + ends))
        return term.factor * moments[-1]

    terms = terms_of(sp.expand(line)) or []
    return sp.Add(*(one_side(r, term) + parity * one_side(-r, term) for term in terms))


@cache
def _along_z(n: Expr, reach: Expr) -> Expr:
    """The integral of (r² + z²)^(n/2) over z, from 0 to the sphere of radius `reach`."""
    if n == -1:
        return sp.acosh(reach / r)
    inner = n * r**2 * _along_z(n - 2, reach) if n else 0
    return (sp.sqrt(reach**2 - r**2) * reach**n + inner) / (n + 1)

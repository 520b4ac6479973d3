"""The symbolic steps from an offspring kernel to K and to the relation for r_a.

Everything is at unit scale, in the symbol r. With q the density of the vector between two
offspring of one parent, H(r) its integral over a ball, and A the crowding,

    g = 1 + q / A    and    K = |ball| + H / A    (Shivanandan et al. 2016, Eqs. 6, 7 and 9).
"""

from functools import cache
from typing import NamedTuple

import sympy as sp
from sympy.integrals.manualintegrate import manualintegrate

from ppa_theory.symbols import Expr, beta, crowding, exponent, r

_UNEVALUATED = (sp.Integral, sp.meijerg, sp.hyper)


class ClosedForms(NamedTuple):
    """The normalised kernel, if there is one, q and H."""

    kernel: Expr | None
    density: Expr
    integral: Expr


def closed_forms(kernel: Expr | None, pcf_shape: Expr | None, dim: int) -> ClosedForms:
    """What follows from whichever of the two is given."""
    return pcf_forms(pcf_shape, dim) if kernel is None else kernel_forms(kernel, dim)


def kernel_forms(kernel: Expr, dim: int) -> ClosedForms:
    """What follows from a normalised kernel."""
    density = pair_density(kernel, dim)
    return ClosedForms(kernel, density, pair_integral(density, dim))


def pcf_forms(shape: Expr, dim: int) -> ClosedForms:
    """What follows from the shape of g - 1."""
    density = shape / sphere_area(dim).subs(r, 1)
    return ClosedForms(None, density, pair_integral(density, dim))


def ball_volume(dim: int) -> Expr:
    """The volume of the ball of radius r."""
    return sp.pi ** sp.Rational(dim, 2) / sp.gamma(sp.Rational(dim, 2) + 1) * r**dim


def sphere_area(dim: int) -> Expr:
    """The area of the sphere of radius r."""
    return ball_volume(dim).diff(r)


def split_support(function: Expr) -> tuple[Expr, Expr]:
    """A function that is zero beyond some radius, as (its formula inside, that radius)."""
    if not isinstance(function, sp.Piecewise):
        return function, sp.oo
    (inside, condition), (outside, _) = function.args[0], function.args[-1]
    below = condition.is_Relational and condition.canonical.rel_op in ("<", "<=")
    if len(function.args) != 2 or outside != 0 or not below or condition.canonical.lhs != r:
        raise ValueError(
            f"Cannot read the pieces of {function}. Write Piecewise((f, r <= R), (0, True))."
        )
    return inside, condition.canonical.rhs


def join_support(inside: Expr, reach: Expr, outside: Expr) -> Expr:
    """The inverse of `split_support`, with the value `outside` from `reach` on."""
    return inside if reach == sp.oo else sp.Piecewise((inside, r < reach), (outside, True))


@cache
def normalised(kernel: Expr, dim: int) -> Expr:
    """`kernel` divided by its integral over all space."""
    inside, reach = split_support(kernel)
    shells = inside * sphere_area(dim)
    mass = _closed(sp.integrate(shells, (r, 0, reach), meijerg=reach == sp.oo), kernel)
    if not (mass.is_finite and mass.is_positive):
        raise ValueError(
            f"The kernel {kernel} integrates to {mass} in {dim}D, so it is no density. "
            "Give a non-negative kernel that decays faster."
        )
    return join_support(inside / mass, reach, 0)


@cache
def pair_density(kernel: Expr, dim: int) -> Expr:
    """q: the normalised `kernel` convolved with itself."""
    inside, reach = split_support(kernel)
    if reach == sp.oo:
        spectrum = _fourier(kernel, dim)
        return _fourier(spectrum**2, dim) / (2 * sp.pi) ** dim
    if inside.has(r):
        raise ValueError(
            f"SymPy cannot convolve the truncated kernel {kernel}. Declare it by its PCF instead."
        )
    # Two balls r apart overlap in two caps, and each cap is a stack of balls of one dimension less.
    slices = manualintegrate(ball_volume(dim - 1).subs(r, sp.sqrt(reach**2 - r**2)), r)
    overlap = 2 * (slices.subs(r, reach) - slices.subs(r, r / 2))
    return join_support(
        sp.factor_terms(sp.expand(inside**2 * overlap.rewrite(sp.acos))), 2 * reach, 0
    )


@cache
def pair_integral(density: Expr, dim: int) -> Expr:
    """H: the integral of `density` over the ball of radius r."""
    inside, reach = split_support(density)
    integrand = inside * sphere_area(dim)
    if reach != sp.oo:
        primitive = _closed(manualintegrate(sp.expand(integrand), r), density)
        integral = sp.factor_terms(sp.expand(primitive - primitive.subs(r, 0)))
        return join_support(integral, reach, sp.simplify(integral.subs(r, reach)))
    # A power law is integrable at 0 only for s < dim, which SymPy learns through a positive gap.
    t, gap = sp.Dummy(positive=True), sp.Dummy(positive=True)
    integrand = sp.powsimp(integrand.subs({r: t, exponent: dim - gap}))
    integral = sp.integrate(integrand, (t, 0, r), meijerg=True)  # quick, but not for plain powers
    if integral.has(*_UNEVALUATED):
        integral = sp.integrate(integrand, (t, 0, r), meijerg=False)
    integral = _closed(integral, density)
    if integral.has(sp.oo, sp.zoo, sp.nan):
        raise ValueError(f"{density} has no finite integral near r = 0. Weaken its singularity.")
    return sp.gammasimp(integral).subs(gap, dim - exponent)


@cache
def background_factor() -> Expr:
    """What independent uniform points do to g - 1, if a share beta of all points is clustered."""
    g = sp.Dummy()
    # Of all pairs, those within the clustered part have correlation g, and the others have none.
    pooled = beta**2 * g + 2 * beta * (1 - beta) + (1 - beta) ** 2
    return sp.cancel((pooled - 1) / (g - 1))


@cache
def peak_crowding(dim: int) -> tuple[Expr, Expr, Expr]:
    """Eq. 10 in any dimension: the crowding at which L(r) - r peaks at r, for any H and h = H'.

    Returns the expression and its symbols H and h.
    """
    integral, slope = sp.symbols("H h", positive=True)
    ball = ball_volume(dim)
    k, k_slope = ball + integral / crowding, sphere_area(dim) + slope / crowding
    # L = (K / unit ball)^(1/dim) has slope 1 where K'^dim = dim^dim · unit ball · K^(dim - 1).
    condition = sp.expand(
        (k_slope**dim - dim**dim * ball.subs(r, 1) * k ** (dim - 1)) * crowding**dim
    )
    # Of several roots, the one that is a crowding is positive wherever r h < (dim - 1) H.
    roots = sp.solve(condition, crowding, check=False, simplify=False)
    root = next(x for x in roots if x.subs({r: 1, integral: 2, slope: 1}).is_positive)
    return sp.factor(root, deep=True), integral, slope


def _fourier(function: Expr, dim: int) -> Expr:
    """The Fourier transform of a radial function, again in the symbol r (a Hankel transform)."""
    t, half = sp.Dummy(positive=True), sp.Rational(dim, 2)
    integrand = function.subs(r, t) * t**half * sp.besselj(half - 1, r * t)
    integral = sp.integrate(integrand, (t, 0, sp.oo), meijerg=True, conds="none")
    return sp.simplify((2 * sp.pi) ** half * r ** (1 - half) * _closed(integral, function))


def _closed(result: Expr, function: Expr) -> Expr:
    if result.has(*_UNEVALUATED):
        raise ValueError(
            f"SymPy finds no closed form for an integral of {function}. "
            "Check that it converges, or use a simpler shape."
        )
    return result

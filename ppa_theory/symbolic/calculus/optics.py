"""The formulas of a round distribution after a stretch, a normal error and a projection.

On average over directions, unequal axes and errors are a mixture of equal ones, as in
`ppa_theory.numerics.blur`. A projection keeps the spectrum, and inverts it in 2D.
"""

from collections.abc import Sequence
from functools import lru_cache

import sympy as sp

from ppa_theory.symbolic.calculus import space, tables
from ppa_theory.symbolic.calculus.integrals import integral, merged, phi, s, theta
from ppa_theory.symbolic.calculus.laws import Atom, Law, from_spectrum, is_closed, over_ball
from ppa_theory.symbolic.calculus.pieces import Band, joined, sides
from ppa_theory.symbolic.calculus.terms import terms_of, tidy
from ppa_theory.symbolic.derivation import sphere_area
from ppa_theory.symbolic.values import is_long
from ppa_theory.symbols import Expr, r

Forms = tuple[Expr, Expr]
_DISTANCE = sp.Dummy(positive=True)


@lru_cache(maxsize=128)
def seen(law: Law, axes: tuple[Expr, ...], variances: tuple[Expr, ...]) -> Forms:
    """q and H after a stretch by `axes`, with `variances` then added. Two of each mean 2D."""
    if isinstance(law, Atom) and is_long(law.distance) and any(variances):
        # A template has many such distances, and SymPy is slow to factor them.
        density, within = seen(Atom(law.dim, _DISTANCE), axes, variances)
        return density.xreplace({_DISTANCE: law.distance}), within.xreplace(
            {_DISTANCE: law.distance}
        )
    dim, kinds = len(axes), set(zip(axes, variances, strict=True))
    is_sharp = isinstance(law, Atom) and law.distance != 0 and not any(variances)
    if isinstance(law, Atom) and is_sharp and (len(kinds) > 1 or dim < law.dim):
        return _stretched_atom(law, axes)
    if len(kinds) == 1:
        return _scaled(_round(law, variances[0] / axes[0] ** 2, dim), axes[0], dim)
    if len(kinds) == 2 and (own := _normal_variance(law)) is not None:
        totals = [own * a**2 + v for a, v in zip(axes, variances, strict=True)]
        if not any(totals):
            return Atom(dim, sp.S.Zero).forms
        return _ellipsoid(totals, law) if all(totals) else _over_directions(law, axes, variances)
    if len(kinds) == 2 and len(set(axes)) == 1 and is_closed(law.spectrum):
        damping = _mean_decay([each / 2 for each in variances])
        return from_spectrum(law.spectrum.subs(r, axes[0] * r) * damping, dim)
    return _over_directions(law, axes, variances)


def _scaled(forms: Forms, factor: Expr, dim: int) -> Forms:
    return forms[0].subs(r, r / factor) / factor**dim, forms[1].subs(r, r / factor)


def _round(law: Law, variance: Expr, dim: int) -> Forms:
    """With the same `variance` along every axis."""
    if variance == 0 and dim == law.dim:
        return law.forms
    if isinstance(law, Atom) and law.distance == 0 and variance == 0:
        return Atom(dim, law.distance).forms
    if isinstance(law, Atom) and law.distance != 0 and dim == law.dim:
        return _blurred_atom(law.distance, variance, dim)
    if law.dim == 3 and law.steps and (dim == 3 or variance == 0):
        found = (
            space.blurred_steps(law.steps, variance)
            if dim == 3
            else space.projected_steps(law.steps)
        )
        if found:
            return found
    spectrum = law.spectrum * sp.exp(-variance * r**2 / 2)
    if tables.transform(spectrum, dim) is None:
        if variance == 0 and is_closed(*law.forms):
            return _abel(*law.forms)
        if dim == law.dim and not is_closed(spectrum) and is_closed(*law.forms):
            return _spread(*law.forms, variance, dim)
    return from_spectrum(spectrum, dim)


def _shell(distance: Expr, variance: Expr, dim: int) -> Expr:
    """The density at r of what lay at this `distance`: Rice's distribution in 2D."""
    if dim == 2:
        decay = sp.exp(-(r**2 + distance**2) / (2 * variance))
        return decay * sp.besseli(0, r * distance / variance) / (2 * sp.pi * variance)
    gap = space.normal(r - distance, variance) - space.normal(r + distance, variance)
    return gap / (4 * sp.pi * r * distance)


def _blurred_atom(distance: Expr, variance: Expr, dim: int) -> Forms:
    density = _shell(distance, variance, dim)
    if dim == 2:  # this is Marcum's Q function, which SymPy cannot evaluate quickly
        return density, over_ball(density, dim)
    ends = space.central(r - distance, variance) + space.central(r + distance, variance)
    return tidy(density), tidy(ends - 4 * sp.pi * r * variance * density)


def _spread(density: Expr, within: Expr, variance: Expr, dim: int) -> Forms:
    """A blur as an integral in real space. H is integrated by parts."""
    shells = (density * sphere_area(dim)).subs(r, s) * _shell(s, variance, dim)
    x, order = r * s / variance, sp.Rational(dim, 2)
    decay = sp.exp(-((r - s) ** 2) / (2 * variance)) * sp.exp(-x) * sp.besseli(order, x)
    weight = r * (r / s) ** (order - 1) * decay / variance
    return integral(shells, (s, 0, sp.oo)), integral(within.subs(r, s) * weight, (s, 0, sp.oo))


def _abel(density: Expr, within: Expr) -> Forms:
    """A projection as an integral in real space."""
    line, depth = s * density.subs(r, s), sp.sqrt(s**2 - r**2)
    outer = integral(4 * sp.pi * line * r**2 / (s + depth), (s, r, sp.oo))
    return integral(2 * line / depth, (s, r, sp.oo)), within + outer


def _odd_and_twin(values: Sequence[Expr]) -> tuple[Expr, Expr]:
    """Of three values, two of which are equal."""
    return min(values, key=values.count), max(values, key=values.count)


def _mean_decay(rates: Sequence[Expr]) -> Expr:
    """The mean of exp(-r² Σ rate · u²) over directions u. In 3D two of the `rates` are equal."""
    if len(set(rates)) == 1:
        return sp.exp(-rates[0] * r**2)
    if len(rates) == 2:
        gap = (rates[0] - rates[1]) / 2
        return sp.exp(-(r**2) * sum(rates) / 2) * sp.besseli(0, r**2 * gap)
    odd, twin = _odd_and_twin(rates)
    above, below = sp.fraction(sp.factor(odd - twin))
    decay, cases = sp.exp(-twin * r**2), []
    for sign, function in ((1, sp.erf), (-1, sp.erfi)):
        x = r * sp.sqrt(sp.factor_terms(sp.expand(sign * above))) / sp.sqrt(below)
        cases.append(
            (decay * sp.sqrt(sp.pi) * function(x) / (2 * x), sp.Gt(*sides(sign * above / below)))
        )
    return sp.Piecewise(*cases, (decay, True))


def _normal_variance(law: Law) -> Expr | None:
    """The variance along each axis, if the distribution is a normal one or all at 0."""
    if isinstance(law, Atom):
        return sp.S.Zero if law.distance == 0 else None
    terms = terms_of(law.steps[0][1]) if law.steps and law.steps[0][0] == sp.oo else None
    is_normal = terms and len(terms) == 1 and (terms[0].power, terms[0].b) == (0, 2)
    return 1 / (2 * terms[0].a) if terms and is_normal and terms[0].kind == "exp" else None


def _ellipsoid(variances: Sequence[Expr], law: Law) -> Forms:
    """A normal distribution with these `variances`, and the mass of `law`."""
    dim, mass = len(variances), law.spectrum.subs(r, 0)
    rates = [1 / (2 * each) for each in variances]
    decay = _mean_decay(rates)
    density = mass * decay / sp.sqrt((2 * sp.pi) ** dim * sp.prod(variances))
    if dim == 2:
        return density, over_ball(density, dim)
    x = r * sp.sqrt(_odd_and_twin(rates)[0])
    return density, mass * (sp.erf(x) - 2 * x * decay / sp.sqrt(sp.pi))


def _stretched_atom(atom: Atom, axes: Sequence[Expr]) -> Forms:
    """One distance, in a uniform direction, where the axes have two lengths."""
    ends = [atom.distance * each for each in (*axes, 0)[: atom.dim]]
    if len(set(ends)) > 2:
        raise ValueError(
            "A template with three unequal axes has a formula only once it is blurred. "
            "Add an error, or use its numerical methods, such as k and pcf."
        )
    low, high = sp.Min(*ends), sp.Max(*ends)
    share = 2 * sp.asin(sp.sqrt((r**2 - low**2) / (high**2 - low**2))) / sp.pi
    if atom.dim == 3:  # on a sphere, the height of a uniform direction is uniform
        odd, twin = _odd_and_twin(ends)
        height = sp.sqrt((r**2 - twin**2) / (odd**2 - twin**2))
        share = sp.Piecewise((height, odd > twin), (1 - height, True))
    density = joined([Band(low, high, share.diff(r) / sphere_area(len(axes)))])
    return density, joined([Band(low, high, share), Band(high, sp.oo, sp.S.One)])


def _over_directions(law: Law, axes: Sequence[Expr], variances: Sequence[Expr]) -> Forms:
    kinds, dim = list(zip(axes, variances, strict=True)), len(axes)
    along, across = sp.cos(theta) ** 2, sp.sin(theta) ** 2
    limits, weight = [(theta, 0, sp.pi / 2)], 2 / sp.pi if dim == 2 else sp.sin(theta)
    cosines = [along, across]
    if len(set(kinds)) == 3:
        cosines = [along, across * sp.cos(phi) ** 2, across * sp.sin(phi) ** 2]
        limits, weight = [*limits, (phi, 0, sp.pi / 2)], weight * 2 / sp.pi
    elif dim == 3:
        kinds = list(_odd_and_twin(kinds))

    def mean(values: Sequence[Expr]) -> Expr:
        return values[0] if len(set(values)) == 1 else sum(map(sp.Mul, values, cosines))

    square, variance = mean([a**2 for a, _ in kinds]), mean([v for _, v in kinds])
    spread = sp.Dummy(positive=True) if any(variances) else sp.S.Zero
    forms = tuple(
        each.subs(spread, variance / square) if spread else each
        for each in _round(law, spread, dim)
    )
    density, within = _scaled((forms[0], forms[1]), sp.sqrt(square), dim)
    return merged(integral(density * weight, *limits)), merged(integral(within * weight, *limits))

"""From a shape to its formulas. A closed formula is returned only if it matches the numbers.

A "probe" is a set of trial values of the free parameters. It decides signs and the order of pieces,
and the formulas are checked at it.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache, partial
from itertools import islice, product

import mpmath
import numpy as np
import sympy as sp

from ppa_theory import symbols
from ppa_theory.numerics.laws import extent
from ppa_theory.shapes.shape import Shape, numbers_of
from ppa_theory.symbolic.calculus.integrals import merged
from ppa_theory.symbolic.calculus.laws import is_closed
from ppa_theory.symbolic.calculus.optics import seen
from ppa_theory.symbolic.calculus.pieces import smooth, steps_of, without_rings
from ppa_theory.symbolic.derivation import ClosedForms
from ppa_theory.symbolic.values import common_factor, exact, positive, stand_ins
from ppa_theory.symbols import Expr, r

Values = Mapping[Expr, Expr]
_PROBES = tuple(map(sp.Rational, ("0.31", "2.37", "0.73", "4.61", "9.43", "-0.37", "-4.61")))
_MOST_PROBES, _MOST_RANKED = 343, 35


@lru_cache(maxsize=128)
def forms_of(shape: Shape) -> ClosedForms:
    """The kernel, q and H of `shape`, for parameters that have the signs of their probe."""
    probe = probe_of(shape)
    own = {positive(each): sp.sign(value) * each for each, value in probe.items()}

    def number(value: Expr) -> Expr:
        return exact(value).xreplace(stand_ins(probe))

    density, integral = _summed(shape, number, of_pairs=True)
    laws = shape.origin.laws()
    kernel = laws.kernel
    if kernel is not None and shape != shape.origin:
        is_radial = shape.is_round and not shape.fixed
        kernel = _summed(shape, number, of_pairs=False)[0] if is_radial else None
    forms = ClosedForms(kernel, density, integral, laws.holds)
    return ClosedForms(*(None if each is None else each.xreplace(own) for each in forms))


@lru_cache(maxsize=128)
def probe_of(shape: Shape) -> dict[Expr, Expr]:
    """Some values of its parameters at which `shape` makes a model, and keeps all its pieces."""
    known = {} if shape == shape.origin else probe_of(shape.origin)
    names = sorted(shape.parameters - known.keys(), key=lambda each: each.name)
    places = islice(product(range(len(_PROBES)), repeat=len(names)), _MOST_PROBES)
    choices = [
        known
        | {
            name: _PROBES[x] * (1 + sp.Rational(len(known) + k, 17))
            for k, (name, x) in enumerate(zip(names, place, strict=True))
        }
        for place in sorted(places, key=sum)
    ]
    if names and shape == shape.origin:
        choices[:_MOST_RANKED] = sorted(choices[:_MOST_RANKED], key=partial(_lost_pieces, shape))
    for values in choices:
        if _is_model(shape, values):
            return values
    raise ValueError(
        f"No value of {' and '.join(each.name for each in names)} that was tried gives a valid "
        "model. Give values with model.subs(...), which says what is wrong with them."
    )


def _lost_pieces(shape: Shape, values: Values) -> int:
    """Minus the number of pieces that a declared shape has at these `values`, for sorting."""
    declaration = shape.origin.declaration
    function = declaration.pcf_shape if declaration.kernel is None else declaration.kernel
    found = steps_of(without_rings(function, shape.dim)[1], values)
    return -len(found[0]) if found else 0


def _is_model(shape: Shape, values: Values) -> bool:
    if any((x.is_nonnegative if value < 0 else x.is_nonpositive) for x, value in values.items()):
        return False
    try:
        shape.subs(values)
    except ValueError:
        return False
    return True


def _summed(shape: Shape, number: Callable[[Expr], Expr], *, of_pairs: bool) -> tuple[Expr, Expr]:
    terms: tuple[list[Expr], list[Expr]] = [], []
    for weight, source, axes, variances in shape.parts(number):
        added = tuple(each * (2 if of_pairs else 1) for each in variances)
        laws = source.laws()
        for share, law in laws.pairs if of_pairs else laws.offspring:
            for found, form in zip(terms, seen(law, axes, added), strict=True):
                found.append(weight * share * form)
    density, integral = (merged(sp.Add(*each)) for each in terms)
    return (common_factor(density) if density.is_Add else density), integral


@lru_cache(maxsize=128)
def checked_forms(shape: Shape) -> ClosedForms:
    """`forms_of`, unless a closed one differs from the numbers. The tests check built-in shapes.

    Its condition leaves out the values of a parameter for which it would be wrong.
    """
    if getattr(shape.origin, "exponent", None) and "s" in map(str, shape.parameters):
        raise ValueError("s is the power law's exponent. Give your parameter another name.")
    forms, probe = forms_of(shape), probe_of(shape)
    if not _matches(shape, forms, probe, integrals=False):
        raise ValueError(
            "The formula that was derived for this model does not match the quadrature. "
            "Use its numerical methods, such as k, pcf and p, which need none."
        )
    return forms._replace(holds=sp.And(forms.holds, *_signs(shape, forms), *_gaps(shape, forms)))


def _signs(shape: Shape, forms: ClosedForms) -> Iterator[Expr]:
    """The sign of each parameter whose other sign makes a model, but one with other formulas.

    A nested integral would take too long to try, so it is taken to be wrong there.
    """
    probe = probe_of(shape)
    is_nested = any(not is_closed(each.function) for each in forms.integral.atoms(sp.Integral))
    for name, value in probe.items():
        mirrored = (probe | {name: x} for x in _PROBES if x * value < 0)
        allowed = (x for x in mirrored if forms.holds.subs(x) and _is_model(shape, x))
        values = next(allowed, None)
        if values and (is_nested or not _matches(shape, forms, values, integrals=True)):
            yield name >= 0 if value > 0 else name <= 0


def _gaps(shape: Shape, forms: ClosedForms) -> Iterator[Expr]:
    """Conditions that exclude each value of a parameter at which the formula is 0/0."""
    probe = probe_of(shape)
    below = {each.base for each in forms.density.atoms(sp.Pow) if each.exp.is_negative}
    for base in sp.ordered(each for each in below if each.is_Add and each.is_polynomial()):
        if not base.free_symbols or not base.free_symbols <= probe.keys():
            continue
        name = min(base.free_symbols, key=str)
        for root in sp.roots(base, name, cubics=False, quartics=False):
            values = probe | {name: root.subs(probe)}
            if (
                values[name].is_real
                and forms.holds.subs(values)
                and forms.density.subs(values).has(sp.nan, sp.zoo)
                and _is_model(shape, values)
            ):
                yield sp.Ne(name, root)


def _matches(shape: Shape, forms: ClosedForms, values: Values, *, integrals: bool) -> bool:
    """Whether the closed `forms` give the numbers at these `values`, and any with `integrals`."""
    numbers = numbers_of(shape.subs(values))
    dense = extent(numbers)
    size = dense.size if dense else numbers.reach or 1
    given = {symbols.exponent: getattr(shape.origin, "exponent", None) or 0, **values}
    for form, function in ((forms.density, numbers.density), (forms.integral, numbers.integral)):
        count, tolerance = (12, 1e-7) if is_closed(form) else (3, 1e-5)
        if not (integrals or is_closed(form)):
            continue
        radii = size * np.geomspace(0.051, 19.7, count)
        precise = sp.lambdify(r, smooth(form.subs(given)), "mpmath", docstring_limit=0)
        try:
            with mpmath.workdps(50):
                found = np.array([complex(precise(mpmath.mpf(x))) for x in radii])
        except (ValueError, ZeroDivisionError):
            return False
        expected = function(radii)
        if not (np.abs(found - expected) <= tolerance * np.abs(expected).max()).all():
            return False
    return True

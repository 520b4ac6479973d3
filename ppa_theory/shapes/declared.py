"""A user's own kernel or PCF.

Its numbers always come from quadrature, so they do not depend on what SymPy manages in the time
that it is given.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from numbers import Real

import sympy as sp

from ppa_theory import symbols
from ppa_theory.numerics.convolution import Rings, pair_law
from ppa_theory.numerics.laws import from_atoms, summed
from ppa_theory.numerics.numeric import PairShape
from ppa_theory.numerics.profile import Profile
from ppa_theory.numerics.tables import UnresolvedError, sphere
from ppa_theory.shapes.operations import Stretched, for_each_axis
from ppa_theory.shapes.shape import Round, Shape, Value
from ppa_theory.symbolic.calculus.laws import Laws, declared_laws
from ppa_theory.symbolic.calculus.pieces import without_rings
from ppa_theory.symbolic.forms import probe_of
from ppa_theory.symbolic.models import Declaration
from ppa_theory.symbolic.time_limit import Solver
from ppa_theory.symbolic.values import check_names, exact
from ppa_theory.symbols import Expr

_END_MASS = 1e-10
_ATTEMPTS = 3  # SymPy is asked for at most three integrals in a row: the spectrum, q and H


def declare(
    function: Expr, r: Expr | Sequence[Expr], dim: int, *, is_kernel: bool, seconds: float
) -> Shape:
    """The shape of a `function` of the user's radius `r` or coordinates, if it makes a model."""
    variables = tuple(r) if isinstance(r, list | tuple) else (r,)
    dim = dim if len(variables) == 1 else len(variables)
    if dim not in (2, 3):
        raise ValueError(f"dim is {dim}. Give 2 or 3.")
    if not (isinstance(seconds, Real) and 0 < seconds <= 1e6):
        raise ValueError(f"time_limit is {seconds}. Give seconds, above 0 and up to 1e6.")
    are_symbols = all(isinstance(each, sp.Symbol) for each in variables)
    if not (isinstance(function, sp.Expr | Real) and are_symbols):
        raise ValueError(
            f"Got a {type(function).__name__} and a {type(r).__name__}. Give a SymPy "
            'expression and its symbol, as in sympy.exp(-r), r with r = sympy.Symbol("r").'
        )
    expression = exact(function)
    check_names(expression.free_symbols - set(variables))
    radial, axes = _as_radial(expression, variables)
    if radial.has(sp.DiracDelta) and not is_kernel:
        raise ValueError(
            "A PCF cannot contain DiracDelta. Declare the sites or the kernel instead."
        )
    shape = Declared(int(dim), sp.piecewise_fold(radial), is_kernel, seconds).checked()
    if set(axes) <= {1}:
        return shape
    return Stretched(shape.dim, shape, for_each_axis(axes, shape.dim, "The stretch", zero=False))


def from_declaration(given: Declaration, dim: int, exponent: float | None, seconds: float) -> Shape:
    """The shape of a kernel or a PCF in `symbols.r`, with its constants."""
    is_kernel = given.kernel is not None
    function = given.kernel if is_kernel else given.pcf_shape
    if exponent is not None and isinstance(function, sp.Expr):
        function = function.subs(symbols.exponent, exponent)
    shape = declare(function, symbols.r, dim, is_kernel=is_kernel, seconds=seconds)
    assert isinstance(shape, Declared)
    return replace(shape, constants=(given.amplitude_dimension, given.shape_at_zero))


def _as_radial(expression: Expr, variables: Sequence[Expr]) -> tuple[Expr, list[Expr]]:
    """`expression` along its first axis, and how much longer its contours are along each."""
    x, *others = variables
    if not others:
        return expression.subs(x, symbols.r), []
    expression = sp.powsimp(expression, combine="exp")
    for form in map(sp.expand, sp.ordered(expression.atoms(sp.Add))):
        rates = [form.coeff(each, 2) for each in variables]
        if all(rate != 0 and not rate.has(*variables) for rate in rates):
            ratios = [sp.factor(rate / rates[0]) for rate in rates]
            rest = sum(ratio * each**2 for ratio, each in zip(ratios[1:], others, strict=True))
            on_contour = sp.expand(expression.subs(x, sp.sqrt(symbols.r**2 - rest)))
            if not on_contour.has(*others):
                along = expression.subs(dict.fromkeys(others, 0)).subs(x, symbols.r)
                return along, [sp.sqrt(1 / ratio) for ratio in ratios]
    raise ValueError(
        f"The contours of {expression} are not ellipses along the axes. Write it as a function of "
        "x²/a² + y²/b², or give its points to ClusterModel.from_sites."
    )


@dataclass(frozen=True)
class Declared(Round):
    """An `expression` in `symbols.r`: a kernel up to a factor, or the shape of g - 1."""

    expression: Expr
    is_kernel: bool
    time_limit: float = field(compare=False)
    #: The `amplitude_dimension` and the `shape_at_zero` of its `Declaration`
    constants: tuple[Expr, Expr] = (0, 1)

    def checked(self) -> Declared:
        """Itself, if it makes a model or still lacks a value."""
        without_rings(self.expression, self.dim)
        if not self.parameters:
            _measured(self)
        return self

    @property
    def has_kernel(self) -> bool:
        return self.is_kernel

    @property
    def declaration(self) -> Declaration:
        if self.is_kernel:
            return Declaration(self.expression, None, *self.constants)
        return Declaration(None, self.expression, *self.constants)

    @property
    def shape_at_zero(self) -> float:
        return float(self.constants[1])

    @property
    def parameters(self) -> frozenset[Expr]:
        return frozenset(self.expression.free_symbols - {symbols.r})

    def subs(self, values: Mapping[Expr, Value]) -> Shape:
        given = {symbol: exact(value) for symbol, value in values.items()}
        return replace(self, expression=self.expression.xreplace(given)).checked()

    @property
    def mass(self) -> float:
        """The integral of a kernel over all space."""
        rings, smooth = _measured(self)
        return sum(mass for _, mass in rings) + (smooth.table.total if smooth else 0)

    def numbers(self, *, of_pairs: bool) -> PairShape:
        rings, smooth = _measured(self)
        if smooth and not self.is_kernel:
            return summed([(1 / sphere(1, self.dim), smooth.law())])
        if of_pairs:
            try:
                return summed([(1 / self.mass**2, pair_law(rings, smooth, self.dim))])
            except UnresolvedError:
                raise _too_rough(self.expression) from None
        parts = [(mass, from_atoms(radius, 1, self.dim)) for radius, mass in rings]
        parts += [(1, smooth.law())] if smooth else []
        return summed([(weight / self.mass, part) for weight, part in parts])

    def laws(self) -> Laws:
        solver = Solver(self.time_limit / _ATTEMPTS, tuple(probe_of(self).items()))
        return declared_laws(self.declaration, self.dim, solver)


@lru_cache(maxsize=128)
def _measured(shape: Declared) -> tuple[Rings, Profile | None]:
    """The radius and the mass of each ring, and the rest."""
    found, smooth = without_rings(shape.expression, shape.dim)
    if not all(radius.is_positive and mass.is_nonnegative for radius, mass in found):
        raise ValueError(
            f"A ring of {shape.expression} has no positive radius, or goes below 0. "
            "Write it as DiracDelta(r - R), with R above 0."
        )
    rings = [(float(radius), float(mass)) for radius, mass in found if mass != 0]
    if smooth == 0 and rings:
        return rings, None
    profile = Profile(smooth, shape.dim)
    if shape.is_kernel:
        _check_density(profile)
    if profile.diverges_at_zero:
        raise ValueError(f"{smooth} has no finite integral near r = 0. Weaken its singularity.")
    try:
        profile.table  # noqa: B018 - a shape that is too rough is refused at once
    except UnresolvedError:
        raise _too_rough(smooth) from None
    return rings, profile


def _check_density(kernel: Profile) -> None:
    expression, dim = kernel.expression, kernel.dim
    if kernel.negative:
        raise ValueError(f"The kernel {expression} goes below 0. Give a non-negative one.")
    if kernel.end_masses.max() > _END_MASS:
        place, remedy = ("at r = 0", "Weaken its singularity")
        if kernel.end_masses[1] > _END_MASS:
            place, remedy = "at large r", f"Make it fall faster than r^-{dim + 0.3}"
        raise ValueError(
            f"The kernel {expression} cannot be normalised in {dim}D, so it is not a density: its "
            f"integral diverges {place}, or converges too slowly to be computed. {remedy}."
        )


def _too_rough(expression: Expr) -> ValueError:
    return ValueError(
        f"{expression} has a pole, or varies too quickly to be integrated. Smooth it, or end an "
        "oscillating tail with Piecewise((f, r < R), (0, True))."
    )

"""A model's equations, which print as text and as LaTeX."""

from dataclasses import dataclass

import numpy as np
import sympy as sp

from ppa_theory import symbols
from ppa_theory.counts import Counts
from ppa_theory.estimates.peaks import aggregation_radius
from ppa_theory.shapes.shape import Shape, numbers_of
from ppa_theory.symbolic import derivation
from ppa_theory.symbolic.count_laws import pair_factor_expr
from ppa_theory.symbolic.printing import as_latex, as_text
from ppa_theory.symbolic.values import common_factor, exact, exact_length
from ppa_theory.symbols import Expr, p, r, scale

_LONGEST = 45  # operations; a longer relation is shown in terms of K
_MOST_TO_TIDY = 150
_CROWDINGS = np.geomspace(1e-8, 1e8, 33)


@dataclass(frozen=True, repr=False)
class Formula:
    """One equation. `text` and `latex` are its left side, and `expr` is its right side.

    `shown` is a shorter right side for printing, which refers to an earlier equation.
    """

    name: str
    text: str
    latex: str
    expr: Expr
    shown: Expr | None = None


@dataclass(frozen=True, repr=False)
class Formulas:
    """The equations of a model, as `ClusterModel.formulas` returns them.

    `print` shows them as text, and a notebook typesets them. `formulas[name]` is a SymPy expression
    in `ppa.symbols`. Most models have the names "kernel", "g", "K", "L", "crowding", "peak" (the
    crowding at which L - r peaks at p) and "bound" (which is 0 at `p_min`).

    Attributes
    ----------
    equations
        The equations, in the order in which they are printed.
    letter
        The letter that stands for the scale in print, such as σ or R.
    holds
        The condition on any free parameters under which the formulas are valid. They are NaN
        elsewhere.
    """

    equations: tuple[Formula, ...]
    letter: str = "sigma"
    holds: Expr = sp.true

    def __contains__(self, name: str) -> bool:
        return any(equation.name == name for equation in self.equations)

    def __getitem__(self, name: str) -> Expr:
        found = {equation.name: equation.expr for equation in self.equations}
        if name not in found:
            raise KeyError(f"This model has no formula {name!r}. It has: {', '.join(found)}.")
        return sp.Piecewise((found[name], self.holds), (sp.nan, True))

    @property
    def closed(self) -> bool:
        """Whether K and g are in closed form, with no integral left."""
        return not (self["K"].has(sp.Integral) or self["g"].has(sp.Integral))

    def __repr__(self) -> str:
        width = max(len(equation.text) for equation in self.equations)
        lines = [
            f"{e.text:>{width}} = "
            + as_text(self._lettered(e)).replace("\n", "\n" + " " * (width + 3))
            for e in self.equations
        ]
        if self.holds != sp.true:
            lines.append(f"{'where':>{width}}   {as_text(self.holds)}")
        return "\n".join(lines)

    def latex(self) -> str:
        """Write the equations as an `aligned` environment, for the LaTeX package amsmath."""
        rows = [f"{e.latex} &= {as_latex(self._lettered(e))}" for e in self.equations]
        if self.holds != sp.true:
            rows.append(rf"\text{{where}} &\quad {as_latex(self.holds)}")
        return "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"

    def _lettered(self, equation: Formula) -> Expr:
        shown = equation.expr if equation.shown is None else equation.shown
        letters = {scale: self.letter, symbols.amplitude: "a"}
        taken = {each.name for e in self.equations for each in e.expr.free_symbols}
        free = {
            old: sp.Symbol(new, positive=True) for old, new in letters.items() if new not in taken
        }
        return shown.xreplace(free)


def formulas_of(shape: Shape, forms: derivation.ClosedForms, counts: Counts) -> Formulas:
    """The equations of a `shape` with these `forms`, for this distribution of the `counts`."""
    dim, crowding = shape.dim, _crowding(shape, counts)
    ball = derivation.ball_volume(dim)
    g = _at_scale(forms.density, 1, 1 / crowding)
    k = _at_scale(forms.integral, ball, scale**dim / crowding)
    besag = sp.Pow(symbols.K(r) / ball.subs(r, 1), sp.Rational(1, dim), evaluate=False)
    root = sp.Pow(k / ball.subs(r, 1), besag.exp, evaluate=not _is_huge(k))
    equations = [
        Formula("g", "g(r)", "g(r)", g),
        Formula("K", "K(r)", "K(r)", k),
        Formula("L", "L(r)", "L(r)", root, besag),
        Formula("crowding", "crowding", r"\text{crowding}", crowding),
        *_peak(shape, forms),
    ]
    if forms.kernel is not None:
        kernel = _at_scale(forms.kernel, 0, scale**-dim)
        equations.insert(0, Formula("kernel", "offspring density", "f(r)", kernel))
    return Formulas(tuple(equations), shape.origin.declaration.letter, forms.holds)


def _crowding(shape: Shape, counts: Counts) -> Expr:
    if shape.origin.has_kernel:
        crowding = symbols.kappa * scale**shape.dim / pair_factor_expr(counts)
    else:
        sphere = derivation.sphere_area(shape.dim).subs(r, 1)
        length = scale**shape.origin.declaration.amplitude_dimension
        crowding = length / (sphere * symbols.amplitude)
    fixed = shape.fixed
    values = {each: exact(fixed[each.name]) for each in (symbols.mu, symbols.beta) if fixed}
    return (crowding / derivation.background_factor()).subs(values)


def _at_scale(form: Expr, constant: Expr, factor: Expr) -> Expr:
    """`constant` + `factor` · `form`(r / scale), with the pieces of a Piecewise outermost."""
    if isinstance(form, sp.Piecewise):
        rows = ((_at_scale(value, constant, factor), _in_radius(test)) for value, test in form.args)
        return sp.Piecewise(*rows)
    tests = {each: _in_radius(each) for each in form.atoms(sp.core.relational.Relational)}
    scaled = form.xreplace({**tests, r: r / scale})
    return constant + sp.Mul(factor, *sp.Mul.make_args(scaled))


def _in_radius(test: Expr) -> Expr:
    """A condition on r at unit scale as one at any scale: r < 2 becomes r < 2 scale."""
    if not test.is_Relational:
        return test.func(*map(_in_radius, test.args)) if test.args else test
    test = test.reversed if test.rhs == r else test
    return test.func(r, test.rhs * scale) if test.lhs == r else test.subs(r, r / scale)


def _peak(shape: Shape, forms: derivation.ClosedForms) -> list[Formula]:
    """Eq. 10 and its pole. If L - r always peaks at a corner, the positions of those corners."""
    dim = shape.dim
    if corners := _corners(shape):
        if len(corners) == 1:
            return [Formula("p", "p", "p", corners[0])]
        return [Formula("p", "values of p", r"\text{values of } p", sp.FiniteSet(*corners))]
    relation, integral, slope = derivation.peak_crowding(dim)
    bound = (dim - 1) * integral - r * slope
    whole, h = _inside(forms.integral), _inside(forms.density) * derivation.sphere_area(dim)
    at_p = {integral: whole.subs(r, p), slope: h.subs(r, p), r: p}
    is_huge = _is_huge(whole)
    with sp.evaluate(not is_huge):
        full = [each.xreplace(at_p) for each in (relation, bound)]
    if not (is_huge or full[1].has(sp.Piecewise)):
        full[1] = common_factor(full[1])
    lines, shown = [], [None, None]
    if is_huge or sp.count_ops(full[0]) > _LONGEST:
        share, rate = (sp.Function(name)(p) for name in ("Q", "Q'"))
        shown = [each.subs({integral: share, slope: rate, r: p}) for each in (relation, bound)]
        excess = symbols.K(p * scale) / scale**dim - derivation.ball_volume(dim).subs(r, p)
        lines = [Formula("Q", "Q(p)", "Q(p)", at_p[integral], symbols.crowding * excess)]
    return [
        *lines,
        Formula("peak", "crowding at p", r"\text{crowding at } p", full[0], shown[0]),
        Formula("bound", "at p_min, 0", r"\text{at } p_{\min},\ 0", full[1], shown[1]),
    ]


def _is_huge(form: Expr) -> bool:
    """Whether SymPy might take seconds to find the sign of `form`, as it must to take a root."""
    return bool(form.has(sp.Integral) or sp.count_ops(form) > _MOST_TO_TIDY)


def _inside(form: Expr) -> Expr:
    """The first of two pieces if the other is constant, since the peak lies within it."""
    is_bounded = isinstance(form, sp.Piecewise) and len(form.args) == 2
    return form.args[0].expr if is_bounded and not form.args[1].expr.has(r) else form


def _corners(shape: Shape) -> list[Expr]:
    """The values that p can take, if each is an atom or the largest distance in a cluster."""
    if shape.parameters or not shape.origin.has_kernel:
        return []
    pairs = numbers_of(shape)
    found = aggregation_radius(pairs, _CROWDINGS)
    corners = np.append(pairs.atoms.radii, pairs.reach)
    matches = np.isclose(found[:, None], corners, rtol=1e-10, atol=1e-11)
    if not matches.any(axis=1).all():
        return []
    return [exact_length(each) for each in np.unique(corners[matches.any(axis=0)])]

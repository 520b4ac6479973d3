"""The radius that a rule reads off a model's exact curves, as Table 2 has it for the peak of H."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from ppa_theory import symbols
from ppa_theory.arrays import checked, unwrapped
from ppa_theory.estimates.rules.condition import read_condition
from ppa_theory.estimates.rules.relation import Known, Relation, relation
from ppa_theory.estimates.rules.roots import RootFinder
from ppa_theory.formulas import Formula, Formulas
from ppa_theory.numerics.numeric import OCTAVES
from ppa_theory.numerics.quadrature import Floats
from ppa_theory.symbols import Expr

if TYPE_CHECKING:
    from ppa_theory.curves import ModelCurves

ROOTS = ("only", "first", "last", "highest", "lowest")
_RUNG, _RUNGS = 1e3, 12  # the ladder of crowdings that leads to a limit
_LONGEST_LINE = 40  # operations
_SAMPLED = np.array([1e-6, 1e-2, 0.1, 1, 10, 1e6])


class Limits(NamedTuple):
    """What p tends to as the crowding falls to 0 and as it grows. NaN if the root is lost."""

    low: float
    high: float


class RadiusRule:
    """The radius that a rule reads from a model, as `ClusterModel.radius_where` returns it.

    The radius in units of the scale is called p. `print` shows the equation between p and the
    crowding.

    Attributes
    ----------
    model
        The model whose exact curves are read.
    root
        Which solution is taken: "only", "first", "last", "highest" or "lowest".
    """

    def __init__(self, model: ModelCurves, condition: Expr | str, root: str | None) -> None:
        self.model, self._condition = model, read_condition(condition, model.dim)
        #: Which of several roots is meant.
        self.root = root or ("highest" if self._condition.is_peak_of_h else "only")
        if not (isinstance(self.root, str) and self.root in ROOTS):
            raise ValueError(f"root is {root!r}. Give one of {', '.join(ROOTS)}.")
        if self.root in ("highest", "lowest") and self._condition.height is None:
            raise ValueError(
                f'root is "{root}", but {self.condition} does not set one derivative to 0, so '
                'there is no curve whose heights to compare. Give "first" or "last".'
            )

    @property
    def condition(self) -> str:
        """The condition as text."""
        return self._condition.text

    def __repr__(self) -> str:
        return f"RadiusRule({self.condition!r}, root={self.root!r}, model={self.model!r})"

    def p(self, crowding: ArrayLike) -> Floats:
        """Find the radius that the rule reads. It is an error if the condition has no solution.

        Parameters
        ----------
        crowding
            The crowding, from `ClusterModel.crowding`.

        Returns
        -------
        float or array
            The radius at each crowding, in units of the scale.

        Examples
        --------
        >>> rule = ppa.cluster_model("gaussian").radius_where("H'(r) = 0")
        >>> rule.p([0.001, 1]).round(1).tolist()
        [3.4, 2.3]
        """
        levels = checked(crowding, "crowding")
        found = np.vectorize(self._chosen, otypes=[float])(levels)
        if np.isnan(found).any():
            level = levels[np.isnan(found)].flat[0]
            if self._finder.roots(level).vague.any():
                raise ValueError(
                    f"At a crowding of {level:g}, rounding hides the root of {self.condition} for "
                    f"the {self.model.name} model. Use a less extreme crowding, or the relation."
                )
            kind = {"highest": "maximum", "lowest": "minimum"}.get(self.root, "root")
            raise ValueError(
                f"{self.condition} has no {kind} for the {self.model.name} model at a crowding of "
                f"{level:g}. Try another crowding, or check the "
                "condition: it is at unit scale, and its two sides must cross."
            )
        return unwrapped(found)

    def roots(self, crowding: float) -> Floats:
        """Find every radius at which the two sides of the condition cross.

        Parameters
        ----------
        crowding
            One value of the crowding.

        Returns
        -------
        array
            The radii in increasing order, in units of the scale. It may be empty.

        Examples
        --------
        >>> ppa.cluster_model("disk").radius_where("g(r) = 1").roots(0.1).tolist()
        [2.0]
        """
        if (level := checked(crowding, "crowding")).ndim:
            raise ValueError("roots takes one crowding. Give one number, or use p for several.")
        found = self._finder.roots(float(level))
        return np.unique(found.radii[~found.vague])

    @property
    def relation(self) -> Expr:
        """The SymPy equation between `ppa.symbols.p` and `ppa.symbols.crowding`.

        Where possible it is solved for the crowding, or for p if p does not depend on the crowding.
        It is valid at every solution at which the curves are smooth.
        """
        left, right = self._relation.equation.args
        guarded = sp.Piecewise((right, self.model.forms.holds), (sp.nan, True))
        return sp.Eq(left, guarded, evaluate=False)

    @cached_property
    def _relation(self) -> Relation:
        known = []
        if not self.model.parameters:
            for level in self._typical * _SAMPLED:
                radii = self.roots(level) if self.root == "only" else [self._chosen(level)]
                radii = [float(x) for x in radii if not math.isnan(x)]
                for x in radii:
                    values = self._finder.values_at(x) if x else {}
                    known.append(Known(level, x, values, x == 0 or x in self._finder.knots))
        return relation(self._condition, self.model, known)

    def __str__(self) -> str:
        return f"{self.condition}\n{self.formulas()}"

    def formulas(self) -> Formulas:
        """Prepare the relation for printing. A long one is written in terms of q and Q."""
        equation, general, terms = self._relation
        if equation.count_ops() <= _LONGEST_LINE:
            general, terms = equation, {}
        left, right = general.args
        if left == symbols.crowding:
            row = "crowding at p", r"\text{crowding at } p", right
        elif left == symbols.p:
            row = "p", "p", right
        else:
            row = "at p, 0", r"\text{at } p,\ 0", left
        rows = (Formula(str(term), str(term), str(term), x) for term, x in terms.items())
        return Formulas((Formula("rule", *row), *rows), holds=self.model.forms.holds)

    def latex(self) -> str:
        """Write the relation as an `aligned` environment, for the LaTeX package amsmath."""
        return self.formulas().latex()

    @cached_property
    def limits(self) -> Limits:
        """The limits of p for isolated clusters (`low`) and for crowded ones (`high`).

        A limit may be 0 or infinite. It is NaN if the condition has no solution there.
        """
        return Limits(self._limit(1 / _RUNG), self._limit(_RUNG))

    @cached_property
    def _finder(self) -> RootFinder:
        return RootFinder(self._condition, self.model.pairs)

    @cached_property
    def _typical(self) -> float:
        """The crowding at which a cluster doubles K, at the radius that holds most of its pairs."""
        shape = self.model.pairs
        if not 0 < shape.total < math.inf:
            return 1.0
        size = OCTAVES[np.argmax(shape.integral(OCTAVES) >= 0.75 * shape.total)]
        return float(shape.mean_density(np.array([size]))[0])

    def _chosen(self, level: float) -> float:
        """The root that is meant, or NaN if there is none or rounding hides it."""
        radii, falls, heights, vague = self._finder.roots(level)
        hidden = radii[vague]
        if self.root in ("highest", "lowest"):
            kept = falls == (self.root == "highest")
            radii = radii[kept][np.argsort(np.where(falls, -heights, heights)[kept])]
        elif len(radii := np.unique(radii)) > 1 and self.root == "only":
            listed = ", ".join(f"{x:.4g}" for x in radii[:6]) + (", ..." if len(radii) > 6 else "")
            choices = ROOTS[1:3] if self._condition.height is None else ROOTS[1:]
            raise ValueError(
                f"{self.condition} has {len(radii)} roots for the {self.model.name} model at a "
                f"crowding of {level:g}: {listed}. Choose one with root: {', '.join(choices)}."
            )
        radius = radii[-1 if self.root == "last" else 0] if len(radii) else math.nan
        return math.nan if radius in hidden else float(radius)

    def _limit(self, factor: float) -> float:
        """Multiply the crowding by `factor` until p converges, or else extrapolate its trend."""
        path, reach = list[float](), float(self.model.pairs.reach)
        for rung in range(1, _RUNGS + 1):
            if math.isnan(p := self._chosen(self._typical * factor**rung)):
                break
            path.append(p)
            if rung > 3 and abs(p - reach) <= 1e-3 * abs(path[0] - reach) + 1e-6 * p < math.inf:
                return reach
            if rung > 3 and math.isclose(p, path[-2], rel_tol=1e-10):
                return p
        if len(path) < 3:
            return path[0] if len(path) == 2 and path[0] == path[1] else math.nan
        earlier, later = np.diff(np.log(path[-3:]))
        # Steps that shrink as a power of the crowding have a sum. Those of log(crowding) have none.
        if abs(later) <= 0.25 * abs(earlier):
            limit = path[-1] * math.exp(later**2 / (earlier - later) if later else 0)
            return reach if math.isclose(limit, reach, rel_tol=abs(later)) else limit
        if later < 0:
            return 0.0
        return reach if path[-1] <= reach else math.inf

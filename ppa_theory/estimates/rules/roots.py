"""Every radius at which a condition holds for a model's exact curves."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from scipy.optimize import elementwise

from ppa_theory.estimates.rules.condition import Condition, Place
from ppa_theory.estimates.rules.slopes import derivative
from ppa_theory.numerics.numeric import PairShape
from ppa_theory.numerics.quadrature import Floats
from ppa_theory.symbolic.functions import vectorised
from ppa_theory.symbols import Expr, crowding, r

_SCAN = np.exp(np.arange(-21, 42, 0.02))
_BESIDE = 1e-8  # the share of its radius by which the scan passes a knot on each side
# Bounds on the relative error of tabulated q and Q, and on that of q over its mean in the ball.
_ERROR, _FLOOR = 1e-8, 1e-12
_MOST_ERROR = 1e-4
_VAGUE = 1.05  # a root is vague if rounding hides it between two radii of this ratio


class Roots(NamedTuple):
    """The rising `radii`, whether the gap `falls` through 0 at each, and the `heights` there.

    A root is `vague` if the gap stays within its error over a long stretch around it.
    """

    radii: Floats
    falls: Any
    heights: Floats
    vague: Any


class RootFinder:
    """The roots of one condition for one shape, at any crowding."""

    def __init__(self, condition: Condition, shape: PairShape) -> None:
        self._condition, self._shape = condition, shape
        self._symbols = [x for place in condition.places for x in (place.e, place.u, *place.v)]
        self._used = condition.gap.free_symbols | sp.sympify(condition.height or 0).free_symbols
        for place in condition.places:
            is_infinite = place.v[0] in self._used and not np.isfinite(self._at_zero)
            if place.radius == 0 and (is_infinite or (shape.atoms.radii == 0).any()):
                raise ValueError(
                    "g(0) of this model is infinite. Use a small radius instead of 0, or add a "
                    "localisation error with model.blurred(error)."
                )

    def roots(self, level: float) -> Roots:
        """Where the gap changes its sign at the crowding `level`, by a step or smoothly.

        The sign counts only where the gap exceeds its error, so rounding makes no roots.
        """
        x, height = self._grid, self._condition.height
        with np.errstate(all="ignore"):
            gap, noise = self._scanned(self._condition.gap, level)
            signs = np.where(np.abs(gap) > noise, np.sign(gap), 0)
            # A curve may come to rest where the clusters end, as g does at 1, and never cross.
            within = np.flatnonzero(signs * (x < self._shape.reach))
            if len(within) and x[-1] > self._shape.reach and not gap[x > self._shape.reach].any():
                signs[x.searchsorted(self._shape.reach) + 1] = -signs[within[-1]]
            at_knots = x.searchsorted(self.knots)
            signs[at_knots] = 0 if height is None else self._steps(height, level, gap)
            sure = np.flatnonzero(signs)
            changes = np.flatnonzero(np.diff(signs[sure]))
            before, after = sure[changes], sure[changes + 1]
            radii, falls = self._between(x[before], x[after], level), signs[before] > 0
            vague = x[after - 1] > _VAGUE * x[before + 1]
            if height is not None and len(sure) and (self._shape.atoms.radii == 0).any():
                # The curve starts with a step.
                radii, falls = np.append(0.0, radii), np.append(signs[sure[0]] < 0, falls)
                vague = np.append(False, vague)
            heights = radii * np.nan
            if height is not None and len(radii):
                # The curve may jump there.
                sides = radii.clip(x[0]) * (1 + 1e-11 * np.array([[-1], [1]]))
                below, above = self._function(height, level)(sides)
                heights = np.where(falls, np.fmax(below, above), np.fmin(below, above))
        return Roots(radii, falls, heights, vague)

    def _scanned(self, expression: Expr, level: float) -> tuple[Floats, Floats]:
        """The values of `expression` on the grid, and their errors."""
        x, (values, errors) = self._grid, self._on_grid
        inputs = self._inputs(values, level)
        terms = np.array(
            [self._evaluate(t, x, level, inputs) for t in sp.Add.make_args(expression)]
        )
        found = self._evaluate(expression, x, level, inputs)
        noise = 1e-14 * np.abs(terms).sum(axis=0)
        for symbol in expression.free_symbols & inputs.keys():
            error = errors[symbol] / level if symbol in errors else _ERROR * inputs[symbol]
            moved = inputs | {symbol: inputs[symbol] + error}
            noise += np.abs(self._evaluate(expression, x, level, moved) - found)
        return found, noise

    def _steps(self, height: Expr, level: float, slopes: Floats) -> Floats:
        """The sign of the step that `height` takes at each knot, which is an infinite slope."""
        sides = self._grid.searchsorted(self.knots) + np.array([[-1], [1]])
        values, noise = (each[sides] for each in self._scanned(height, level))
        step, gentle = values[1] - values[0], np.abs(slopes[sides]).min(axis=0)
        explained = 100 * (_BESIDE * self.knots * gentle + noise.sum(axis=0))
        return np.where(np.abs(step) > explained, np.sign(step), 0)

    def _between(self, starts: Floats, stops: Floats, level: float) -> Floats:
        """The root in each bracket. One that the scan leaves at a knot is that knot."""
        if not len(starts):
            return starts
        gap, tolerances = self._function(self._condition.gap, level), {"fatol": 0, "xrtol": 1e-14}
        radii = elementwise.find_root(gap, (starts, stops), tolerances=tolerances).x
        radii = np.where(gap(stops) == 0, self._shape.reach, radii)
        for ends in (starts, stops):
            radii = np.where(np.isin(ends, self.knots), ends, radii)
        nearest = self.knots[np.abs(np.subtract.outer(radii, self.knots)).argmin(axis=1)]
        return np.where(np.abs(radii / nearest - 1) < 1e-11, nearest, radii)

    def values_at(self, radius: float) -> dict[Expr, float]:
        """u, v and the derivatives of v at crowding 1, for the condition at this `radius`."""
        with np.errstate(all="ignore"):
            return {k: float(v[0]) for k, v in self._measured(np.array([radius]))[0].items()}

    @cached_property
    def knots(self) -> Floats:
        """Where the curves may have a corner. Of knots that close in on a pole, it is the pole."""
        shape = self._shape
        knots = np.unique([*shape.knots, *shape.atoms.radii, shape.reach])
        knots = knots[(knots > _SCAN[0]) & (knots < _SCAN[-1])]
        groups = np.split(knots, np.flatnonzero(np.diff(np.log(knots)) > 5 * _BESIDE) + 1)
        sharp = np.append(shape.atoms.radii, shape.reach)
        return np.array([[*x[np.isin(x, sharp)], x[len(x) // 2]][0] for x in groups])

    @cached_property
    def _grid(self) -> Floats:
        knots = self.knots
        others = np.append(_SCAN, np.linspace(knots[:-1], knots[1:], 4, endpoint=False))
        sides = np.outer(knots, [1 - _BESIDE, 1, 1 + _BESIDE]).ravel()
        return np.union1d(others[sides.searchsorted(others) % 3 == 0], sides)

    @cached_property
    def _on_grid(self) -> tuple[dict[Expr, Floats], dict[Expr, Floats]]:
        with np.errstate(all="ignore"):
            return self._measured(self._grid)

    @cached_property
    def _at_zero(self) -> float:
        with np.errstate(all="ignore"):
            return float(self._shape.density(np.zeros(1))[0])

    def _function(self, expression: Expr, level: float) -> Callable[[Floats], Floats]:
        def at(x: Floats) -> Floats:
            return self._evaluate(expression, x, level, self._inputs(self._measured(x)[0], level))

        return at

    def _measured(self, x: Floats) -> tuple[dict[Expr, Floats], dict[Expr, Floats]]:
        """u, v and the derivatives of v at crowding 1, and their errors."""
        found: dict[Expr, tuple[Floats, Floats]] = {}
        for place in self._condition.places:
            found |= self._at(place, np.atleast_1d(vectorised(place.radius, r)(x)))
        return {k: v[0] for k, v in found.items()}, {k: v[1] for k, v in found.items()}

    def _at(self, place: Place, radii: Floats) -> dict[Expr, tuple[Floats, Floats]]:
        shape, radii = self._shape, np.where(radii >= 0, radii, np.nan)
        if place.radius == 0:  # u is a factor of 0 there
            density = np.array([self._at_zero])
            return {place.u: (radii, radii), place.v[0]: (density, _ERROR * np.abs(density))}
        known = np.nan_to_num(radii, nan=1.0)
        mean, density = (f(known) + 0 * radii for f in (shape.mean_density, shape.density))
        floor = np.where(radii < shape.reach, np.abs(mean), 0)
        # A table is less exact in a ball that holds next to none of the pairs.
        pairs = np.abs(mean) * shape.ball(radii) / (shape.total if shape.total < np.inf else 1)
        share = _ERROR + np.fmin(_FLOOR / pairs, _MOST_ERROR)
        found = {
            place.u: (mean, share * np.abs(mean)),
            place.v[0]: (density, share * np.abs(density) + _FLOOR * floor),
        }
        for order, symbol in enumerate(place.v):
            if order and symbol in self._used:
                slope, error = derivative(shape.density, known, order, floor, shape.error)
                found[symbol] = slope + 0 * radii, error + found[place.v[0]][1] / radii**order
        return found

    def _inputs(self, values: dict[Expr, Floats], level: float) -> dict[Expr, Floats]:
        inputs = {symbol: value / level for symbol, value in values.items()}
        for place in self._condition.places:
            inputs[place.e] = np.expm1(np.log1p(inputs[place.u]) / self._shape.dim)
        return inputs

    def _evaluate(
        self, expression: Expr, x: Floats, level: float, inputs: dict[Expr, Floats]
    ) -> Floats:
        function = vectorised(expression, r, crowding, *self._symbols)
        values = function(x, level, *(inputs.get(symbol) for symbol in self._symbols))
        return np.asarray(values + np.zeros_like(x))

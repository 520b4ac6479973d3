"""Derived expressions as vectorised functions that keep their digits at the extremes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.optimize import elementwise

from ppa_theory.numerics.quadrature import Floats

#: Knots between which any shape without a break or a narrow peak is smooth.
OCTAVES: Floats = np.ldexp(1.0, np.arange(-60, 101))

# Gauss-Legendre on [0, 1] after u = t⁴, which turns a fractional power at 0 into a smooth one.
_t, _w = special.roots_sh_legendre(24)
_NODES, _WEIGHTS = _t**4, 4 * _t**3 * _w
# A closed form such as 1 - exp(-r²/4) loses digits to cancellation below this share of its limit.
_CANCELLATION = 1e-2


def checked(values: ArrayLike, name: str, *, zero: bool = False) -> Floats:
    """`values` as finite floats above 0, or from 0 on."""
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"{name} is {values!r}. Give real numbers.") from None
    except OverflowError:
        raise ValueError(f"{name} is too large to compute with. Give a smaller number.") from None
    bad = ~np.isfinite(array) | (array < 0 if zero else array <= 0)
    if bad.any():
        raise ValueError(
            f"{name} is {array[bad].flat[0]:g}. "
            f"Give a finite number {'of 0 or more' if zero else 'above 0'}."
        )
    return array


def unwrapped(values: Any) -> Floats:
    """`values`, as a float if they were computed from scalars."""
    return np.asarray(values)[()]


class Radial(NamedTuple):
    """`inside(r, s)` below `reach`, where s is the exponent, and `beyond` from there on."""

    inside: Callable[[Any, Any], Any]
    reach: float = np.inf
    beyond: float = 0.0

    def __call__(self, x: Any, exponent: float | None = None) -> Floats:
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            inside = self.inside(np.minimum(x, self.reach), exponent)
        return np.where(x < self.reach, inside, self.beyond)


class Compiled(NamedTuple):
    """The closed forms of a model as numbers: q, H and H(∞), and a kernel's `distance`.

    That is the density of the logarithm of the distance from parent to offspring.
    """

    density: Radial
    integral: Radial
    total: float
    distance: Radial | None
    shape_at_zero: float = 1.0


@dataclass(frozen=True)
class PairShape:
    """The numerical side of a model: q and H of `ppa_theory.symbolic.derivation`, at unit scale."""

    density: Callable[[Any], Floats]
    closed_integral: Callable[[Any], Floats]
    total: float
    reach: float
    dim: int
    unit_ball: float
    #: Radii between which q is smooth.
    knots: Floats

    def integral(self, x: Any) -> Floats:
        """H(x), by quadrature of q where the closed form would cancel."""
        x = np.asarray(x, dtype=np.float64)
        values = np.where(x > 0, self.closed_integral(x), 0.0)
        if np.isfinite(self.total):
            near = (x > 0) & ~(np.abs(values) > _CANCELLATION * abs(self.total))
            shells = self.density(x[near, None] * _NODES) * _NODES ** (self.dim - 1)
            summed, closed = self.dim * self.ball(x[near]) * (shells @ _WEIGHTS), values[near]
            # Where they differ by more than the closed form's rounding, the quadrature is at fault.
            values[near] = np.where(
                np.abs(summed - closed) > 1e-13 * abs(self.total), closed, summed
            )
        return values

    def ball(self, x: Any) -> Floats:
        """The volume of the ball of radius x."""
        return np.asarray(self.unit_ball * x**self.dim)

    def mean_density(self, x: Any) -> Floats:
        """The mean of q over the ball of radius x."""
        return self.integral(x) / self.ball(x)


def pair_shape(forms: Compiled, dim: int, exponent: float | None) -> PairShape:
    """q and H at this `exponent`."""
    reach = forms.density.reach
    return PairShape(
        density=partial(forms.density.__call__, exponent=exponent),
        closed_integral=partial(forms.integral.__call__, exponent=exponent),
        total=forms.total,
        reach=reach,
        dim=dim,
        unit_ball=np.pi if dim == 2 else 4 * np.pi / 3,
        knots=np.union1d(OCTAVES, [reach] if reach < np.inf else []),
    )


def first_fall(
    function: Callable[..., Any], start: Any, stop: Any, args: tuple[Any, ...] = ()
) -> Floats:
    """Where `function(x, *args)` first falls through zero between `start` and `stop`, else NaN.

    All arguments broadcast. The scan takes steps of at most 30%, and the root is refined to the
    last digit.
    """
    start, stop, *rest = np.broadcast_arrays(start, stop, *args)
    steps = int(np.ceil(np.log(np.max(stop / start, initial=2)) / np.log(1.3))) + 1
    grid = np.geomspace(start, stop, steps)
    with np.errstate(all="ignore"):
        values = function(grid, *rest)
        falls = (values[:-1] > 0) & (values[1:] <= 0)
        step = falls.argmax(axis=0)[None]
        bracket = [np.take_along_axis(grid, step + k, axis=0)[0] for k in (0, 1)]
        root = elementwise.find_root(function, bracket, args=tuple(rest), tolerances={"fatol": 0})
    return np.where(falls.any(axis=0), root.x, np.nan)


def highest_fall(
    slope: Callable[..., Any],
    height: Callable[..., Any],
    first: Any,
    start: Any,
    stop: Any,
    args: tuple[Any, ...] = (),
) -> Floats:
    """Where `height(x, *args)` has its highest peak, given the `first` fall of its `slope`.

    All arguments broadcast. The scan takes steps of 2%, so it also tells close peaks apart.
    """

    def search(first: float, start: float, stop: float, *rest: float) -> float:
        grid = np.geomspace(start, stop, int(np.log(stop / start) / 0.02) + 2)
        values = slope(grid, *rest)
        falls = np.flatnonzero((values[:-1] > 0) & (values[1:] <= 0))
        falls = falls[~((grid[falls] <= first) & (first <= grid[falls + 1]))]
        if not len(falls):
            return first
        bracket = grid[falls], grid[falls + 1]
        others = elementwise.find_root(slope, bracket, args=rest, tolerances={"fatol": 0}).x
        roots = np.append(first, others)
        heights = height(np.where(np.isnan(roots), start, roots), *rest)
        return float(roots[np.where(np.isnan(roots + heights), -np.inf, heights).argmax()])

    with np.errstate(all="ignore"):
        return np.asarray(np.vectorize(search, otypes=[float])(first, start, stop, *args))

"""Operations on a shape: a stretch, a localisation error, a projection and blinking."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from ppa_theory.counts import CountsLike, pair_factor
from ppa_theory.numerics.quadrature import Floats
from ppa_theory.shapes.shape import Owners, Part, Round, Shape, Value
from ppa_theory.shapes.sites import Sites

if TYPE_CHECKING:
    from ppa_theory.symbols import Expr

_LEAST, _MOST = 1e-9, 1e9


def check_value(value: Any, name: str) -> bool:
    """Whether `value` is a finite number. If not, it must be an expression in symbols."""
    if getattr(value, "free_symbols", None):
        from ppa_theory.symbolic.values import check_names

        check_names(value.free_symbols)
        return False
    is_real = isinstance(value, Real) or getattr(value, "is_real", False)
    if not (is_real and math.isfinite(value)):
        raise ValueError(f"{name} is {value!r}. Give one finite number, or a SymPy symbol.")
    return True


def for_each_axis(given: Any, dim: int, name: str, *, zero: bool) -> tuple[Value, ...]:
    """One number or symbol, or one for each axis, as `dim` values that are checked."""
    given = given.tolist() if isinstance(given, np.ndarray) else given
    values = list(given) if np.iterable(given) and not isinstance(given, str | Mapping) else [given]
    values = values * dim if len(values) == 1 else values
    if len(values) != dim:
        raise ValueError(f"{name} has {len(values)} values, for a {dim}D model. Give 1 or {dim}.")
    for place, value in enumerate(values):
        if check_value(value, name):
            values[place] = float(value)
            if not (_LEAST <= value <= _MOST or (zero and not values[place])):
                raise ValueError(
                    f"{name} is {value}. Give a number from {_LEAST:g} to {_MOST:g}"
                    f"{', or 0' if zero else ''}, in units of the scale."
                )
    return tuple(values)


@dataclass(frozen=True)
class Operation(Shape):
    """Something done to an `inner` shape."""

    inner: Shape

    def draw(self, owner: Owners, rng: np.random.Generator) -> Floats:
        return self.inner.draw(owner, rng)

    @property
    def origin(self) -> Round:
        return self.inner.origin

    @property
    def parameters(self) -> frozenset[Expr]:
        return self.inner.parameters

    def subs(self, values: Mapping[Expr, Value]) -> Shape:
        return replace(self, inner=self.inner.subs(values))

    @property
    def fixed(self) -> dict[str, Any]:
        return self.inner.fixed


@dataclass(frozen=True)
class _AlongAxes(Operation):
    values: tuple[Value, ...]

    @property
    def parameters(self) -> frozenset[Expr]:
        return self.inner.parameters.union(*(getattr(x, "free_symbols", ()) for x in self.values))

    def _with(self, values: Mapping[Expr, Value], name: str, *, zero: bool) -> Shape:
        given = [x if isinstance(x, float) else x.subs(values) for x in self.values]
        checked = for_each_axis(given, self.dim, name, zero=zero)
        return replace(self, inner=self.inner.subs(values), values=checked)


@dataclass(frozen=True)
class Stretched(_AlongAxes):
    """Longer along each axis by one of the `values`."""

    def parts(self, number: Callable[[Value], Value]) -> list[Part]:
        factors = [number(each) for each in self.values]
        volume = 1 if self.origin.has_kernel else math.prod(factors)  # a PCF keeps its height
        return [
            Part(
                part.weight * volume,
                part.source,
                tuple(a * f for a, f in zip(part.axes, factors, strict=True)),
                tuple(v * f**2 for v, f in zip(part.variances, factors, strict=True)),
            )
            for part in self.inner.parts(number)
        ]

    def draw(self, owner: Owners, rng: np.random.Generator) -> Floats:
        return np.asarray(self.inner.draw(owner, rng) * np.array(self.values))

    def subs(self, values: Mapping[Expr, Value]) -> Shape:
        return self._with(values, "The stretch", zero=False)


@dataclass(frozen=True)
class Blurred(_AlongAxes):
    """Each point has a normal error, whose standard deviations are the `values`."""

    def parts(self, number: Callable[[Value], Value]) -> list[Part]:
        added = [number(each) ** 2 for each in self.values]
        return [
            part._replace(variances=tuple(map(sum, zip(part.variances, added, strict=True))))
            for part in self.inner.parts(number)
        ]

    def draw(self, owner: Owners, rng: np.random.Generator) -> Floats:
        offsets = self.inner.draw(owner, rng)
        return np.asarray(offsets + rng.standard_normal(offsets.shape) * np.array(self.values))

    def subs(self, values: Mapping[Expr, Value]) -> Shape:
        return self._with(values, "The error", zero=True)


@dataclass(frozen=True)
class Flattened(Operation):
    """A 3D shape without its z."""

    def parts(self, number: Callable[[Value], Value]) -> list[Part]:
        spheres = 1 if self.origin.has_kernel else 2  # a PCF's q is over 4π in 3D, and 2π in 2D
        return [
            Part(part.weight * spheres, part.source, part.axes[:2], part.variances[:2])
            for part in self.inner.parts(number)
        ]

    def draw(self, owner: Owners, rng: np.random.Generator) -> Floats:
        return np.ascontiguousarray(self.inner.draw(owner, rng)[:, :2])


@dataclass(frozen=True)
class Repeated(Operation):
    """Molecules that are seen several times. That adds pairs at distance 0, with this `weight`.

    The weight is relative to the pairs of two molecules, so it holds for one `strength` only.
    """

    weight: float
    strength: tuple[tuple[str, Any], ...]

    @classmethod
    def of(
        cls, inner: Shape, blinks: float, law: CountsLike, labelled: float, strength: dict[str, Any]
    ) -> Repeated:
        """For molecules that are seen `blinks` times on average, by this `law`."""
        mu, beta = strength["mu"], strength["beta"]
        limits = [("blinks", blinks, _MOST), ("mu", mu, _MOST), ("beta", beta, 1)]
        for name, value, most in [*limits, ("efficiency", labelled, 1)]:
            if not (isinstance(value, Real) and 0 < float(value) <= most):
                raise ValueError(f"{name} is {value!r}. Give a number above 0, up to {most:g}.")
        siblings = beta * labelled * mu * pair_factor(strength["counts"], mu)
        if not siblings:
            raise ValueError("Each cluster has only one molecule. Use Localization instead.")
        weight = pair_factor(law, blinks, "blinks") / siblings
        return cls(inner.dim, inner, weight, tuple(strength.items()))

    def parts(self, number: Callable[[Value], Value]) -> list[Part]:
        (point,) = Sites(self.dim, ((0.0,) * self.dim,)).parts(number)
        repeats = [point._replace(weight=number(self.weight))] if self.weight else []
        return [*self.inner.parts(number), *repeats]

    @property
    def fixed(self) -> dict[str, Any]:
        return dict(self.strength)

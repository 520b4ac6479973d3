"""The interface of every shape. Shapes are immutable, so equal ones share cached tables."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ppa_theory.numerics.blur import blurred
from ppa_theory.numerics.distances import Distance, TabulatedDistance
from ppa_theory.numerics.laws import summed
from ppa_theory.numerics.numeric import PairShape
from ppa_theory.numerics.quadrature import Floats
from ppa_theory.numerics.stretch import stretched

if TYPE_CHECKING:  # these load SymPy
    from ppa_theory.symbolic.calculus.laws import Laws
    from ppa_theory.symbolic.models import Declaration
    from ppa_theory.symbols import Expr

Owners: TypeAlias = NDArray[np.int64]
#: A float, or a SymPy expression in a model's parameters.
Value: TypeAlias = Any


class Part(NamedTuple):
    """A round `source`, stretched by `axes`. Each point then has errors of these `variances`.

    A 3D source with two of each is projected. The pairs of any shape are a sum of such parts.
    """

    weight: Value
    source: Round
    axes: tuple[Value, ...]
    variances: tuple[Value, ...]


@dataclass(frozen=True)
class Shape(ABC):
    """A cluster at unit scale."""

    dim: int

    @abstractmethod
    def parts(self, number: Callable[[Value], Value]) -> list[Part]:
        """The parts of the shape. `number` converts each value, to a float or an exact number."""

    @abstractmethod
    def draw(self, owner: Owners, rng: np.random.Generator) -> Floats:
        """The offsets from their parents, of points whose clusters are numbered by `owner`."""

    @property
    @abstractmethod
    def origin(self) -> Round:
        """The shape that was declared, before any operation."""

    @property
    def parameters(self) -> frozenset[Expr]:
        """The symbols that have no value yet."""
        return frozenset()

    def subs(self, values: Mapping[Expr, Value]) -> Shape:
        """The shape with these `values` for its parameters."""
        return self

    @property
    def fixed(self) -> dict[str, Any]:
        """The parts of a model's strength on which this shape depends, with their values."""
        return {}

    @property
    def is_round(self) -> bool:
        """Whether it is alike in all directions."""
        parts = self.parts(lambda value: value)
        return all(len(set(zip(part.axes, part.variances, strict=True))) == 1 for part in parts)


@dataclass(frozen=True)
class Round(Shape):
    """A shape as it was declared, before any operation. It is isotropic."""

    @abstractmethod
    def numbers(self, *, of_pairs: bool) -> PairShape:
        """The distance between two offspring if `of_pairs`, or else from parent to offspring."""

    @abstractmethod
    def laws(self) -> Laws:
        """The distributions of both of those distances, as formulas."""

    @property
    def has_kernel(self) -> bool:
        """Whether it is a cluster of offspring, and not just the shape of g - 1."""
        return True

    @property
    def is_independent(self) -> bool:
        """Whether the points of one cluster are independent, given its centre."""
        return True

    @property
    def most_points(self) -> float:
        """How many points one cluster can hold."""
        return np.inf

    @property
    def shape_at_zero(self) -> float:
        """g(0) - 1, over the prefactor that `exponential_fit().n` refers to."""
        return 1.0

    @property
    def declaration(self) -> Declaration:
        """Its kernel or its PCF, where it has one."""
        from ppa_theory.symbolic.models import Declaration

        return Declaration(None, letter="R")

    @property
    def origin(self) -> Round:
        return self

    def parts(self, number: Callable[[Value], Value]) -> list[Part]:
        return [Part(number(1), self, (number(1),) * self.dim, (number(0),) * self.dim)]

    def draw(self, owner: Owners, rng: np.random.Generator) -> Floats:
        steps = rng.standard_normal((len(owner), self.dim))
        lengths = distance_of(self).sample(len(owner), rng)
        steps *= (lengths / np.sqrt(np.einsum("ij,ij->i", steps, steps)))[:, None]
        return steps

    def distance(self) -> Distance:
        """The distribution of the distance from parent to offspring."""
        return TabulatedDistance(numbers_of(self, of_pairs=False))


def check_complete(shape: Shape) -> None:
    """Refuse a shape that lacks the value of a parameter."""
    if names := sorted(each.name for each in shape.parameters):
        raise ValueError(
            f"The model has no value for {' and '.join(names)}. "
            f"Give it with model.subs({', '.join(f'{name}=...' for name in names)})."
        )


def numbers_of(shape: Shape, *, of_pairs: bool = True) -> PairShape:
    """The distribution of the distance between two offspring, or else from parent to offspring."""
    return _numbers(shape, of_pairs)


@lru_cache(maxsize=128)
def distance_of(shape: Shape) -> Distance:
    """The distribution of the distance from parent to offspring, built once."""
    if isinstance(shape, Round):
        return shape.distance()
    return TabulatedDistance(numbers_of(shape, of_pairs=False))


@lru_cache(maxsize=256)
def _numbers(shape: Shape, of_pairs: bool) -> PairShape:
    check_complete(shape)
    if isinstance(shape, Round):
        return shape.numbers(of_pairs=of_pairs)
    return summed([(part.weight, _seen(part, of_pairs)) for part in shape.parts(float)])


def _seen(part: Part, of_pairs: bool) -> PairShape:
    errors = np.sqrt(np.array(part.variances) / (1 if of_pairs else 2))
    return averaged(_numbers(part.source, of_pairs), part.axes, tuple(errors))


def averaged(source: PairShape, axes: tuple[float, ...], errors: tuple[float, ...]) -> PairShape:
    """The distribution of the pairs of a part, on average over directions."""
    if not any(errors):
        return stretched(source, axes)
    if len(set(errors)) == 1 and len(set(axes)) > 1:
        return blurred(stretched(source, axes), errors[0])
    whole = blurred(source, errors, axes)
    return whole if len(axes) == source.dim else stretched(whole, (1, 1))

"""The part of a pair's weight that makes up for an uneven intensity.

Ohser's weight is the mean overlap of the window with itself at the pair's distance. With an
intensity λ it is the autocorrelation of λ · window (Shaw, Møller and Waagepetersen 2021): that
overlap, times the mean of λ(u) λ(v) over the pairs of positions in the window at this distance.
That second factor is smooth and near 1, so a few thousand evenly spread pairs give it.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Mask, Measure, Pattern, PpaError, Window
from ppa_core.checks import as_floats
from ppa_core.types import Floats
from ppa_core.windows.strays import describe_position
from ppa_estimators.uneven.smoother import KernelIntensity

Function: TypeAlias = Callable[[Floats], ArrayLike]
Shape: TypeAlias = Function | Measure | ArrayLike | str
Intensity: TypeAlias = float | Shape | tuple[Shape, Shape] | None

_KNOTS, _FIRST_PROBES, _MOST_PROBES, _SETTLED = 33, 2**10, 2**16, 0.003
# Multiples of these fill the unit square evenly: 1 over the plastic number, and its square.
_TURNS = np.array([0.7548776662466927, 0.5698402909980532])


def is_uneven(intensity: Intensity) -> bool:
    """Whether `intensity` is more than one number."""
    if intensity is None:
        return False
    return isinstance(intensity, str | Measure | tuple | list) or (
        callable(intensity) or np.ndim(intensity) > 0
    )


def pair_density(
    pattern: Pattern,
    other: Pattern | None,
    intensity: Intensity,
    bandwidth: float | None,
    reach: float,
) -> Callable[[Floats], Floats]:
    """The mean of λ(u) λ(v) at each distance up to `reach`, over that at any distance."""
    each = intensity if other and isinstance(intensity, tuple) and len(intensity) == 2 else None
    shapes = each or (intensity, intensity)
    first = _function(shapes[0], pattern, bandwidth)
    second = first if other is None else _function(shapes[1], other, bandwidth)
    own = None
    if other is None and isinstance(first, KernelIntensity) and first.pattern is pattern:
        own = first
    if isinstance(first, KernelIntensity) or isinstance(second, KernelIntensity):
        return _integrated(pattern.window, first, second, own, reach, 3 * _SETTLED)
    probes = pattern.window.spread(_FIRST_PROBES)
    seen = b"".join(_values(function, probes).tobytes() for function in (first, second))
    return _remembered(
        _Case(pattern.window, reach, tuple(map(id, shapes)), seen, shapes, first, second)
    )


@dataclass(frozen=True)
class _Case:
    """An envelope asks for one integral many times. `seen` tells if a function has changed."""

    window: Window
    reach: float
    identities: tuple[int, ...]
    seen: bytes
    shapes: object = field(compare=False)  # so that no other object gets their identities
    first: Function = field(compare=False)
    second: Function = field(compare=False)


@lru_cache(4)
def _remembered(case: _Case) -> Callable[[Floats], Floats]:
    return _integrated(case.window, case.first, case.second, None, case.reach, _SETTLED)


def _integrated(
    window: Window,
    first: Function,
    second: Function,
    own: KernelIntensity | None,
    reach: float,
    settled: float,
) -> Callable[[Floats], Floats]:
    """The probes double until no value changes by more than the share `settled`."""
    from scipy.interpolate import PchipInterpolator

    knots = np.linspace(0, 1, _KNOTS) ** 2 * (reach or 1.0)
    add = partial(_sums, window, first, second, own, knots)
    done, size, sums, before = 0, _FIRST_PROBES, np.zeros((2, _KNOTS + 2)), np.zeros(_KNOTS)
    while True:
        sums, done, size = sums + add(done, size), size, 2 * size
        means = np.divide(sums[0], sums[1], out=np.full(_KNOTS + 2, np.nan), where=sums[1] > 0)
        factor = means[:-2] / means[-2:].prod() / (1 if own is None else 1 - 1 / own.pattern.n)
        if done == _MOST_PROBES or not (np.abs(factor - before) > settled * factor).any():
            break
        before = factor
    if not (seen := np.isfinite(factor))[:2].all():
        raise PpaError("intensity-nearly-zero")
    curve, last = PchipInterpolator(knots[seen], factor[seen]), knots[seen][-1]
    return lambda distance: np.asarray(curve(np.minimum(distance, last)))


def _sums(
    window: Window,
    first: Function,
    second: Function,
    own: KernelIntensity | None,
    knots: Floats,
    start: int,
    stop: int,
) -> Floats:
    """The sum and the count of λ(u) λ(v) at each knot, then of each λ, over these probes u."""
    u = window.spread(stop)[start:]
    turn, height = (np.arange(start, stop)[:, None] * _TURNS % 1).T
    z = (2 * height - 1) * (window.dim == 3)
    ring = np.sqrt(1 - z**2)
    way = np.column_stack([ring * np.cos(2 * np.pi * turn), ring * np.sin(2 * np.pi * turn), z])
    at_u, sums = _values(first, u), []
    # Steps in both directions cancel most of the error that a gradient makes.
    starts, weights = np.vstack([u, u]), np.tile(at_u, 2)
    steps = np.vstack([way, -way])[:, : window.dim]
    for distance in knots:
        inside = window.contains(v := starts + distance * steps)
        products = weights[inside] * _values(second, v[inside])
        if own is not None:
            products -= own.own_pairs(starts[inside], v[inside])
        sums.append((products.sum(), len(products)))
    return np.transpose([*sums, (at_u.sum(), len(u)), (_values(second, u).sum(), len(u))])


def _function(shape: object, pattern: Pattern, bandwidth: float | None) -> Function:
    """`shape` as a function that is above 0 at each point of `pattern`."""
    function: Function
    if isinstance(shape, str):
        if shape != "estimated":
            raise PpaError("not-an-intensity", intensity=repr(shape))
        return KernelIntensity(pattern, bandwidth)
    function = shape if callable(shape) else partial(_in_image, _as_image(shape, pattern.window))
    if (empty := np.flatnonzero(_values(function, pattern.points) == 0)).size:
        raise PpaError(
            "intensity-zero-at-points",
            count=empty.size,
            n=pattern.n,
            example=describe_position(pattern.points[empty[0]]),
        )
    return function


def _as_image(image: object, window: Window) -> Measure:
    """A plain array lies on the grid of a Mask of its shape, and else spans the window's bounds."""
    if not isinstance(image, Measure):
        values = as_floats(image, "The intensity")  # type: ignore[arg-type]
        if values.ndim != window.dim or not values.size:
            raise PpaError("intensity-shape", shape=values.shape, dim=window.dim)
        if isinstance(window, Mask) and window.shape == values.shape:
            return Measure(values, window)
        lower, upper = window.bounds
        step = (upper - lower) / values.shape[::-1]
        return Measure(values, Mask(np.ones(values.shape, dtype=bool), step, lower + step / 2))
    if image.dim != window.dim:
        raise PpaError("intensity-dimension", dim=image.dim, points_dim=window.dim)
    return image


def _in_image(image: Measure, points: Floats) -> Floats:
    voxels = image.window.voxels_at(points)
    return np.where(voxels >= 0, image.masses[voxels], 0.0)


def _values(function: Function, points: Floats) -> Floats:
    if not len(points):
        return np.empty(0)
    values = as_floats(function(points), "The intensity")
    if values.shape not in ((), (len(points),)):
        raise PpaError("intensity-function-shape", shape=values.shape, count=len(points))
    values = np.broadcast_to(values, len(points))
    if (bad := np.flatnonzero(~((values >= 0) & (values < np.inf)))).size:
        raise PpaError(
            "bad-intensity-value", value=values[bad[0]], position=describe_position(points[bad[0]])
        )
    return values

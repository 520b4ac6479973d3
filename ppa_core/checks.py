"""Checks that turn a caller's arguments into clean values, or say what is wrong with them."""

import math
import reprlib
from collections.abc import Collection
from copy import copy
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ppa_core.errors import PpaError
from ppa_core.types import Floats, Seed

#: No count or radius may be larger, and no range of radii shorter than 1 over it: a cube must fit.
LARGEST = 1e100
_SWITCHES = bool, np.bool_, Real


def as_floats(values: ArrayLike, name: str) -> Floats:
    """A new C-ordered float64 array of `values`."""
    try:
        is_plain = type(values) is np.ndarray and values.dtype.kind == "f"
        if not is_plain and (np.iscomplexobj(values) or np.ma.is_masked(values)):
            raise TypeError("it holds complex or masked values")
        return np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise PpaError("not-real-numbers", name=name, cause=str(error)) from None


def as_points(points: ArrayLike, dim: int | None = None) -> Floats:
    """A new (n, d) array of finite coordinates, with d = `dim` where that is given."""
    array = as_floats(points, "points")
    if array.shape == (0,) and dim is not None:
        return array.reshape(0, dim)
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise PpaError("points-shape", shape=array.shape)
    if dim is not None and array.shape[1] != dim:
        raise PpaError("points-dimension", dim=array.shape[1], window_dim=dim)
    if not np.isfinite(array).all():
        rows = np.flatnonzero(~np.isfinite(array).all(axis=1))
        raise PpaError("points-not-finite", count=len(rows), total=len(array), row=rows[0])
    return array


def as_radii(r: ArrayLike) -> Floats:
    """A new 1D array of finite, non-negative radii, in the caller's order."""
    radii = np.atleast_1d(as_floats(r, "r"))
    if radii.ndim != 1 or radii.size == 0:
        raise PpaError("radii-shape", shape=radii.shape)
    least, most = radii[radii.argmin()], radii[radii.argmax()]  # both are NaN if any radius is
    if not (math.isfinite(least) and math.isfinite(most)):
        raise PpaError("radius-not-finite")
    if least < 0:
        raise PpaError("negative-radius", radius=least)
    if most > LARGEST:
        raise PpaError("radius-too-large", radius=most)
    return radii


def as_positive(value: Any, name: str) -> float:
    """`value` as a finite float above zero."""
    value = value[()] if isinstance(value, np.ndarray) else value
    if not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise PpaError("not-positive", name=name, value=value)
    return float(value)


def as_count(value: Any, name: str, minimum: int = 0) -> int:
    """`value` as a whole number of at least `minimum`; 1e6 counts as whole."""
    if type(value) is int and minimum <= value < 2**53:  # the usual case, and far quicker
        return value
    if isinstance(value, int | float) and LARGEST < value < math.inf:
        raise PpaError("count-too-large", name=name, largest=LARGEST)
    if not (isinstance(value, Real) and float(value).is_integer() and float(value) >= minimum):
        raise PpaError("not-a-count", name=name, value=value, minimum=minimum)
    return int(float(value))


def check_lengths(lengths: ArrayLike, name: str, dim: int) -> None:
    """Refuse lengths so large or small that the square of a volume would not fit in a float."""
    longest = 10.0 ** (150 // dim)
    for length in np.ravel(lengths).tolist():
        if length > longest or 0 < length < 1 / longest:
            raise PpaError(
                "length-out-of-range",
                name=name,
                length=length,
                fault="large" if length > 1 else "small",
                dim=dim,
                least=1 / longest,
                most=longest,
            )


def as_generator(rng: Seed) -> np.random.Generator:
    """The Generator that `rng` is, or that it seeds."""
    if isinstance(rng, np.random.Generator):
        return rng
    try:
        if isinstance(rng, np.random.RandomState):
            raise TypeError
        # Spawning changes a SeedSequence, and a seed should give the same results every time.
        return np.random.default_rng(copy(rng) if isinstance(rng, np.random.SeedSequence) else rng)
    except (TypeError, ValueError):
        raise PpaError("bad-seed", rng=rng) from None


def check_choice(value: object, name: str, choices: Collection[str]) -> None:
    """Refuse a `value` that is not one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise PpaError("unknown-choice", name=name, value=value, choices=", ".join(choices))


def check_switches(**switches: object) -> None:
    """Refuse a switch that is not True or False. Python would take the text "no" as true."""
    for name, value in switches.items():
        if not (value is None or (isinstance(value, _SWITCHES) and value in (0, 1))):
            shown = reprlib.repr(value)
            raise PpaError("option-of-wrong-kind", name=name, shown=shown, wanted="True or False")

"""Checks that turn a caller's arguments into clean values, or say what is wrong with them."""

import math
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


def as_floats(values: ArrayLike, name: str) -> Floats:
    """A new C-ordered float64 array of `values`."""
    try:
        is_plain = type(values) is np.ndarray and values.dtype.kind == "f"
        if not is_plain and (np.iscomplexobj(values) or np.ma.is_masked(values)):
            raise TypeError("it holds complex or masked values")
        return np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise PpaError(
            f"{name} must be real numbers in rows of equal length ({error}). "
            "Pass a plain numeric array."
        ) from None


def as_points(points: ArrayLike, dim: int | None = None) -> Floats:
    """A new (n, d) array of finite coordinates, with d = `dim` where that is given."""
    array = as_floats(points, "points")
    if array.shape == (0,) and dim is not None:
        return array.reshape(0, dim)
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise PpaError(
            f"Points must have shape (n, 2) or (n, 3), not {array.shape}. "
            "Give one row per point, in x, y, z order."
        )
    if dim is not None and array.shape[1] != dim:
        raise PpaError(
            f"The points are {array.shape[1]}D but the window is {dim}D. "
            "Give both the same number of dimensions."
        )
    if not np.isfinite(array).all():
        rows = np.flatnonzero(~np.isfinite(array).all(axis=1))
        raise PpaError(
            f"{len(rows)} of {len(array)} points have a NaN or infinite coordinate "
            f"(the first is row {rows[0]}). Remove or repair those rows."
        )
    return array


def as_radii(r: ArrayLike) -> Floats:
    """A new 1D array of finite, non-negative radii, in the caller's order."""
    radii = np.atleast_1d(as_floats(r, "r"))
    if radii.ndim != 1 or radii.size == 0:
        raise PpaError(f"r has shape {radii.shape}. Give one radius or a flat list of radii.")
    if not np.isfinite(radii).all():
        raise PpaError("r holds a NaN or infinite radius. Give finite radii.")
    if radii.min() < 0:
        raise PpaError(f"r holds the negative radius {radii.min():g}. Give radii of 0 or more.")
    if radii.max() > LARGEST:
        raise PpaError(f"r reaches {radii.max():g}. Give radii on the scale of the window.")
    return radii


def as_positive(value: Any, name: str) -> float:
    """`value` as a finite float above zero."""
    value = value[()] if isinstance(value, np.ndarray) else value
    if not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise PpaError(f"{name} is {value}. Give a finite number above 0.")
    return float(value)


def as_count(value: Any, name: str, minimum: int = 0) -> int:
    """`value` as a whole number of at least `minimum`; 1e6 counts as whole."""
    if isinstance(value, int | float) and LARGEST < value < math.inf:
        raise PpaError(f"{name} is above {LARGEST:g}. Give a smaller number.")
    if not (isinstance(value, Real) and float(value).is_integer() and float(value) >= minimum):
        raise PpaError(f"{name} is {value}. Give a whole number of at least {minimum}.")
    return int(float(value))


def check_lengths(lengths: ArrayLike, name: str, dim: int) -> None:
    """Refuse positive lengths whose volume, squared as in a variance, no float can hold."""
    longest = 10.0 ** (150 // dim)
    for length in np.ravel(lengths).tolist():
        if length > longest or 0 < length < 1 / longest:
            raise PpaError(
                f"{name} is {length:g}, which is too {'large' if length > 1 else 'small'} to "
                f"compute with. Check its unit: in {dim}D, lengths run from {1 / longest:g} to "
                f"{longest:g}."
            )


def as_generator(rng: Seed) -> np.random.Generator:
    """The Generator that `rng` is, or that it seeds."""
    try:
        if isinstance(rng, np.random.RandomState):
            raise TypeError
        # Spawning changes a SeedSequence, and a seed should give the same results every time.
        return np.random.default_rng(copy(rng) if isinstance(rng, np.random.SeedSequence) else rng)
    except (TypeError, ValueError):
        raise PpaError(
            f"The seed is {rng!r}. Give a whole number of at least 0, or a NumPy Generator."
        ) from None


def check_choice(value: object, name: str, choices: Collection[str]) -> None:
    """Refuse a `value` that is not one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise PpaError(f"Unknown {name} {value!r}. Choose from: {', '.join(choices)}.")

"""Numbers as a caller gives them, and as the caller gets them back."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ppa_theory.numerics.quadrature import Floats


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

"""The compiler settings of every Numba kernel."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` on first use, cache it on disk and run it without the GIL.

    There is no `fastmath`, so a distance is bit for bit what NumPy computes and ties with a radius
    fall the same way. A kernel calls only kernels of its own file, because Numba's cache does not
    notice when another file changes.
    """
    return _compile(function)


def fused_kernel(function: Function) -> Function:
    """A `kernel` that may fuse multiplies with adds, for polynomials and never for comparisons."""
    return _compile(function, fastmath={"contract"})


def inlined_kernel(function: Function) -> Function:
    """A `kernel` that becomes part of its callers, for a small step of a hot loop.

    It counts no references to the arrays that it is handed, so it must not make or return one.
    """
    return _compile(function, forceinline=True, _nrt=False)


def _compile(function: Function, **options: Any) -> Function:
    options.update(nogil=True, error_model="numpy")
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the install folder nor the user's cache folder is writable
        compiled = numba.njit(**options)(function)
    return cast(Function, compiled)

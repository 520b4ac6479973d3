"""The compiler settings of every Numba kernel."""

from collections.abc import Callable
from typing import Any, NoReturn, TypeVar, cast

import numba
import numpy as np

from ppa_core.errors import PpaError
from ppa_core.kernel_cache import cache_on_disk

Function = TypeVar("Function", bound=Callable[..., Any])

#: Casts for kernels. One integer type saves compiling twice, and an unsigned index is not checked
#: for being negative, which lets a loop vectorise.
signed, unsigned = cast(Callable[[Any], int], np.int64), cast(Callable[[Any], int], np.uint64)

_PART: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile `function` on first use, cache it on disk and run it without the GIL.

    There is no `fastmath`, so a distance is bit for bit what NumPy computes and ties with a radius
    fall the same way. The cache notices changes only in a kernel's own file, in the files that it
    imports from the same folder and in private ones, so it takes code and constants from no others.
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


def kernel_part(function: Function) -> Function:
    """An `inlined_kernel` for use from another file. It is cached only as part of its callers.

    Only kernels may call it: it has no entry from Python, which makes it quicker to compile.
    """
    return _compile(function, cache=False, forceinline=True, **_PART)


def rare_kernel_part(function: Function) -> Function:
    """A `kernel_part` that stays a call, to keep a rare case out of a hot loop."""
    return _compile(function, cache=False, **_PART)


def _refuse(*arguments: Any, **options: Any) -> NoReturn:
    """Numba's switch would leave plain Python, which has no intrinsics, and other integers."""
    raise PpaError("jit-disabled")


def _compile(function: Function, cache: bool = True, **options: Any) -> Function:
    if numba.config.DISABLE_JIT:
        return cast(Function, _refuse)
    options.update(nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    compiled = numba.njit(**options)(function)
    if cache:
        cache_on_disk(compiled, function)
    return cast(Function, compiled)

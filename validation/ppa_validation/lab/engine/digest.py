"""A checksum of functions and values. It is the same in every run, until one of them is edited.

A pickle would not do: it stores only the name of a function from a module, and its bytes depend on
which equal objects are the same object.
"""

import dis
import hashlib
import secrets
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from ppa_core.errors import PACKAGES
from ppa_core.windows.digest import DigestedWindow, fingerprint

_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
_PLAIN = (type(None), bool, int, float, complex, str, bytes, type(...))


def digest(value: Any) -> str:
    """The checksum of `value`, the user's code and data that it uses, and library versions."""
    try:
        return _digest(value, {})[:20]
    except RecursionError:  # a random checksum, so that no saved result is wrongly reused
        return secrets.token_hex(10)


def _digest(value: Any, seen: dict[int, tuple[Any, str]]) -> str:
    if type(value) in _PLAIN:
        return hashlib.sha256(repr(value).encode(errors="backslashreplace")).hexdigest()
    if id(value) not in seen:
        seen[id(value)] = value, "itself"  # holding the value keeps its id from being used again
        parts = [_digest(part, seen) for part in _parts(value)]
        if isinstance(value, set | frozenset):
            parts.sort()
        seen[id(value)] = value, _digest(" ".join([type(value).__name__, *parts]), seen)
    return seen[id(value)][1]


def _parts(value: Any) -> list[Any]:
    if isinstance(value, list | tuple | set | frozenset):
        return list(value)
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
    if isinstance(value, DigestedWindow):
        return [fingerprint(value)]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
    if isinstance(value, FunctionType):
        return list(_of_function(value))
    if isinstance(value, ModuleType):
        library = _library(value.__name__)
        return [library or _without_specials(value)]
    if isinstance(value, type):
        library = _library(value.__module__)
        return [value.__qualname__, library or [value.__bases__, _without_specials(value)]]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, cached_property):
        return [value.func]
    if "__wrapped__" in dir(value):  # a cached or a compiled function
        return [value.__wrapped__]
    return _of_object(value)


def _of_function(function: FunctionType) -> Iterator[Any]:
    yield from (function.__qualname__, function.__defaults__, function.__kwdefaults__)
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # a variable that has no value yet
            yield cell.cell_contents
    scope = function.__globals__
    if library := _library(scope.get("__name__")):
        yield library
    else:
        yield function.__code__
        yield {name: scope[name] for name in _names(function.__code__) if name in scope}


def _names(code: CodeType) -> list[str]:
    """The global variables that it reads."""
    own = [x.argval for x in dis.get_instructions(code) if x.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
    inner = (each for each in code.co_consts if isinstance(each, CodeType))
    return [*own, *(name for each in inner for name in _names(each))]


def _of_object(value: Any) -> list[Any]:
    """What it would be rebuilt from, less what it has cached."""
    try:
        recipe = value.__reduce_ex__(4)
    except Exception:  # such as an open file
        return [type(value)]
    if isinstance(recipe, str):
        return [type(value), recipe]
    parts = [list(each) if isinstance(each, Iterator) else each for each in recipe]
    if len(parts) > 2 and isinstance(parts[2], dict):
        parts[2] = {
            name: each
            for name, each in parts[2].items()
            if not isinstance(getattr(type(value), str(name), None), cached_property)
        }
    return [type(value), *parts]


def _without_specials(owner: Any) -> dict[str, Any]:
    """What a module or a class defines, without Python's own records of it."""
    return {
        name: each
        for name, each in vars(owner).items()
        if not name.startswith("__") or isinstance(each, FunctionType)
    }


def _library(module: str | None) -> str | None:
    """The name and the version of an installed module, and None for the user's own."""
    top = str(module).partition(".")[0]
    package = sys.modules.get(top)
    file = getattr(package, "__file__", None)
    is_installed = file is not None and (
        file.startswith(_LIBRARIES) or "site-packages" in Path(file).parts
    )
    if top != "__main__" and (is_installed or top in PACKAGES or top in sys.stdlib_module_names):
        return f"{module} {vars(package).get('__version__') if package and top != 'ppa' else ''}"
    return None

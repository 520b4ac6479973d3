"""A user's own function, named on the command line."""

import pickle
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from contextlib import AbstractContextManager, nullcontext
from functools import reduce
from importlib import import_module, invalidate_caches
from pathlib import Path
from typing import Any

from ppa_core import PpaError
from ppa_core.checks import as_count
from ppa_core.parallel import process_pool, worker_count


def source_files(*texts: str) -> list[Path]:
    """The file that holds each module:function, whose checksum goes into result.json."""
    files = (getattr(_module(text), "__file__", None) for text in texts if ":" in text)
    return [Path(file) for file in dict.fromkeys(files) if file is not None]


def workers_for(
    functions: Iterable[object], wanted: int
) -> AbstractContextManager[Executor | None]:
    """A user's function may not be safe on threads, so several workers are processes."""
    if (workers := worker_count(as_count(wanted, "--workers", 1))) == 1:
        return nullcontext()
    try:
        pickle.dumps(list(functions))
    except (pickle.PicklingError, AttributeError, TypeError):
        raise PpaError(
            "The function cannot be sent to another process, as a lambda cannot. "
            "Define it with def at the top of its module, or leave out --workers."
        ) from None
    return process_pool(workers)


def imported(text: str) -> Callable[..., Any]:
    """The function of module:function or file.py:function."""
    if ":" not in text:
        raise PpaError(f"{text!r} names no function. Give module:function or file.py:function.")
    module, name = _module(text), text.rpartition(":")[2]
    function = reduce(lambda owner, part: getattr(owner, part, None), name.split("."), module)
    if not callable(function):
        raise PpaError(f"{module.__name__} has no function {name!r}. Check the name.")
    return function  # type: ignore[no-any-return]


def _module(text: str) -> Any:
    """The module of module:function or file.py:function. The current folder is searched too."""
    place = text.rpartition(":")[0]
    file = Path(place).resolve() if place.endswith(".py") else None
    if file is not None and not file.is_file():
        raise PpaError(f"There is no file {place}. Check the path.")
    if (folder := str(Path.cwd() if file is None else file.parent)) not in sys.path:
        sys.path.insert(0, folder)
    invalidate_caches()
    try:
        module = import_module(place if file is None else file.stem)
    except Exception as error:  # importing runs the user's code
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        raise PpaError(f"Cannot import {place} ({cause}). Check that Python can.") from None
    if file is not None and Path(getattr(module, "__file__", None) or "").resolve() != file:
        raise PpaError(f"Python already has a module named {file.stem}. Rename {place}.")
    return module

"""A user's own function, named on the command line."""

import sys
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import AbstractContextManager, nullcontext
from functools import reduce
from importlib import import_module, invalidate_caches
from pathlib import Path
from typing import Any

from ppa_core import PpaError
from ppa_core.checks import as_count
from ppa_core.notes import option
from ppa_core.parallel import process_pool, worker_count
from ppa_validation.lab.caller import as_method


def source_files(*texts: str) -> list[Path]:
    """The file that holds each module:function, whose checksum goes into result.json."""
    files = (getattr(_module(text), "__file__", None) for text in texts if ":" in text)
    return [Path(file) for file in dict.fromkeys(files) if file is not None]


def workers_for(wanted: int) -> AbstractContextManager[Executor | None]:
    """A user's function may not be safe on threads, so several workers are processes."""
    workers = worker_count(as_count(wanted, option("workers"), 1))
    return nullcontext() if workers == 1 else process_pool(workers)


def imported(text: str) -> Callable[..., Any]:
    """The function of module:function or file.py:function."""
    if ":" not in text:
        raise PpaError("names-no-function", text=text)
    if not callable(function := as_method(_attribute(text))):
        name = text.rpartition(":")[2]
        raise PpaError("no-such-function", module=_module(text).__name__, name=name)
    return function  # type: ignore[no-any-return]


def named_object(text: str) -> Any:
    """Whatever module:name or file.py:name stands for."""
    if (found := _attribute(text)) is None:
        raise PpaError("no-such-name", module=_module(text).__name__, name=text.rpartition(":")[2])
    return found


def _attribute(text: str) -> Any:
    parts = text.rpartition(":")[2].split(".")
    return reduce(lambda owner, part: getattr(owner, part, None), parts, _module(text))


def _module(text: str) -> Any:
    """The module of module:function or file.py:function. The current folder is searched too."""
    place = text.rpartition(":")[0]
    file = Path(place).resolve() if place.endswith(".py") else None
    if file is not None and not file.is_file():
        raise PpaError("no-such-script", place=place)
    if (folder := str(Path.cwd() if file is None else file.parent)) not in sys.path:
        sys.path.insert(0, folder)
    invalidate_caches()
    try:
        module = import_module(place if file is None else file.stem)
    except Exception as error:  # importing runs the user's code
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        raise PpaError("import-failed", place=place, cause=cause) from None
    if file is not None and Path(getattr(module, "__file__", None) or "").resolve() != file:
        raise PpaError("module-name-taken", stem=file.stem, place=place)
    return module

"""The error and the warning that the toolkit raises. Each carries a `Note`."""

import inspect
import re
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from typing import Any, ClassVar

from ppa_core.notes import Note, templates

PACKAGES = "ppa", "ppa_core", "ppa_theory", "ppa_sim", "ppa_estimators", "ppa_validation"
_collected: ContextVar[list[Note] | None] = ContextVar("collected", default=None)


class _Noted(Exception):
    def __init__(self, code: str, /, **values: Any) -> None:
        if isinstance(code, Note):
            super().__init__(code)
        elif code in templates():
            super().__init__(Note(code, **values))
        else:
            super().__init__(Note.verbatim("other", str(code)))

    @property
    def note(self) -> Note:
        """The message, with its `code` and its `values`."""
        note: Note = self.args[0]
        return note

    @property
    def code(self) -> str:
        """The name of the problem, such as "points-outside"."""
        return self.note.code


class PpaError(_Noted, ValueError):
    """The error for bad input. Its message names the cause and the remedy.

    It is a ValueError. A program should read its `code`, because the wording may change.

    Parameters
    ----------
    code
        A `Note`, or the code of a message. Any other text becomes the message, with the code
        "other".
    **values
        The values that the message needs.

    Examples
    --------
    >>> try:
    ...     ppa.read_points("missing.csv")
    ... except ppa.PpaError as error:
    ...     print(error.code)
    unreadable-file
    """


class PpaWarning(_Noted, UserWarning):
    """The warning that part of a result is biased or undefined. Its message says which part.

    Parameters
    ----------
    code, **values
        As for `PpaError`.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", ppa.PpaWarning)  # stop at any such warning in this block
    """


class MachineFault(PpaError):
    """The machine failed, as with a full disk, and no input is to blame."""


class BadArguments(PpaError, TypeError):
    """A call names an option that does not exist, or lacks its data."""


def warn(code: str, /, **values: Any) -> None:
    """Add a note to the warnings that are being collected, or else raise it as a `PpaWarning`."""
    warning = PpaWarning(code, **values)
    if (collected := _collected.get()) is None:
        warnings.warn(warning, stacklevel=_depth_of_caller())
    elif warning.note not in collected:
        collected.append(warning.note)


def _depth_of_caller() -> int:
    """The level of the first frame outside our packages, which is the user's line."""
    frame, depth = inspect.currentframe(), 0
    while frame and str(frame.f_globals.get("__name__")).partition(".")[0] in PACKAGES:
        frame, depth = frame.f_back, depth + 1
    return depth


@contextmanager
def options_renamed(**names: str) -> Iterator[None]:
    """Rename options in any error that the block raises, to the `names` that the user knows."""
    try:
        yield
    except PpaError as error:
        error.args = (error.note.renamed(**names),)
        raise


@contextmanager
def collected_warnings() -> Iterator[list[Note]]:
    """Collect each distinct warning of the block in a list. Other threads are not affected."""
    collected: list[Note] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def passing_on_warnings() -> Callable[[], object]:
    """An initializer for a thread pool, which sends its warnings to the current collection."""
    return partial(_collected.set, _collected.get())


class _InThread:
    """The pattern of a warning filter that matches only in the thread that made it."""

    def __init__(self, message: str) -> None:
        self.thread: int | None = threading.get_ident()
        self._message = message

    def match(self, text: str) -> bool:
        return self.thread == threading.get_ident() and bool(re.match(self._message, text))


@contextmanager
def ignored_warnings(category: type[Warning] = Warning, message: str = "") -> Iterator[None]:
    """Hide these warnings within the block, in this thread only.

    `warnings.catch_warnings` swaps the filters of the whole process, so threads that use it at
    the same time restore each other's filters.
    """
    pattern = _InThread(message)
    filters: Any = warnings.filters
    filters.insert(0, entry := ("ignore", pattern, category, None, 0))
    try:
        yield
    finally:
        pattern.thread = None
        present: Any = warnings.filters  # a library may have copied the list meanwhile
        for each in (filters, present):
            with suppress(ValueError):
                each.remove(entry)


class _FilterState:
    """The threads within `filters_kept`, and the filters as the first of them found them."""

    lock = threading.Lock()
    threads: ClassVar[list[int]] = []
    filters: ClassVar[list[Any]] = []
    have_overlapped = False


@contextmanager
def filters_kept() -> Iterator[None]:
    """Restore the warning filters when the last of several concurrent threads leaves this block.

    pandas, SciPy and Matplotlib use `warnings.catch_warnings`, which may leave their filters in
    place when threads overlap.
    """
    thread = threading.get_ident()
    with _FilterState.lock:
        if not _FilterState.threads:
            _FilterState.filters, _FilterState.have_overlapped = list(warnings.filters), False
        _FilterState.threads.append(thread)
        _FilterState.have_overlapped |= thread != _FilterState.threads[0]
    try:
        yield
    finally:
        with _FilterState.lock:
            _FilterState.threads.remove(thread)
            if _FilterState.have_overlapped and not _FilterState.threads:
                warnings.filters = _FilterState.filters

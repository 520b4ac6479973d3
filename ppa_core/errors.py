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

from ppa_core.notes import Note, Spelling, templates

PACKAGES = "ppa", "ppa_core", "ppa_theory", "ppa_sim", "ppa_estimators", "ppa_validation"
_heard: ContextVar[list[Note] | None] = ContextVar("heard", default=None)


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
        """What kind of trouble it is, as in "points-outside"."""
        return self.note.code

    def reword(self, spell: Spelling) -> None:
        """Write the options in the message as `spell` does."""
        self.args = (self.note.worded(spell),)


class PpaError(_Noted, ValueError):
    """Bad input. The message names the cause and the remedy.

    It is made of a `Note`, or of a code and its values. Your own text gets the code "other".
    """


class PpaWarning(_Noted, UserWarning):
    """A result was computed, but part of it is biased or undefined. The message says which."""


class MachineFault(PpaError):
    """The machine failed, as with a full disk, and no input is to blame."""


class BadArguments(PpaError, TypeError):
    """A call names an option that does not exist, or lacks its data."""


def warn(code: str, /, **values: Any) -> None:
    """Add a note to the warnings that are being collected, or else raise it as a `PpaWarning`."""
    warning = PpaWarning(code, **values)
    if (heard := _heard.get()) is None:
        warnings.warn(warning, stacklevel=_depth_of_caller())
    elif warning.note not in heard:
        heard.append(warning.note)


def _depth_of_caller() -> int:
    """The level of the first frame outside our packages, which is the user's line."""
    frame, depth = inspect.currentframe(), 0
    while frame and str(frame.f_globals.get("__name__")).partition(".")[0] in PACKAGES:
        frame, depth = frame.f_back, depth + 1
    return depth


@contextmanager
def options_renamed(**names: str) -> Iterator[None]:
    """In an error of the block, give some options the other `names` that the caller knows."""
    try:
        yield
    except PpaError as error:
        error.args = (error.note.renamed(**names),)
        raise


@contextmanager
def collected_warnings() -> Iterator[list[Note]]:
    """A list that gets each distinct warning of the block, and none of another thread."""
    heard: list[Note] = []
    token = _heard.set(heard)
    try:
        yield heard
    finally:
        _heard.reset(token)


def passing_on_warnings() -> Callable[[], object]:
    """The initializer of a pool of threads whose warnings belong to the present block."""
    return partial(_heard.set, _heard.get())


class _InThread:
    """The pattern of a warning filter that matches only in the thread that made it."""

    def __init__(self, message: str) -> None:
        self.thread: int | None = threading.get_ident()
        self._message = message

    def match(self, text: str) -> bool:
        return self.thread == threading.get_ident() and bool(re.match(self._message, text))


@contextmanager
def ignored_warnings(category: type[Warning] = Warning, message: str = "") -> Iterator[None]:
    """Hide these warnings of the block, and none of another thread.

    `warnings.catch_warnings` swaps the filters of the whole process, and threads that overlap in it
    put back each other's.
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


class _Visits:
    """The threads within `filters_kept`, and the filters as the first of them found them."""

    lock = threading.Lock()
    threads: ClassVar[list[int]] = []
    filters: ClassVar[list[Any]] = []
    have_overlapped = False


@contextmanager
def filters_kept() -> Iterator[None]:
    """Put the warning filters back, once the last of several threads has left such a block.

    pandas, SciPy and Matplotlib use `warnings.catch_warnings`, which may leave theirs behind.
    """
    thread = threading.get_ident()
    with _Visits.lock:
        if not _Visits.threads:
            _Visits.filters, _Visits.have_overlapped = list(warnings.filters), False
        _Visits.threads.append(thread)
        _Visits.have_overlapped |= thread != _Visits.threads[0]
    try:
        yield
    finally:
        with _Visits.lock:
            _Visits.threads.remove(thread)
            if _Visits.have_overlapped and not _Visits.threads:
                warnings.filters = _Visits.filters

"""Gathering the library's warnings, so that a result holds them beside its answer."""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any

from ppa_core import PpaWarning

_heard: ContextVar[list[str] | None] = ContextVar("heard", default=None)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """A list that holds each distinct warning raised in the block, and none of another thread."""
    messages: list[str] = []
    token = _heard.set(messages)
    try:
        with _LISTENER.listening():
            yield messages
    finally:
        _heard.reset(token)


def passing_on_warnings() -> Callable[[], object]:
    """The initializer of a pool of threads whose warnings belong to the present block."""
    return partial(_heard.set, _heard.get())


class _Listener:
    """Python has one filter for all threads, so the first block sets it and the last resets it."""

    def __init__(self) -> None:
        self._lock, self._users, self._catching = threading.Lock(), 0, ExitStack()

    @contextmanager
    def listening(self) -> Iterator[None]:
        with self._lock:
            if self._users == 0:
                self._catching.enter_context(warnings.catch_warnings())
                warnings.simplefilter("always", PpaWarning)
                warnings.showwarning = partial(_hear, warnings.showwarning)
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if self._users == 0:
                    self._catching.close()


def _hear(show: Any, message: Warning | str, *where: Any) -> None:
    if (messages := _heard.get()) is None:
        show(message, *where)
    elif (text := f"Warning: {message}") not in messages:
        messages.append(text)


_LISTENER = _Listener()

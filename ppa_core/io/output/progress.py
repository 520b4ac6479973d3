"""Telling the user of long work: a line that says how long, and a bar where one can show."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache, partial
from typing import cast

from numba.core import event

from ppa_core.checks import check_switches
from ppa_core.errors import ignored_warnings
from ppa_core.notes import Note
from ppa_core.types import Progress

# Work that ends sooner shows nothing.
_PATIENCE_SECONDS = 0.5
# The pace is taken over a few seconds. Work is announced if it has a minute to go at that pace, or
# if it has shown none for some time.
_PACE_SECONDS, _LONG_SECONDS, _SILENT_SECONDS = 2.0, 60.0, 10.0
_UNITS = ("days", 86_400), ("hours", 3600), ("minutes", 60)


def progress_bar(label: str, wanted: bool | Progress) -> AbstractContextManager[Progress]:
    """A callback for `progress=`: the one that is `wanted`, or else one that tells the user."""
    if callable(wanted):
        return nullcontext(wanted)
    check_switches(progress=wanted)
    if wanted and sys.stderr is not None:
        return _told(label)
    return nullcontext(_ignore)


def watched(label: str, wanted: bool | Progress) -> AbstractContextManager[None]:
    """For work that has no steps to count: the line of a `progress_bar`, if it goes on for long."""
    if wanted is not True or sys.stderr is None:
        return nullcontext()
    return _after(_SILENT_SECONDS, _Forecast(label, "").break_silence)


def told_of_compiling(wanted: bool | Progress) -> AbstractContextManager[object]:
    """A line on the standard error, once in a process, if this block has to compile a kernel."""
    if wanted is not True or sys.stderr is None:
        return nullcontext()
    return cast(
        AbstractContextManager[object], event.install_listener("numba:compile", _Compiling())
    )


class _Compiling(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        _say_why_it_waits()

    def on_end(self, _: object) -> None:
        pass


@cache
def _say_why_it_waits() -> None:
    print(Note("compiling"), file=sys.stderr, flush=True)


def _ignore(finished: int, total: int) -> None:
    pass


@contextmanager
def _told(label: str) -> Iterator[Progress]:
    has_bar = _is_notebook() or sys.stderr.isatty()
    forecast = _Forecast(label, "\n" if has_bar else "")
    with (
        _bar(label) if has_bar else nullcontext(_ignore) as draw,
        _after(_SILENT_SECONDS, forecast.break_silence),
    ):

        def advance(finished: int, total: int) -> None:
            forecast.advance(finished / max(total, 1))
            draw(finished, total)

        yield advance


class _Forecast:
    """Says once, on the standard error, that a stage of the work will be long."""

    def __init__(self, label: str, newline: str) -> None:
        self._label, self._newline = label, newline
        self._opening_steps: list[tuple[float, float]] = []
        self._has_pace = self._has_told = False

    def advance(self, share: float) -> None:
        now, steps = time.monotonic(), self._opening_steps
        # The pace is taken from the second report on, when workers and kernels have started.
        if len(steps) < 2 and all(share > done for _, done in steps):
            steps.append((now, share))
        start, done = steps[-1]
        if self._has_told or share <= done or now - start < _PACE_SECONDS:
            return
        self._has_pace = True
        if (left := (now - start) * (1 - share) / (share - done)) >= _LONG_SECONDS:
            self._has_told = True
            self._say(Note("long-work", label=self._label, time=_in_words(left)))

    def break_silence(self) -> None:
        if not self._has_pace:
            self._say(Note("still-working", label=self._label, seconds=_SILENT_SECONDS))

    def _say(self, note: Note) -> None:
        print(self._newline + note, file=sys.stderr, flush=True)


def _in_words(seconds: float) -> str:
    long = (f"{seconds / each:,.0f} {unit}" for unit, each in _UNITS if seconds >= 1.5 * each)
    return next(long, "a minute")


@contextmanager
def _after(seconds: float, action: Callable[[], object]) -> Iterator[None]:
    """Call `action` if the block still runs by then."""
    timer = threading.Timer(seconds, action)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()


def _is_notebook() -> bool:
    return "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")


@contextmanager
def _bar(label: str) -> Iterator[Progress]:
    with ignored_warnings():  # without ipywidgets, a bar of text will do
        from tqdm.auto import tqdm

    layout = "{l_bar}{bar}| {remaining} left"
    with tqdm(desc=label, total=1, bar_format=layout, delay=_PATIENCE_SECONDS, leave=False) as bar:

        def advance(finished: int, total: int) -> None:
            bar.update(finished / max(total, 1) - bar.n)

        with _after(_PATIENCE_SECONDS, partial(bar.update, 0)):  # compiling calls nothing back
            yield advance

"""A progress bar for long work, on a terminal or in a notebook. A pipe or a log gets none."""

import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from ppa_core.checks import check_switches
from ppa_core.errors import ignored_warnings
from ppa_core.types import Progress

# Work that ends sooner shows nothing.
_PATIENCE_SECONDS = 0.5


def progress_bar(label: str, wanted: bool | Progress) -> AbstractContextManager[Progress]:
    """A callback for `progress=`: the one that is `wanted`, or else a bar where one can show."""
    if callable(wanted):
        return nullcontext(wanted)
    check_switches(progress=wanted)
    if wanted and (_is_notebook() or (sys.stderr is not None and sys.stderr.isatty())):
        return _bar(label)
    return nullcontext(lambda finished, total: None)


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

        timer = threading.Timer(_PATIENCE_SECONDS, bar.update, [0])  # compiling calls nothing back
        timer.start()
        try:
            yield advance
        finally:
            timer.cancel()
            timer.join()

"""A progress bar for long work, on a terminal or in a notebook. A pipe or a log gets none."""

import html
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from ppa_core.types import Progress

# Work that ends sooner shows nothing, and a notebook is redrawn no more often.
_PATIENCE_SECONDS = 0.5


def progress_bar(label: str, wanted: bool | Progress) -> AbstractContextManager[Progress]:
    """A callback for `progress=`: the one that is `wanted`, or else a bar where one can show."""
    if callable(wanted):
        return nullcontext(wanted)
    if wanted and _is_notebook():
        return _in_notebook(label)
    if wanted and sys.stderr is not None and sys.stderr.isatty():
        return _on_terminal(label)
    return nullcontext(lambda finished, total: None)


def _is_notebook() -> bool:
    return "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")


@contextmanager
def _on_terminal(label: str) -> Iterator[Progress]:
    import rich.console
    import rich.progress

    console = rich.console.Console(stderr=True)
    bar = rich.progress.Progress(console=console, transient=True, redirect_stdout=False)
    task = bar.add_task(label, total=None)
    timer = threading.Timer(_PATIENCE_SECONDS, bar.start)  # compiling calls nothing back
    timer.start()
    try:
        yield lambda finished, total: bar.update(task, completed=finished, total=total)
    finally:
        timer.cancel()
        timer.join()
        if bar.live.is_started:
            bar.stop()


@contextmanager
def _in_notebook(label: str) -> Iterator[Progress]:
    """HTML's own bar, which needs no widgets."""
    from IPython import display as displays

    notebook: Any = displays
    shown, drawn = None, time.monotonic()

    def update(finished: int, total: int) -> None:
        nonlocal shown, drawn
        if time.monotonic() - drawn >= _PATIENCE_SECONDS:
            text = f'{html.escape(label)} <progress value="{finished}" max="{total}"></progress>'
            if shown is None:
                shown = notebook.display(notebook.HTML(text), display_id=True)
            else:
                shown.update(notebook.HTML(text))
            drawn = time.monotonic()

    try:
        yield update
    finally:
        if shown is not None:
            shown.update(notebook.HTML(""))

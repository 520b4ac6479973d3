"""A progress bar that shows on a terminal and stays quiet in a pipe."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

import rich.console
import rich.progress

from ppa_core.types import Progress


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """A callback for `progress=`."""
    console = rich.console.Console(stderr=True)
    with rich.progress.Progress(
        console=console, transient=True, disable=not sys.stderr.isatty()
    ) as bar:
        task = bar.add_task(label, total=None)
        yield lambda finished, total: bar.update(task, completed=finished, total=total)

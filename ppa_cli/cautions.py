"""Gathering the library's warnings, so that a command prints and saves them with its answer."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from ppa_core import PpaWarning


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """A list that holds, after the block, each distinct warning raised in it."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PpaWarning)
        yield messages
    messages += dict.fromkeys(f"Warning: {warning.message}" for warning in caught)

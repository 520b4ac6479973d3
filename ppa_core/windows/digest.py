"""Telling windows apart by their data."""

import hashlib
from abc import abstractmethod
from functools import cached_property
from typing import Any

from numpy.typing import NDArray

from ppa_core.windows.window import Window


class DigestedWindow(Window):
    """A window that equals another if both were made from equal data."""

    @abstractmethod
    def _defining_arrays(self) -> tuple[NDArray[Any], ...]:
        """The data that make this window what it is."""

    @cached_property
    def _digest(self) -> bytes:
        parts = (hashlib.sha256(array.tobytes()).digest() for array in self._defining_arrays())
        return type(self).__name__.encode() + b"".join(parts)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, DigestedWindow) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)


def fingerprint(window: DigestedWindow) -> str:
    """A text that only equal windows share, in any process."""
    return window._digest.hex()

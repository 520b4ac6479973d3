"""Rows of text as aligned columns, for a terminal."""

from collections.abc import Sequence

_LONGEST_ALIGNED = 48


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """The lines of a table. A very long cell shifts the rest of its own row, and no other."""
    widths = [
        max((len(cell) for cell in column if len(cell) <= _LONGEST_ALIGNED), default=0)
        for column in zip(*rows, strict=True)
    ]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]

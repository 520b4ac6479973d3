"""Repeating a trial, and writing the results into the tables of a Markdown page."""

import re
import sys
import zlib
from collections.abc import Callable
from concurrent.futures import Executor
from pathlib import Path

import numpy as np
from scipy import stats

from ppa_core import replicate

ALPHA, N_SIM, NULL_TRIALS, OTHER_TRIALS = 0.05, 39, 400, 100


def highest_rate(n: int) -> float:
    """The rejection rate in `n` trials that a valid test exceeds on 1 seed in 10,000."""
    return stats.binom.isf(1e-4, n, ALPHA) / n


def seed_of(name: str) -> int:
    return zlib.crc32(name.encode())


def capitalized(text: str) -> str:
    """Unlike `str.capitalize`, this keeps the capitals of "3D" and "PSF"."""
    return text[0].upper() + text[1:]


def with_table(page: str, title: str, lines: list[str]) -> str:
    """The text of a `page`, in which these `lines` replace the table under the heading `title`."""
    place = rf"^#+ {re.escape(title)}\n(?:(?![#|]).*\n)*((?:\|.*\n)+)"
    if not (found := re.search(place, page, re.MULTILINE)):
        raise ValueError(f"The page needs the heading {title!r}, with a table under it.")
    return page[: found.start(1)] + "".join(f"{line}\n" for line in lines) + page[found.end(1) :]


class Tables:
    """The `lines` of each table of a `page` by its title, and the rows that are `out_of_bounds`."""

    def __init__(self, page: Path, executor: Executor | None = None) -> None:
        self.page, self.executor = page, executor
        self.lines: dict[str, list[str]] = {}
        self.out_of_bounds: list[str] = []

    def start(self, title: str, columns: list[str]) -> None:
        """Begin a table. If the page has no place for it, fail now and not after the trials."""
        with_table(self.page.read_text(encoding="utf-8"), title, [])
        print(f"\n{title}\n")
        self.lines[title] = self._current = []
        self.add(columns)
        self._append("|---" * len(columns) + "|")

    def repeat(self, name: str, task: Callable, n: int, *, here: bool = False) -> list:
        """`n` results of `task`, seeded by the `name`. With `here`, no workers are used."""
        return replicate(task, n, rng=seed_of(name), executor=None if here else self.executor)

    def row(
        self,
        labels: list[str],
        task: Callable,
        exact: int = 0,
        n: int | None = None,
        here: bool = False,
        least: dict[int, float] | None = None,
        most: dict[int, float] | None = None,
    ) -> None:
        """Add a row with the percentage of `n` trials in which each result of `task` is true.

        The `labels` are also the seed, so a row whose words change must be measured again.
        The first `exact` results are false positives, and must stay within `highest_rate`.
        `least` and `most` give bounds on the rates of other results, by their index.
        """
        n = n or (NULL_TRIALS if exact else OTHER_TRIALS)
        counts = np.atleast_1d(np.sum(self.repeat(str(labels), task, n, here=here), axis=0))
        cells = [*labels, f"{n:,}", *(f"{100 * count / n:.1f}" for count in counts)]
        low = any(counts[k] < share * n for k, share in (least or {}).items())
        high = any(counts[k] > share * n for k, share in (most or {}).items())
        wrong = (counts[:exact] / n > highest_rate(n)).any()
        self.add(cells, met=not (low or high or wrong))

    def add(self, cells: list[str], *, met: bool = True) -> None:
        """Add a row of text, and record it if its bounds are not `met`."""
        self._append(f"| {' | '.join(cells)} |")
        if not met:
            self.out_of_bounds.append(self._current[-1])

    def _append(self, line: str) -> None:
        self._current.append(line)
        print(line, flush=True)

    def write(self) -> None:
        """Put the tables into the page, and keep its other text."""
        text = self.page.read_text(encoding="utf-8")
        for title, lines in self.lines.items():
            text = with_table(text, title, lines)
        self.page.write_text(text, encoding="utf-8")


def run_parts(parts: dict[str, Callable], tables: Tables) -> bool:
    """Run the `parts` that the command line names, or all. Return whether all rows are in bounds.

    With --write, their tables replace those in the page.
    """
    names = [word for word in sys.argv[1:] if word != "--write"]
    if unknown := set(names) - set(parts):
        sys.exit(f"There is no part {min(unknown)!r}. Choose from: {', '.join(parts)}.")
    for name in names or parts:
        parts[name](tables)
    for line in tables.out_of_bounds:
        print(f"Out of bounds: {line}")
    if "--write" in sys.argv:
        tables.write()
    return not tables.out_of_bounds

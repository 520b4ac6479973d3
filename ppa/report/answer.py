"""What every command answers with, and its text. templates/parts/answer.html is its HTML."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

from ppa_core import Note
from ppa_core.io.names import printable
from ppa_core.io.output.columns import aligned
from ppa_core.notes import Spelling

#: What each warning, assumption and note starts with in the text.
BULLET = "  - "


class Row(NamedTuple):
    """One figure: its `name`, its `value` with the unit, and its interval or p as the `detail`."""

    name: str
    value: str
    detail: str = ""


class Table(NamedTuple):
    """Rows of text under any `heading`. `more` says where the rows are that were left out."""

    rows: Sequence[Sequence[str]]
    heading: Sequence[str] = ()
    title: str = ""
    more: str = ""

    def cut(self, most: int, file: str) -> Table:
        """The first rows, and the name of the `file` that has them all."""
        if len(self.rows) <= most:
            return self
        return self._replace(rows=self.rows[:most], more=f"{file} has all {len(self.rows):,} rows.")

    def without_empty_columns(self) -> Table:
        """The same table, less the columns in which no row has a value."""
        kept = [k for k, column in enumerate(zip(*self.rows, strict=True)) if any(column)]
        heading = [self.heading[k] for k in kept] if self.heading else ()
        return self._replace(rows=[[row[k] for k in kept] for row in self.rows], heading=heading)


class Caution(NamedTuple):
    """A reason why the verdict or a figure may be wrong in this very result."""

    text: str


#: What an answer is made of. A plain text is an assumption.
Item: TypeAlias = Row | Table | Caution | str


@dataclass(frozen=True)
class Answer:
    """The `verdict` in one sentence, then the `figures`, and what they depend on.

    `tables` compare groups, tests or alternatives. `warnings` come from these data, and
    `assumptions` from the method. `listing`, such as formulas or code, is shown as it is, between
    the figures and the tables.
    """

    verdict: str
    figures: Sequence[Row] = ()
    tables: Sequence[Table] = ()
    warnings: Sequence[str] = ()
    assumptions: Sequence[str] = ()
    listing: str = ""

    @classmethod
    def of(cls, verdict: str, *parts: Iterable[Item], listing: str = "") -> Answer:
        """The answer that has the items of these `parts`, each in its place."""
        items = [item for part in parts for item in part]
        return cls(
            verdict,
            [each for each in items if isinstance(each, Row)],
            [x.without_empty_columns() for x in items if isinstance(x, Table) and x.rows],
            list(dict.fromkeys(each.text for each in items if isinstance(each, Caution))),
            list(dict.fromkeys(each for each in items if isinstance(each, str) and each)),
            listing,
        )

    def worded(self, spell: Spelling) -> Answer:
        """The same answer, with the options that its notes name written by `spell`."""
        return replace(
            self,
            verdict=spelled([self.verdict], spell)[0],
            figures=[Row(*spelled(row, spell)) for row in self.figures],
            warnings=spelled(self.warnings, spell),
            assumptions=spelled(self.assumptions, spell),
        )

    @property
    def figure_table(self) -> Table:
        """The figures as a table."""
        return Table(self.figures).without_empty_columns()


def spelled(texts: Iterable[str], spell: Spelling) -> list[str]:
    """The `texts`, with the options in those that are notes written by `spell`."""
    return [text.worded(spell) if isinstance(text, Note) else text for text in texts]


def cautions(texts: Iterable[str]) -> list[Caution]:
    """One warning for each of the `texts` that is not empty.

    Each keeps the words that are saved, flags included, so that a loaded result says the same.
    """
    return [Caution(str(text)) for text in texts if text]


def as_text(answer: Answer, notes: Sequence[str] = (), *, comment: str = "") -> str:
    """The `answer`, and then the `notes` on its input.

    Each line but those of the listing starts with `comment`.
    """
    lists = {
        "Warnings": answer.warnings,
        "Assumptions and limits": answer.assumptions,
        "Input": notes,
    }
    blocks = [
        [answer.verdict],
        *map(_table_lines, [answer.figure_table, *answer.tables]),
        *([title, *(BULLET + text for text in texts)] for title, texts in lists.items() if texts),
    ]
    texts = ["\n".join(comment + printable(line) for line in block) for block in blocks]
    texts.insert(2, "\n".join(map(printable, answer.listing.splitlines())))
    return "\n\n".join(filter(None, texts))


def _table_lines(table: Table) -> Iterator[str]:
    if table.title:
        yield table.title
    rows = [table.heading, *table.rows] if table.heading else table.rows
    yield from aligned([list(map(printable, row)) for row in rows])
    if table.more:
        yield f"  {table.more}"

"""What an analysis hands back: data, and the ways to show them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from ppa.report.pages import embedded, for_print, page, png
from ppa.store.contents import REPORT
from ppa.store.folder import Writer
from ppa.store.record import Record
from ppa_core.io.output.files import write_atomically
from ppa_core.io.output.tables import write_table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Findings(ABC):
    """The data of one result. They do not reach back into the options or the inputs."""

    #: The page in templates/, which gets these `findings`, the `record` and the `images`.
    template: ClassVar[str]

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The keys of result.json that follow its heading."""

    @abstractmethod
    def summary(self) -> list[str]:
        """The answer and what qualifies it, as lines for a terminal."""

    @abstractmethod
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables, by the stems of their files."""

    @abstractmethod
    def figures(self) -> list[Figure]:
        """The figures, in the order of the report."""

    def files(self) -> dict[str, Writer]:
        """How to write each file but the report and the record."""
        return csv_files(self.tables())

    def drawings(self, kind: str) -> dict[str, bytes]:
        """Each figure as a file of this `kind`, by its name."""
        numbered = enumerate(self.figures())
        return {f"figure-{k}.{kind}": for_print(figure, kind) for k, figure in numbered}

    def checkpoints(self) -> Mapping[str, Path | bytes]:
        """What a later run could resume from, by name: each file's place, or its content."""
        return {}

    def report(self, record: Record, repeat: str) -> str | None:
        """The page, which ends with the command or call that would `repeat` the run."""
        images = [embedded(png(figure)) for figure in self.figures()]
        return page(self.template, findings=self, record=record, images=images, repeat=repeat)

    def pages(self, record: Record, repeat: str) -> dict[str, Writer]:
        """How to write the report, if there is one."""
        report = self.report(record, repeat)
        return {} if report is None else {REPORT: holding(report)}


def csv_files(tables: Mapping[str, pd.DataFrame]) -> dict[str, Writer]:
    """The writer of each table's file."""
    return {f"{stem}.csv": partial(write_table, table=table) for stem, table in tables.items()}


def holding(content: str | bytes) -> Writer:
    """The writer of a file with this `content`."""
    return partial(write_atomically, content=content)

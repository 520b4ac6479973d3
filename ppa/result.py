"""What the analyses return, and what `load` gives back."""

from __future__ import annotations

import os
from collections.abc import Sequence
from copy import deepcopy
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ppa.options.kinds import File, as_path
from ppa.report.findings import Findings, holding
from ppa.report.pages import FIGURE_FORMATS, in_notebook
from ppa.store.folder import OutputFolder
from ppa.store.record import RECORD, Record, as_json
from ppa_core import PpaError
from ppa_core.checks import as_count, check_choice
from ppa_core.io.output.files import checksum, write_atomically
from ppa_core.types import Ints

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Result:
    """What an analysis found. Printed, it gives the answer; in a notebook, the whole report."""

    def __init__(
        self,
        record: Record,
        findings: Findings,
        inputs: Sequence[Path] | None = None,
        repeat: str = "",
    ) -> None:
        self._record, self._findings, self._inputs, self._repeat = record, findings, inputs, repeat

    @property
    def command(self) -> str:
        """The analysis that gave this result."""
        return str(self._record["command"])

    @property
    def notes(self) -> list[str]:
        """How the input was understood, and all that was assumed."""
        return list(self._record.get("notes", ()))

    @property
    def warnings(self) -> list[str]:
        """The reasons to doubt the answer."""
        return list(self._record.get("warnings", ()))

    @property
    def doubts(self) -> list[str]:
        """Any of "blinking", "uneven density", "several regions" and "empty window"."""
        return list(self._record.get("doubts", ()))

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Each table, by the stem of its CSV file. Changing one does not change what is saved."""
        tables = self._findings.tables()
        return {stem: table.reset_index(drop=True).copy() for stem, table in tables.items()}

    def to_dict(self) -> dict[str, Any]:
        """What result.json holds."""
        return deepcopy(self._record)

    def plot(self, number: int = 0) -> Figure:
        """Draw one of the report's figures, counted from 0, as a new pyplot figure."""
        from matplotlib import pyplot

        figures = self._findings.figures()
        if (chosen := as_count(number, "The figure's number")) >= len(figures):
            raise PpaError(
                f"There is no figure {chosen}: this result has {len(figures)}, counted from 0. "
                "Its numbers are in .tables."
            )
        return pyplot.figure(FigureClass=lambda **_: figures[chosen])  # type: ignore[arg-type]

    def save(self, folder: File, *, overwrite: bool = False, figures: str | None = None) -> None:
        """Write the tables, result.json and report.html into `folder`, as the command does.

        That replaces an earlier result. A file that ppa did not write is refused, unless
        `overwrite` allows it, and an input always is. `figures` adds the report's figures as "svg",
        "pdf" or "png" files, numbered as in `plot`.
        """
        path, findings = as_folder(folder), self._findings
        files = findings.files() | findings.pages(self._record, self._repeat)
        if figures is not None:
            check_choice(figures, "format for figures", FIGURE_FORMATS)
            files |= {name: holding(each) for name, each in findings.drawings(figures).items()}
        files[RECORD], keep = holding(as_json(self._record)), []
        for name, source in findings.checkpoints().items():
            if isinstance(source, bytes):
                files[name] = holding(source)
            elif os.path.realpath(source) == os.path.realpath(path / name):
                keep.append(name)
            elif source.is_file():  # a later run in that folder may have removed it
                files[name] = partial(_copy, source)
        inputs = self._inputs_in(path) if self._inputs is None else self._inputs
        OutputFolder(path, self.command, inputs, overwrite=overwrite).save(files, keep)

    def _inputs_in(self, folder: Path) -> list[Path]:
        """A loaded result does not know where its run started, so it tells inputs by content."""
        sums = {
            (folder / Path(each["path"]).name, each["sha256"]) for each in self._record["inputs"]
        }
        return [path for path, known in sums if path.is_file() and checksum(path) == known]

    def summary(self) -> str:
        """The answer and what qualifies it, as the command prints it after its notes."""
        return "\n".join(self._findings.summary())

    def __repr__(self) -> str:
        return "\n".join([self.summary(), *[""] * bool(self.notes), *self.notes])

    def _repr_html_(self) -> str | None:
        report = self._findings.report(self._record, self._repeat)
        return report and in_notebook(report)


class AnalyzeResult(Result):
    """The result of `analyze`."""

    @property
    def verdict(self) -> str:
        """One of "clustered", "regular", "mixed", "not random" and "no evidence".

        Two patterns are "clustered" if they lie closer together than chance.
        """
        return str(self._record["verdict"])

    @property
    def p_value(self) -> float:
        """The p-value of the global test that gave the verdict."""
        return float(self._record["p_value"])

    @property
    def molecules(self) -> dict[str, Any] | None:
        """Where there are frames, the "verdict", "p_value" and "gap" of the molecules, and more.

        `verdict` and `p_value` are always those of the points, which are then the localisations.
        """
        return deepcopy(self._record.get("molecules"))


class ClusterResult(Result):
    """The result of `cluster`. With two channels, its properties are those of the first."""

    @property
    def n_clusters(self) -> int:
        """The number of clusters."""
        return int(self._record["n_clusters"])

    @property
    def p_value(self) -> float:
        """The p-value of the test for more small cells than random points have."""
        return float(self._record["p_value"])

    @property
    def labels(self) -> Ints:
        """The cluster of each point that was analysed, or -1. `rows` says which those are."""
        return self._column("cluster")

    @property
    def rows(self) -> Ints:
        """The row of the input, counted from 0, that each of the `labels` belongs to."""
        return self._column("row")

    def _column(self, name: str) -> Ints:
        if "points" not in self.tables:
            raise PpaError("This result was loaded without its points.csv. Run it again.")
        return np.array(self.tables["points"][name], dtype=np.int64)


class MeasureResult(Result):
    """The result of `measure`."""

    @property
    def verdicts(self) -> dict[int, str]:
        """The verdict on each cell, by its label."""
        return {cell["label"]: cell["verdict"] for cell in self._record["cells"]}


class BatchResult(Result):
    """The result of `batch`."""

    @property
    def verdicts(self) -> dict[str, str]:
        """The verdict on each group against its null, by its name."""
        return {group["group"]: group["verdict"] for group in self._record["groups"]}

    @property
    def skipped(self) -> dict[str, str]:
        """The reason for each image that could not be analysed, by its name."""
        absent = self._record["skipped"]
        return {each["image"]: each["reason"] for each in absent if each["status"] == "skipped"}


class _Tested(Result):
    @property
    def verdict(self) -> str:
        """What the global test found, or "no evidence"."""
        return str(self._record["verdict"])

    @property
    def p_value(self) -> float:
        """The p-value of that test."""
        return float(self._record["p_value"])


class MarksResult(_Tested):
    """The result of `marks`. Types may be "related", and values have the verdicts of `MarkTest`."""


class OrientationsResult(_Tested):
    """The result of `orientations`, which may be "related" to the neighbours."""


def as_folder(folder: File) -> Path:
    """`folder`, if it is a path."""
    try:
        return as_path(folder)
    except (TypeError, ValueError):
        raise PpaError(f"The folder is {folder!r}. Give its path.") from None


def _copy(source: Path, target: Path) -> None:
    write_atomically(target, source.read_bytes())

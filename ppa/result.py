"""What the analyses return, and what `load` gives back."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from copy import deepcopy
from functools import cached_property, partial
from inspect import getmembers, isdatadescriptor
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ppa.options.fields import as_flag
from ppa.options.kinds import File, as_path
from ppa.report import show
from ppa.report.pages import DRAWING, FIGURE_FORMATS, in_notebook
from ppa.sections import Findings, Record, holding
from ppa.store.folder import OutputFolder, protect_published
from ppa.store.load import read_findings
from ppa.store.record import RECORD, REPORT, as_json, whole_record
from ppa_core import Note, PpaError
from ppa_core.checks import as_count, check_choice, check_switches
from ppa_core.errors import filters_kept, options_renamed
from ppa_core.io.output.files import checksum, write_atomically
from ppa_core.notes import as_keyword
from ppa_core.types import Ints

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from ppa_validation import Comparison


class Result:
    """What an analysis found. Printed, it gives the answer; in a notebook, the whole report."""

    def __init__(self, findings: Findings, inputs: Sequence[Path] | None = None) -> None:
        self._findings, self._record, self._inputs = findings, findings.record, inputs
        # A loaded result keeps its record and its pages as they were saved.
        self._saved: tuple[Record, dict[str, bytes]] | None = None

    @property
    def command(self) -> str:
        """The analysis that gave this result."""
        return str(self._record["command"])

    @property
    def notes(self) -> list[Note]:
        """How the input was understood, and all that was assumed."""
        return self._findings.notes

    @property
    def warnings(self) -> list[Note]:
        """The reasons to doubt the answer."""
        return self._findings.warnings

    @property
    def doubts(self) -> list[str]:
        """Any of "blinking", "uneven density", "several regions" and "empty window"."""
        return list(self._record.get("doubts", ()))

    @property
    def has_failures(self) -> bool:
        """Whether a check failed or an image had to be skipped. The command then exits with 1."""
        return self._record.get("passed") is False or bool(getattr(self, "skipped", None))

    @property
    def next_step(self) -> str | None:
        """The command that would analyse what was simulated."""
        return self._findings.next_step

    @property
    def files(self) -> list[str]:
        """The names of the files that `save` writes, but for any checkpoints and figures."""
        pages = show.page_names(self.command) if self._saved is None else self._saved[1]
        return list(dict.fromkeys([*self._findings.files(), RECORD, *pages]))

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Each table, by the stem of its CSV file. Changing one does not change what is saved."""
        tables = self._findings.tables
        return {stem: table.reset_index(drop=True).copy() for stem, table in tables.items()}

    def to_dict(self) -> dict[str, Any]:
        """What result.json holds."""
        if self._saved is not None:
            return deepcopy(self._saved[0])
        return deepcopy(whole_record(self._findings, show.page_names(self.command)))

    @filters_kept()
    def plot(self, number: int = 0) -> Figure:
        """Draw one of the report's figures, counted from 0, as a new pyplot figure."""
        from matplotlib import pyplot

        figures = list(show.figures(self._findings).values())
        if (chosen := as_count(number, "The figure's number")) >= len(figures):
            raise PpaError("no-such-figure", number=chosen, count=len(figures))
        with DRAWING:
            return pyplot.figure(FigureClass=lambda **_: figures[chosen])  # type: ignore[arg-type]

    @filters_kept()
    def save(self, folder: File, *, overwrite: bool = False, figures: str | None = None) -> None:
        """Write the tables, result.json and report.html into `folder`, as the command does.

        That replaces an earlier result. A file that ppa did not write is refused, unless
        `overwrite` allows it, and an input always is. `figures` adds the report's figures as "svg",
        "pdf" or "png" files, numbered as in `plot`.
        """
        check_switches(overwrite=overwrite)
        path, findings = _as_folder(folder), self._findings
        protect_published(path, self._record)
        contents: dict[str, str | bytes] = {**self._pages(), RECORD: as_json(self.to_dict())}
        if figures is not None:
            check_choice(figures, "format for figures", FIGURE_FORMATS)
            contents |= show.drawings(findings, figures)
        files = findings.files() | {name: holding(each) for name, each in contents.items()}
        keep = []
        for name, source in findings.checkpoints.items():
            if isinstance(source, bytes):
                files[name] = holding(source)
            elif os.path.realpath(source) == os.path.realpath(path / name):
                keep.append(name)
            elif source.is_file():  # a later run in that folder may have removed it
                files[name] = partial(_copy, source)
        inputs = self._inputs_in(path) if self._inputs is None else self._inputs
        with options_renamed(out="folder"):
            # A result keeps no trace of the arrays and tables that a program read by itself.
            target = OutputFolder(
                path, self.command, inputs, overwrite=overwrite, knows_inputs=False
            )
            target.save(files, keep)

    def _pages(self) -> Mapping[str, str | bytes]:
        return show.pages(self._findings) if self._saved is None else self._saved[1]

    def _inputs_in(self, folder: Path) -> list[Path]:
        """A loaded result does not know where its run started, so it tells inputs by content."""
        sums = {
            (folder / Path(each["path"]).name, each["sha256"]) for each in self._record["inputs"]
        }
        return [path for path, known in sums if path.is_file() and checksum(path) == known]

    def summary(self) -> str:
        """What `print(result)` shows, without the notes on the input."""
        return show.text(self._findings, as_keyword)

    def __repr__(self) -> str:
        return show.text(self._findings, as_keyword, self.notes)

    @filters_kept()
    def _repr_html_(self) -> str | None:
        if (report := self._pages().get(REPORT)) is None:
            return None
        return in_notebook(report if isinstance(report, str) else report.decode(errors="replace"))


def as_the_command_prints(result: Result) -> str:
    """What `print(result)` shows, with each option written as a flag."""
    return show.text(result._findings, as_flag, result.notes)


class _Tested(Result):
    @property
    def verdict(self) -> str:
        """What the global test found, or "no evidence"."""
        return str(self._record["verdict"])

    @property
    def p_value(self) -> float:
        """The p-value of that test, or NaN if the verdict is "undecided"."""
        return math.nan if (p := self._record["p_value"]) is None else float(p)


class AnalyzeResult(_Tested):
    """The result of `analyze`.

    By default its `verdict` is "clustered", "regular", "uneven", "no evidence" or "undecided", and
    is about the molecules if there are frames. A named null may give "mixed" or "not random", and
    never "uneven". Two patterns are "clustered" if they lie closer together than chance.
    """

    @property
    def scale(self) -> float | None:
        """The radius within which the default test finds the clearest excess, if it finds one."""
        return self._record.get("scale")

    @property
    def exclusion(self) -> float | None:
        """The distance within which the default test finds few or no pairs, if there is one."""
        return self._record.get("exclusion")

    @property
    def shape(self) -> dict[str, Any] | None:
        """For clusters, their half "radius", their count "mu", the best "model", and more.

        Each estimate has its 95% interval, as in "radius_lower" and "radius_upper".
        """
        return deepcopy(self._record.get("shape"))

    @property
    def molecules(self) -> dict[str, Any] | None:
        """Where there are frames, the "verdict", "p_value" and "gap" of the molecules, and more."""
        return deepcopy(self._record.get("molecules"))


class ClusterResult(Result):
    """The result of `cluster`. With two channels, its properties are those of the first."""

    @property
    def n_clusters(self) -> int:
        """The number of clusters."""
        return int(self._record["n_clusters"])

    @property
    def p_value(self) -> float:
        """The p-value of the method's test that there are any clusters."""
        p_value = self._record["p_value"]
        return float("nan" if p_value is None else p_value)

    @property
    def labels(self) -> Ints:
        """The cluster of each point that was analysed, or -1. `rows` says which those are."""
        return self._column("cluster")

    @property
    def rows(self) -> Ints:
        """The row of the input, counted from 0, that each of the `labels` belongs to."""
        return self._column("row")

    def _column(self, name: str) -> Ints:
        return np.array(self._findings.tables["points"][name], dtype=np.int64)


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


class _KeptApart(_Tested):
    @property
    def verdicts(self) -> dict[str, str]:
        """The verdict on each group against its null, by its name. Without groups, it is "all"."""
        groups = self._record.get("groups", [{"group": "all", "verdict": self.verdict}])
        return {group["group"]: group["verdict"] for group in groups}


class MarksResult(_KeptApart):
    """The result of `marks`. Types may be "related", and values have the verdicts of `MarkTest`."""


class OrientationsResult(_KeptApart):
    """The result of `orientations`, which may be "related" to the neighbours."""


class CompareResult(Result):
    """A saved comparison. It has all that its `comparison` has, such as `to_frame`."""

    @cached_property
    def comparison(self) -> Comparison:
        """What `compare_estimators`, `compare_segmentations` or `compare_tests` returned."""
        from ppa.report.commands.methods.compare import comparison_of

        return comparison_of(self._findings)

    def plot(self, number: int | str = 0, *scores: str, **options: Any) -> Figure:
        """One of the report's figures by its number, or as `Comparison.plot` draws scores."""
        if isinstance(number, str):
            return self.comparison.plot(number, *scores, **options)
        return self.comparison.plot(**options) if options else super().plot(number)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "comparison":
            raise AttributeError(name)
        return getattr(self.comparison, name)


_KINDS: dict[str, type[Result]] = {
    "compare": CompareResult,
    "analyze": AnalyzeResult,
    "cluster": ClusterResult,
    "measure": MeasureResult,
    "batch": BatchResult,
    "marks": MarksResult,
    "orientations": OrientationsResult,
}


@filters_kept()
def load(folder: File) -> Result:
    """Open the result that a command or `save` wrote, in this release or an earlier one.

    The input files are not needed. A missing table, or a file that was changed, is an error.

    Parameters
    ----------
    folder
        The folder of the result, or its result.json.

    Returns
    -------
    Result
        Of the class that its analysis returns. One of format 1 has its figures only as pictures.

    Examples
    --------
    >>> pattern = ppa.CSR(50).sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> ppa.analyze(pattern, n_sim=39).save("random")
    >>> ppa.load("random").verdict
    'no evidence'
    """
    path = _as_folder(folder)
    if path.name == RECORD and not path.is_dir():
        path = path.parent
    findings, record, contents = read_findings(path)
    result = _KINDS.get(record["command"], Result)(findings)
    result._saved = record, contents
    if record["format"] == 1:  # it may have no checksum, so its keys are tried now
        try:
            for name, _ in getmembers(type(result), isdatadescriptor):
                getattr(result, name)
            result._inputs_in(path)
        except (KeyError, TypeError, ValueError):
            raise PpaError("record-damaged", path=path / RECORD) from None
    return result


def _as_folder(folder: File) -> Path:
    try:
        return as_path(folder)
    except (TypeError, ValueError):
        raise PpaError("not-a-folder", folder=folder) from None


def _copy(source: Path, target: Path) -> None:
    write_atomically(target, source.read_bytes())

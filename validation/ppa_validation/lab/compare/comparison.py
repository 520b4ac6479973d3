"""What the results of all three comparisons have in common."""

from __future__ import annotations

import os
import pkgutil
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from ppa_core import Note
from ppa_core.checks import as_count, check_choice
from ppa_core.io.output.tables import write_table
from ppa_core.io.provenance import FromFiles, ReadFile
from ppa_core.types import Bools
from ppa_validation.lab.compare.bounds import Bound, assert_within
from ppa_validation.lab.compare.cells import SHARES, Cell, difference_of, frame_of, score_of
from ppa_validation.lab.compare.figure import score_figure
from ppa_validation.lab.compare.selection import selected
from ppa_validation.lab.compare.table import Table, as_latex, as_text
from ppa_validation.lab.engine.grid import Label
from ppa_validation.lab.engine.outcomes import Reading, Trials, failures_note

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(FromFiles, ABC):
    """The scores of several methods on the same simulated patterns.

    `compare_estimators`, `compare_segmentations` and `compare_tests` each return a subclass.
    Several methods take keywords `**where`, which select rows by the values of the grid, as in
    `method=["mine", "DBSCAN"], scale=0.01`.

    Attributes
    ----------
    settings
        One dict for each combination of the grid's values.
    trials
        For each method, the raw results of all replicates at each setting.
    about
        The processes and windows that were simulated, the number of replicates, and the seed.
    notes
        Notes on how the names of the grid were interpreted.
    read_from
        The files that the windows were read from.
    """

    settings: Sequence[dict[str, Label]]
    trials: dict[str, list[Trials]]
    about: dict[str, Any]
    notes: Sequence[str]
    read_from: tuple[ReadFile, ...] = ()

    kind: ClassVar[str]
    #: The label of each score.
    LABELS: ClassVar[Mapping[str, str]]
    #: The scores of the usual figure and table.
    MAIN: ClassVar[tuple[str, ...]]
    #: The score that the printed verdict is about, and its name there.
    LEADING: ClassVar[tuple[str, str]]
    #: The columns that only its tables have, beside the scores.
    COLUMNS: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def _cells_of(self, method: str, keys: dict[str, Label], trials: Trials) -> Iterator[Cell]:
        """The scores of one method at one setting."""

    @abstractmethod
    def _failed(self, trials: Trials) -> Bools:
        """For each replicate, whether the method gave no answer."""

    @property
    def methods(self) -> list[str]:
        """The names of the methods. The others are compared with the first."""
        return list(self.trials)

    @property
    def failures(self) -> dict[str, str]:
        """For each method that failed on some patterns, how often and why."""
        notes = {}
        for method, listed in self.trials.items():
            # A method that ignores a name of the grid has the same trials at each of its values.
            own = {id(each): each for each in listed}.values()
            failed = np.concatenate([self._failed(each) for each in own])
            errors, faults = Counter[str](), Counter[str]()
            for each in own:
                errors.update(each.errors)
                faults.update(each.faults)
            if failed.any():
                notes[method] = failures_note(int(failed.sum()), len(failed), errors, faults)
        return notes

    @property
    def all_answered(self) -> bool:
        """Whether every method gave an answer at least once."""
        return all(any(not self._failed(x).all() for x in own) for own in self.trials.values())

    def to_frame(self) -> pd.DataFrame:
        """Make a table with one row for each method and setting.

        Returns
        -------
        DataFrame
            Each score, with its standard error in a column that ends in `_se`. `n_used` replicates
            gave an answer, and `n_failed` did not. `seconds` is the median time for one pattern.
        """
        return frame_of((cell, self._columns(cell)) for cell in self._cells())

    def replicates(self) -> pd.DataFrame:
        """A table with one row for each method, setting and pattern: its values and its time."""
        parts = []
        for cell in self._cells():
            values = self._replicate_columns(cell)
            n_rep, width = next(iter(values.values())).shape
            columns = {"replicate": np.arange(n_rep).repeat(width)}
            columns |= {name: each.ravel() for name, each in values.items()}
            columns["failed"] = self._failed(cell.trials).repeat(width)
            parts.append((cell, columns | {"seconds": cell.trials.seconds.repeat(width)}))
        return frame_of(parts)

    def differences(self, baseline: str | None = None) -> pd.DataFrame:
        """Subtract the scores of one method from those of the others, pattern by pattern.

        Variation that the methods share cancels, so the intervals are shorter than those from two
        separate studies.

        Parameters
        ----------
        baseline
            The name of the method to subtract. The default is the first method.

        Returns
        -------
        DataFrame
            One row for each other method, setting and `score`. It has the `difference`, its
            standard error `se`, the `lower` and `upper` ends of its 95% confidence interval, and
            the number `n_pairs` of patterns for which both methods have the score.
        """
        baseline = self.methods[0] if baseline is None else baseline
        check_choice(baseline, "method", self.methods)
        names, parts = ("difference", "se", "lower", "upper", "n_pairs"), []
        bases = {tuple(cell.keys.items()): cell for cell in self._cells(method=baseline)}
        for cell in self._cells():
            base = bases.get(tuple(cell.keys.items()))
            if base is None or cell.method == baseline:
                continue
            for score in (each for each in cell.samples if each in base.samples):
                gap = difference_of(score, cell.samples[score], base.samples[score])
                columns = {"baseline": baseline, "score": score}
                parts.append((cell, columns | dict(zip(names, gap, strict=True))))
        if not parts:
            import pandas as pd

            return pd.DataFrame(columns=["method", "baseline", "score", *names])
        return frame_of(parts)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write `to_frame()` to the file `path`. A spreadsheet will not run names as formulas."""
        write_table(Path(path), self.to_frame())

    def to_latex(self, *scores: str, **where: Any) -> str:
        """Make a LaTeX table of scores with their standard errors.

        Columns that do not fit the page continue in a second table below. Rows do not continue on a
        second page.

        Parameters
        ----------
        *scores
            The names of the scores. The default is the main scores. With one score, each method
            gets a column.
        **where
            Values of the grid that select rows.

        Returns
        -------
        str
            LaTeX code, which needs the packages booktabs and graphicx.
        """
        return as_latex(self.table(*scores, **where))

    def plot(self, *scores: str, x: str | None = None, **where: Any) -> Figure:
        """Draw scores with their 95% confidence intervals, at the size of a printed page.

        The methods are drawn slightly apart, so that no error bar hides another.

        Parameters
        ----------
        *scores
            The names of the scores. The default is the main scores.
        x
            The name of the grid to put on the x axis. The default is the radius, or else the first
            name with numeric values. Each other name that varies gets its own panels.
        **where
            Values of the grid that select rows.

        Returns
        -------
        Figure
        """
        return score_figure(self.table(*scores, **where), x, self.methods)

    def figures(self) -> dict[str, Figure]:
        """The figures of the report, by name. For a large grid they show only the first panels."""
        return {"scores": score_figure(self.table(), None, self.methods, cut=True)}

    def require(
        self,
        method: str,
        score: str,
        /,
        *,
        at_least: float | None = None,
        at_most: float | None = None,
        within: float | None = None,
        max_failed: int = 0,
        **where: Any,
    ) -> None:
        """Assert that a score of one method is within bounds at every setting.

        The measured value is compared with the bounds. "level" and "coverage" are exceptions,
        because for a correct method they lie exactly on their bound. They fail only if they miss it
        by more than chance explains, which happens to a correct method in at most 0.1% of runs.

        Parameters
        ----------
        method, score
            The names of the method and of the score.
        at_least, at_most
            The lower and the upper bound.
        within
            A bound on the absolute value. `within=0.1` allows -0.1 to 0.1.
        max_failed
            The number of replicates at each setting in which the method may give no answer.
        **where
            Values of the grid that select rows.

        Raises
        ------
        AssertionError
            If the score is out of bounds or undefined, or if too many replicates failed.
        """
        __tracebackhide__ = True
        check_choice(method, "method", self.methods)
        own, where = self._meaning(score, where)
        cells = list(self._cells(**where | {"method": method}))
        check_choice(own, "score", dict.fromkeys(name for cell in cells for name in cell.samples))
        allowed = as_count(max_failed, "max_failed")
        bound = Bound.of(at_least, at_most, within, by_chance=score in ("level", "coverage"))
        if max(self._failed(cell.trials).sum() for cell in cells) > allowed:
            raise AssertionError(
                f"For {method}, {self.failures[method]} Fix the cause, or allow failures with "
                "max_failed."
            )
        assert_within(cells, own, score, bound)

    def save(
        self, folder: str | os.PathLike[str], *, overwrite: bool = False, figures: str | None = None
    ) -> None:
        """Write the tables as CSV and LaTeX, a report, and a result.json that `ppa.load` reads.

        Parameters
        ----------
        folder
            The output folder.
        overwrite
            Whether to replace files that ppa did not write.
        figures
            "pdf", "svg" or "png", to save each figure as a file too.
        """
        # Reports and output folders belong to `ppa`, which imports this package. An import here
        # would form a circle, so the writer is looked up by name.
        save = pkgutil.resolve_name("ppa.analyses.methods.compare:save")
        save(self, folder, overwrite=overwrite, figures=figures)

    def summary(self, *scores: str) -> str:
        """Return the printed form: a verdict, a table of scores, and any remarks.

        The verdict counts the rows in which the 95% interval of a paired difference from the first
        method excludes 0. It uses the RMSE of estimators, the ARI of segmentations and the power of
        tests. For equally good methods, about 1 row in 20 does that by chance.

        Parameters
        ----------
        *scores
            The names of the scores in the table. The default is the main scores.

        Returns
        -------
        str
        """
        return as_text(self._headline(), self.table(*scores), self.remarks())

    def remarks(self) -> list[str]:
        """The failures of each method, and any notes on how the grid was read."""
        failed = [Note("estimator-failed", name=k, failures=x) for k, x in self.failures.items()]
        return [*failed, *self.notes]

    def __repr__(self) -> str:
        return self.summary()

    def table(self, *scores: str, **where: Any) -> Table:
        """The `scores` of the rows `where`, in the form that figures and printed tables use."""
        names = []
        for score in scores:
            own, chosen = self._meaning(score, where)
            names.append(own)
            where = chosen if len(scores) == 1 else where
        cells = list(self._cells(**where))
        known = dict.fromkeys([*(name for cell in cells for name in cell.samples), "seconds"])
        names = list(dict.fromkeys(names)) or self._main(cells)
        for name in names:
            check_choice(name, "score", known)
        frame = frame_of((cell, _drawn(cell, names, self._failed(cell.trials))) for cell in cells)
        keys = frame.columns[1 : list(frame).index("n_failed")].tolist()
        labels = {name: self.LABELS.get(name, "time for a pattern (s)") for name in names}
        return Table(frame, keys, labels, self._references(), len(cells[0].trials.seconds))

    def as_data(self) -> dict[str, Any]:
        """The whole comparison as plain numbers, text and arrays, for saving."""
        distinct = {id(each): each for listed in self.trials.values() for each in listed}
        numbers = {key: k for k, key in enumerate(distinct)}
        return {
            "settings": self.settings,
            "trials": list(distinct.values()),
            "methods": {name: [numbers[id(x)] for x in own] for name, own in self.trials.items()},
            "about": self.about,
            "notes": self.notes,
        }

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self:
        """Rebuild a comparison from `as_data`, even if its tuples were saved as lists."""
        distinct = [
            Trials({name: Reading(*each) for name, each in series.items()}, *rest)
            for series, *rest in data["trials"]
        ]
        trials = {name: [distinct[k] for k in own] for name, own in data["methods"].items()}
        return cls(data["settings"], trials, data["about"], data["notes"])

    def _main(self, cells: Sequence[Cell]) -> list[str]:
        return list(self.MAIN)

    def _meaning(self, score: str, where: dict[str, Any]) -> tuple[str, dict[str, Any]]:
        """The score and the rows that a name stands for."""
        return score, where

    def _references(self) -> dict[str, float]:
        """For some scores, the value to draw a line at."""
        return {name: 0.0 for name in self.LABELS if name.endswith("bias")}

    def _columns(self, cell: Cell) -> dict[str, Any]:
        columns: dict[str, Any] = {}
        for score, samples in cell.samples.items():
            mean = score_of(score, samples)
            columns |= {score: mean.value, f"{score}_se": mean.se}
            if score in SHARES:
                columns |= {f"{score}_lower": mean.lower, f"{score}_upper": mean.upper}
        n_used = np.isfinite(next(iter(cell.samples.values()))).sum(axis=0)
        seconds = cell.trials.seconds
        return columns | {
            "n_used": n_used,
            "n_failed": len(seconds) - n_used,
            "seconds": np.median(seconds),
        }

    def _replicate_columns(self, cell: Cell) -> dict[str, Any]:
        return cell.samples

    def _cells(self, **where: Any) -> Iterator[Cell]:
        """The cells that match, setting by setting."""
        return selected(self._all_cells(), where)

    def _all_cells(self) -> Iterator[Cell]:
        for k, setting in enumerate(self.settings):
            own = (self._cells_of(name, setting, each[k]) for name, each in self.trials.items())
            cells = [cell for each in own for cell in each]
            order = [cell.series for cell in cells]
            yield from sorted(cells, key=lambda cell: order.index(cell.series))

    def _headline(self) -> str:
        """How often the first method's leading score differs from another's beyond chance."""
        (first, *others), (name, label) = self.methods, self.LEADING
        score, where = self._meaning(name, {})
        gaps = self.differences()
        for column, value in {"score": score, **where}.items() if len(gaps) else ():
            gaps = gaps[gaps[column] == value]
        if (gaps := gaps[gaps["lower"].notna()]).empty:
            return f"These are the scores of {', '.join(self.methods)}."
        rivals = others[0] if len(others) == 1 else "the other methods"
        counts = {"higher": (gaps["upper"] < 0).sum(), "lower": (gaps["lower"] > 0).sum()}
        if not (clear := [f"clearly {side} in {n}" for side, n in counts.items() if n]):
            return f"No clear difference in {label} was found between {first} and {rivals}."
        return (
            f"Compared with {rivals}, the {label} of {first} is {' and '.join(clear)} of "
            f"{len(gaps)} comparison{'s' if len(gaps) > 1 else ''} (paired 95% intervals)."
        )


def _drawn(cell: Cell, scores: Sequence[str], failed: Bools) -> dict[str, Any]:
    columns: dict[str, Any] = {"n_failed": int(failed.sum())}
    for score in scores:
        if score == "seconds":
            columns[score] = np.median(cell.trials.seconds)
        elif score in cell.samples:
            endings = "", "_se", "_lower", "_upper", "_n"
            mean = score_of(score, cell.samples[score])
            columns |= {score + end: each for end, each in zip(endings, mean, strict=True)}
    return columns

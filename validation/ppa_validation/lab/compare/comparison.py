"""What the results of all three comparisons have in common."""

from __future__ import annotations

import os
import pkgutil
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from ppa_core import PpaError
from ppa_core.checks import as_count, check_choice
from ppa_core.io.output.tables import write_table
from ppa_core.io.provenance import FromFiles, ReadFile
from ppa_core.types import Bools
from ppa_validation.lab.compare.bounds import Bound, assert_within
from ppa_validation.lab.compare.cells import SHARES, Cell, difference_of, score_of
from ppa_validation.lab.compare.figure import score_figure
from ppa_validation.lab.compare.table import Table, as_latex, as_text
from ppa_validation.lab.engine.grid import Label
from ppa_validation.lab.engine.outcomes import Reading, Trials, failures_note

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(FromFiles, ABC):
    """Several methods on the same patterns, at each of the `settings` of a grid.

    `trials` has, for each method and setting, what every replicate gave. `about` says what was
    simulated and with which seed. Where a method takes `**where`, that keeps only some rows, as in
    `method=["mine", "DBSCAN"], scale=0.01`.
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
        told = {}
        for method, listed in self.trials.items():
            # A method that ignores a name of the grid has the same trials at each of its values.
            own = {id(each): each for each in listed}.values()
            failed = np.concatenate([self._failed(each) for each in own])
            errors, faults = Counter[str](), Counter[str]()
            for each in own:
                errors.update(each.errors)
                faults.update(each.faults)
            if failed.any():
                told[method] = failures_note(int(failed.sum()), len(failed), errors, faults)
        return told

    @property
    def all_answered(self) -> bool:
        """Whether every method gave an answer at least once."""
        return all(any(not self._failed(x).all() for x in own) for own in self.trials.values())

    def to_frame(self) -> pd.DataFrame:
        """A row for each method and setting: each score, and its standard error as `score_se`.

        A score rests on the `n_used` replicates that gave an answer, and `n_failed` gave none.
        `seconds` is the median time for a pattern.
        """
        return frame_of((cell, self._columns(cell)) for cell in self._cells())

    def replicates(self) -> pd.DataFrame:
        """A row for each method, setting and pattern, with the method's own values and its time."""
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
        """Each score of each method less that of the `baseline`, by default the first method.

        The rows have the `score`, the `difference`, its `se`, the `lower` and `upper` ends of its
        95% interval, and the `n_pairs` patterns for which both methods have that score. What those
        patterns have in common cancels, so the interval is shorter than that of two studies.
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
        """Write `to_frame()` to a file. No name can be run as a formula by a spreadsheet."""
        write_table(Path(path), self.to_frame())

    def to_latex(self, *scores: str, **where: Any) -> str:
        """A table of these `scores` and their standard errors, for booktabs and graphicx."""
        return as_latex(self.table(*scores, **where))

    def plot(self, *scores: str, x: str | None = None, **where: Any) -> Figure:
        """A figure of these `scores` over the name `x`, with their 95% intervals.

        `x` is by default the radius, or else the first name of the grid that has numbers. Each
        other name that varies gets its own panels.
        """
        return score_figure(self.table(*scores, **where), x, self.methods)

    def figures(self) -> dict[str, Figure]:
        """The figures of the report. Of a large grid they show the first panels."""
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
        """Raise an AssertionError unless a `score` of a `method` keeps to its bounds everywhere.

        `within=0.1` means from -0.1 to 0.1. The measured value is judged. But a right method's
        "level" or "coverage" lies on its bound, so those fail only if they miss it by more than
        chance explains, which a right method does at most once in 1000. The check also fails if
        the score is undefined, or if more than `max_failed` replicates of a setting failed.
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
                f"For {method}, {self.failures[method]} Repair that, or allow some with max_failed."
            )
        assert_within(cells, own, score, bound)

    def save(
        self, folder: str | os.PathLike[str], *, overwrite: bool = False, figures: str | None = None
    ) -> None:
        """Write the tables as CSV and LaTeX, a report and result.json, which `ppa.load` reads.

        `figures` adds each figure as "pdf", "svg" or "png". A file that ppa did not write is
        replaced only with `overwrite`.
        """
        # Output folders belong to `ppa`, which imports this package, so it is looked up by name.
        save = pkgutil.resolve_name("ppa.analyses.methods.compare:save")
        save(self, folder, overwrite=overwrite, figures=figures)

    def summary(self) -> str:
        """The table of the main scores, and what qualifies it."""
        return "\n".join([as_text(self.table()), *self.remarks()])

    def remarks(self) -> list[str]:
        """The failures of each method, and the notes."""
        return [*(f"For {name}, {told}" for name, told in self.failures.items()), *self.notes]

    def __repr__(self) -> str:
        return self.summary()

    def table(self, *scores: str, **where: Any) -> Table:
        """These `scores` with their intervals, as figures and printed tables take them."""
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
        """All that it holds, as plain numbers, text and arrays."""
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
        """The comparison that gave `as_data`, even if its tuples have become lists."""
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
        wanted = {name: _listed(values) for name, values in where.items()}
        seen: dict[str, dict[Any, None]] = {}
        has_match, names = False, dict[str, None]()
        for k, setting in enumerate(self.settings):
            own = (self._cells_of(name, setting, each[k]) for name, each in self.trials.items())
            cells = [cell for each in own for cell in each]
            order = [cell.series for cell in cells]
            for cell in sorted(cells, key=lambda cell: order.index(cell.series)):
                has = {"method": [cell.method]} | {name: [x] for name, x in cell.keys.items()}
                has |= {cell.along[0]: cell.along[1].tolist()} if cell.along else {}
                for name in wanted.keys() & has.keys():
                    seen.setdefault(name, {}).update(dict.fromkeys(has[name]))
                names |= dict.fromkeys(has)
                if all(_matching(has.get(name, []), x) for name, x in wanted.items()):
                    has_match = True
                    yield _cut(cell, wanted)
        for name, values in wanted.items():
            check_choice(name, "name of the grid", names)
            if absent := [x for x in values if not _matching(list(seen[name]), [x])]:
                choices = ", ".join(str(x) for x in seen[name] if x is not None)
                raise PpaError("no-such-setting", name=name, value=absent[0], choices=choices)
        if not has_match:
            raise PpaError("no-rows-match", where=where)


def _listed(values: Any) -> list[Any]:
    return list(values) if isinstance(values, list | tuple | np.ndarray) else [values]


def _matching(labels: Sequence[Any], wanted: Sequence[Any]) -> list[int]:
    """A number that is typed may differ by rounding from one that np.linspace made."""

    def is_same(a: Any, b: Any) -> bool:
        are_floats = isinstance(a, float) and isinstance(b, float)
        return bool(abs(a - b) <= 1e-9 * abs(b) if are_floats else a == b)

    return [k for k, label in enumerate(labels) if any(is_same(label, x) for x in wanted)]


def _cut(cell: Cell, wanted: Mapping[str, list[Any]]) -> Cell:
    if cell.along is None or cell.along[0] not in wanted:
        return cell
    name, places = cell.along
    kept = _matching(places.tolist(), wanted[name])
    samples = {score: each[:, kept] for score, each in cell.samples.items()}
    return cell._replace(samples=samples, along=(name, places[kept]))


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


def frame_of(parts: Iterable[tuple[Cell, Mapping[str, Any]]]) -> pd.DataFrame:
    """One table, in which the columns of each part are led by the method and the cell's keys."""
    import pandas as pd

    listed, keys, others = [], dict[str, None](), dict[str, None]()
    for cell, columns in parts:
        leading = {"method": cell.method, **cell.keys}
        count = max(
            1 if cell.along is None else len(cell.along[1]), *map(np.size, columns.values())
        )
        if cell.along is not None:
            leading[cell.along[0]] = np.resize(cell.along[1], count)  # type: ignore[assignment]
        keys |= dict.fromkeys(leading)
        others |= dict.fromkeys(columns)
        listed.append((count, {**leading, **columns}))

    def column(name: str) -> Any:
        pieces = []
        for count, values in listed:
            value = values.get(name, np.nan)
            is_label = name in keys and not isinstance(value, np.ndarray)
            pieces.append(np.full(count, value, object if is_label else None))
        whole = np.concatenate(pieces)
        return whole.tolist() if whole.dtype == object else whole

    return pd.DataFrame({name: column(name) for name in keys | others})

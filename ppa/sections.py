"""What an analysis hands back: sections of plain data. All that is shown is a function of them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ppa.options.fields import as_flag
from ppa_core import Note, Pattern
from ppa_core.io.output.files import as_bytes, write_atomically
from ppa_core.io.output.tables import table_text
from ppa_core.windows.drawing import Backdrop, PointMap

if TYPE_CHECKING:
    import pandas as pd

_MOST_DRAWN = 100_000
#: Keys of result.json, with values of JSON's own types.
Record: TypeAlias = dict[str, Any]
#: Writes one file at the path that it is given.
Writer: TypeAlias = Callable[[Path], object]


@dataclass(frozen=True, eq=False)
class Section:
    """One part of a result, such as the test of the molecules. It is saved whole.

    `record` holds its keys of result.json, and `tables` its CSV files by their stems. `displays`
    holds the other numbers that its words and figures need, as `store/displays.py` can save them.
    A table or a display that is costly to make may be given as a function that makes it. `files`
    are any others, and `terms` is what a study pools, which only its checkpoints keep.
    """

    kind: str
    record: Record = field(default_factory=dict)
    tables: Mapping[str, pd.DataFrame | Callable[[], pd.DataFrame]] = field(default_factory=dict)
    displays: Mapping[str, Any] = field(default_factory=dict)
    notes: Sequence[Note] = ()
    warnings: Sequence[Note] = ()
    files: Mapping[str, Writer] = field(default_factory=dict)
    terms: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "record", plain(self.record))  # as it will be once it is loaded
        for name in ("notes", "warnings"):
            object.__setattr__(self, name, in_flags(getattr(self, name)))

    @property
    def file_names(self) -> list[str]:
        """The files that it is saved in, beside result.json."""
        return list(dict.fromkeys([*(f"{stem}.csv" for stem in self.tables), *self.files]))


@dataclass(frozen=True, eq=False)
class Findings:
    """The `sections` of one run, seen as a whole, under the `heading` of its result.json.

    `repeat` is the command or call that would repeat the run, and `next_step` one that may follow
    it. `checkpoints` holds the place or the content of each file that a later run can resume from.
    """

    heading: Record
    sections: Sequence[Section]
    repeat: str = ""
    next_step: str | None = None
    checkpoints: Mapping[str, Path | bytes] = field(default_factory=dict)

    @cached_property
    def record(self) -> Record:
        """The keys of result.json, but for the list of the sections."""
        told = {"notes": plain(self.notes), "warnings": plain(self.warnings)}
        own = {key: value for each in self.sections for key, value in each.record.items()}
        return self.heading | told | own

    @property
    def notes(self) -> list[Note]:
        """How the input was understood, and all that was assumed."""
        return list(dict.fromkeys(note for each in self.sections for note in each.notes))

    @property
    def warnings(self) -> list[Note]:
        """The reasons to doubt the answer."""
        return list(dict.fromkeys(note for each in self.sections for note in each.warnings))

    @cached_property
    def tables(self) -> Mapping[str, pd.DataFrame]:
        """The tables of all sections."""
        return _OnDemand([each.tables for each in self.sections])

    @cached_property
    def displays(self) -> Mapping[str, Any]:
        """The displays of all sections."""
        return _OnDemand([each.displays for each in self.sections])

    def files(self) -> dict[str, Writer]:
        """How to write each table and each other file of the sections."""
        tables = {f"{stem}.csv": partial(self._write, stem) for stem in self.tables}
        return tables | {name: w for each in self.sections for name, w in each.files.items()}

    def content(self, name: str) -> bytes | None:
        """What one of those files holds, unless only its writer can tell."""
        match self.files().get(name):
            case _Held(content=content):
                return as_bytes(content)
            case _ if (stem := name.removesuffix(".csv")) in self.tables and stem != name:
                return self._texts[stem]
        return None

    @cached_property
    def _texts(self) -> Mapping[str, bytes]:
        """Kept, since both the record's checksums and the files need them."""
        return _OnDemand([{stem: partial(self._text, stem) for stem in self.tables}])

    def _text(self, stem: str) -> bytes:
        return table_text(self.tables[stem])

    def _write(self, stem: str, path: Path) -> None:
        write_atomically(path, self._texts[stem])


class _OnDemand(Mapping[str, Any]):
    """Several mappings as one, in which a function is replaced by its result when it is needed."""

    def __init__(self, parts: Sequence[Mapping[str, Any]]) -> None:
        self._values = {name: value for part in parts for name, value in part.items()}

    def __getitem__(self, name: str) -> Any:
        if callable(value := self._values[name]):
            value = self._values[name] = value()
        return value

    def __contains__(self, name: object) -> bool:
        return name in self._values

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)


def pattern_record(pattern: Pattern) -> Record:
    """The keys that describe a pattern and its window."""
    lower, upper = pattern.window.bounds
    return {
        "n": pattern.n,
        "n_dropped": pattern.n_dropped,
        "n_snapped": pattern.n_snapped,
        "dim": pattern.dim,
        "unit": pattern.unit,
        "window": {"lower": lower, "upper": upper, "volume": pattern.window.volume},
    }


def drawn_rows(count: int) -> slice:
    """Of very many points, every second is drawn, or every third, and so on."""
    return slice(None, None, max(math.ceil(count / _MOST_DRAWN), 1))


def point_map(pattern: Pattern) -> PointMap:
    """The display of a pattern."""
    points = pattern.points[drawn_rows(pattern.n)]
    return PointMap(points, Backdrop.of(pattern.window), pattern.unit)


def names_where(files: Mapping[str, object]) -> list[str]:
    """The names of the `files` whose condition holds. A key may have several, between spaces."""
    return [name for names, is_there in files.items() if is_there for name in names.split()]


def holding(content: str | bytes) -> Writer:
    """The writer of a file with this `content`."""
    return _Held(content)


@dataclass(frozen=True)
class _Held:
    content: str | bytes

    def __call__(self, path: Path) -> None:
        write_atomically(path, self.content)


def in_flags(notes: Sequence[Note]) -> list[Note]:
    """The distinct `notes` as results have them, which a call and the command share."""
    return list(dict.fromkeys(note.worded(as_flag) for note in notes))


def plain(value: Any) -> Any:
    """`value` in JSON's own types. JSON has no NaN or infinity, so those become null."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, str):
        return str(value.worded(as_flag) if isinstance(value, Note) else value)
    return None if isinstance(value, float) and not math.isfinite(value) else value

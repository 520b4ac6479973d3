"""Opening a result that this or an earlier release saved."""

from __future__ import annotations

import hashlib
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ppa.options.kinds import File
from ppa.report.findings import Findings, holding
from ppa.report.pages import answers_in, figure_of, pictures_in
from ppa.result import (
    AnalyzeResult,
    BatchResult,
    ClusterResult,
    MarksResult,
    MeasureResult,
    OrientationsResult,
    Result,
    as_folder,
)
from ppa.store import checkpoints
from ppa.store.contents import REPORT, files_of
from ppa.store.folder import Writer
from ppa.store.ledger import read_ledger
from ppa.store.record import RECORD, Record, read_record
from ppa_core import PpaError, PpaWarning
from ppa_core.io.names import listed
from ppa_core.io.output.tables import parse_table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_KINDS: dict[str, type[Result]] = {
    "analyze": AnalyzeResult,
    "cluster": ClusterResult,
    "measure": MeasureResult,
    "batch": BatchResult,
    "marks": MarksResult,
    "orientations": OrientationsResult,
}
# The columns whose cells may look like numbers, or be empty, and are text all the same.
_TEXT = (
    *("image", "group", "first", "second", "reason", "note", "region", "problem", "mistake"),
    *("above_envelope", "below_envelope", "higher_at", "lower_at", "closer_at", "further_at"),
)


def load(folder: File) -> Result:
    """The `Result` that any command of any release saved in `folder`, or beside that result.json.

    It is of the class that its analysis returns. It needs none of the inputs, and `plot` shows the
    pictures of its report. A file that is missing, or was edited since, gives a warning.
    """
    path = as_folder(folder)
    path = path.parent if path.name == RECORD and not path.is_dir() else path
    record = read_record(path)
    try:
        names = [name for name in files_of(record) if Path(name).name == name]
    except (KeyError, TypeError):
        raise PpaError(
            f"{path / RECORD} is damaged, or from a later release. Run it again, or upgrade."
        ) from None
    resumable = checkpoints.names_in(path) if record["command"] == "batch" else []
    saved = Saved(_read(path, names), {name: (path / name).absolute() for name in resumable})
    return _KINDS.get(record["command"], Result)(record, saved)


@dataclass(frozen=True)
class Saved(Findings):
    """The `contents` of a result's files, read at once since a later run may replace them."""

    contents: dict[str, bytes]
    resumable: dict[str, Path]

    def to_dict(self) -> dict[str, Any]:
        return {}  # the record was read whole

    def summary(self) -> list[str]:
        return answers_in(self._page) or [f"A saved result: {', '.join(self.contents)}."]

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {}
        for name in (name for name in self.contents if name.endswith(".csv")):
            try:
                tables[name.removesuffix(".csv")] = parse_table(self.contents[name], _TEXT)
            except ValueError as error:
                cause = " ".join(str(error).split())
                raise PpaError(f"The saved {name} is damaged ({cause}). Run it again.") from None
        return tables

    def figures(self) -> list[Figure]:
        return list(map(figure_of, pictures_in(self._page)))

    def drawings(self, kind: str) -> dict[str, bytes]:
        raise PpaError("A saved result holds its figures as pixels. Run it again with --figures.")

    def files(self) -> dict[str, Writer]:
        return {name: holding(content) for name, content in self.contents.items()}

    def checkpoints(self) -> Mapping[str, Path]:
        return self.resumable

    def report(self, record: Record, repeat: str) -> str | None:
        return self._page or None

    @property
    def _page(self) -> str:
        return self.contents.get(REPORT, b"").decode(errors="replace")


def _read(folder: Path, names: list[str]) -> dict[str, bytes]:
    try:
        contents = {n: (folder / n).read_bytes() for n in names if (folder / n).is_file()}
    except OSError as error:
        raise PpaError(f"Cannot read {error.filename} ({error.strerror}). Check it.") from None
    if missing := [name for name in names if name not in contents]:
        _warn(f"{folder} lacks {listed(missing)}, so the result is loaded without.")
    if written := read_ledger(folder):
        sums = {(file.name, file.sha256) for file in written}
        if edited := [n for n in contents if (n, _checksum(contents[n])) not in sums]:
            _warn(f"{listed(edited)} in {folder} changed after the run, and may not agree with it.")
    return contents


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _warn(message: str) -> None:
    warnings.warn(message, PpaWarning, stacklevel=4)

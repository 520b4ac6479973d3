"""Reading back what this or an earlier release saved."""

from __future__ import annotations

import binascii
import zlib
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ppa.sections import Findings, Record, Section, holding
from ppa.store import checkpoints, format1
from ppa.store.integrity import as_saved
from ppa.store.ledger import read_ledger
from ppa.store.record import RECORD, read_record
from ppa_core import Note, PpaError
from ppa_core.errors import warn
from ppa_core.io.names import listed
from ppa_core.io.output.tables import parse_table

if TYPE_CHECKING:
    import pandas as pd

# The columns whose cells may look like numbers, or be empty, and are text all the same.
_TEXT = (
    *("image", "group", "first", "second", "reason", "note", "region", "problem", "mistake"),
    *("method", "baseline", "estimator", "quantity", "hypothesis"),
    *("above_envelope", "below_envelope", "higher_at", "lower_at", "closer_at", "further_at"),
    *("title", "series", "x_label", "y_label", "x_name", "y_name"),
)


def saved_names(record: Record) -> list[str]:
    """The names of a saved result's files, but for result.json and any checkpoints."""
    if record["format"] == 1:
        return format1.saved_names(record)
    own = [name for section in record["sections"] for name in section["files"]]
    return [*own, *record["pages"]]


def read_findings(folder: Path) -> tuple[Findings, Record, dict[str, bytes]]:
    """The findings in `folder`, its whole record, and the contents of the files that it names.

    Those are read at once, since a later run may replace them.
    """
    record = read_record(folder)
    try:
        names = [name for name in saved_names(record) if Path(name).name == name]
        contents = as_saved(folder / RECORD, record, _read(folder, names))
        if record["format"] == 1:
            tables = _tables(contents)
            if not read_ledger(folder):
                format1.check_whole(folder, record, tables)
            sections = [format1.as_section(record, contents, tables)]
        else:
            sections = [_section(each, record, contents) for each in record["sections"]]
    except (LookupError, TypeError, AttributeError, binascii.Error):
        raise PpaError("record-damaged", path=folder / RECORD) from None
    if missing := [name for name in names if name not in contents]:
        warn("files-missing", folder=folder, names=listed(missing))
    names = checkpoints.names_in(folder) if record["command"] == "batch" else []
    resumable = {name: (folder / name).absolute() for name in names}
    heading = {key: value for key, value in record.items() if key != "sections"}
    return Findings(heading, sections, checkpoints=resumable), record, contents


def _section(saved: Record, record: Record, contents: dict[str, bytes]) -> Section:
    own = {name: contents[name] for name in saved["files"] if name in contents}
    return Section(
        saved["kind"],
        {key: record[key] for key in saved["keys"]},
        _tables(own),
        {name: partial(_display, each) for name, each in saved["displays"].items()},
        [Note.verbatim(**each) for each in saved["notes"]],
        [Note.verbatim(**each) for each in saved["warnings"]],
        {name: holding(content) for name, content in own.items()},
    )


def _display(saved: Any) -> Any:
    from ppa.store.displays import decoded

    try:
        return decoded(saved)
    except (KeyError, TypeError, ValueError, zlib.error):
        raise PpaError("record-damaged", path=RECORD) from None


def _tables(contents: dict[str, bytes]) -> dict[str, Any]:
    names = (name for name in contents if name.endswith(".csv"))
    return {name.removesuffix(".csv"): partial(_table, name, contents[name]) for name in names}


def _table(name: str, content: bytes) -> pd.DataFrame:
    try:
        return parse_table(content, _TEXT)
    except ValueError as error:
        raise PpaError("table-damaged", name=name, cause=" ".join(str(error).split())) from None


def _read(folder: Path, names: list[str]) -> dict[str, bytes]:
    try:
        contents = {n: (folder / n).read_bytes() for n in names if (folder / n).is_file()}
    except OSError as error:
        raise PpaError("result-unreadable", path=error.filename, cause=error.strerror) from None
    # Pages, figures and exports only show the result, and git leaves out a figure's large table.
    needed = (name for name in names if name.endswith(".csv") and not name.endswith(".large.csv"))
    if missing := [name for name in needed if name not in contents]:
        raise PpaError("saved-files-missing", folder=folder, names=listed(missing))
    return contents

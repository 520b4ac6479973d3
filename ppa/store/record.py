"""result.json: what was found, and all that is needed to find it again."""

import json
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ppa.sections import Findings, Record, plain
from ppa.store.integrity import SUMS, content_sum, sha256
from ppa_core import Note, PpaError
from ppa_core.io.output.files import checksum

#: The version of the layout of result.json. Adding a key does not change it.
FORMAT = 2
RECORD, REPORT = "result.json", "report.html"


@cache
def release() -> str:
    """The version of the toolkit in this process."""
    return version("ppa-toolkit")


def heading(
    command: str, parameters: Mapping[str, Any], seed: int | None, inputs: Sequence[Path]
) -> Record:
    """The keys that every record starts with."""
    return {
        "format": FORMAT,
        "version": release(),
        "command": command,
        "parameters": plain(parameters),
        "seed": seed,
        "inputs": [  # a pipe cannot be read twice
            {
                "path": str(path),
                "sha256": checksum(path) if path.is_file() or path.is_dir() else None,
            }
            for path in inputs
        ],
    }


def whole_record(found: Findings, pages: Sequence[str]) -> Record:
    """All that result.json holds. Each section lists which of the other keys are its own."""
    from ppa.store.displays import encoded

    sections: list[Record] = [
        {
            "kind": each.kind,
            "keys": list(each.record),
            "files": each.file_names,
            "notes": list(map(saved_note, each.notes)),
            "warnings": list(map(saved_note, each.warnings)),
            "displays": {name: encoded(found.displays[name]) for name in each.displays},
        }
        for each in found.sections
    ]
    record = found.record | {"pages": list(pages), "sections": sections}
    own = {RECORD: content_sum(record)}
    for saved, each in zip(sections, found.sections, strict=True):
        contents = {name: found.content(name) for name in each.file_names}
        saved[SUMS] = own | {k: None if v is None else sha256(v) for k, v in contents.items()}
    return record


def saved_note(note: Note) -> Record:
    """The arguments of `Note.verbatim`. A value that JSON cannot hold is saved as text."""
    values = json.dumps(plain(note.values), default=str, ensure_ascii=False)
    return {
        "code": note.code,
        "text": str(note),
        "values": json.loads(values.encode(errors="replace")),
    }


def as_json(record: Record) -> str:
    """The text of result.json."""
    return json.dumps(record, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def read_record(folder: Path) -> Record:
    """The record that this or an earlier release saved in `folder`."""
    path = folder / RECORD
    try:
        record: Record = json.loads(path.read_bytes() if path.is_file() else b"")
        is_later = record["format"] > FORMAT
        if not is_later and not record.keys() >= {"version", "command", "parameters", "inputs"}:
            raise KeyError
    except OSError as error:
        raise PpaError("result-unreadable", path=path, cause=error.strerror) from None
    except (ValueError, KeyError, TypeError, RecursionError):
        raise PpaError("result-damaged" if path.exists() else "no-result", path=path) from None
    if is_later:
        raise PpaError("result-from-later-release", path=path, format=record["format"])
    return record

"""Checking that a saved result has not been changed or cut short."""

import csv
import hashlib
import io
import json
from collections.abc import Mapping
from pathlib import Path

from ppa.sections import Record
from ppa.store.ledger import read_ledger
from ppa_core import PpaError
from ppa_core.io.names import listed

#: The key under which a section has the SHA-256 of its files, and that of the record's content.
SUMS = "checksums"
_ENDINGS = {".csv": b"\n", ".html": b"</html>\n", ".vtp": b"</VTKFile>\n"}


def sha256(content: bytes) -> str:
    """The checksum of a file with this `content`."""
    return hashlib.sha256(content).hexdigest()


def content_sum(record: Record) -> str:
    """The checksum of all in a record but its checksums, however its JSON is laid out."""
    sections = [{k: v for k, v in each.items() if k != SUMS} for each in record["sections"]]
    return sha256(json.dumps(record | {"sections": sections}, sort_keys=True).encode())


def as_saved(path: Path, record: Record, contents: Mapping[str, bytes]) -> dict[str, bytes]:
    """The `contents` of the files of the `record` at `path`, or an error if one has changed.

    The ledger has every checksum, but it is hidden, so a copy of the folder often lacks it. Git may
    end the lines of every text as Windows does, and that is undone.
    """
    known: dict[str, set[str | None]] = {}
    for file in read_ledger(path.parent) or ():
        known.setdefault(file.name, set()).add(file.sha256)
    own = path.read_bytes()
    if sha256(_with_our_line_ends(own)) not in known.get(path.name, ()):
        if record["format"] == 1 and path.name in known:
            raise PpaError("saved-files-changed", folder=path.parent, names=path.name)
        known = {} if record["format"] == 1 else _own_sums(path, record)

    def restored(name: str, content: bytes) -> bytes | None:
        if name in known:
            forms = content, _with_our_line_ends(content)
            return next((each for each in forms if sha256(each) in known[name]), None)
        # In a table alone, such line ends are the mark of a spreadsheet.
        if b"\r\n" in own and Path(name).suffix in _ENDINGS:
            content = _with_our_line_ends(content)
        return content if _looks_whole(name, content) else None

    found = {name: restored(name, content) for name, content in contents.items()}
    if changed := [name for name, content in found.items() if content is None]:
        raise PpaError("saved-files-changed", folder=path.parent, names=listed(changed))
    return {name: content for name, content in found.items() if content is not None}


def _with_our_line_ends(content: bytes) -> bytes:
    return content.replace(b"\r\n", b"\n")


def _own_sums(path: Path, record: Record) -> dict[str, set[str | None]]:
    sections = record["sections"]
    if {each[SUMS][path.name] for each in sections} != {content_sum(record)}:
        raise PpaError("saved-files-changed", folder=path.parent, names=path.name)
    sums = {name: each[SUMS][name] for each in sections for name in each["files"]}
    return {name: {each} for name, each in sums.items() if each is not None}


def _looks_whole(name: str, content: bytes) -> bool:
    """A check without a checksum: the file is not cut within a line or saved by a spreadsheet."""
    if not content or not content.endswith(_ENDINGS.get(suffix := Path(name).suffix, b"")):
        return False
    if suffix != ".csv":
        return True
    try:
        header, *rows = csv.reader(io.StringIO(content.decode()))
    except (UnicodeDecodeError, csv.Error):
        return False
    has_marks = content.startswith(b"\xef\xbb\xbf") or content.endswith(b"\r\n")
    is_ours = not has_marks and all(header) and (len(header) > 1 or content == b"\n")
    return is_ours and all(len(row) == len(header) for row in rows)

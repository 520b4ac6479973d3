"""The ledger: a hidden list of the files that ppa wrote in a folder, and so may replace."""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from ppa_core import PpaError
from ppa_core.io.output.files import checksum

#: The version of the layout. Adding a key does not change it.
FORMAT = 1
LEDGER = ".ppa-files.json"
# A ledger may come with somebody else's folder, and must not reach beyond it.
_WITHIN_FOLDER = re.compile(r"(images/)?[\w-][\w.-]*", re.ASCII)


class Written(NamedTuple):
    """A file, the `command` that wrote it, and its `sha256`.

    A checkpoint has no checksum, since it is listed before it is written.
    """

    name: str
    command: str
    sha256: str | None

    def is_intact(self, folder: Path) -> bool:
        """Whether the file is still as it was written. Once it is edited, it is the user's."""
        path = folder / self.name
        try:
            is_plain = path.is_file() and not path.is_symlink()
            return is_plain and (self.sha256 is None or self.sha256 == checksum(path))
        except OSError:
            return False


def ledger_text(files: Iterable[Written]) -> str:
    """The content of a ledger. It holds no time or path, so that equal runs give equal bytes."""
    listed = [file._asdict() for file in sorted(set(files), key=str)]
    return json.dumps({"format": FORMAT, "files": listed}, indent=1) + "\n"


def read_ledger(folder: Path) -> list[Written] | None:
    """What the ledger of `folder` lists, or None if it has no sound one."""
    path = folder / LEDGER
    try:
        ledger = json.loads(path.read_bytes() if path.is_file() else b"")
        if ledger["format"] <= FORMAT:
            files = (Written(*(file[key] for key in Written._fields)) for file in ledger["files"])
            return [file for file in set(files) if _WITHIN_FOLDER.fullmatch(file.name)]
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return None
    raise PpaError("ledger-from-later-release", folder=folder)


def left_by_others(folder: Path, command: str) -> dict[str, list[str]]:
    """The files and folders in `folder` that belong to other commands, for each of those."""
    left: dict[str, set[str]] = {}
    for file in read_ledger(folder) or ():
        if file.command not in (command, ""):
            left.setdefault(file.command, set()).add(file.name.partition("/")[0])
    return {other: sorted(left[other]) for other in sorted(left)}

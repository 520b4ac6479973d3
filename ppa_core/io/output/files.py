"""Writing result files, each of which appears whole or not at all."""

import hashlib
import json
import math
import os
import re
import uuid
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from ppa_core.errors import PpaError

#: The version of the layout of result.json. Adding a key does not change it.
FORMAT = 1

_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)  # on Windows


@cache
def release() -> str:
    """The version of the toolkit in this process."""
    return version("ppa-toolkit")


def safe_name(name: object) -> str:
    """A name from a user's file as one harmless part of a path, on any system.

    A name that has to change gets a piece of its checksum, so that different names stay different.
    """
    text = str(name)
    kept = re.sub(r"[^A-Za-z0-9_.-]+", "_", text)[:80].strip(".-")
    if kept and kept == text and not _DEVICES.match(kept):
        return kept
    digest = hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:8]
    return f"{kept.replace('.', '_')}_{digest}"


def prepare_folder(folder: Path) -> None:
    """Create `folder`, so that a bad destination fails before the work and not after it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not os.access(folder, os.W_OK):
            raise PermissionError(0, "Permission denied")
    except OSError as error:
        raise _unwritable(folder, error) from None


def write_atomically(path: Path, content: str | bytes | Iterable[bytes]) -> None:
    """Write `content`, or its pieces, beside `path`, then rename it into place."""
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex}.partial")
    try:
        whole = content.encode() if isinstance(content, str) else content
        with partial.open("wb") as file:
            file.writelines([whole] if isinstance(whole, bytes) else whole)
        partial.replace(path)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        partial.unlink(missing_ok=True)


def remove_earlier(folder: Path, command: str, names: Collection[str]) -> None:
    """Remove these optional files of an earlier run of `command`, which would pass for new ones."""
    try:
        earlier = json.loads((folder / "result.json").read_bytes())["command"]
    except (OSError, ValueError, KeyError, TypeError):
        return
    for name in names if earlier == command else ():
        (folder / name).unlink(missing_ok=True)


def write_result(
    folder: Path,
    command: str,
    *,
    parameters: Mapping[str, Any],
    seed: int | None,
    inputs: Sequence[Path] = (),
    **results: Any,
) -> None:
    """Write result.json: what was found, and all that is needed to find it again."""
    record = {
        "format": FORMAT,
        "version": release(),
        "command": command,
        "parameters": parameters,
        "seed": seed,
        "inputs": [  # a pipe cannot be read twice
            {"path": str(path), "sha256": checksum(path) if path.is_file() else None}
            for path in inputs
        ],
        **results,
    }
    text = json.dumps(_plain(record), indent=2, ensure_ascii=False, allow_nan=False)
    write_atomically(folder / "result.json", text + "\n")


def _plain(value: Any) -> Any:
    """`value` in JSON's own types. JSON has no NaN or infinity, so those become null."""
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def checksum(path: Path) -> str:
    """The SHA-256 of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _unwritable(path: Path, error: OSError) -> PpaError:
    return PpaError(f"Cannot write to {path} ({error.strerror}). Choose another output folder.")

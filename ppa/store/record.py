"""result.json: what was found, and all that is needed to find it again."""

import json
import math
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from ppa.options.fields import as_flag
from ppa_core import Note, PpaError
from ppa_core.io.output.files import checksum

#: The version of the layout of result.json. Adding a key does not change it.
FORMAT = 1
RECORD = "result.json"
Record = dict[str, Any]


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
        raise PpaError(f"Cannot read {path} ({error.strerror}). Check its permissions.") from None
    except (ValueError, KeyError, TypeError, RecursionError):
        fault = "is damaged, or not from ppa" if path.exists() else "does not exist"
        raise PpaError(f"{path} {fault}. Give the folder that a run was saved in.") from None
    if is_later:
        raise PpaError(
            f"{path} is from a later release of ppa-toolkit (format {record['format']}). Upgrade."
        )
    return record

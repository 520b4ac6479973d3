"""The saved result of each image: a NumPy .npz of plain arrays and one JSON header.

docs/batch.md gives the layout. Every later release must open every earlier format.
"""

import hashlib
import io
import json
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ppa_core import PpaError
from ppa_core.io.output.files import safe_name, write_atomically
from ppa_estimators.groups.summary import Estimate, ImageSummary

#: The version of the layout. Adding a key to the header or an array does not change it.
FORMAT = 1
_RECORD = ("image", "version", "key", "notes", "n_dropped", "n_snapped")
_SCALARS = ("n", "counted", "volume", "dim", "power", "unit", "width", "correction")
_CURVES = ("values", "weight", "null", "lower", "upper")


@dataclass(frozen=True)
class Checkpoint:
    """The `summary` of an `image`, made by this `version` from inputs whose digest is `key`."""

    image: str
    version: str
    key: str
    summary: ImageSummary
    notes: list[str]
    n_dropped: int
    n_snapped: int


def digest(value: Any) -> str:
    """The SHA-256 of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()


def path_of(folder: Path, name: str) -> Path:
    """Where an image is saved. Names that differ only in case get different files everywhere."""
    return folder / f"{safe_name(name)}.{digest(name)[:8]}.npz"


def save(path: Path, checkpoint: Checkpoint) -> None:
    """Write `checkpoint`, whole or not at all."""
    summary = checkpoint.summary
    header = {
        "format": FORMAT,
        **{name: getattr(checkpoint, name) for name in _RECORD},
        **{name: getattr(summary, name) for name in _SCALARS},
        "tests": [
            {"function": name, "p_value": each.p_value, "verdict": each.verdict}
            for name, each in summary.estimates.items()
        ],
    }
    curves = [[getattr(each, name) for name in _CURVES] for each in summary.estimates.values()]
    content = io.BytesIO()
    np.savez(
        content,
        header=np.frombuffer(json.dumps(header).encode(), dtype=np.uint8),
        r=summary.r,
        curves=np.array(curves),
        simulated=summary.simulated,
    )
    write_atomically(path, content.getvalue())


def load(path: Path) -> Checkpoint | None:
    """The checkpoint at `path`, unless it is missing or damaged."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as saved:
            header = json.loads(saved["header"].tobytes())
            if header["format"] <= FORMAT:
                return _from_format_1(header, saved)
    except (OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile):
        return None
    raise PpaError(
        f"{path} is from a later release of ppa-toolkit (format {header['format']}), and this one "
        "would overwrite it. Upgrade, or choose another --out."
    )


def _from_format_1(header: dict[str, Any], arrays: Any) -> Checkpoint:
    estimates = {
        test["function"]: Estimate(
            **dict(zip(_CURVES, curves, strict=True)),
            p_value=test["p_value"],
            verdict=test["verdict"],
        )
        for test, curves in zip(header["tests"], arrays["curves"], strict=True)
    }
    summary = ImageSummary(
        **{name: header[name] for name in _SCALARS},
        r=arrays["r"],
        estimates=estimates,
        simulated=arrays["simulated"],
    )
    return Checkpoint(summary=summary, **{name: header[name] for name in _RECORD})

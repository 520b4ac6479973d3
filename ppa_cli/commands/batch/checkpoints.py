"""The saved result of each image: a NumPy .npz of plain arrays and one JSON header."""

import hashlib
import io
import json
import zipfile
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from ppa_core.io.output import safe_name, write_atomically
from ppa_estimators.groups.summary import Estimate, ImageSummary

#: The version of the layout. A file of an unknown one is computed again.
FORMAT = 1
_SCALARS = ("n", "counted", "volume", "dim", "power", "unit", "width", "correction")
_CURVES = tuple(
    field.name for field in fields(Estimate) if field.name not in ("p_value", "verdict")
)


@dataclass(frozen=True)
class Checkpoint:
    """The `summary` of the inputs whose digest is `key`, and what was noted on the way."""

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
        **{name: getattr(checkpoint, name) for name in ("key", "notes", "n_dropped", "n_snapped")},
        **{name: getattr(summary, name) for name in _SCALARS},
        "tests": {name: [each.p_value, each.verdict] for name, each in summary.estimates.items()},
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
    """The checkpoint at `path`, unless it is missing, damaged or of a later format."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as saved:
            header = json.loads(saved["header"].tobytes())
            if header["format"] != FORMAT:
                return None
            estimates = {
                name: Estimate(
                    **dict(zip(_CURVES, curves, strict=True)), p_value=p, verdict=verdict
                )
                for (name, (p, verdict)), curves in zip(
                    header["tests"].items(), saved["curves"], strict=True
                )
            }
            scalars = {name: header[name] for name in _SCALARS}
            summary = ImageSummary(
                **scalars, r=saved["r"], estimates=estimates, simulated=saved["simulated"]
            )
            return Checkpoint(
                header["key"], summary, header["notes"], header["n_dropped"], header["n_snapped"]
            )
    except (OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile):
        return None

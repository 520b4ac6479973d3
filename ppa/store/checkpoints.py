"""The saved result of each image: a NumPy .npz of plain arrays and one JSON header.

docs/batch.md gives the layout. Every later release must open every earlier format.
"""

import hashlib
import io
import json
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ppa_core import PpaError
from ppa_core.io.output.files import safe_name
from ppa_estimators.groups.molecules import MoleculeSummary
from ppa_estimators.groups.summary import Estimate, ImageSummary

#: The version of the layout. Adding a key to the header or an array does not change it.
FORMAT = 1
#: The folder of the checkpoints, within that of a study.
FOLDER = "images"
_RECORD = ("image", "version", "key", "notes", "n_dropped", "n_snapped")
_SCALARS = ("n", "counted", "volume", "dim", "power", "unit", "width", "correction")
_CURVES = ("values", "weight", "null", "lower", "upper")
_OF_MOLECULES = ("verdict", "p_value", "gap", "problem", "weight")


@dataclass(frozen=True)
class Checks:
    """The `doubts` about an image, each with its reason, and the test of any `molecules`.

    `key` is the digest of what they depend on beyond the image's summary, such as the frames.
    """

    key: str
    doubts: dict[str, str]
    molecules: MoleculeSummary | None


@dataclass(frozen=True)
class Checkpoint:
    """The `summary` of an `image`, made by this `version` from inputs whose digest is `key`.

    Release 0.1.0 saved no `checks`.
    """

    image: str
    version: str
    key: str
    summary: ImageSummary
    notes: list[str]
    n_dropped: int
    n_snapped: int
    checks: Checks | None = None


def digest(value: Any) -> str:
    """The SHA-256 of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()


def file_of(image: str) -> str:
    """Where an image is saved. Names that differ only in case get different files everywhere."""
    return f"{FOLDER}/{safe_name(image)}.{digest(image)[:8]}.npz"


def names_in(study: Path) -> list[str]:
    """The sound checkpoints in the folder of a `study`, each in the place of the image it holds."""
    names = []
    for path in sorted((study / FOLDER).glob("*.????????.npz")):
        with suppress(PpaError):
            if (saved := load(path)) and (name := file_of(saved.image)) == f"{FOLDER}/{path.name}":
                names.append(name)
    return names


def as_bytes(checkpoint: Checkpoint) -> bytes:
    """The content of a checkpoint's file."""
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
    content, more = io.BytesIO(), dict[str, Any]()
    if (checks := checkpoint.checks) is not None:
        header["checks"] = {"key": checks.key, "doubts": checks.doubts}
        if checks.molecules is not None:
            header["molecules"] = {name: getattr(checks.molecules, name) for name in _OF_MOLECULES}
            more["molecules"] = checks.molecules.curves
    np.savez(
        content,
        header=np.frombuffer(json.dumps(header).encode(), dtype=np.uint8),
        r=summary.r,
        curves=np.array(curves),
        simulated=summary.simulated,
        **more,
    )
    return content.getvalue()


def load(source: Path | bytes) -> Checkpoint | None:
    """The checkpoint at a path or with this content, unless it is missing or damaged."""
    try:
        if isinstance(source, Path) and not source.is_file():
            return None
        content = source if isinstance(source, bytes) else source.read_bytes()
        with np.load(io.BytesIO(content), allow_pickle=False) as saved:
            header = json.loads(saved["header"].tobytes())
            if header["format"] <= FORMAT:
                return _from_format_1(header, saved)
    except (OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile):
        return None
    raise PpaError(
        f"{source!s} is from a later release of ppa-toolkit (format {header['format']}), and this "
        "one would overwrite it. Upgrade, or choose another --out."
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
    checks = molecules = None
    if "molecules" in header:
        molecules = MoleculeSummary(**header["molecules"], curves=arrays["molecules"])
    if "checks" in header:
        checks = Checks(**header["checks"], molecules=molecules)
    return Checkpoint(summary=summary, checks=checks, **{name: header[name] for name in _RECORD})

"""The saved result of each image: a NumPy .npz of plain arrays and one JSON header.

docs/batch.md gives the layout. Every later release must open every earlier format.
"""

import hashlib
import io
import json
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ppa.sections import Record
from ppa.store.displays import decoded, encoded
from ppa.store.record import saved_note
from ppa_core import Note, PpaError
from ppa_core.io.output.files import safe_name, write_atomically
from ppa_core.types import Floats
from ppa_estimators import ClusteringTest
from ppa_estimators.groups.colocalization import PairSummary
from ppa_estimators.groups.molecules import MoleculeSummary
from ppa_estimators.groups.summary import Estimate, ImageSummary
from ppa_estimators.uneven.zones import Zones

#: The version of the layout. Adding a key to the header or an array does not change it.
FORMAT = 1
#: The folder of the checkpoints, within that of a study.
FOLDER = "images"
_RECORD = ("image", "version", "key", "notes", "n_dropped", "n_snapped")
_SCALARS = ("n", "counted", "volume", "dim", "power", "unit", "width", "correction")
_CURVES = ("values", "weight", "null", "lower", "upper")
_OF_MOLECULES = ("verdict", "p_value", "gap", "problem", "weight")


@dataclass(frozen=True)
class Checkpoint:
    """What `examine` found in an `image`, by this `version`, for a design whose digest is `key`.

    `record` and `tables` are those of its sections, and the rest is what a study pools. A structure
    has its `zones`, or under a named null `structure`: the points up to each distance, in the data
    and then in each simulation. Earlier releases saved only the first seven fields, and then
    also `doubts` and `molecules`.
    """

    image: str
    version: str
    key: str
    summary: ImageSummary
    notes: list[str]
    n_dropped: int
    n_snapped: int
    doubts: dict[str, Note] = field(default_factory=dict)
    molecules: MoleculeSummary | None = None
    close_pairs: ClusteringTest | None = None
    pair: PairSummary | None = None
    structure: Floats | None = None
    zones: Zones | None = None
    warnings: list[Note] = field(default_factory=list)
    record: Record = field(default_factory=dict)
    tables: dict[str, Record] = field(default_factory=dict)


class Store:
    """The checkpoints of a study, in its `folder` or, without one, in memory."""

    def __init__(self, folder: Path | None) -> None:
        self.folder, self._held = folder and folder.absolute(), dict[str, bytes]()

    def save(self, image: str, content: bytes) -> None:
        """Keep the checkpoint of an image, whole or not at all."""
        if self.folder is None:
            self._held[file_of(image)] = content
        else:
            write_atomically(self.folder / file_of(image), content)

    def load(self, image: str) -> Checkpoint | None:
        """The checkpoint of an image, unless it is missing or damaged."""
        return next(map(load, self.of([image]).values()), None)

    def of(self, images: Iterable[str]) -> dict[str, Path | bytes]:
        """The place or the content of each checkpoint that these `images` have, by its name."""
        names = list(map(file_of, images))
        if self.folder is None:
            return {name: self._held[name] for name in names if name in self._held}
        return {name: self.folder / name for name in names if (self.folder / name).is_file()}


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
    header |= {
        "doubts": {name: saved_note(note) for name, note in checkpoint.doubts.items()},
        "warnings": list(map(saved_note, checkpoint.warnings)),
        "record": checkpoint.record,
        "tables": checkpoint.tables,
        "close_pairs": encoded(checkpoint.close_pairs),
        "local": encoded(summary.local),
        "zones": encoded(checkpoint.zones),
    }
    if (molecules := checkpoint.molecules) is not None:
        header["molecules"] = {name: getattr(molecules, name) for name in _OF_MOLECULES}
        more["molecules"] = molecules.curves
    if checkpoint.pair is not None:
        values = vars(checkpoint.pair).items()
        more |= {f"pair_{name}": each for name, each in values if isinstance(each, np.ndarray)}
        header["pair"] = {key: encoded(each) for key, each in values if f"pair_{key}" not in more}
    if checkpoint.structure is not None:
        more["structure"] = checkpoint.structure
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
                return _from_arrays(header, saved)
    except (OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile):
        return None
    raise PpaError("checkpoint-from-later-release", path=source, format=header["format"])


def _from_arrays(header: dict[str, Any], arrays: Any) -> Checkpoint:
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
        local=decoded(header.get("local")),
    )
    more: dict[str, Any] = {name: header[name] for name in ("record", "tables") if name in header}
    texts = header.get("checks", {}).get("doubts", {})  # as an earlier release saved them
    more["doubts"] = {name: Note.verbatim("doubt", text) for name, text in texts.items()}
    more["doubts"] |= {
        name: Note.verbatim(**each) for name, each in header.get("doubts", {}).items()
    }
    more["warnings"] = [Note.verbatim(**each) for each in header.get("warnings", ())]
    if "molecules" in header:
        more["molecules"] = MoleculeSummary(**header["molecules"], curves=arrays["molecules"])
    if "pair" in header:
        names = (name for name in arrays if name.startswith("pair_"))
        plain = {name: decoded(each) for name, each in header["pair"].items()}
        more["pair"] = PairSummary(**plain, **{name[5:]: arrays[name] for name in names})
    more["close_pairs"] = decoded(header.get("close_pairs"))
    more["zones"] = decoded(header.get("zones"))
    more["structure"] = arrays.get("structure")
    return Checkpoint(summary=summary, **more, **{name: header[name] for name in _RECORD})

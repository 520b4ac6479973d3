"""The two STAR files of a study, as prepare_inputs.py of PyOrg writes them.

The source is code/tutorials/synth_sumb/org in github.com/anmartinezs/pyseg_system.
"""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

import numpy as np

from ppa_core import PpaError
from ppa_core.io.formats.star_files import PYORG_LISTS, PYORG_MASKS, located
from ppa_core.io.names import listed
from ppa_core.io.provenance import identity
from ppa_core.io.source import Source
from ppa_core.io.tables.labels import names_in
from ppa_core.io.tables.sheet import Sheet
from ppa_core.io.tables.star import is_star, read_loops
from ppa_core.types import Floats

#: The column that names each particle's list.
LIST = "list"


class ParticleList(NamedTuple):
    """A `source` of particles, the nm of a pixel of its picks and of its origins, and its shape."""

    name: str
    source: object
    pixel: float | None = None
    origin_pixel: float | None = None
    shape: Path | None = None


class Segmentation(NamedTuple):
    """A `mask`, cut out at `offset` from a `tomogram` that was first turned by the `angles`."""

    tomogram: str
    volume: Path
    mask: Path
    offset: Floats
    angles: Floats


def lists_particles(path: object) -> bool:
    """Whether this is a file that names lists of particles."""
    return _has_label(path, PYORG_LISTS)


def lists_masks(path: object) -> bool:
    """Whether this is a file that gives each tomogram its mask."""
    return _has_label(path, PYORG_MASKS)


def partner_of(path: Path) -> Path | None:
    """The study's other file, from the same folder. Of several, a_seg goes with a_ltomos."""
    is_partner = lists_particles if lists_masks(path) else lists_masks
    stars = (each for each in sorted(path.parent.iterdir()) if each.suffix.lower() == ".star")
    found = list(filter(is_partner, stars))
    start = path.stem.rpartition("_")[0]
    twins = [each for each in found if start and each.stem.rpartition("_")[0] == start]
    if len(found) > 1 and len(twins) != 1:
        raise PpaError("pyorg-several-partners", name=path.name, names=listed(found))
    return next(iter(twins or found), None)


def read_lists(path: Path) -> list[ParticleList]:
    """The lists that `path` names. PyOrg simulates with the second shape, where there is one."""
    sheet = _table(path, PYORG_LISTS)
    texts, shape = _texts(sheet, PYORG_LISTS), sheet.first("suSurfaceVtpSim", "suSurfaceVtp")
    stems = [PureWindowsPath(text).stem for text in texts]
    sizes = [
        sheet.numbers(label).tolist() if sheet.has(label) else [None] * len(texts)
        for label in ("psPixelSize", "psPixelSizeSvol")
    ]
    shapes = [located(text, path) for text in _texts(sheet, shape)] if shape else None
    found, places = [], dict[object, int]()
    for k, text in enumerate(texts):
        if (first := places.setdefault(identity(file := located(text, path)), k)) != k:
            again, before = (f"{path.name}, {sheet.place(row)}" for row in (k, first))
            raise PpaError("image-listed-twice", place=again, name=text, first=before)
        name = stems[k] if stems.count(stems[k]) == 1 else text
        found.append(
            ParticleList(name, file, sizes[0][k], sizes[1][k], shapes[k] if shapes else None)
        )
    return found


def read_masks(path: Path) -> list[Segmentation]:
    """The masks that `path` names. An offset or an angle that it lacks is 0."""
    sheet = _table(path, PYORG_MASKS)
    labels = [f"psSeg{end}" for end in ("OffX", "OffY", "OffZ", "Rot", "Tilt", "Psi")]
    zeros = np.zeros(len(sheet.frame))
    moves = np.column_stack([sheet.numbers(each) if sheet.has(each) else zeros for each in labels])
    rows = zip(_texts(sheet, "rlnMicrographName"), _texts(sheet, PYORG_MASKS), moves, strict=True)
    return [
        Segmentation(tomogram, located(tomogram, path), located(mask, path), move[:3], move[3:])
        for tomogram, mask, move in rows
    ]


def _has_label(path: object, label: str) -> bool:
    """PySeg's own lists of particles may name their masks too."""
    with suppress(PpaError):
        if isinstance(path, Path) and path.is_file() and is_star(source := Source(path)):
            words = source.opening.casefold().split()
            return f"_{label.casefold()}" in words and "_rlncoordinatex" not in words
    return False


def _table(path: Path, label: str) -> Sheet:
    for sheet in read_loops(Source(path)):
        if sheet.has(label):
            return sheet
    raise PpaError("manifest-empty", name=path.name)


def _texts(sheet: Sheet, label: str) -> list[str]:
    return names_in(sheet.cells(label), label).tolist()

"""The sizes of tomograms, which place coordinates that are centred or are fractions."""

from os import PathLike
from typing import Any

import numpy as np

from ppa_core.checks import as_floats
from ppa_core.errors import PpaError
from ppa_core.io.names import listed, stem
from ppa_core.io.programs.relion import TILT_SERIES
from ppa_core.io.source import Source
from ppa_core.io.tables.sheet import Sheet
from ppa_core.io.tables.star import is_star, read_loops
from ppa_core.notes import Note
from ppa_core.types import Floats

_MOST_PIXELS = 1e12
CENTRED_NOTE = Note("origin-at-centre")


def moved_note(pixel: Floats | float) -> Note:
    """What to say once centred coordinates count from the corner."""
    return Note("origin-moved-to-corner", pixel=span(pixel))


def span(sizes: Floats | float) -> str:
    """One size, or the least and the greatest."""
    return " to ".join(dict.fromkeys(f"{size:.6g}" for size in (np.min(sizes), np.max(sizes))))


def as_counts(given: Any) -> Floats:
    """The pixels along x, y and z."""
    counts = as_floats(() if isinstance(given, str | PathLike) else given, "tomogram_size")
    if counts.shape != (3,) or not (np.isfinite(counts) & (counts > 0)).all():
        raise PpaError("bad-tomogram-size", given=given)
    if counts.max() > _MOST_PIXELS:
        raise PpaError("tomogram-too-large", most=counts.max())
    return counts


def listed_sizes(path: str | PathLike[str], particles: Sheet) -> tuple[Floats, Floats | None]:
    """From a tomograms.star, the pixels of each particle's tomogram, and any size of them in nm."""
    source = Source(path)
    loops = read_loops(source) if is_star(source) else ()
    table = next((loop for loop in loops if loop.has("rlnTomoName", "rlnTomoSizeX")), None)
    if table is None or not particles.layout.image:
        raise PpaError("no-tomogram-sizes", path=path, particles=particles.path)
    known = list(map(str, table.cells("rlnTomoName")))
    places = {name: k for names in (map(stem, known), known) for k, name in enumerate(names)}
    names = particles.cells(particles.layout.image[0]).fillna("")
    rows = names.map({name: places.get(name, places.get(stem(name))) for name in names.unique()})
    if rows.isna().any():
        raise PpaError("tomograms-unlisted", path=path, names=listed(names[rows.isna()].unique()))
    index = rows.to_numpy(np.int64)
    counts = np.column_stack([table.numbers(f"rlnTomoSize{a}") for a in "XYZ"])[index]
    return counts, table.numbers(TILT_SERIES)[index] * 0.1 if table.has(TILT_SERIES) else None

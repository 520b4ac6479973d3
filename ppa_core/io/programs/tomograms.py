"""The sizes of tomograms, which place coordinates that are centred or are fractions."""

from os import PathLike
from typing import Any

import numpy as np

from ppa_core.checks import as_floats
from ppa_core.errors import PpaError
from ppa_core.io.names import listed, name_finder
from ppa_core.io.programs.relion import TILT_SERIES
from ppa_core.io.source import Source
from ppa_core.io.tables.sheet import Sheet
from ppa_core.io.tables.star import is_star, read_loops
from ppa_core.notes import Note
from ppa_core.types import Floats

_MOST_PIXELS = 1e12
_SIZES = ("rlnTomoSizeX", "rlnTomoSizeY", "rlnTomoSizeZ")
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


def listed_sizes(
    path: str | PathLike[str], particles: Sheet
) -> tuple[Floats | None, Floats | None]:
    """From a tomograms.star, the pixels of each particle's tomogram, and the size of those in nm.

    Either is None if the file lacks it for any particle. RELION writes -999 for an unknown size.
    """
    source = Source(path)
    loops = read_loops(source) if is_star(source) else ()
    table = next(filter(lists_tomograms, loops), None)
    if table is None or not particles.layout.image:
        return None, None
    known = list(map(str, table.cells("rlnTomoName")))
    places, find = {name: k for k, name in enumerate(known)}, name_finder(dict.fromkeys(known))
    names = particles.cells(particles.layout.image[0]).fillna("")
    found = {name: find(str(name)) for name in names.unique()}
    if unlisted := [name for name, matches in found.items() if len(matches) != 1]:
        raise PpaError("tomograms-unlisted", path=path, names=listed(unlisted))
    index = names.map({name: places[match] for name, (match,) in found.items()}).to_numpy(np.int64)

    def stated(*labels: str) -> Floats | None:
        if not table.has(*labels):
            return None
        values = np.column_stack([table.values(label) for label in labels])[index]
        return values if (np.isfinite(values) & (values > 0)).all() else None

    pixel = stated(TILT_SERIES)
    return stated(*_SIZES), None if pixel is None else pixel[:, 0] * 0.1


def lists_tomograms(loop: Sheet) -> bool:
    """Whether a table has a row for each tomogram."""
    return loop.has("rlnTomoName") and bool(loop.first(*_SIZES, TILT_SERIES))

"""All programs, and which of them wrote a table."""

from ppa_core.io.programs import localisations, particles, relion, spots
from ppa_core.io.programs.program import Program
from ppa_core.io.tables.columns import axis_columns
from ppa_core.io.tables.sheet import Sheet

#: Those that any table may come from, tried in this order.
IN_TABLES = (
    localisations.THUNDERSTORM,
    localisations.PICASSO,
    localisations.N_STORM,
    localisations.ELYRA,
    localisations.ONI,
    localisations.LEICA,
    localisations.SMAP,
    localisations.DECODE,
    localisations.PYME,
    spots.IMARIS,
    spots.XENIUM_BOUNDARIES,
    spots.XENIUM,
    spots.MERSCOPE,
    spots.COSMX,
    spots.STEREO_SEQ,
    spots.NAPARI,
    relion.M,
    particles.STOPGAP,
    particles.TOM,
    particles.DYNAMO,
    particles.ARTIAX,
    particles.COPICK,
    spots.IMAGEJ_RESULTS,
)


def _entries(*modules: object) -> list[Program]:
    """The programs that `modules` declare."""
    return [each for m in modules for each in vars(m).values() if isinstance(each, Program)]


#: Every program, under the heading that it has in the manual.
FIELDS = {
    "Cryo-ET": [*relion.RELION_FAMILY, relion.M, *_entries(particles)],
    "Localisation microscopy": _entries(localisations),
    "Spots, transcripts and cells": _entries(spots),
}


def names_coordinates(names: list[str]) -> bool:
    """Whether a header has columns x and y, under any program's names for them."""
    if axis_columns(names, "x") and axis_columns(names, "y"):
        return True
    return any(program.names_coordinates(names) for program in IN_TABLES)


def interpret(sheet: Sheet, container: str) -> Sheet:
    """The sheet with the layout of the program that wrote it, or as a plain `container`."""
    program = next((each for each in IN_TABLES if each.wrote(sheet)), None)
    return program.read(sheet) if program else sheet.meaning(format=container)

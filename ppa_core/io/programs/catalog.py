"""The list of all programs, and finding which of them wrote a table."""

from ppa_core.io.programs import localisations, objects, particles, relion, spots
from ppa_core.io.programs.program import Program
from ppa_core.io.tables.columns import has_x_and_y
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
    objects.NAPARI,
    objects.REGIONPROPS,
    objects.CELLPROFILER,
    spots.VISIUM,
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
    "Spots, transcripts and cells": _entries(objects, spots),
}


def names_coordinates(names: list[str]) -> bool:
    """Whether a header has columns x and y, under any program's names for them."""
    return has_x_and_y(names) or any(program.names_coordinates(names) for program in IN_TABLES)


def interpret(sheet: Sheet, container: str) -> Sheet:
    """The sheet with the layout of the program that wrote it, or as a plain `container`."""
    for program in IN_TABLES:
        if program.wrote(named := program.named(sheet)):
            return program.read(named)
    return sheet.meaning(format=container)

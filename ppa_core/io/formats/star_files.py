"""STAR files: the table of particles in one, or in the file that an optimisation set names."""

import re
from dataclasses import replace
from pathlib import Path, PureWindowsPath

from ppa_core.errors import PpaError
from ppa_core.io.programs.particles import CRYOLO, STOPGAP
from ppa_core.io.programs.relion import RELION_FAMILY, M
from ppa_core.io.programs.relion_positions import relion_sheet
from ppa_core.io.programs.tomograms import lists_tomograms
from ppa_core.io.source import Source
from ppa_core.io.tables.sheet import Hints, Sheet
from ppa_core.io.tables.star import is_star, read_loops, read_values
from ppa_core.notes import Note

_PARTICLES, _TOMOGRAMS = "rlnTomoParticlesFile", "rlnTomoTomogramsFile"
#: The columns that tell PyOrg's file of lists of particles, and its file of masks.
PYORG_LISTS, PYORG_MASKS = "psStarFile", "psSegImage"
_OWN_LABELS = (STOPGAP, M, CRYOLO)


def read(source: Source, hints: Hints) -> Sheet | None:
    if not is_star(source):
        return None
    if not (named := named_files(source)):
        return _particles(source, hints)
    path, tomograms = named.get(_PARTICLES), named.get(_TOMOGRAMS)
    if path is None or not path.is_file():
        cause = "no particles" if path is None else f"the particles {path}, which were not found"
        raise PpaError("set-without-particles", path=source.path, cause=cause)
    if not is_star(inner := Source(path, hints.encoding)):
        raise PpaError("set-names-no-star", path=source.path, named=path)
    notes = [Note("particles-of-set", path=path)]
    if tomograms and not tomograms.is_file():
        notes.append(Note("tomograms-not-found", tomograms=tomograms))
        tomograms = None
    sheet = _particles(inner, hints, tomograms)
    return replace(sheet, notes=(*notes, *sheet.notes))


def named_files(source: Source) -> dict[str, Path]:
    """The particles and tomograms that an optimisation set names, under their labels."""
    if not re.search(f"_({_PARTICLES}|{_TOMOGRAMS})", source.opening, re.IGNORECASE):
        return {}
    values = read_values(source, (_PARTICLES, _TOMOGRAMS))
    return {label: located(name, source.path) for label, name in values.items() if name}


def located(name: str, referrer: Path) -> Path:
    """Paths start at the project's folder, which is above the set. A copy may lie beside it."""
    path, folder = Path(PureWindowsPath(name).as_posix()), referrer.absolute().parent
    places = [*(above / path for above in (folder, *folder.parents)), folder / path.name]
    try:
        return next(filter(Path.is_file, places), path)
    except OSError as error:
        raise PpaError("cannot-look-for-file", path=referrer, cause=error.strerror) from None


def _particles(source: Source, hints: Hints, tomograms: Path | None = None) -> Sheet:
    loops = list(map(_with_relion_labels, read_loops(source)))
    programs = (*_OWN_LABELS, *RELION_FAMILY)
    found = [
        loop
        for loop in loops
        if any(program.names_coordinates(loop.names or ()) for program in programs)
        and "filament_vertices" not in loop.preamble  # crYOLO's, beside the boxes along them
    ]
    if not found and hints.columns is not None and loops:
        return loops[-1].meaning(format="STAR")
    if not found and any(map(lists_tomograms, loops)):
        raise PpaError("lists-tomograms", path=source.path)
    if not found and any(loop.first(PYORG_LISTS, PYORG_MASKS) for loop in loops):
        raise PpaError("pyorg-study", path=source.path)
    if not found and any(loop.has("psPickleFile") for loop in loops):
        raise PpaError("pyorg-pickles", path=source.path)
    if len(found) != 1:
        raise PpaError("not-one-particle-table", path=source.path, count=len(found) or "no")

    (particles,) = found
    if program := next((each for each in _OWN_LABELS if each.wrote(particles)), None):
        return program.read(particles)
    optics = next((o for o in loops if o is not particles and o.has("rlnOpticsGroup")), None)
    return relion_sheet(particles, optics, hints, tomograms)


def _with_relion_labels(loop: Sheet) -> Sheet:
    """Early versions of pytom-match-pick wrote ptm where later ones write rln."""
    return replace(loop, names=[re.sub("^ptm", "rln", name) for name in loop.names or ()])

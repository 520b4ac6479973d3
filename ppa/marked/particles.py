"""From lists to particles, each in its own tomogram and on its surface if one is given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ppa.image import read_image
from ppa.inputs.entries import Entry
from ppa.inputs.placement import region_of
from ppa.inputs.tables import name_of
from ppa.marked.sources import Sources, check_alike
from ppa.options.commands.orientations import OrientationsOptions
from ppa_core import Note, Pattern, PointTable, PpaError, Surface
from ppa_core.errors import warn
from ppa_core.io.names import listed
from ppa_core.types import Floats, Ints
from ppa_estimators import Particles
from ppa_estimators.orientations.particles import Positions, as_rotations
from ppa_estimators.orientations.twins import second_picks


@dataclass(frozen=True)
class Oriented:
    """The `particles`, which are these `rows` of their lists, and any `other` kind of neighbour.

    `surfaces` are by the names of the images, and `other_rows` are those of the other kind.
    """

    particles: Particles
    rows: Ints
    other: Positions | None
    surfaces: dict[Any, Surface]
    notes: list[Note]
    other_rows: Ints | None = None


class _Part(NamedTuple):
    table: PointTable
    other: PointTable | None = None
    surface: Surface | None = None
    normals: Floats | None = None


def read_particles(sources: Sources[OrientationsOptions], options: OrientationsOptions) -> Oriented:
    """The particles that the `options` give, at their own positions and not projected."""
    whole, first = sources.are_many and not sources.is_manifest, sources.entries[0]
    if whole and options.window is not None and first.options.window is options.window:
        names = listed((entry.name for entry in sources.entries), 3)
        raise PpaError("window-of-one-tomogram", name=name_of(options.points), some=names)
    if not sources.are_many or (whole and first.options is options):
        given = _in_one_list(sources, replace(first, image=None))
    else:
        given = _in_parts(sources)
    particles = given.particles
    if (particles.rotations * particles.rotations[0].inv()).magnitude().max() < 1e-6:
        raise PpaError("one-orientation", name=name_of(options.points))
    if len(particles.images) > 1:
        given.notes.append(Note("tomograms-apart", count=len(particles.images)))
    return _without_second_picks(given, options)


def _without_second_picks(given: Oriented, options: OrientationsOptions) -> Oriented:
    """The default's own rule, unless the options chose a null or said what to merge."""
    if not len(twins := second_picks(given.particles)):
        return given
    if options.null is not None or options.merge_duplicates is not None:
        if given.other is None:
            warn("picked-twice", count=len(twins))
        return given
    kept = np.delete(np.arange(given.particles.n), twins)
    given.notes.append(Note("second-picks-left-out", count=len(twins)))
    return replace(given, particles=given.particles.subset(kept), rows=given.rows[kept])


def _in_one_list(
    sources: Sources[OrientationsOptions], entry: Entry[OrientationsOptions]
) -> Oriented:
    (table, other, surface, normals), notes = _part(sources, entry)
    particles = Particles(table, symmetry=entry.options.symmetry, normals=normals)
    surfaces = {} if surface is None else {particles.images[0]: surface}
    if other is None:
        return Oriented(particles, table.rows, None, surfaces, notes)
    return Oriented(particles, table.rows, Positions.of(other), surfaces, notes, other.rows)


def _in_parts(sources: Sources[OrientationsOptions]) -> Oriented:
    from scipy.spatial.transform import Rotation

    parts = {
        name: p for name, p in sources.read(partial(_part, sources)).items() if len(p.table.rows)
    }
    if not parts:
        raise PpaError("no-image-to-test")
    tables = {name: part.table for name, part in parts.items()}
    check_alike(tables)
    surfaces = {name: part.surface for name, part in parts.items() if part.surface is not None}
    if surfaces and (bare := [name for name in parts if name not in surfaces]):
        raise PpaError("some-without-surface", images=listed(bare))
    normals = [part.normals for part in parts.values() if part.normals is not None]
    points, names, unit = _joined(tables)
    particles = Particles(
        points,
        Rotation.concatenate([table.rotations for table in tables.values()]),
        symmetry=sources.entries[0].options.symmetry,
        images=names,
        normals=np.vstack(normals) if normals else None,
        unit=unit,
    )
    others = {name: part.other for name, part in parts.items() if part.other is not None}
    if not others and any(entry.options.has_two_kinds for entry in sources.entries):
        raise PpaError("no-image-to-test")
    rows = np.concatenate([table.rows for table in tables.values()])
    if not others:
        return Oriented(particles, rows, None, surfaces, sources.notes)
    other, other_rows = Positions.of(*_joined(others)), [table.rows for table in others.values()]
    return Oriented(particles, rows, other, surfaces, sources.notes, np.concatenate(other_rows))


def _joined(tables: dict[str, PointTable]) -> tuple[Floats, Any, str | None]:
    """All points, the name of the image of each, and their unit."""
    points = [table.points for table in tables.values()]
    names = np.array(list(tables), dtype=object).repeat(list(map(len, points)))
    return np.vstack(points), names, next(iter(tables.values())).unit


def _part(
    sources: Sources[OrientationsOptions], entry: Entry[OrientationsOptions]
) -> tuple[_Part, list[Note]]:
    """These tests keep the positions, so a window only chooses particles and gives normals."""
    source, options, reader = entry.source, entry.options, sources.reader
    if entry.image is not None and options.has_two_kinds and _lacks_other(sources, entry):
        options = replace(options, other=None, other_where=None)
    many, surface, normals = not sources.is_manifest, None, None
    if options.box is None and region_of(source, options) is None and not options.wants_surface:
        _, tables, notes = reader.tables(source, options, entry.image, many=many)
    else:
        image = read_image(source, options, image=entry.image, reader=reader, many=many)
        tables, notes = image.tables, image.notes
        if isinstance(window := image.pattern.window, Surface):
            surface, normals = window, window.normals_at(image.pattern.points)
    table = _with_rotations(tables[0], sources, entry)
    return _Part(table, tables[1] if len(tables) > 1 else None, surface, normals), notes


def _lacks_other(sources: Sources[OrientationsOptions], entry: Entry[OrientationsOptions]) -> bool:
    """Whether a list of the second kind has none in this tomogram, which is no fault."""
    try:
        sources.reader.tables(entry.source, entry.options, entry.image)
    except PpaError as error:
        return error.code in ("no-such-image", "nothing-selected")
    return False


def _with_rotations(
    table: PointTable, sources: Sources[OrientationsOptions], entry: Entry[OrientationsOptions]
) -> PointTable:
    if (given := entry.options.rotations) is None:
        if table.rotations is None:
            is_bare = isinstance(entry.source, Pattern | np.ndarray)
            remedy = Note("give-rotations" if is_bare else "give-a-refined-list")
            name, notes = name_of(entry.source), list(table.notes)
            raise PpaError("no-orientations", name=name, notes=notes, remedy=remedy)
        return table
    if sources.is_manifest:
        names = [each.name for each in sources.entries]
        if isinstance(given, Sequence) and len(given) == len(names):
            given = dict(zip(names, given, strict=True))
        if not isinstance(given, Mapping) or entry.name not in given:
            raise PpaError("rotations-of-each-image")
        given = given[entry.name]
    rows = sources.reader.whole(entry.source, entry.options).rows
    order = np.argsort(rows)
    places = order[rows.searchsorted(table.rows, sorter=order)]
    return replace(table, rotations=as_rotations(given, len(rows))[places])

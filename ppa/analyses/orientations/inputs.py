"""From a list to particles, each in its own tomogram and on its surface if one is given."""

from dataclasses import dataclass, replace

import numpy as np

from ppa.inputs.patterns import Observed, region_of
from ppa.inputs.tables import name_of, read_table
from ppa.options.commands.orientations import OrientationsOptions
from ppa_core import Pattern, PointTable, PpaError, Surface
from ppa_core.io.names import listed
from ppa_core.types import Ints
from ppa_estimators import Particles
from ppa_estimators.orientations.particles import as_rotations


@dataclass(frozen=True)
class Oriented:
    """The `particles`, which are these `rows` of the input, and any `other` kind of neighbour."""

    particles: Particles
    rows: Ints
    other: PointTable | None
    surface: Surface | None
    notes: list[str]


class _Listed(Observed):
    """These tests keep the positions, so a window only chooses particles and gives normals."""

    options: OrientationsOptions

    def __post_init__(self) -> None:
        if self.makes_own_window and not self.options.wants_surface:
            self.tables = [table for _, table in self._read_tables()]
        else:
            super().__post_init__()

    @property
    def keeps_images(self) -> bool:
        return True

    def _read_tables(self) -> list[tuple[str, PointTable]]:
        chosen = super()._read_tables()
        for name, table in chosen:
            if len(table.images) > 1 and region_of(self.options) is not None:
                raise PpaError(
                    f"{name} holds {len(table.images):,} tomograms ({listed(table.images, 3)}), "
                    "and a window belongs to one. Pick that (--where image=NAME)."
                )
        return chosen

    def inside(self, k: int) -> PointTable:
        return self.kept(k) if self.patterns else self.tables[k]


def oriented(options: OrientationsOptions) -> Oriented:
    """The particles that the `options` give, at their own positions and not projected."""
    seen = _Listed(options)
    table, notes = _with_rotations(seen.inside(0), options), seen.notes
    window = seen.patterns[0].window if seen.patterns else None
    surface = window if isinstance(window, Surface) else None
    normals = None if surface is None else surface.normals_at(seen.patterns[0].points)
    particles = Particles(table, symmetry=options.symmetry, normals=normals)
    if (particles.rotations * particles.rotations[0].inv()).magnitude().max() < 1e-6:
        raise PpaError(
            f"All particles of {name_of(options.points)} have one orientation, as picks do before "
            "they are aligned. Give the refined list."
        )
    if len(particles.images) > 1:
        notes.append(
            f"Each of the {len(particles.images):,} tomograms keeps its own neighbours and "
            "orientations, and their pairs are counted together."
        )
    other = seen.inside(1) if len(seen.tables) > 1 else None
    return Oriented(particles, table.rows, other, surface, notes)


def _with_rotations(table: PointTable, options: OrientationsOptions) -> PointTable:
    name = name_of(options.points)
    if options.rotations is None:
        if table.rotations is None:
            remedy = "Give a list from RELION, Warp, Dynamo, STOPGAP, TOM or copick that has them."
            if isinstance(options.points, Pattern | np.ndarray):
                remedy = "Give them as rotations=."
            raise PpaError(
                " ".join([f"There are no orientations in {name}.", *table.notes, remedy])
            )
        return table
    rows = read_table(options.points, name, options, has_window=True).rows
    order = np.argsort(rows)
    places = order[rows.searchsorted(table.rows, sorter=order)]
    return replace(table, rotations=as_rotations(options.rotations, len(rows))[places])

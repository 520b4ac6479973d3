"""One image, read: the first step on the path from a source to its answer."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ppa.inputs import references
from ppa.inputs.cells import Regions, cell_names
from ppa.inputs.columns import frames_of, without_markers
from ppa.inputs.entries import Entry
from ppa.inputs.placement import Outline, outline_of, place
from ppa.inputs.pyorg.files import lists_masks, lists_particles
from ppa.inputs.pyorg.study import one_image
from ppa.inputs.reader import Reader
from ppa.inputs.simulated.shapes import shape_files
from ppa.inputs.tables import input_files
from ppa.inputs.uncertainties import Uncertainties, uncertainties_of
from ppa.inputs.windows import is_mesh
from ppa.options.nulls import ExamineOptions
from ppa.options.points import FrameOptions, ImageOptions
from ppa_core import Box, Grid, Measure, Mesh, Note, Pattern, PointTable, PpaError, Surface, Window
from ppa_core.types import Floats, Ints
from ppa_core.windows.regions import ground, locate
from ppa_sim.nulls.labelling import numbered

_MOSTLY_UNIQUE = 0.9


@dataclass(frozen=True, eq=False)
class Image:
    """One or two `patterns` in one window, with `notes` on all that was assumed.

    `names`, `tables`, `picks`, `frames` and `uncertainties` have an entry for each pattern. `picks`
    has all selected positions as they were read, including any outside the window. The rows of the
    others are the pattern's points. `grid` is the lattice that the positions were rounded to, if
    any. `density`, `structure` and `particle` are what the options of those names gave.
    """

    names: list[str]
    patterns: list[Pattern]
    tables: list[PointTable]
    picks: list[Floats]
    frames: list[Ints | None]
    uncertainties: list[Uncertainties | None]
    outline: Outline
    grid: Grid | None
    notes: list[Note] = field(default_factory=list)
    density: Measure | None = None
    structure: Window | None = None
    particle: Mesh | None = None

    @property
    def pattern(self) -> Pattern:
        """The first pattern."""
        return self.patterns[0]

    @property
    def other(self) -> Pattern | None:
        """The second pattern, if there is one."""
        return self.patterns[1] if len(self.patterns) > 1 else None

    @property
    def on_surface(self) -> bool:
        """Whether the window is a Surface."""
        return isinstance(self.pattern.window, Surface)

    def unsnapped(self, k: int = 0) -> Pattern:
        """Pattern `k` as it was read, since snapping piles points up on the boundary."""
        if self.on_surface or not (pattern := self.patterns[k]).n_snapped:
            return self.patterns[k]
        picks = self.picks[k]
        return Pattern(picks, Box.bounding(np.vstack([picks, *pattern.window.bounds])))

    def regions(self, k: int = 0, column: str | None = None) -> Regions:
        """The regions of pattern `k`: those of the `column`, the window, or a column of cells."""
        drawn = {} if column is not None else self.outline.split(ground(self.pattern.window))
        if len(drawn) > 1:
            return drawn
        names = cell_names(self.tables, k, column)
        return drawn if names is None else names


def read_image(
    source: object,
    options: ImageOptions,
    *,
    image: str | None = None,
    reader: Reader | None = None,
    many: bool = False,
) -> Image:
    """The points of `source`, or of the one `image` among them, in the window of the `options`.

    The images of a study share a `reader`, so that no file is read for each of them. An analysis
    that keeps images apart by itself may allow `many` in the one window.
    """
    reader = reader or Reader()
    of_study: list[Note] = []
    if lists_masks(options.window) and not lists_particles(source):
        part, of_study = one_image(source, options)
        source, options = part.table, replace(options, **part.own)
    if options.exchange_xy is not None:
        raise PpaError("exchange-needs-pyorg")
    names, chosen, notes = reader.tables(source, options, image, many=many)
    notes += of_study
    if isinstance(options, FrameOptions):
        chosen = [
            without_markers(*each, options, notes) for each in zip(names, chosen, strict=True)
        ]
    picks = [table.points for table in chosen]
    grid = Grid.of(np.vstack(picks))
    outline = outline_of(source, chosen, grid, options, reader)
    notes += outline.notes
    patterns, tables = [], []
    for name, table in zip(names, chosen, strict=True):
        pattern, kept, told = place(name, table, outline.window, options)
        patterns.append(pattern)
        tables.append(kept)
        notes += told
    notes += _idle_options(patterns, options)

    frames: list[Ints | None] = [None] * len(tables)
    errors: list[Uncertainties | None] = [None] * len(tables)
    if isinstance(options, FrameOptions):
        kinds = zip(tables, patterns, strict=True)
        frames = [frames_of(table, options, notes, pattern) for table, pattern in kinds]
        errors = [uncertainties_of(table, options.uncertainty_column, notes) for table in tables]
    density = structure = particle = None
    if isinstance(options, ExamineOptions):
        references.check_flat_space(outline.window, options)
        density = references.density_for(patterns, options, notes)
        structure = references.structure_for(chosen[0], options, reader, notes)
        particle = references.particle_for(patterns[0].unit, options)
    notes = list(dict.fromkeys(notes))
    given = density, structure, particle
    return Image(names, patterns, tables, picks, frames, errors, outline, grid, notes, *given)


def are_several(regions: Regions, image: Image) -> bool:
    """Whether there are several regions. A column with a name for nearly each point has none."""
    if isinstance(regions, Mapping):
        return len(regions) > 1
    named = [name for name in regions if name is not None]
    return 1 < len(set(named)) < _MOSTLY_UNIQUE * len(named) and not image.on_surface


def numbered_by(regions: Regions, image: Image) -> Ints:
    """The number of the region of each point of all patterns, or -1."""
    points = np.vstack([each.points for each in image.patterns])
    if isinstance(regions, Mapping):
        return locate(list(regions.values()), points)[0]
    return numbered(regions, len(points), "The regions")[0]


def kept_regions(image: Image, column: str | None) -> tuple[Ints | None, list[Note]]:
    """Each point's region and a note, if the window or a column of each pattern has several."""
    regions, *others = (image.regions(k, column) for k in range(len(image.patterns)))
    if not isinstance(regions, Mapping):
        if any(isinstance(each, Mapping) for each in others):
            return None, []
        regions = np.concatenate([np.asarray(each, object) for each in (regions, *others)])
    if not are_several(regions, image):
        return None, []
    labels = numbered_by(regions, image)
    return labels, [Note("regions-kept", count=len(np.unique(labels[labels >= 0])))]


def sources_of(options: ImageOptions) -> list[object]:
    """All that the `options` give to be read beside the points."""
    names = "other", "window", "particle_shape", "density", "structure"
    models = shape_files(options.shapes) if isinstance(options, ExamineOptions) else []
    return [*(getattr(options, name, None) for name in names), *models]


def files_read(source: object, options: ImageOptions, entries: Iterable[Entry[Any]]) -> list[Path]:
    """The files of these images, and the `source` that lists them."""
    own = (each for entry in entries for each in (entry.source, *sources_of(entry.options)))
    return input_files(options, source, *own)


def _idle_options(patterns: list[Pattern], options: ImageOptions) -> list[Note]:
    notes = []
    if not any(pattern.n_dropped or pattern.n_snapped for pattern in patterns):
        if options.snap is not None:
            notes.append(Note("idle-snap"))
        elif options.outside != "error":
            notes.append(Note("idle-outside", outside=options.outside))
    files = (each for each in sources_of(options) if isinstance(each, Path))
    if options.mesh_unit is not None and not any(map(is_mesh, files)):
        notes.append(Note("idle-mesh-unit"))
    return notes

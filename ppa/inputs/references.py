"""Reading what points are compared with: a density image, a structure or a particle's shape.

Each function adds its assumptions to `notes`.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ppa.inputs.reader import Reader
from ppa.inputs.tables import name_of
from ppa.inputs.windows import check_convertible, mesh_scale, read_mesh
from ppa.options.nulls import ExamineOptions
from ppa_core import (
    Measure,
    Mesh,
    Note,
    Pattern,
    PointTable,
    PpaError,
    Surface,
    Window,
    read_measure,
)
from ppa_core.errors import options_renamed
from ppa_core.io.images.calibration import describe_sizes
from ppa_core.notes import option

_OF_STRUCTURE = {"label": "structure_label", "voxel_size": "structure_voxel_size"}
_OF_DENSITY = {"channel": "density_channel", "pixel_size": "density_pixel_size"}


def check_flat_space(window: Window, options: ExamineOptions) -> None:
    """Refuse on a surface the references that have no meaning there."""
    if isinstance(window, Surface):
        if options.particle_shape is not None:
            raise PpaError("shape-on-surface")
        for name in ("density", "structure"):
            if getattr(options, name) is not None:
                raise PpaError("needs-flat-space", option=option(name))


def particle_for(unit: str | None, options: ExamineOptions) -> Mesh | None:
    """The particles' shape, in the `unit` of the points."""
    if (given := options.particle_shape) is None or isinstance(given, Mesh):
        return given
    if options.mesh_unit is not None:
        check_convertible(unit, Path(given))
    return read_mesh(Path(given), mesh_scale(options.mesh_unit, options.pixel_size))


def structure_for(
    table: PointTable, options: ExamineOptions, reader: Reader, notes: list[Note]
) -> Window | None:
    """The structure, in the frame of `table`."""
    if not isinstance(path := options.structure, Path):
        return path  # type: ignore[return-value]
    own = replace(options, label=options.structure_label, voxel_size=options.structure_voxel_size)
    if path != options.window:
        own = replace(own, plane=None, window_shift=None, is_window_swapped=False)
    elif own.voxel_size is None:
        own = replace(own, voxel_size=options.voxel_size)
    with options_renamed(**_OF_STRUCTURE):
        found = reader.window(table, path, own, "structure", apart=True)
    notes += [note.renamed(**_OF_STRUCTURE) for note in found.notes]
    return found.window


def density_for(
    patterns: list[Pattern], options: ExamineOptions, notes: list[Note]
) -> Measure | None:
    """The image that random points are to follow."""
    if (given := options.density) is None:
        return None
    name, unit = name_of(given), patterns[0].unit
    image = given if isinstance(given, Measure) else _read_density(Path(given), unit, options)
    if image is given and None not in (image.unit, unit) and image.unit != unit:
        raise PpaError("density-unit", density=image.unit, points=unit)
    points = np.vstack([pattern.points for pattern in patterns])
    if image.dim != points.shape[1]:
        raise PpaError("density-dimension", name=name, dim=image.dim, points=points.shape[1])
    steps = describe_sizes(image.window.spacing)
    notes.append(Note("density-followed", name=name, steps=steps))
    voxels = image.window.voxels_at(points)
    if empty := np.count_nonzero((voxels < 0) | (image.masses[voxels] == 0)):
        if empty > len(points) / 2:
            raise PpaError("density-misses-most", count=empty, n=len(points), name=name)
        notes.append(Note("density-misses-some", count=empty, n=len(points), name=name))
    return image


def _read_density(path: Path, unit: str | None, options: ExamineOptions) -> Measure:
    def read(size: float | None) -> Measure:
        with options_renamed(**_OF_DENSITY):
            return read_measure(path, channel=options.density_channel, pixel_size=size)

    if (size := options.density_pixel_size) is None:
        check_convertible(unit, path)
        size = 1 if unit == "px" else None
    image = read(size)
    if size is not None or image.unit == "nm" or unit != "nm":
        return image
    if options.pixel_size is None:
        raise PpaError("density-pixel-unknown", name=path.name)
    return read(options.pixel_size)

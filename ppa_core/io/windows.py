"""Reading a window or a surface from a file."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ppa_core.checks import as_count, as_positive, check_lengths
from ppa_core.errors import PpaError, warn
from ppa_core.io.cells import label_value
from ppa_core.io.images.calibration import Calibration, PixelSize, describe_sizes, per_axis
from ppa_core.io.images.file import Planes, as_labels
from ppa_core.io.images.hyperstacks import Stack, by_plane
from ppa_core.io.names import CHOICES_LISTED
from ppa_core.io.provenance import ReadFile, remembering
from ppa_core.io.shapes.imod_meshes import joined, meshed_objects, moved_with, outermost
from ppa_core.io.shapes.imod_model import Model
from ppa_core.io.shapes.meshes import read_triangles
from ppa_core.io.shapes.outlines import Outlines
from ppa_core.io.source import Source
from ppa_core.io.tables.sheet import Origin
from ppa_core.io.window_formats import (
    Format,
    ImageFormat,
    ModelFormat,
    OutlineFormat,
    format_of,
    open_source,
    unknown_format,
)
from ppa_core.notes import Note
from ppa_core.surfaces.surface import Surface
from ppa_core.windows.geometry.voxels import VoxelRuns
from ppa_core.windows.mask import Mask
from ppa_core.windows.mesh import Mesh
from ppa_core.windows.polygon import Polygon
from ppa_core.windows.regions import pieces
from ppa_core.windows.window import Window


@dataclass(frozen=True)
class WindowFile:
    """A `window` with what its file says about it. `pixel` is a pixel's size in its `unit`.

    `regions(window)` gives each label or outline by its name, even after the window was moved.
    """

    window: Mask | Mesh | Polygon | Surface
    format: str
    unit: str | None
    origin: Origin | None = None
    pixel: tuple[float, ...] = ()
    notes: tuple[Note, ...] = ()
    regions: Callable[[Any], dict[str, Window]] = pieces


def read_window(
    path: str | PathLike[str],
    *,
    label: int | str | None = None,
    pixel_size: float | Sequence[float] | None = None,
    plane: int | None = None,
    z_step: float | None = None,
) -> Mask | Mesh | Polygon:
    """Read a window from a mask, a closed mesh or drawn outlines.

    The format is recognised by the file's content. The manual's page "Windows" lists the formats.

    Parameters
    ----------
    path
        The file, or the folder of an OME-Zarr image.
    label
        In a mask, the value of the voxels to take. Among outlines, a name, a class or a number
        from 1. In an IMOD model, an object's number or name. By default all are taken.
    pixel_size
        The size of a pixel in nm: one number, or (x, y, z). It overrides the header. For meshes
        and outlines it is the length of one unit of their coordinates, which are not scaled
        without it.
    plane
        The channel or time point to take, counted from 0. If the file has neither, a slice.
    z_step
        The distance between planes in nm. It overrides the header.

    Returns
    -------
    Mask, Mesh or Polygon
        A Mask in nm for an image, a Mesh for a mesh or an IMOD model, and a Polygon for outlines.

    Examples
    --------
    >>> import tifffile
    >>> labels = np.repeat([[1, 1, 1, 0, 2, 2]], 5, axis=0).astype(np.uint8)
    >>> _ = tifffile.imwrite("labels.tif", labels)
    >>> float(ppa.read_window("labels.tif", label=2, pixel_size=10).volume)
    1000.0
    """
    found = open_window(path, label=label, pixel_size=pixel_size, plane=plane, z_step=z_step)
    return remembering(_solid(found), [ReadFile.of(path)])


def read_regions(
    path: str | PathLike[str],
    *,
    pixel_size: float | Sequence[float] | None = None,
    plane: int | None = None,
    z_step: float | None = None,
) -> tuple[Mask | Mesh | Polygon, dict[str, Window]]:
    """Read a window together with its separate regions, such as the cells of a label image.

    Parameters
    ----------
    path, pixel_size, plane, z_step
        As for `read_window`.

    Returns
    -------
    window
        The union of all regions, as `read_window` reads it.
    regions
        A dict with the window of each label or outline, by its name. If the file has only one
        label or outline, the regions are its separate pieces.

    Examples
    --------
    >>> import tifffile
    >>> labels = np.repeat([[1, 1, 1, 0, 2, 2]], 5, axis=0).astype(np.uint8)
    >>> _ = tifffile.imwrite("labels.tif", labels)
    >>> window, regions = ppa.read_regions("labels.tif", pixel_size=10)
    >>> {name: float(region.volume) for name, region in regions.items()}
    {'1': 1500.0, '2': 1000.0}
    """
    found = open_window(path, pixel_size=pixel_size, plane=plane, z_step=z_step, apart=True)
    whole = remembering(_solid(found), [ReadFile.of(path)])
    parts = found.regions(whole)
    return whole, {name: remembering(part, whole.read_from) for name, part in parts.items()}


def read_surface(
    path: str | PathLike[str],
    part: str | None = None,
    *,
    picks: ArrayLike | None = None,
    label: int | str | None = None,
    pixel_size: float | Sequence[float] | None = None,
) -> Surface:
    """Read a surface from a mesh, which may be open, or from the mask of a membrane.

    Parameters
    ----------
    path
        The file of the mesh or of the 3D mask.
    part
        Which surface of a thin membrane to take: "whole", "mid", "front", "back" or "picked", as
        in `Surface.part`. The default is "whole" for a mesh, and "mid" for a mask.
    picks
        For "picked": the (n, 3) positions of the particles. The side nearest to most of them is
        taken.
    label, pixel_size
        As for `read_window`.

    Returns
    -------
    Surface
        A window in which distances are measured along the triangles.

    Examples
    --------
    >>> with open("triangle.obj", "w") as file:
    ...     print("v 0 0 0", "v 4 0 0", "v 0 3 0", "f 1 2 3", sep="\\n", file=file)
    >>> round(float(ppa.read_surface("triangle.obj").volume), 6)  # its area
    6.0
    """
    window = open_window(path, label=label, pixel_size=pixel_size, surface=True).window
    remembering(window, [ReadFile.of(path)])
    if isinstance(window, Surface):
        return window.part(part or "whole", picks)
    if isinstance(window, Mask):
        return Surface.from_mask(window, part or "mid", picks)
    raise PpaError("outlines-as-surface", path=path)


def _solid(found: WindowFile) -> Mask | Mesh | Polygon:
    assert not isinstance(found.window, Surface)
    return found.window


def open_window(
    path: str | PathLike[str],
    *,
    label: int | str | None = None,
    pixel_size: PixelSize = None,
    plane: int | None = None,
    z_step: float | None = None,
    apart: bool = False,
    surface: bool = False,
) -> WindowFile:
    """What `read_window` reads, with its format, unit and origin.

    Several labels bring a warning, unless they are to be kept `apart`. A mesh is a volume, unless
    it is wanted as a `surface`.
    """
    source = open_source(path)
    if (entry := format_of(source)) is None:
        raise unknown_format(source, Format)
    plane = None if plane is None else as_count(plane, "The plane")
    if isinstance(entry, ImageFormat):
        stack = by_plane(entry.segmentation(source), plane)
        mask, labels = _mask(stack, label_value(source.path, label), pixel_size, z_step)
        found = WindowFile(mask, entry.name, "nm", entry.origin, mask.spacing, stack.file.notes)
        if label is not None or len(labels) < 2:
            return found
        if not apart:
            warn("all-labels-taken", name=source.path.name, labels=_named(labels))
        return replace(found, regions=partial(_labelled_parts, stack))
    if isinstance(entry, ModelFormat):
        return _model(source, entry, label, plane, pixel_size, z_step, surface)
    if z_step is not None:
        raise PpaError("z-step-without-planes", path=source.path)
    if isinstance(entry, OutlineFormat):
        pixel = None if pixel_size is None else per_axis(source.path, pixel_size, 2)
        outlines = Outlines.read(source, entry, pixel).labelled(label).on_plane(plane)
        if len(outlines.regions) > 1 and label is None:
            count, choices = len(outlines.regions), outlines.choices
            outlines = outlines.noting("all-regions-taken", count=count, choices=choices)
        return _polygon(outlines, pixel_size)
    if label is not None or plane is not None:
        raise PpaError("mesh-has-no-labels", path=source.path)
    vertices, faces = read_triangles(source.path)
    factor = as_positive(1 if pixel_size is None else pixel_size, "The unit of a mesh")
    check_lengths(factor, "The unit of a mesh", 3)
    mesh = (Surface if surface else Mesh)(vertices * factor, faces)
    return WindowFile(mesh, entry.name, None if pixel_size is None else "nm")


def _model(
    source: Source,
    entry: ModelFormat,
    label: int | str | None,
    time: int | None,
    pixel_size: PixelSize,
    z_step: float | None,
    surface: bool,
) -> WindowFile:
    model = Model.read(source)
    objects, notes = meshed_objects(source, model, label, time)
    voxel = Calibration.of(model.sizes).overridden(source.path, 3, pixel_size, z_step).spacing(3)
    if voxel and pixel_size is None and z_step is None:
        notes.append(Note("model-voxel", name=source.path.name, size=describe_sizes(voxel)))
    pixel = voxel or (1.0, 1.0, 1.0)
    objects = {name: (vertices * pixel, faces) for name, (vertices, faces) in objects.items()}
    about = entry.name, "nm" if voxel else "px", entry.origin, pixel, tuple(notes)
    if surface or len(objects) == 1:
        return WindowFile((Surface if surface else Mesh)(*joined(objects.values())), *about)
    solids = outermost(objects)
    whole = Mesh(*joined(objects[name] for name in solids))
    return WindowFile(whole, *about, partial(moved_with, solids))


def _polygon(outlines: Outlines, pixel_size: PixelSize) -> WindowFile:
    import shapely

    path, entry, notes = outlines.path, outlines.format, outlines.notes
    geometry = shapely.union_all([region.geometry for region in outlines.regions.values()])
    several = len(outlines.regions) > 1
    parts = partial(_outlined_parts, outlines, geometry.bounds) if several else pieces
    if not entry.in_pixels:
        if pixel_size is not None:
            raise PpaError("outlines-have-no-pixels", path=path, unit=entry.unit)
        return WindowFile(Polygon.of(geometry), entry.name, "nm", entry.origin, (), notes, parts)
    pixel = per_axis(path, 1 if pixel_size is None else pixel_size, 2)
    polygon = Polygon.of(shapely.transform(geometry, lambda corners: corners * pixel))
    unit = "px" if pixel_size is None else "nm"
    return WindowFile(polygon, entry.name, unit, entry.origin, pixel, notes, parts)


def _outlined_parts(
    outlines: Outlines, bounds: Sequence[float], whole: Polygon
) -> dict[str, Window]:
    """The regions, scaled and moved as their union was, from these `bounds` to `whole`."""
    import shapely

    before, after = np.reshape(bounds, (2, 2)), np.array(whole.bounds)
    scale = np.ptp(after, axis=0) / np.ptp(before, axis=0)
    return {
        name: Polygon.of(
            shapely.make_valid(
                shapely.transform(shape, lambda corners: after[0] + (corners - before[0]) * scale),
                method="structure",
                keep_collapsed=False,
            )
        )
        for name, shape in outlines.kept_apart().items()
    }


def _labelled_parts(stack: Stack, whole: Mask) -> dict[str, Window]:
    runs = VoxelRuns.by_label(map(as_labels, stack.planes()), whole.dim)
    return {str(label): whole.part(each) for label, each in runs.items()}


def _mask(
    stack: Stack, label: int | None, pixel_size: PixelSize, z_step: float | None
) -> tuple[Mask, set[float]]:
    """The mask, and the first few labels that the file has."""
    path, dim = stack.file.path, stack.dim
    calibration = stack.file.calibration.overridden(path, dim, pixel_size, z_step)
    spacing, origin = calibration.known_spacing(path, dim), calibration.corner(dim)
    present: set[float] = set()
    planes = _chosen(path, stack.planes(), label, present)
    if dim == 3:
        return Mask.from_planes(planes, spacing, origin), present
    (only,) = planes
    return Mask(only, spacing, origin), present


def _chosen(file: Path, planes: Planes, label: int | None, present: set[float]) -> Planes:
    """Each plane's voxels with the label. The first few labels are added to those `present`."""
    found = False
    for stored in planes:
        plane = as_labels(stored) if (label or 0) >= 0 else stored
        if len(present) <= CHOICES_LISTED and plane.any():
            changes = plane[:, 1:][plane[:, 1:] != plane[:, :-1]]  # far fewer than the voxels
            present.update(set(np.unique(np.append(plane[:, 0], changes)).tolist()) - {0})
        chosen = plane if label is None else plane == label
        found = found or bool(chosen.any())
        yield chosen
    if label is not None and not found:
        raise PpaError("no-such-label", path=file, label=label, choices=_named(present))


def _named(labels: set[float]) -> str:
    named = ", ".join(f"{value:.10g}" for value in sorted(labels)[:CHOICES_LISTED])
    return f"{named}, ..." if len(labels) > CHOICES_LISTED else named or "none"

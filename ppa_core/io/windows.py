"""Reading a window from a file."""

import itertools
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppa_core.checks import as_count, as_floats, as_positive, check_lengths
from ppa_core.errors import PpaError, PpaWarning
from ppa_core.io.images.mrc import PLACEHOLDER_VOXEL, is_mrc, read_mrc
from ppa_core.io.images.stack import Stack, UnknownVoxelSize
from ppa_core.io.images.tiff import TIFF_MAGIC, read_tiff
from ppa_core.io.shapes.meshes import mesh_format, read_triangles
from ppa_core.io.shapes.outlines import XENIUM, Region, kept_apart, outline_format, read_outlines
from ppa_core.io.source import Source
from ppa_core.io.tables.sheet import Origin
from ppa_core.surfaces.surface import Surface
from ppa_core.windows.mask import Mask
from ppa_core.windows.mesh import Mesh
from ppa_core.windows.polygon import Polygon
from ppa_core.windows.regions import pieces
from ppa_core.windows.voxels import VoxelRuns
from ppa_core.windows.window import Window

_LABELS_NAMED = 12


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
    notes: tuple[str, ...] = ()
    regions: Callable[[Any], dict[str, Window]] = pieces


def read_window(
    path: str | PathLike[str],
    *,
    label: int | str | None = None,
    pixel_size: float | Sequence[float] | None = None,
    plane: int | None = None,
) -> Mask | Mesh | Polygon:
    """Read a segmentation as a Mask in nm, a closed surface as a Mesh, or outlines as a Polygon.

    `label` picks the voxels with that value, or the outline with that name, class or place from 1;
    without it, all are taken. `plane` picks one plane of a stack, from 0. `pixel_size`, in nm, is
    one number or (x, y, z), and overrides the header. Meshes and drawn outlines have no unit, so
    for them it is the length of one unit, and their coordinates stay as they are without it.
    """
    return _solid(open_window(path, label=label, pixel_size=pixel_size, plane=plane))


def read_regions(
    path: str | PathLike[str],
    *,
    pixel_size: float | Sequence[float] | None = None,
    plane: int | None = None,
) -> tuple[Mask | Mesh | Polygon, dict[str, Window]]:
    """What `read_window` reads, and by name each label or outline, or else each separate piece."""
    found = open_window(path, pixel_size=pixel_size, plane=plane, apart=True)
    return _solid(found), found.regions(found.window)


def _solid(found: WindowFile) -> Mask | Mesh | Polygon:
    assert not isinstance(found.window, Surface)
    return found.window


def window_format(source: Source) -> str | None:
    """The name of the format, if a window could be stored in it."""
    if source.head.startswith(TIFF_MAGIC):
        return "TIFF"
    if suffix := mesh_format(source):
        return f"{suffix[1:].upper()} mesh"
    return outline_format(source) or ("MRC" if is_mrc(source) else None)


def open_window(
    path: str | PathLike[str],
    *,
    label: int | str | None = None,
    pixel_size: float | Sequence[float] | None = None,
    plane: int | None = None,
    apart: bool = False,
    surface: bool = False,
) -> WindowFile:
    """What `read_window` reads, with its format, unit and origin.

    Several labels bring a warning, unless they are to be kept `apart`. A mesh is a volume, unless
    it is wanted as a `surface`.
    """
    source = Source(path)
    if (name := window_format(source)) is None:
        raise PpaError(
            f"{source.path} is not a whole MRC volume, nor a TIFF, a mesh (VTP, VTK, PLY, OBJ, "
            "STL) or outlines (ImageJ, GeoJSON). Check the file, or export it again."
        )
    plane = None if plane is None else as_count(plane, "The plane")
    if name in ("TIFF", "MRC"):
        mask, labels = _read_mask(source.path, label, pixel_size, plane)
        found = WindowFile(mask, name, "nm", "pixel centre", mask.spacing)
        if label is not None or len(labels) < 2:
            return found
        if not apart:
            message = f"{source.path.name} has the labels {_named(labels)}, and all are taken"
            warnings.warn(f"{message} (--label picks one).", PpaWarning, stacklevel=2)
        stack = partial(read_stack, source.path, plane, straighten=pixel_size is not None)
        return replace(found, regions=partial(_labelled_parts, stack))
    if not name.endswith("mesh"):
        return _read_polygon(source, name, label, pixel_size, plane)
    if label is not None or plane is not None:
        raise PpaError(f"{source.path} is a mesh and has no labels or planes. Leave those out.")
    vertices, faces = read_triangles(source.path)
    factor = as_positive(1 if pixel_size is None else pixel_size, "The unit of a mesh")
    check_lengths(factor, "The unit of a mesh", 3)
    mesh = (Surface if surface else Mesh)(vertices * factor, faces)
    return WindowFile(mesh, name, None if pixel_size is None else "nm")


def _read_polygon(
    source: Source,
    name: str,
    label: int | str | None,
    pixel_size: float | Sequence[float] | None,
    plane: int | None,
) -> WindowFile:
    import shapely

    regions, notes = read_outlines(source, label, plane)
    geometry = shapely.union_all([region.geometry for region in regions])
    parts = partial(_outlined_parts, regions, geometry.bounds) if len(regions) > 1 else pieces
    if name == XENIUM:
        if pixel_size is not None:
            raise PpaError(f"{source.path} is in µm and has no pixels. Leave their size out.")
        return WindowFile(Polygon.of(geometry), name, "nm", notes=tuple(notes), regions=parts)
    sizes = _spacing(source.path, Stack(iter(()), 2, (1, 1)), pixel_size)
    pixel = tuple(as_positive(size, "The pixel size") for size in np.broadcast_to(sizes, 2))
    polygon = Polygon.of(shapely.transform(geometry, lambda corners: corners * pixel))
    unit = "px" if pixel_size is None else "nm"
    return WindowFile(polygon, name, unit, "pixel corner", pixel, tuple(notes), parts)


def _outlined_parts(
    regions: list[Region], bounds: Sequence[float], whole: Polygon
) -> dict[str, Window]:
    """The `regions`, scaled and moved as their union was, from these `bounds` to `whole`."""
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
        for name, shape in kept_apart(regions).items()
    }


def _labelled_parts(read: Callable[[], Stack], whole: Mask) -> dict[str, Window]:
    planes = (each.view(np.uint8) if each.dtype == np.int8 else each for each in read().planes)
    runs = VoxelRuns.by_label(planes, whole.dim)
    return {str(label): whole.part(each) for label, each in runs.items()}


def _read_mask(
    file: Path,
    label: int | str | None,
    pixel_size: float | Sequence[float] | None,
    plane: int | None,
) -> tuple[Mask, set[float]]:
    """The mask, and the first few labels that the file has."""
    try:
        value = int(label) if isinstance(label, str) else label
    except ValueError:
        raise PpaError(f"The labels of {file} are numbers, not {label!r}. Give one.") from None
    stack = read_stack(file, plane, straighten=pixel_size is not None)
    spacing = _spacing(file, stack, pixel_size)
    # The header's origin is a length, so it is as wrong as a voxel size that is overridden.
    scale = 1.0 if pixel_size is None else spacing / np.array(stack.spacing or PLACEHOLDER_VOXEL)
    origin = np.multiply(stack.origin[: stack.dim], scale) + stack.start[: stack.dim] * spacing
    present: set[float] = set()
    planes = _chosen(file, stack.planes, value, present)
    if stack.dim == 3:
        return Mask.from_planes(planes, spacing, origin), present
    (only,) = planes
    return Mask(only, spacing, origin), present


def read_stack(path: Path, plane: int | None = None, *, straighten: bool = False) -> Stack:
    """A TIFF or MRC image, or one `plane` of it. `straighten` is that of `read_mrc`."""
    if Source(path).head.startswith(TIFF_MAGIC):
        return read_tiff(path, plane)
    stack = read_mrc(path, straighten=straighten)
    return stack if plane is None else _section(path, stack, plane)


def _section(file: Path, stack: Stack, plane: int) -> Stack:
    seen = enumerate(itertools.islice(stack.planes, plane + 1))
    ((last, values),) = deque(seen, maxlen=1)
    if last < plane:
        raise PpaError(f"{file} has no plane {plane}. Planes count from 0 to {last}.")
    return replace(stack, planes=iter([values]), dim=2, spacing=stack.spacing and stack.spacing[:2])


def _spacing(file: Path, stack: Stack, pixel_size: float | Sequence[float] | None) -> NDArray[Any]:
    if pixel_size is None and stack.spacing is None:
        raise UnknownVoxelSize(
            f"The voxel size of {file} is unknown: its header has none, or a placeholder. "
            "Give it in nm (--voxel-size), or give 1 to work in voxels."
        )
    spacing = as_floats(stack.spacing or 0 if pixel_size is None else pixel_size, "pixel_size")
    if spacing.shape not in ((), (stack.dim,)):
        raise PpaError(f"{file} is {stack.dim}D. Give one voxel size, or one for each axis.")
    check_lengths(spacing, "The voxel size", stack.dim)
    return spacing


def _chosen(
    file: Path, planes: Iterator[NDArray[Any]], label: int | None, present: set[float]
) -> Iterator[NDArray[Any]]:
    """Each plane's voxels with the label. The first few labels are added to those `present`."""
    found = False
    for stored in planes:
        # MRC has only signed bytes, so labels from 128 on come out negative.
        plane = stored.view(np.uint8) if stored.dtype == np.int8 and (label or 0) >= 0 else stored
        if len(present) <= _LABELS_NAMED and plane.any():
            present.update(np.unique(plane[plane != 0]).tolist())
        chosen = plane if label is None else plane == label
        found = found or bool(chosen.any())
        yield chosen
    if label is not None and not found:
        raise PpaError(f"{file} has no voxel with label {label}. Choose from: {_named(present)}.")


def _named(labels: set[float]) -> str:
    named = ", ".join(f"{value:g}" for value in sorted(labels)[:_LABELS_NAMED])
    return named + ", ..." * (len(labels) > _LABELS_NAMED) or "none"

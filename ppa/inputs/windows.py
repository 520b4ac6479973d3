"""Reading a window from a file, in the unit and at the origin of the points."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ppa.inputs.boxes import describe_box, numbers
from ppa.options.points import ImageOptions, WindowOptions
from ppa_core import Mask, Mesh, PointTable, Polygon, PpaError, Surface, Window
from ppa_core.checks import check_choice
from ppa_core.errors import options_renamed
from ppa_core.io.images.calibration import UnknownDepth, UnknownVoxelSize
from ppa_core.io.provenance import ReadFile, remembering
from ppa_core.io.shapes.meshes import MESH_SUFFIXES
from ppa_core.io.shapes.picks import is_picks
from ppa_core.io.units import standard_unit, to_nanometres
from ppa_core.io.window_formats import MeshFormat, format_of, open_source
from ppa_core.io.windows import WindowFile, open_window
from ppa_core.notes import Note, joined, option
from ppa_core.types import Floats
from ppa_core.windows.strays import describe_position


def check_convertible(unit: str | None, path: Path) -> None:
    """Refuse a file for points in a unit other than nm or pixels. Files are not converted to it."""
    if unit not in (None, "nm", "px"):
        raise PpaError("unit-not-convertible", unit=unit, name=path.name)


def mesh_scale(mesh_unit: str | None, pixel_size: float | None) -> float:
    """The length of one unit of a mesh file, in the unit of the results."""
    if mesh_unit is None:
        return 1.0
    unit = standard_unit(mesh_unit)
    return to_nanometres(unit, pixel_size if unit == "px" else None)[0]


def is_mesh(path: object) -> bool:
    """Whether this is the path of a mesh."""
    return isinstance(path, Path) and isinstance(format_of(open_source(path)), MeshFormat)


def read_mesh(path: Path, scale: float) -> Mesh:
    """The mesh in `path`, times `scale`."""
    if not is_mesh(path):
        raise PpaError("not-a-mesh", path=path, suffixes=", ".join(MESH_SUFFIXES))
    mesh = open_window(path, pixel_size=scale).window
    assert isinstance(mesh, Mesh)
    return remembering(mesh, [ReadFile.of(path)])


def window_for(
    table: PointTable, path: Path, options: ImageOptions, subject: str, apart: bool
) -> WindowFile:
    """The window in `path`, in the frame of `table`, with notes on what was assumed.

    Regions that are to be kept `apart` may be 2D for 3D points. The notes call the window
    `subject`.
    """
    check_convertible(table.unit, path)
    if is_mesh(path):
        if options.voxel_size is not None:
            raise PpaError("mesh-has-no-voxels", path=path)
        scale = mesh_scale(options.mesh_unit, options.pixel_size)
        read = partial(open_window, label=options.label, plane=options.plane)
        found = read(path, pixel_size=scale, surface=options.wants_surface)
        notes = [Note("mesh-unit-assumed")] if options.mesh_unit is None else []
    else:
        found, notes = _in_unit_of(table, path, options, subject, apart)
    if found.window.dim != table.points.shape[1] and not (apart and found.window.dim == 2):
        raise PpaError(
            "window-dimension",
            dim=table.points.shape[1],
            subject=subject,
            window_dim=found.window.dim,
            remedy=_to_match(table, found.window, options),
        )
    found = _with_settled_origin(table, found, path, options.mask_origin)
    if options.is_window_swapped:
        found = _with_axes_swapped(found)
    window, moves = _at_origin_of(table, found, path, subject)
    if options.window_shift is not None:
        window = _shifted(window, options.window_shift, subject)
        moves.append(Note("window-shifted", subject=subject, shift=options.window_shift))
    summary = Note(
        "window-from-file",
        subject=subject,
        window=str(window),
        name=path.name,
        format=found.format,
        extent=describe_box(window),
    )
    told = (summary, *found.notes, *notes, *moves)
    return replace(found, window=window, notes=told)  # type: ignore[arg-type]


def _to_match(table: PointTable, window: Window, options: WindowOptions) -> Note:
    """How to give the points and the window the same dimension."""
    if window.dim == 3:
        if isinstance(window, Mask) and options.plane is None:
            return Note("pick-one-plane")
        return Note("give-flat-window")
    flat = [
        str(int(found[1]) - 1) if (found := re.fullmatch(r"column (\d+)", name)) else name
        for name in table.columns[:2]
    ]
    ways = ["Give a 3D one", Note("leave-z-out", columns=",".join(flat))]
    if options.plane is not None and isinstance(window, Mask):
        ways.append(Note("leave-plane-out"))
    if hasattr(options, "per_region"):
        ways.append(Note("take-outlines"))
    return Note("give-deep-window", ways=joined(ways[:-1]), last=ways[-1])


def _with_axes_swapped(found: WindowFile) -> WindowFile:
    def swapped(mask: Any) -> Mask:
        spacing, origin = (np.array(each)[[1, 0, 2]] for each in (mask.spacing, mask.origin))
        return Mask(mask.array.swapaxes(1, 2), spacing, origin)

    def regions(whole: Mask) -> dict[str, Window]:
        return {name: swapped(part) for name, part in found.regions(swapped(whole)).items()}

    return replace(found, window=swapped(found.window), regions=regions)


def _shifted(window: Window, shift: object, subject: str) -> Window:
    offset = np.array(numbers(shift, option("window_shift")))
    if offset.shape != (window.dim,) or not np.isfinite(offset).all():
        raise PpaError("bad-window-shift", shift=shift, subject=subject, dim=window.dim)
    return _moved(window, offset)


def _moved(window: Window, offset: Floats) -> Window:
    if isinstance(window, Mask | Polygon):
        return window.moved(offset)
    assert isinstance(window, Mesh | Surface)
    return type(window)(window.vertices + offset, window.faces)


def _in_unit_of(
    table: PointTable, path: Path, options: ImageOptions, subject: str, apart: bool
) -> tuple[WindowFile, list[Note]]:
    @options_renamed(pixel_size="voxel_size")
    def read(**sizes: Any) -> WindowFile:
        is_split = apart or not options.needs_true_window  # the default verdict keeps its regions
        chosen: dict[str, Any] = {"label": options.label, "plane": options.plane, **sizes}
        return open_window(path, apart=is_split, surface=options.wants_surface, **chosen)

    given, notes = numbers(options.voxel_size, option("voxel_size")), []
    pixel, step = options.pixel_size, options.z_step
    if pixel is None and is_picks(open_source(path)):  # they share the camera's pixels
        pixel = table.pixel_size
    try:
        found = read(pixel_size=given)
    except UnknownDepth:
        if step is None and pixel is None:
            raise
        notes.append(Note("z-step-borrowed", name=path.name, step=step or pixel))
        found, step = read(z_step=step or pixel), None
    except UnknownVoxelSize as error:
        if pixel is None:
            raise _for_points(error, table, path) from None
        found = None
    if found is None or (found.unit == "px" and pixel):
        notes.append(Note("pixel-size-borrowed", name=path.name))
        found = read(pixel_size=pixel)
        if step is not None and found.window.dim == 3:
            found = read(pixel_size=pixel, z_step=step)
    elif step is not None and pixel is None and table.unit is None:
        raise PpaError("z-step-alone")

    if found.unit == "px" and table.unit == "nm":
        raise PpaError("window-in-pixels", name=path.name)
    if found.unit == "nm" and table.unit == "px" and set(found.pixel) != {1}:
        if found.pixel:
            raise PpaError("points-in-pixels-of-image", name=path.name, pixel=found.pixel[0])
        raise PpaError("points-in-pixels", name=path.name)
    if table.unit is None:
        notes.append(Note("unit-of-window", subject=subject, unit=found.unit))
    return found, notes


def _for_points(error: PpaError, table: PointTable, path: Path) -> PpaError:
    """The `error` of a window that lacks a pixel size, with the remedy that suits these points."""
    if error.code == "picks-need-pixel-size":  # `pixel_size` serves for both
        return PpaError(error.code, path=path)
    if error.code != "voxel-size-unknown" or table.unit is None:
        return error
    code = "voxel-size-for-nm" if table.unit == "nm" else "voxel-size-for-pixels"
    return PpaError(code, name=path.name)


def _with_settled_origin(
    table: PointTable, found: WindowFile, path: Path, choice: str | None
) -> WindowFile:
    """The origin in a header may place a cropped mask, or be left over from the reconstruction.

    Programs that count voxels ignore it, so for their points only the user can tell which.
    """
    mask = found.window
    if choice is not None:
        check_choice(choice, "mask origin", ("header", "zero"))
    if not (isinstance(mask, Mask) and any(mask.origin)):
        note = Note("idle-mask-origin", name=path.name)
        return found if choice is None else replace(found, notes=(*found.notes, note))
    origin = describe_position(np.array(mask.origin))
    if choice is None and table.origin is not None:
        raise PpaError("mask-origin-in-doubt", name=path.name, origin=origin, format=table.format)
    if choice == "zero":
        found = replace(found, window=mask.moved(np.negative(mask.origin)))
    note = Note("mask-origin-ignored" if choice == "zero" else "mask-origin-used", origin=origin)
    return replace(found, notes=(*found.notes, note))


def _at_origin_of(
    table: PointTable, found: WindowFile, path: Path, subject: str
) -> tuple[Window, list[Note]]:
    """Move the window to the points' origin, so that results keep the file's coordinates."""
    window = found.window
    if table.origin == "tomogram centre":
        if not isinstance(window, Mask) or any(window.origin):
            raise PpaError("tomogram-centre-unknown", name=path.name)
        extent = np.multiply(window.shape[::-1], window.spacing)
        return window.moved(-extent / 2), [
            Note("mask-centred", extent=" x ".join(f"{side:.6g}" for side in extent))
        ]
    if {table.origin, found.origin} != {"pixel centre", "pixel corner"}:
        return window, []
    half = np.array([*found.pixel[:2], 0][: window.dim]) / 2
    return _moved(window, half if table.origin == "pixel corner" else -half), [
        Note(
            "moved-half-a-pixel",
            subject=subject,
            format=table.format,
            origin=table.origin,
            window_format=found.format,
            window_origin=found.origin,
        )
    ]

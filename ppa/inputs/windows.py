"""Reading a window file so that it meets the points: the same unit, and the same origin."""

import re
import shlex
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ppa.inputs.boxes import describe_box, numbers
from ppa.options.points import TableOptions, WindowOptions
from ppa_core import Mask, Mesh, PointTable, Polygon, PpaError, Surface, Window
from ppa_core.checks import check_choice
from ppa_core.io.images.calibration import UnknownDepth, UnknownVoxelSize
from ppa_core.io.names import printable
from ppa_core.io.shapes.meshes import MESH_SUFFIXES
from ppa_core.io.units import standard_unit, to_nanometres
from ppa_core.io.window_formats import MeshFormat, format_of, open_source
from ppa_core.io.windows import WindowFile, open_window
from ppa_core.windows.strays import describe_position


def check_convertible(unit: str | None, path: Path) -> None:
    """Refuse a file for a Pattern with a unit of its own, which files are not converted to."""
    if unit not in (None, "nm", "px"):
        raise PpaError(
            f"The points are in {unit}, and {path.name} would be read in nm or pixels. "
            "Convert the points to nm, or give the object in their unit in place of the file."
        )


def mesh_scale(mesh_unit: str | None, pixel_size: float | None) -> float:
    """The length of one unit of a mesh file, in the unit of the results."""
    if mesh_unit is None:
        return 1.0
    unit = standard_unit(mesh_unit)
    return to_nanometres(unit, pixel_size if unit == "px" else None)[0]


def is_mesh(path: object) -> bool:
    """Whether this is the path of a mesh."""
    return isinstance(path, Path) and isinstance(format_of(open_source(path)), MeshFormat)


def read_mesh(path: Path, scale: float, label: int | str | None = None) -> Mesh:
    """The mesh in `path`, times `scale`."""
    if not is_mesh(path):
        raise PpaError(f"{path} is not a mesh. Give a {', '.join(MESH_SUFFIXES)} file.")
    mesh = open_window(path, label=label, pixel_size=scale).window
    assert isinstance(mesh, Mesh)
    return mesh


def window_for(
    table: PointTable,
    path: Path,
    options: WindowOptions,
    reading: TableOptions,
    *,
    apart: bool = False,
) -> WindowFile:
    """The window in `path`, in the frame of `table`, with notes on what was assumed.

    Regions that are to be kept `apart` may be 2D for 3D points.
    """
    check_convertible(table.unit, path)
    if is_mesh(path):
        if options.voxel_size is not None:
            raise PpaError(f"{path} is a mesh and has no voxels. Use --mesh-unit.")
        scale = mesh_scale(options.mesh_unit, reading.pixel_size)
        read = partial(open_window, label=options.label, plane=options.plane)
        found = read(path, pixel_size=scale, surface=options.wants_surface)
        notes = ["The mesh is taken to be in the points' unit (--mesh-unit names its own)."]
        notes *= options.mesh_unit is None
    else:
        found, notes = _in_unit_of(table, path, options, reading, apart)
    if found.window.dim != table.points.shape[1] and not (apart and found.window.dim == 2):
        raise PpaError(
            f"The points are {table.points.shape[1]}D but the window is {found.window.dim}D. "
            + _to_match(table, found.window, options)
        )
    found = _with_settled_origin(table, found, path, options.mask_origin)
    window, moves = _at_origin_of(table, found, path)
    if options.window_shift is not None:
        window = _shifted(window, options.window_shift)
        moves.append(f"The window was moved by {options.window_shift}, as given.")
    summary = f"The window is {window} from {path.name} ({found.format}): {describe_box(window)}."
    told = tuple(printable(note) for note in (summary, *found.notes, *notes, *moves))
    return replace(found, window=window, notes=told)  # type: ignore[arg-type]


def _to_match(table: PointTable, window: Window, options: WindowOptions) -> str:
    """How to give the points and the window the same dimension."""
    if window.dim == 3:
        if isinstance(window, Mask) and options.plane is None:
            return "Pick one plane (--plane)."
        return "Give a 2D one, or the points' z (--columns)."
    flat = [
        str(int(found[1]) - 1) if (found := re.fullmatch(r"column (\d+)", name)) else name
        for name in table.columns[:2]
    ]
    ways = ["Give a 3D one", f"leave z out (--columns {shlex.quote(','.join(flat))})"]
    ways += ["leave out --plane"] * (options.plane is not None and isinstance(window, Mask))
    ways += ["take outlines of cells (--per-region)"] * hasattr(options, "per_region")
    return f"{', '.join(ways[:-1])}, or {ways[-1]}."


def _shifted(window: Window, shift: object) -> Window:
    offset = np.array(numbers(shift, "--window-shift"))
    if offset.shape != (window.dim,) or not np.isfinite(offset).all():
        raise PpaError(
            f"--window-shift is {shift}, and the window is {window.dim}D. "
            "Give one finite length for each axis."
        )
    if isinstance(window, Mask | Polygon):
        return window.moved(offset)
    assert isinstance(window, Mesh | Surface)
    return type(window)(window.vertices + offset, window.faces)


def _in_unit_of(
    table: PointTable, path: Path, options: WindowOptions, reading: TableOptions, apart: bool
) -> tuple[WindowFile, list[str]]:
    read = partial(open_window, path, label=options.label, plane=options.plane, apart=apart)
    given, notes = numbers(options.voxel_size, "--voxel-size"), []
    pixel, step = reading.pixel_size, reading.z_step
    try:
        found = read(pixel_size=given)
    except UnknownDepth:
        if step is None and pixel is None:
            raise
        notes.append(f"{path.name} has no z step of its own, so it gets {step or pixel:g} nm.")
        found, step = read(z_step=step or pixel), None
    except UnknownVoxelSize:
        if pixel is None:
            raise
        found = None
    if found is None or (found.unit == "px" and pixel):
        notes.append(f"{path.name} has no voxel size of its own, so it gets the pixel size.")
        found = read(pixel_size=pixel)
        if step is not None and found.window.dim == 3:
            found = read(pixel_size=pixel, z_step=step)
    elif step is not None and pixel is None and table.unit is None:
        raise PpaError("--z-step is only the depth of a voxel. Add --pixel-size.")

    if found.unit == "px" and table.unit == "nm":
        raise PpaError(
            f"{path.name} is in pixels, and the points are in nm. Give the pixel size of the image "
            "that it was drawn on (--voxel-size)."
        )
    if found.unit == "nm" and table.unit == "px" and set(found.pixel) != {1}:
        own = f", which is {found.pixel[0]:g} if they share its binning" if found.pixel else ""
        raise PpaError(
            f"The points are in pixels, and {path.name} is in nm. Give the points' pixel size in "
            f"nm (--pixel-size){own}."
        )
    if table.unit is None:
        notes.append(f"The points are taken to be in the window's unit, {found.unit}.")
    return found, notes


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
        note = f"--mask-origin had no effect: {path.name} states no origin but 0."
        return found if choice is None else replace(found, notes=(*found.notes, note))
    origin = describe_position(np.array(mask.origin))
    if choice is None and table.origin is not None:
        raise PpaError(
            f"The header of {path.name} puts its first voxel at {origin} nm, but {table.format} "
            "ignores such origins. Give --mask-origin zero if the mask covers the whole image, "
            "or --mask-origin header if it was cut out there."
        )
    if choice == "zero":
        note = f"The origin in the mask's header, {origin}, was ignored."
        return replace(
            found, window=mask.moved(np.negative(mask.origin)), notes=(*found.notes, note)
        )
    note = f"The mask's header puts its first voxel at {origin} (--mask-origin zero ignores it)."
    return replace(found, notes=(*found.notes, note))


def _at_origin_of(table: PointTable, found: WindowFile, path: Path) -> tuple[Window, list[str]]:
    """The window moves rather than the points, so that results keep the file's coordinates."""
    window = found.window
    if table.origin == "tomogram centre":
        if not isinstance(window, Mask) or any(window.origin):
            raise PpaError(
                f"The points count from the centre of the tomogram, and {path.name} does not tell "
                "where that is. Give the tomogram's size (--tomogram-size)."
            )
        extent = np.multiply(window.shape[::-1], window.spacing)
        return window.moved(-extent / 2), [
            f"The mask's array of {' x '.join(f'{side:.6g}' for side in extent)} nm is taken to be "
            "the whole tomogram, and is centred like the points. If it is cropped, give "
            "--tomogram-size."
        ]
    if {table.origin, found.origin} != {"pixel centre", "pixel corner"}:
        return window, []
    assert isinstance(window, Mask | Polygon)
    half = np.array([*found.pixel[:2], 0][: window.dim]) / 2
    return window.moved(half if table.origin == "pixel corner" else -half), [
        f"The window was moved by half a pixel, because {table.format} counts from the "
        f"{table.origin} and {found.format} from the {found.origin}."
    ]

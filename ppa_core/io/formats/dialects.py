"""The programs whose tables are recognised by their column names, and what each one means."""

import re
from collections.abc import Callable
from dataclasses import replace

from ppa_core.errors import PpaError
from ppa_core.io.names import bare, find_name, listed, stated_unit
from ppa_core.io.tables.columns import axis_columns
from ppa_core.io.tables.sheet import Axis, Layout, Sheet

_OWN_NAMES = (("x0", "y0"), ("axis-0", "axis-1"), ("vertex_x", "vertex_y"), ("XM", "YM"))


def names_coordinates(names: list[str]) -> bool:
    """Whether a header has columns x and y, under any program's names for them."""
    if axis_columns(names, "x") and axis_columns(names, "y"):
        return True
    return any(all(find_name(names, name) for name in pair) for pair in _OWN_NAMES)


def interpret(sheet: Sheet, container: str) -> Sheet:
    """The sheet with the layout of the program that wrote it, or as a plain `container`."""
    known = next(filter(None, (dialect(sheet) for dialect in _DIALECTS)), None)
    return known or sheet.meaning(Layout(container))


def _axes(sheet: Sheet, unit: str | None, x: str, y: str, *z: str) -> list[Axis]:
    """Axes in the program's `unit`, unless somebody has written another into their names."""
    columns = map(sheet.index, (x, y, *sheet.present(*z)))
    return [Axis(k, stated_unit(sheet.name(k)) or unit) for k in columns]


def _thunderstorm(sheet: Sheet) -> Sheet | None:
    marks = ("uncertainty", "uncertainty_xy", "bkgstd", "sigma", "sigma1")
    if not (sheet.has("x", "y", "frame") and sheet.first(*marks)):
        return None
    if not any(bare(name) == "x" and "[" in name for name in sheet.names or ()):
        return None
    return sheet.meaning(Layout("ThunderSTORM", origin="pixel corner", localisations=True))


def _n_storm(sheet: Sheet) -> Sheet | None:
    if not sheet.has("Channel Name", "X", "Y", "Xc", "Yc"):
        return None
    layout = Layout(
        "N-STORM",
        _axes(sheet, "nm", "Xc", "Yc", "Zc"),
        spare=[Axis(name, "nm") for name in sheet.present("X", "Y", "Z", "Xw", "Yw", "Xwc", "Ywc")],
        channel="Channel Name",
        notes=["The drift-corrected positions were taken."],
        localisations=True,
    )
    return sheet.meaning(layout)


def _elyra(sheet: Sheet) -> Sheet | None:
    known = sheet.has("First Frame", "Position X", "Position Y")
    return sheet.meaning(Layout("Zeiss Elyra", localisations=True)) if known else None


def _oni(sheet: Sheet) -> Sheet | None:
    known = sheet.has("Channel", "Frame", "X", "Y", "Photons") or sheet.has("frameIndex", "x", "y")
    return sheet.meaning(Layout("ONI", localisations=True)) if known else None


def _leica(sheet: Sheet) -> Sheet | None:
    if not sheet.has("frameID", "eventID", "x0", "y0"):
        return None
    names = [re.sub(r"\(\w+\)$", "", name) for name in sheet.names or ()]  # as in x0(float)
    sheet = replace(sheet, names=names)
    axes = _axes(sheet, "px", "x0", "y0", "z0")
    return sheet.meaning(Layout("Leica GSD", axes, localisations=True))


def _smap(sheet: Sheet) -> Sheet | None:
    if not sheet.has("xnm", "ynm"):
        return None
    axes, image = _axes(sheet, "nm", "xnm", "ynm", "znm"), sheet.varied("filenumber")
    return sheet.meaning(Layout("SMAP", axes, image=image, localisations=True))


def _imaris(sheet: Sheet) -> Sheet | None:
    if not sheet.has("Position X", "Position Y", "Unit"):
        return None
    units = sheet.cells("Unit").dropna().astype(str).str.strip().str.lower().unique()
    if len(units) > 1:
        raise PpaError(f"{sheet.path} mixes the units {listed(units)}. Export it in one.")
    axes = _axes(sheet, next(iter(units), None), "Position X", "Position Y", "Position Z")
    image = sheet.varied("Original Image Name", "Time", "Time Index")
    return sheet.meaning(Layout("Imaris", axes, image=image))


def _xenium(sheet: Sheet) -> Sheet | None:
    if sheet.has("cell_id", "vertex_x", "vertex_y"):
        axes = _axes(sheet, "µm", "vertex_x", "vertex_y")
        note = "These points are the corners of cells, which --window takes as a region."
        return sheet.meaning(Layout("Xenium boundaries", axes, notes=[note]))
    if not sheet.has("feature_name", "x_location", "y_location"):
        return None
    notes = ["Xenium also lists control probes and poor calls; --where 'qv>=20' drops the latter."]
    axes = _axes(sheet, "µm", "x_location", "y_location", "z_location")
    layout = Layout("Xenium", axes, channel="feature_name", notes=notes * sheet.has("qv"))
    return sheet.meaning(replace(layout, origin="pixel corner", parts=["fov_name"]))


def _merscope(sheet: Sheet) -> Sheet | None:
    if not (sheet.has("global_x", "global_y") and sheet.first("barcode_id", "fov")):
        return None
    notes = [
        "global_z numbers the planes and is no length. It is left out, unless --columns names it "
        "and --pixel-size gives their distance."
    ]
    axes = _axes(sheet, "µm", "global_x", "global_y")
    planes = [Axis(name, "px") for name in sheet.present("global_z")]
    return sheet.meaning(Layout("MERSCOPE", axes, planes, notes=notes * len(planes), parts=["fov"]))


def _napari(sheet: Sheet) -> Sheet | None:
    """The last axis is x, so axis-0 is y in 2D and z in 3D. Any before those are time or so."""
    if not sheet.has("axis-0", "axis-1"):
        return None
    if sheet.has("shape-type"):
        raise PpaError(f"{sheet.path} holds napari shapes, not points. Save a points layer.")
    names = sheet.present(*(f"axis-{k}" for k in range(32)))[::-1]
    notes = [f"{', '.join(names[:3])} were taken as {', '.join('xyz'[: len(names)])}."]
    if len(names) == 3:
        notes.append("If axis-0 is time, give --columns axis-2,axis-1 --where axis-0=N.")
    axes = [Axis(name, "px") for name in names]
    layout = Layout("napari", axes[:3], axes[3:], names[:2:-1], origin="pixel centre", notes=notes)
    return sheet.meaning(layout)


def _imagej(sheet: Sheet) -> Sheet | None:
    """The Results table, whose first column is an unnamed count."""
    names = sheet.names or []
    pair = next((p for p in (("X", "Y"), ("XM", "YM")) if set(p) <= set(names)), None)
    if pair is None or (names[0] and pair[0] == "X" and not sheet.has("Area", "Mean")):
        return None
    if "Label" in names:  # the image's title, then perhaps the names of a region and a slice
        sheet = sheet.with_column("title", sheet.cells("Label").astype(str).str.split(":").str[0])
    # The centroids of areas count from a pixel's corner, but marked points from its centre.
    are_areas = sheet.has("Area") and bool((sheet.cells("Area") != 0).all())
    layout = Layout(
        "ImageJ Results",
        _axes(sheet, None, *pair, "Z"),
        image=sheet.varied("title", "Frame", "Slice"),
        origin="pixel corner" if are_areas else None,
    )
    return sheet.meaning(layout)


_DIALECTS: tuple[Callable[[Sheet], Sheet | None], ...] = (
    _thunderstorm,
    _n_storm,
    _elyra,
    _oni,
    _leica,
    _smap,
    _imaris,
    _xenium,
    _merscope,
    _napari,
    _imagej,
)

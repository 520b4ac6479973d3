"""The programs that find spots, transcripts and cells in light microscopy."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.io.names import listed
from ppa_core.io.programs.program import Coordinates, Program, with_axes, xyz
from ppa_core.io.tables.columns import has_x_and_y
from ppa_core.io.tables.sheet import Sheet
from ppa_core.notes import Note


def _imaris(program: Program, sheet: Sheet) -> Sheet:
    units = sheet.cells("Unit").dropna().astype(str).str.strip().str.lower().unique()
    if len(units) > 1:
        raise PpaError("imaris-mixed-units", path=sheet.path, units=listed(units))
    coordinates = [replace(each, unit=next(iter(units), None)) for each in program.coordinates]
    return replace(program, coordinates=coordinates).declared(sheet)


IMARIS = Program(
    name="Imaris",
    marks=["Unit"],
    coordinates=[Coordinates(xyz("Position {}", "XYZ"))],
    image=["Original Image Name", "Time", "Time Index"],
    remark="In the unit of the column `Unit`",
    adapt=_imaris,
)


def _is_results(sheet: Sheet) -> bool:
    names = sheet.names or []
    if not {"X", "Y"} <= set(names):
        return {"XM", "YM"} <= set(names)
    return not names[0] or sheet.has("Area", "Mean")


def _imagej(program: Program, sheet: Sheet) -> Sheet:
    if "Label" in (sheet.names or ()):  # the image's title, then the names of a region and a slice
        sheet = sheet.with_column("title", sheet.cells("Label").astype(str).str.split(":").str[0])
    are_areas = sheet.has("Area") and bool((sheet.cells("Area") != 0).all())
    return program.declared(sheet, origin="pixel corner" if are_areas else None)


IMAGEJ_RESULTS = Program(
    name="ImageJ Results",
    test=_is_results,
    sign="an unnamed first column, `Area` and `Mean`, or `XM`",
    coordinates=[Coordinates("XYZ"), Coordinates(["XM", "YM", "Z"])],
    image=["title", "Frame", "Slice"],
    remark="The centroids of areas count from the corner. `title` is the image's title in `Label`",
    adapt=_imagej,
)

IMAGEJ_ROI = Program(
    name="ImageJ ROI",
    sign="point selections in a .roi file or a RoiSet.zip",
    coordinates=[Coordinates("xy", "px")],
    origin="pixel centre",
    image=["time", "plane"],
    channel="counter",
    remark="With only one counter, `channel` is the image's channel. A multi-point selection needs "
    "`hyperstack` to separate channels, slices and time points",
)

FISH_QUANT = Program(
    name="FISH-quant",
    sign="a line `FISH-QUANT`",
    coordinates=[Coordinates(xyz("Pos_{}", "XYZ"), "nm")],
    origin="pixel centre",
)


GEOJSON = Program(
    name="GeoJSON",
    sign="JSON with points, as from QuPath",
    coordinates=[Coordinates("xyz", "px")],
    origin="pixel corner",
    image=["time", "plane"],
    channel="class",
)


def _xenium(program: Program, sheet: Sheet) -> Sheet:
    return program.declared(sheet, [Note("xenium-quality")] if sheet.has("qv") else [])


XENIUM = Program(
    name="Xenium",
    marks=["feature_name"],
    coordinates=[Coordinates(xyz("{}_location"), "µm")],
    origin="pixel corner",
    channel="feature_name",
    parts=["fov_name"],
    adapt=_xenium,
)

XENIUM_BOUNDARIES = Program(
    name="Xenium boundaries",
    marks=["cell_id"],
    coordinates=[Coordinates(["vertex_x", "vertex_y"], "µm")],
    notes=[Note("cell-corners")],
)

MERSCOPE = Program(
    name="MERSCOPE",
    marks=["barcode_id|fov"],
    coordinates=[Coordinates(["global_x", "global_y"], "µm")],
    planes="global_z",
    channel="gene",
    parts=["fov"],
)

COSMX = Program(
    name="CosMx",
    marks=["target|x_local_px"],
    coordinates=[Coordinates(["x_global_px", "y_global_px"], "px")],
    planes="z",
    channel="target",
    parts=["fov"],
    remark="The pixel size differs between instruments, so `pixel_size` must give it",
)

_COUNTS = "MIDCount|MIDCounts|UMICount"
_SAMPLE = 300


def _check_ungrouped(program: Program, sheet: Sheet) -> None:
    """Where spots lie thousands of whole pixels apart, 1.234 was not written as a fraction."""
    axes = program.coordinates[0].columns
    places = np.concatenate([sheet.values(axis)[:_SAMPLE] for axis in axes])
    is_small = not sheet.decimal_given and not (np.abs(places) >= 1000).any()
    if is_small and (places != places.round()).any() and (places == places.round(3)).all():
        raise PpaError("spots-not-whole", path=sheet.path, remedy=Note("name-decimal-mark"))


def _gem(program: Program, sheet: Sheet) -> Sheet:
    """The mask of a chip shares the stored coordinates, as in geftools' `readmask`."""
    _check_ungrouped(program, sheet)
    pairs = re.findall(r"(offset[xy]|binsize)\W*?=\W*?(-?\d{1,9})", sheet.preamble.casefold())
    stated = {key: int(value) for key, value in pairs}
    notes = []
    if any(offset := [stated.get(f"offset{axis}", 0) for axis in "xy"]):
        notes.append(Note("chip-offset", offset=listed(offset)))
    if (side := stated.get("binsize", 1)) > 1:
        notes.append(Note("binned-spots", side=side))
    counts = sheet.first(*_COUNTS.split("|")) or ""
    if several := int((sheet.values(counts) > 1).sum()):
        notes.append(Note("rows-count-molecules", count=several, column=counts))
    return program.declared(sheet, notes)


STEREO_SEQ = Program(
    name="Stereo-seq GEM",
    marks=["geneID|geneName", _COUNTS],
    coordinates=[Coordinates("xy", "px")],
    channel="geneName|geneID",
    remark="A pixel is the pitch of the spots, mostly 500 nm. Each row is one point, and the "
    "header's offset is not added",
    adapt=_gem,
)

_VISIUM = (
    *("barcode", "in_tissue", "array_row", "array_col"),
    *("pxl_row_in_fullres", "pxl_col_in_fullres"),
)
_BARCODE = r"(?i)\s*(?:\S*_)?[ACGT]{4,}(?:-\d+)?\s*"


def _visium_header(sheet: Sheet) -> Sequence[str] | None:
    """Space Ranger wrote none before version 2."""
    if sheet.frame.shape[1] != len(_VISIUM):
        return None
    barcodes, inside = (sheet.cells(k).head(_SAMPLE) for k in (0, 1))
    fits = barcodes.astype(str).str.fullmatch(_BARCODE, na=False) & inside.isin([0, 1])
    return _VISIUM if fits.mean() > 0.5 else None


def _visium(program: Program, sheet: Sheet) -> Sheet:
    if sheet.page_ends:  # only text can be misread
        _check_ungrouped(program, sheet)
    notes = [Note("visium-lattice")]
    inside = sheet.values("in_tissue") == 1 if sheet.has("in_tissue") else np.ones(1, bool)
    if inside.any() and not inside.all():
        notes.append(Note("spots-in-tissue", count=int(inside.sum()), total=len(inside)))
    sheet = program.declared(sheet, notes)
    x, y = sheet.layout.axes
    row = Note(
        "row-as-x", column=y.column, kind="row", names=f"{x.column}, {y.column}", axes="x, y"
    )
    return with_axes(sheet, note=[None, row])


VISIUM = Program(
    name="Visium",
    test=lambda sheet: not has_x_and_y(sheet.names or ()),
    sign="its coordinates, or six columns with no header that start with a barcode",
    coordinates=[Coordinates(["pxl_col_in_fullres", "pxl_row_in_fullres"], "px")],
    header=_visium_header,
    remark="Also Visium HD. The spots outside the tissue are kept",
    adapt=_visium,
)

ANNDATA = Program(
    name="AnnData",
    sign=".h5ad, or the object",
    coordinates=[Coordinates(xyz("spatial {}")), Coordinates(xyz("X_spatial {}"))],
    image=["library_id"],
    remark="From `obsm`, or else from the columns of `obs`",
)

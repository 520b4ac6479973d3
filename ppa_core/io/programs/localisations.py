"""The programs of single-molecule localisation microscopy."""

import re
from collections.abc import Sequence
from dataclasses import replace

from ppa_core.io.images.calibration import describe_sizes
from ppa_core.io.names import bare
from ppa_core.io.programs.program import Coordinates, Program, with_axes, xyz
from ppa_core.io.tables.sheet import Sheet
from ppa_core.notes import Note

THUNDERSTORM = Program(
    name="ThunderSTORM",
    marks=["x", "y", "frame", "uncertainty|uncertainty_xy|bkgstd|sigma|sigma1"],
    test=lambda sheet: any(bare(name) == "x" and "[" in name for name in sheet.names or ()),
    sign="a unit in square brackets",
    origin="pixel corner",
    localisations=True,
)

PICASSO = Program(
    name="Picasso",
    marks=["frame", "lpx", "lpy"],
    sign="or HDF5 with `locs`",
    coordinates=[Coordinates("xyz", "px", z_unit="nm")],
    origin="pixel centre",
    localisations=True,
    remark="HDF5 takes `Pixelsize` from its YAML, and is in nm if it has the attribute "
    "`picasso_format`",
)


def _is_n_storm(sheet: Sheet) -> bool:
    """Version 5 says Channel, as any table may, and an export may leave columns out."""
    own = ["Channel Name", "Xc", "Yc"], ["Lateral Localization Accuracy"], ["Xwc", "Ywc"]
    return any(sheet.has(*names) for names in own) or sheet.has("Xc", "Yc", "Xw", "Yw")


def _n_storm(program: Program, sheet: Sheet) -> Sheet:
    """Older versions warp only x and y, and a correction that was never made may be all zeros."""

    def is_filled(name: str) -> bool:
        return sheet.has(name) and bool(sheet.cells(name).fillna(0).ne(0).any())

    order = []
    for each in sorted(program.coordinates, key=lambda each: not is_filled(each.columns[0])):
        x, y, z = each.columns
        depths = (z, z.replace("w", ""), "Z")
        z = next(filter(is_filled, depths), None) or sheet.first(*depths) or z
        order.append(replace(each, columns=[x, y, z]))
    return replace(program, coordinates=order).declared(sheet)


N_STORM = Program(
    name="N-STORM",
    test=_is_n_storm,
    sign="`Lateral Localization Accuracy`, `Xwc`, or `Xc` with `Xw` or `Channel Name`",
    coordinates=[
        Coordinates(
            xyz("{}wc", "XYZ"),
            "nm",
            note=Note("warp-corrected"),
        ),
        Coordinates(xyz("{}c", "XYZ"), "nm", note=Note("drift-corrected")),
        Coordinates(xyz("{}w", "XYZ"), "nm"),
        Coordinates("XYZ", "nm"),
    ],
    uncertainties=[Coordinates(["Lateral Localization Accuracy"] * 2, "nm")],
    channel="Channel Name|Channel|Name",
    localisations=True,
    remark="The columns that are corrected for drift and chromatic warp are preferred",
    adapt=_n_storm,
)

ELYRA = Program(
    name="Zeiss Elyra", marks=["First Frame", "Position X", "Position Y"], localisations=True
)

ONI = Program(
    name="ONI",
    marks=["x", "y"],
    test=lambda sheet: sheet.has("Channel", "Frame", "Photons") or sheet.has("frameIndex"),
    sign="`Channel`, `Frame` and `Photons`, or `frameIndex`",
    localisations=True,
)

RAPIDSTORM = Program(
    name="rapidSTORM",
    sign="a first line of XML, which names the columns and their units",
    uncertainties=[Coordinates(xyz("Position-{}-0-uncertainty", "012"))],
    channel="Fluorophore-0-0",
    localisations=True,
)


def _leica(program: Program, sheet: Sheet) -> Sheet:
    names = [re.sub(r"\(\w+\)$", "", name) for name in sheet.names or ()]  # as in x0(float)
    return program.declared(replace(sheet, names=names))


LEICA = Program(
    name="Leica GSD",
    marks=["frameID", "eventID"],
    coordinates=[Coordinates(xyz("{}0"), "px")],
    localisations=True,
    adapt=_leica,
)

SMAP = Program(
    name="SMAP",
    sign="its coordinates, in a table or a .mat file",
    coordinates=[Coordinates(xyz("{}nm"), "nm")],
    uncertainties=[
        Coordinates(["locprecnm", "locprecnm", "locprecznm"], "nm"),
        Coordinates(xyz("{}nmerr"), "nm"),
    ],
    image=["filenumber"],
    localisations=True,
)


def decode_sheet(sheet: Sheet, unit: str | None, pixel: Sequence[float]) -> Sheet:
    """DECODE's emitters, with the `unit` of x and y and the `pixel` size of each as stored."""
    (own,) = DECODE.coordinates
    sizes = list(map(float, pixel))[::-1] if all(size > 0 for size in pixel) else []
    note = Note("pixel-size-from", size=describe_sizes(sizes), origin="px_size")
    program = replace(DECODE, coordinates=[replace(own, unit=unit)])
    return with_axes(program.declared(sheet, scale_note=note), pixel_size=sizes)


def _decode_table(program: Program, sheet: Sheet) -> Sheet:
    """A comment holds the settings as JSON, which a spreadsheet cuts into quoted cells."""
    unit = re.search(r"xy_unit\W+(px|nm)", sheet.preamble, re.IGNORECASE)
    number = r"(-?\d+(?:\.\d+)?)"
    pixel = re.search(rf"px_size\W+?{number}\W+?{number}\W*?\]", sheet.preamble, re.IGNORECASE)
    return decode_sheet(sheet, unit and unit[1], list(map(float, pixel.groups())) if pixel else ())


DECODE = Program(
    name="DECODE",
    marks=["phot", "frame_ix"],
    sign="or HDF5 with `data/xyz`",
    coordinates=[
        Coordinates(
            "yxz",
            z_unit="nm",
            note=Note("decode-axes-exchanged"),
        )
    ],
    uncertainties=[Coordinates(xyz("{}_sig", "yxz"))],
    localisations=True,
    remark="x and y are in its `xy_unit` and `px_size`. Its x is the image's row",
    adapt=_decode_table,
)

MINFLUX = Program(
    name="MINFLUX",
    sign="Imspector's .npy, .json or .mat with `loc` and `vld`, nested or flat",
    coordinates=[Coordinates("xyz", "nm")],
    localisations=True,
    remark="`loc` of the last iteration of each valid record. z is as stored",
)

PYME = Program(name="PYME", marks=["x", "y", "t", "error_x"], localisations=True)

SMLM = Program(
    name=".smlm",
    sign="a zip archive with `manifest.json`",
    channel="channel",
    localisations=True,
    remark="The default unit is nm. Offsets are added. Several tables of one channel are images",
)

"""The programs of cryo-ET, but for those that write RELION's labels."""

from dataclasses import replace

import numpy as np

from ppa_core.io.programs.program import Coordinates, Program, xyz
from ppa_core.io.tables.orientations import Angles, MatrixColumns
from ppa_core.io.tables.sheet import Sheet
from ppa_core.notes import Note

_FROM_1 = Note("shifted-from-one")


def _stopgap(program: Program, sheet: Sheet) -> Sheet:
    keys = [sheet.index(name) for name in sheet.present("tomo_num", "subtomo_num")]
    repeats = sheet.frame.duplicated(keys).sum() if sheet.has("subtomo_num") else 0
    notes = [Note("subtomograms-repeated", count=int(repeats))] if repeats else []
    return program.declared(sheet, notes)


STOPGAP = Program(
    name="STOPGAP motive list",
    sign="its coordinates, in a STAR file or a table",
    coordinates=[Coordinates(xyz("orig_{}"), "px", shifts=xyz("{}_shift"), first=1, note=_FROM_1)],
    origin="pixel centre",
    image=["tomo_num"],
    channel="class",
    angles=[Angles(("phi", "the", "psi"), "zxz")],
    volume=True,
    adapt=_stopgap,
)

TOM = Program(
    name="EM motive list",
    marks=["subtomo_id", "geom1", "shift_x"],
    sign="or TOM's .em file of 20 rows",
    coordinates=[Coordinates("xyz", "px", shifts=xyz("shift_{}"), first=1, note=_FROM_1)],
    origin="pixel centre",
    image=["tomo_id"],
    channel="class",
    angles=[Angles(("phi", "theta", "psi"), "zxz")],
    volume=True,
)

DYNAMO = Program(
    name="Dynamo table",
    marks=["tdrot", "narot", "dx"],
    sign="or a .tbl file of 26 or more columns",
    coordinates=[Coordinates("xyz", "px", shifts=xyz("d{}"), first=1, note=_FROM_1)],
    origin="pixel centre",
    image=["tomo"],
    channel="class",
    angles=[Angles(("tdrot", "tilt", "narot"), "zxz", inverse=True)],
    volume=True,
)

ARTIAX = Program(
    name="ArtiaX particle list",
    marks=xyz("shift_{}"),
    coordinates=[Coordinates(xyz("pos_{}"), shifts=xyz("shift_{}"), note=Note("shifts-added"))],
    angles=[Angles(("phi", "the", "psi"), "zxz")],
    volume=True,
)

IMOD = Program(
    name="IMOD model",
    sign="a .mod file",
    coordinates=[Coordinates("xyz", "px")],
    origin="pixel centre",
    image=["time"],
    channel="object",
    notes=[Note("imod-half-pixel")],
    remark="0.5 is subtracted from x and y, and a subarea's start is added. The pixel size and z "
    "scale are the header's, else the image's. The contours of meshed objects are left out if "
    "there are other points",
)


def _copick(program: Program, sheet: Sheet) -> Sheet:
    shifts = sheet.present(*program.coordinates[0].shifts)
    is_shifted = any(np.nan_to_num(sheet.values(name)).any() for name in shifts)
    notes = [Note("transformation-added")] if is_shifted else []
    return program.declared(sheet, notes, orientations=[MatrixColumns("transform_{}{}")])


COPICK = Program(
    name="copick",
    marks=["transform_00|transform_03"],
    test=lambda sheet: sheet.has("z") and bool(sheet.first("run_name", "transform_23")),
    sign="or JSON with `points`",
    coordinates=[Coordinates("xyz", "Å", shifts=xyz("transform_{}3", "012"))],
    origin="pixel centre",
    image=["run_name"],
    channel="pickable_object_name",
    volume=True,
    remark="The rest of that matrix is the orientation. In JSON it is `transformation_`",
    adapt=_copick,
)

DATA_PORTAL = Program(
    name="Data Portal ndjson",
    sign="JSON with `location`",
    coordinates=[Coordinates("xyz", "px")],
    origin="pixel centre",
    volume=True,
    remark="The orientation is `xyz_rotation_matrix`",
)

EMAN2 = Program(
    name="EMAN2",
    sign="JSON with `boxes_3d` or `boxes`",
    coordinates=[Coordinates("xyz", "px")],
    origin="pixel centre",
    channel="class",
    remark="With `apix_unbin`, in those pixels and from the tomogram's centre",
)


def _cryolo(program: Program, sheet: Sheet) -> Sheet:
    """A box whose size is not given is taken to be its centre."""
    (own,) = program.coordinates
    if not all(sheet.has(name) and sheet.cells(name).notna().any() for name in own.shifts):
        program = replace(program, coordinates=[replace(own, shifts=(), note=None)])
    return program.declared(sheet)


CRYOLO = Program(
    name="crYOLO",
    sign="a .cbox file",
    coordinates=[
        Coordinates(
            xyz("Coordinate{}", "XYZ"),
            "px",
            shifts=["Width", "Height"],
            share=0.5,
            note=Note("box-centres"),
        )
    ],
    origin="pixel centre",
    adapt=_cryolo,
)

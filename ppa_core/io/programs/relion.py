"""The programs that write RELION's labels, or labels modelled on them."""

from dataclasses import replace

import numpy as np

from ppa_core.io.programs.program import Coordinates, Program, xyz
from ppa_core.io.tables.numerals import is_missing
from ppa_core.io.tables.orientations import Angles
from ppa_core.io.tables.sheet import Sheet
from ppa_core.notes import Note
from ppa_core.types import Bools

TILT_SERIES = "rlnTomoTiltSeriesPixelSize"
PIXELS = Coordinates(xyz("rlnCoordinate{}", "XYZ"), "px")
CENTRED = Coordinates(xyz("rlnCenteredCoordinate{}Angst", "XYZ"), "Å")
# Warp puts the pixel size into the name of each particle's file.
_WARP_PARTICLE = r"_\d+\.\d\dA(?:_\d+\.mrcs|\.mrc)$"
_WARP_COLUMNS = (
    ("rlnPixelSize", "rlnCtfMaxResolution"),
    ("rlnTomoParticleId", "rlnTomoVisibleFrames"),
)
# As `writeParticleSet` in RELION's subtomo.cpp names them.
_RELION_PARTICLE = r"_(?:stack2d\.mrcs|data\.mrc|weights\.mrc)$"


def _angles(label: str) -> Angles:
    """RELION's matrix rotates the axes, so it is the inverse of rotating the vector."""
    return Angles((label.format("Rot"), label.format("Tilt"), label.format("Psi")), "ZYZ", True)


SUBTOMOGRAM_ANGLES = _angles("rlnTomoSubtomogram{}")

RELION_3 = Program(
    name="RELION 3.0 STAR",
    sign="any other STAR file",
    coordinates=[PIXELS],
    origin="pixel centre",
    image=["rlnTomoName|rlnMicrographName"],
    channel="rlnParticleName|rlnClassNumber",
    angles=[SUBTOMOGRAM_ANGLES, _angles("rlnAngle{}")],
    volume=True,
    remark="`rlnOrigin` is subtracted. The pixel size is the detector's divided by the "
    "magnification",
)

RELION_3_1 = replace(
    RELION_3,
    name="RELION 3.1 STAR",
    marks=["rlnOpticsGroup|rlnOriginXAngst"],
    sign="",
    remark="`rlnOrigin…Angst` is subtracted. The pixel size is `rlnMicrographPixelSize`, "
    "`rlnImagePixelSize` or `rlnPixelSize`",
)

RELION_4 = replace(
    RELION_3,
    name="RELION 4 STAR",
    marks=["rlnTomoName"],
    sign="",
    remark="The refined origin is rotated by the subtomogram's matrix, and subtracted. "
    f"The pixel size is `{TILT_SERIES}`",
)

RELION_5 = replace(
    RELION_3,
    name="RELION 5 STAR",
    sign="its coordinates",
    coordinates=[CENTRED],
    origin="tomogram centre",
    remark="Refined origins are applied as in RELION 4",
)

PYTOM = replace(
    RELION_3,
    name="pytom STAR",
    marks=["rlnLCCmax"],
    sign="also with `ptm` for `rln`",
    coordinates=[CENTRED, PIXELS],
    remark="Centred coordinates are read as in RELION 5. For others, the pixel size is "
    "`rlnDetectorPixelSize`, in Å",
)


def rows_of_warp(sheet: Sheet) -> Bools:
    """The particles that Warp exported. A joined list may have RELION's among them.

    Scripts often strip .tomostar from the names, and other marks of Warp's exports remain.
    """

    def matching(pattern: str, *labels: str) -> Bools:
        if (label := sheet.first(*labels)) is None:
            return np.zeros(len(sheet.frame), bool)
        return sheet.cells(label).astype(str).str.contains(pattern, na=False).to_numpy(bool)

    rows = matching(r"(?i)\.tomostar$", "rlnTomoName", "rlnMicrographName")
    if sheet.has(TILT_SERIES, PIXELS.columns[0]):  # else RELION's rule is Warp's
        rows = rows | matching(_WARP_PARTICLE, "rlnImageName")
        for mark, partner in _WARP_COLUMNS:
            if sheet.has(mark, partner):
                rows |= ~is_missing(sheet.cells(mark))
    # RELION keeps Warp's names and columns when it extracts the particles again, and Warp RELION's.
    return rows & ~matching(_RELION_PARTICLE, "rlnImageName", "rlnCtfImage")


WARP = replace(
    RELION_3,
    name="Warp STAR",
    test=lambda sheet: bool(rows_of_warp(sheet).all()),
    sign="tomograms named .tomostar, or the columns or particle names of its exports, unless "
    "RELION named the particles' files",
    coordinates=[PIXELS, CENTRED],
    remark="The pixel size is `rlnPixelSize` or `rlnImagePixelSize`. Fractions of the tomogram "
    "need `tomogram_size`",
)


def _m(program: Program, sheet: Sheet) -> Sheet:
    """M identifies tomograms by their hash, since a name may occur in several data sources."""
    notes = [Note("first-pose-taken")] if sheet.has("wrpCoordinateX2") else []
    if not sheet.has("wrpSourceName", "wrpSourceHash"):
        return program.declared(sheet, notes)
    names, hashes = (sheet.cells(f"wrpSource{part}").astype(str) for part in ("Name", "Hash"))
    if not (is_shared := hashes.groupby(names).transform("nunique") > 1).any():
        return program.declared(sheet, notes)
    short = hashes.str[:8] if hashes.str[:8].nunique() == hashes.nunique() else hashes
    notes.append(Note("names-hashed", count=names[is_shared].nunique()))
    sheet = sheet.with_column("image", names.mask(is_shared, short + "/" + names))
    return program.declared(sheet, notes, image=["image"])


M = Program(
    name="M STAR",
    sign="its coordinates",
    coordinates=[Coordinates(xyz("wrpCoordinate{}1", "XYZ"), "Å")],
    origin="pixel centre",
    image=["wrpSourceName|wrpSourceHash"],
    angles=[_angles("wrpAngle{}1")],
    volume=True,
    remark="The first pose in time is used. `wrpSourceHash` separates tomograms that share a name",
    adapt=_m,
)

#: Tried in this order.
RELION_FAMILY = (PYTOM, WARP, RELION_5, RELION_4, RELION_3_1, RELION_3)

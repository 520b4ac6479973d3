"""One rotation, written in each program's convention, reads as the same matrix."""

import json
import struct

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

from ppa_core import read_points
from ppa_core.io.formats.in_memory import InMemory
from star_text import block, triple

MATRIX = np.array(
    [[0.52798, -0.80783, -0.26200], [0.45062, 0.52798, -0.71985], [0.71985, 0.26200, 0.64279]]
)
PIXELS = triple("rlnCoordinate{}", 100, 200, 300)
CENTRED = triple("rlnCenteredCoordinate{}Angst", 100, 200, 300)
PLACE = {"location": {"x": 1, "y": 2, "z": 3}}


def angles(label, *values):
    return {label.format(n): a for n, a in zip(("Rot", "Tilt", "Psi"), values, strict=True)}


def em():
    row = np.ones(20, "<f4")
    row[16:19] = 70, -20, 50  # phi, psi, theta
    return (bytes([6, 0, 0, 5]) + struct.pack("<3i", 20, 1, 1)).ljust(512, b"\0") + row.tobytes()


def copick(*matrices):
    points = [PLACE | {"transformation_": np.pad(m, (0, 1)).tolist()} for m in matrices]
    return json.dumps({"points": points})


OWN = angles("rlnAngle{}", 20, 50, -70)
FILES = {
    "RELION 3.0 STAR": block("", **PIXELS, **OWN),
    "RELION 3.1 STAR": block("", **PIXELS, **OWN, rlnOpticsGroup=1),
    "RELION 4 STAR": block("", **PIXELS, **OWN, rlnTomoName="a"),
    "RELION 5 STAR": block("", **CENTRED, **angles("rlnTomoSubtomogram{}", 20, 50, -70)),
    "Warp STAR": block(
        "", **PIXELS, **angles("rlnAngle{}", 3620, 410, -790), rlnTomoName="a.tomostar"
    ),
    "M STAR": block(
        "", **triple("wrpCoordinate{}1", 1, 2, 3), **angles("wrpAngle{}1", 20, 50, -70)
    ),
    "pytom STAR": block("", **PIXELS, **OWN, rlnLCCmax=1).replace("rln", "ptm"),
    "STOPGAP motive list": block("", orig_x=5, orig_y=6, orig_z=7, phi=70, psi=-20, the=50),
    "EM motive list": em(),
    "Dynamo table": "1 1 1 0 0 0 -160 50 110" + " 1" * 17,
    "ArtiaX particle list": "pos_x,pos_y,pos_z,shift_x,shift_y,shift_z,phi,the,psi\n"
    "1,2,3,0,0,0,70,50,-20\n",
    "copick": copick(MATRIX),
    "Data Portal ndjson": json.dumps(PLACE | {"xyz_rotation_matrix": MATRIX.tolist()}),
}


@pytest.mark.parametrize("name", FILES)
def test_each_convention_gives_the_same_matrix(read, name):
    table = read(FILES[name])
    assert table.format == name
    np.testing.assert_allclose(table.rotations.as_matrix(), [MATRIX], atol=1e-5)


def test_the_subtomograms_matrix_is_applied_after_the_particles(read):
    """RELION's matrix for rot = 90 takes x to -y, and y to x."""
    table = read(block("", **CENTRED, **OWN, **angles("rlnTomoSubtomogram{}", 90, 0, 0)))
    expected = np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]]) @ MATRIX
    np.testing.assert_allclose(table.rotations.as_matrix(), [expected], atol=1e-5)


def test_rotations_follow_their_rows(read):
    rows = triple("rlnCoordinate{}", ["nan", 4, 5], 6, 7)
    table = read(block("", **rows, **angles("rlnAngle{}", [1, 2, 20], 50, -70)), skip_nan=True)
    for chosen in (table.where("rlnAngleRot>9"), table.subset([1]), table.subset([False, True])):
        np.testing.assert_allclose(chosen.rotations.as_matrix(), [MATRIX], atol=1e-5)
    assert len(table.subset([False, False]).rotations) == 0
    assert len(table.subset([]).points) == 0
    table = read(copick(np.eye(3), MATRIX).replace('"x": 1', '"x": null', 1), skip_nan=True)
    np.testing.assert_allclose(table.rotations.as_matrix(), [MATRIX], atol=1e-5)


def test_there_are_none_without_angles_or_on_other_axes(read):
    for table in (
        read(block("", **PIXELS)),
        read(json.dumps(PLACE)),
        read("x,y,z,phi,theta,psi\n1,2,3,4,5,6\n"),
        read(FILES["RELION 3.0 STAR"], columns=["x", "y"]),
        read(FILES["RELION 3.0 STAR"], columns=["y", "x", "z"]),
    ):
        assert table.rotations is None
        assert not table.notes


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (block("", **PIXELS, **angles("rlnAngle{}", "nan", 1, 2)), "'rlnAngleRot' is empty"),
        (block("", **PIXELS, rlnAngleTilt=1, rlnAnglePsi=2), "only the angles"),
        (copick(MATRIX, -MATRIX), "point 2: the matrix is missing or no rotation"),
        (copick(1.1 * MATRIX), "no rotation"),
        (FILES["Data Portal ndjson"] + "\n" + json.dumps(PLACE), "line 2: the matrix is missing"),
    ],
    ids=["NaN", "two angles", "mirrored", "scaled", "missing"],
)
def test_bad_orientations_are_left_out_with_their_cause(read, content, cause):
    table = read(content)
    assert table.rotations is None
    assert cause in table.notes[-1]


@pytest.mark.parametrize("form", ["csv", "semicolons", "parquet", "frame"])
def test_copicks_table_has_angstroms_shifts_and_orientations(tmp_path, form):
    turns, shifts = Rotation.random(4, rng=0), np.arange(12.0).reshape(4, 3)
    matrices = np.tile(np.eye(4), (4, 1, 1))
    matrices[:, :3, :3], matrices[:, :3, 3] = turns.as_matrix(), shifts
    columns = {f"transform_{i}{j}": matrices[:, i, j] for i, j in np.ndindex(4, 4)}
    frame = pd.DataFrame({"run_name": "007", "x": [1, None, 3, 4], "y": 50, "z": 60, **columns})
    path = tmp_path / "picks"
    if form == "parquet":
        frame.to_parquet(path)
    else:
        frame.to_csv(path, index=False, **{"sep": ";", "decimal": ","} if form != "csv" else {})
    table = read_points(InMemory(frame, "frame") if form == "frame" else path, skip_nan=True)
    expected = (frame[["x", "y", "z"]].to_numpy() + shifts) / 10
    np.testing.assert_allclose(table.points, expected[[0, 2, 3]])
    assert (table.unit, table.images) == ("nm", ["007"])
    assert table.rotations.approx_equal(turns[[0, 2, 3]]).all()

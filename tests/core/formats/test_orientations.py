"""One rotation, written in each program's convention, reads as the same matrix."""

import numpy as np

from ppa_core import read_points

MATRIX = np.array(
    [[0.52798, -0.80783, -0.26200], [0.45062, 0.52798, -0.71985], [0.71985, 0.26200, 0.64279]]
)


def test_rotations_follow_their_rows(tmp_path):
    labels = [f"rlnCoordinate{a}" for a in "XYZ"] + [f"rlnAngle{a}" for a in ("Rot", "Tilt", "Psi")]
    head = "data_\nloop_\n" + "".join(f"_{label}\n" for label in labels)
    (tmp_path / "a").write_text(head + "1 2 3 0 0 0\n4 5 6 20 50 -70\n")
    turns = read_points(tmp_path / "a").where("rlnAngleRot>1").rotations
    np.testing.assert_allclose(turns.as_matrix(), [MATRIX], atol=1e-5)

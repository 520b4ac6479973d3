"""The pair functions in masks, meshes and polygons."""

import json

import numpy as np
import pytest

import brute_force
import shapes
from ppa_core import Box, Mask, Pattern, PpaWarning, replicate
from ppa_estimators import CORRECTIONS, pair_correlation, ripley_k
from ppa_sim import CSR, ClusterProcess
from statistical import assert_mean

CURVED = {
    "shell": lambda: shapes.shell_mask(17, 20, spacing=(1, 1, 1.5)),
    "torus": lambda: shapes.torus(15, 4, around=16, across=8),
    "slab": lambda: Mask(np.ones((2, 40, 40))),
}


@pytest.mark.parametrize("correction", CORRECTIONS)
@pytest.mark.parametrize("box", [Box((0, 0), (50, 30)), Box((0, 0, 0), (50, 40, 30))])
@pytest.mark.parametrize("cross", [False, True])
def test_a_box_in_any_form_gives_the_same_k_and_g(correction, box, cross):
    points, r = box.sample(300, rng=0), [0, 3, 6, 11]
    points[1] = points[0]

    def curves(window):
        pattern = Pattern(points[:200], window)
        options = {
            "other": Pattern(points[190:], window) if cross else None,
            "correction": correction,
        }
        return ripley_k(pattern, r, **options).values, pair_correlation(
            pattern, r, width=2, **options
        ).values

    for window in (shapes.as_mask(box, (6, 8, 10)[-box.dim :]), shapes.as_faces(box)):
        np.testing.assert_allclose(
            curves(window), curves(box), rtol=3e-3 if correction == "ohser" else 1e-6
        )


@pytest.mark.slow
@pytest.mark.parametrize("name", CURVED)
@pytest.mark.parametrize("correction", ["ohser", "isotropic", "volume"])
def test_k_of_random_points_is_unbiased(name, correction):
    window, r = CURVED[name](), [7, 12, 17]

    def k(rng):
        return ripley_k(CSR(100).sample(window, rng), r, correction=correction).values

    assert_mean(replicate(k, 100, rng=1), brute_force.ball(r, 3), resolution=0.06)


def test_clusters_in_a_thin_shell_have_their_true_k():
    window, r = CURVED["shell"](), [2, 5, 10]
    process = ClusterProcess("gaussian", kappa=0.01, scale=1.5, mu=4)

    def k(rng):
        pattern = process.sample(window, rng)
        curve = ripley_k(pattern, r, intensity=process.intensity)
        return [pattern.intensity, *curve.values * pattern.intensity / process.intensity]

    assert_mean(replicate(k, 800, rng=2), [0.04, *process.k(r, dim=3)], resolution=0.03)


@pytest.mark.parametrize(
    ("correction", "message"),
    [("translation", "thinnest"), ("ohser", "fit in"), ("isotropic", "miss the window")],
)
def test_a_gap_between_pieces_gives_a_warning(correction, message):
    array = np.zeros((4, 60))
    array[:, :4] = array[:, -4:] = 1
    with pytest.warns(PpaWarning, match=message):
        ripley_k(CSR(20).sample(Mask(array), rng=0), 20, correction=correction)


def test_the_membrane_form_scales_k_to_a_disc():
    pattern, r = CSR(300).sample(CURVED["shell"](), rng=0), np.array([4, 9])
    solid, flat = (ripley_k(pattern, r, correction="volume", membrane=m) for m in (False, True))
    np.testing.assert_allclose(flat.values / (np.pi * r**2), solid.values / brute_force.ball(r, 3))


def test_the_volume_correction_agrees_with_pyorg(shared):
    """PyOrg counts voxel centres with d < r, and d <= r at the last radius."""
    data = json.loads((shared / "reference/pyorg_box.json").read_text())
    pattern = Pattern(data["points"], Mask(np.broadcast_to(True, data["mask_shape_xyz"][::-1])))
    r = np.array(data["r"]) - np.append(np.full(len(data["r"]) - 1, 1e-7), 0)
    counted = pattern.window.ball_volume(pattern.points, r, method="voxels").sum(axis=0)
    assert counted[:-1].tolist() == data["voxel_count_sum"][:-1]

    theirs = brute_force.ball(np.add(data["L_centered"], data["r"]), 3)
    options = {"correction": "volume", "intensity": pattern.intensity}
    np.testing.assert_allclose(
        ripley_k(pattern, r, volume_method="voxels", **options).values, theirs, rtol=1e-5
    )
    # With exact volumes, the only difference is their undercount of small balls.
    exact = Box(*pattern.window.bounds).ball_volume(pattern.points, r).sum(axis=0)
    expected = theirs * data["voxel_count_sum"] / exact
    np.testing.assert_allclose(ripley_k(pattern, r, **options).values, expected, rtol=1e-5)

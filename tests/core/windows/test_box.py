import math

import numpy as np
import pytest
from scipy import integrate, stats

import brute_force
from ppa_core import Box, PpaError
from statistical import assert_law

BOXES = [Box((-1, 2), (2, 3)), Box((-1, 2, 0), (2, 3, 0.4)), Box((0, 0, 0), (1, 1, 1))]


def centres(box, n):
    """Random ones, and ones on a corner and on a face."""
    on_face = np.mean(box.bounds, axis=0)
    on_face[0] = box.upper[0]
    return np.vstack([box.sample(n, rng=0), box.lower, on_face])


def test_measures_of_a_cuboid():
    box = Box((0, 0, 0), (2, 3, 4))
    assert (box.dim, box.volume, box.surface, box.clear_shift(9)) == (3, 24, 52, 2)
    assert Box((0, 0), (2, 3)).surface == 10


def test_the_boundary_belongs_to_the_box():
    points = [(0, 0), (2, 1), (1, 0.25), (2.0001, 1), (5, 5)]
    box = Box((0, 0), (2, 1))
    assert box.contains(points).tolist() == [True, True, True, False, False]
    np.testing.assert_allclose(box.boundary_distance(points), [0, 0, 0.25, 1e-4, 5])


@pytest.mark.parametrize("box", BOXES)
def test_samples_are_uniform(box):
    for values, start, side in zip(box.sample(5000, rng=1).T, box.lower, box.sides, strict=True):
        assert_law(values, stats.uniform(start, side).cdf)


@pytest.mark.parametrize("box", BOXES)
def test_ball_volume_matches_quadrature(box):
    points, r = centres(box, 3), [0, 0.1, 0.45, 0.8, 1.3]
    expected = [[brute_force.ball_volume(x, s, *box.bounds) for s in r] for x in points]
    np.testing.assert_allclose(box.ball_volume(points, r), expected, rtol=1e-9)


@pytest.mark.parametrize("box", BOXES)
def test_a_ball_that_covers_the_box_has_its_volume(box):
    np.testing.assert_allclose(box.ball_volume(centres(box, 20), 3.3), box.volume, rtol=1e-11)


@pytest.mark.parametrize("box", BOXES)
@pytest.mark.parametrize("reach", [0.19, 2.5])
def test_sphere_share_matches_quadrature(box, reach):
    points, rng = centres(box, 20), np.random.default_rng(2)
    index, radius = rng.integers(len(points), size=300), rng.uniform(0, reach, 300)
    expected = [
        brute_force.sphere_share(points[i], s, *box.bounds)
        for i, s in zip(index, radius, strict=True)
    ]
    np.testing.assert_allclose(box.sphere_share(points, index, radius), expected, atol=1e-9)


@pytest.mark.parametrize("box", [*BOXES, Box((0, 0, 0), (500, 500, 0.5))])
def test_mean_overlap_matches_quadrature_up_to_the_diagonal(box):
    distance = np.append(np.linspace(0, 1.02, 18) * np.linalg.norm(box.sides), box.sides)
    expected = [brute_force.mean_overlap_share(d, box.sides) for d in distance]
    np.testing.assert_allclose(box.mean_overlap_share(distance), expected, rtol=1e-7, atol=1e-14)


@pytest.mark.parametrize("box", BOXES)
def test_the_overlap_integrates_to_the_volume(box):
    """∫ |W ∩ (W + h)| dh = |W|² for any set."""
    sphere = 2 * math.pi * (box.dim - 1)
    total = integrate.quad(
        lambda d: sphere * d ** (box.dim - 1) * box.mean_overlap_share(np.array([d]))[0],
        *(0, np.linalg.norm(box.sides)),
        points=box.sides,
        limit=200,
    )[0]
    assert total == pytest.approx(box.volume, rel=1e-7)


@pytest.mark.parametrize(
    ("lower", "upper", "message"),
    [
        ((0, 0), (1, 0), "flat along y"),
        ((0, 0, 5), (1, 1, 5), "leave z out"),
        ((1, 0), (0, 1), "inverted along x"),
        ((0, 0), (1, 1, 1), "both as"),
        ((0,), (1,), "2D or 3D"),
        ((0, 0), (1, np.nan), "NaN"),
        (("a", 0), (1, 1), "real numbers"),
    ],
)
def test_a_bad_box_is_refused(lower, upper, message):
    with pytest.raises(PpaError, match=message):
        Box(lower, upper)


def test_ball_volume_refuses_a_centre_outside():
    with pytest.raises(PpaError, match="1 of 2 centres"):
        Box((0, 0), (1, 1)).ball_volume([(0.5, 0.5), (2, 0)], [1])

import itertools

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from ppa_core import Box, Mesh
from ppa_core.windows.hull import convex_hull
from statistical import assert_law

TURN, FAR = Rotation.from_euler("xyz", [0.3, 0.8, 2]), 1e4


def turned_box(sides):
    corners = np.array(list(itertools.product(*((0.0, side) for side in sides))))
    return convex_hull(TURN.apply(corners) + FAR)[0]


def test_a_hull_holds_what_the_general_mesh_holds():
    rng = np.random.default_rng(0)
    points = rng.normal(size=(200, 3)) * (5, 3, 1) + FAR
    hull = convex_hull(points)[0]
    probes = np.vstack([points, rng.normal(size=(3000, 3)) * (8, 5, 2) + FAR])
    inside = hull.contains(probes)
    np.testing.assert_array_equal(inside, Mesh(hull.vertices, hull.faces).contains(probes))
    assert inside[:200].all()
    assert hull.contains(np.empty((0, 3))).shape == (0,)


def test_points_are_uniform_in_a_box_and_in_a_pyramid():
    sides = 5, 3, 1
    shares = TURN.inv().apply(turned_box(sides).sample(5000, 0) - FAR) / sides
    assert_law(shares.ravel(), "uniform")
    pyramid = convex_hull([(0, 0, 0), (0, 0, 1), (9, 0, 1), (0, 2, 1), (3, 3, 1)])[0]
    assert_law(pyramid.sample(5000, 0)[:, 2] ** 3, "uniform")


@pytest.mark.parametrize("sides", [(1, 1, 1), (500, 500, 20), (500, 20, 20)])
def test_the_mean_overlap_is_that_of_a_box(sides):
    distance = max(sides) * np.array([0.002, 0.02, 0.1, 0.25, 0.5])
    exact = Box((0, 0, 0), sides).mean_overlap_share(distance)
    np.testing.assert_allclose(turned_box(sides).mean_overlap_share(distance), exact, rtol=0.005)

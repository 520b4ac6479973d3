import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist, pdist

from ppa_core import Box, Grid, Mask, Measure, Pattern, Polygon, PpaError, replicate
from ppa_sim import (
    CSR,
    FromDensity,
    HardCorePair,
    Independent,
    RandomLabelling,
    ToroidalShift,
)
from ppa_sim.nulls.hull import WithinHull
from statistical import LEVEL, assert_law, assert_mean, assert_rate

BOX = Box((-1, 2), (3, 4))
FIRST, SECOND = CSR(5).sample(BOX, 0), CSR(8).sample(BOX, 1)


def test_a_fixed_pattern_stays_and_the_other_is_redrawn():
    first, second = Independent(None, CSR(8)).redraw(FIRST, SECOND, 2)
    assert first is FIRST
    assert cdist(second.points, SECOND.points).min() > 0


def test_labelling_keeps_the_points_and_gives_each_the_same_chance():
    pairs = replicate(lambda rng: RandomLabelling().redraw(FIRST, SECOND, rng), 1000, rng=0)
    before, after = (np.vstack([a.points, b.points]) for a, b in ((FIRST, SECOND), pairs[0]))
    assert sorted(before.tolist()) == sorted(after.tolist())
    assert_rate([FIRST.points[0, 0] in first.points for first, _ in pairs], 5 / 13)


def test_a_shift_is_uniform_and_rigid_on_the_torus():
    pairs = replicate(lambda rng: ToroidalShift().redraw(FIRST, SECOND, rng), 500, rng=0)
    shifts = np.array([(second.points - SECOND.points) % BOX.sides for _, second in pairs])
    assert np.ptp(shifts, axis=1).max() < 1e-12
    assert_law((shifts[:, 0] / BOX.sides).ravel(), "uniform")


def test_a_shift_keeps_pixels_on_their_grid():
    pixels = Pattern(np.indices((4, 4)).reshape(2, -1).T, Box((-0.5, -0.5), (3.5, 3.5)))
    _, moved = ToroidalShift(Grid((0, 0), (1, 1))).redraw(pixels, pixels, 0)
    assert sorted(moved.points.tolist()) == pixels.points.tolist()


@pytest.mark.parametrize("method", ["sequential", "equilibrium"])
def test_each_pair_of_particles_keeps_the_sum_of_its_radii(method):
    null = HardCorePair(20, 120, radius=0.15, other_radius=0.05, method=method, sweeps=20)
    large, small = np.split(null.sample(BOX, 0).points, [20])
    for distances, contact in (
        (pdist(large), 0.3),
        (cdist(large, small), 0.2),
        (pdist(small), 0.1),
    ):
        assert contact <= distances.min() < 1.2 * contact


def test_neither_kind_of_particle_is_placed_first():
    def lead(rng):
        first, second = np.split(HardCorePair(50, 50, radius=0.1).sample(BOX, rng).points, 2)
        return BOX.boundary_distance(first).mean() > BOX.boundary_distance(second).mean()

    assert_rate(replicate(lead, 400, rng=0), 0.5)


def test_points_follow_the_part_of_the_image_that_the_window_shows():
    image = Measure([[1, 0, 3], [2, 4, 9]], Mask(np.ones((2, 3)), spacing=(2, 1), origin=(1, 0.5)))
    points = FromDensity(20_000, image).sample(Box((0, 0), (5, 2)), 0).points
    counts = np.histogram2d(points[:, 1], points[:, 0], [[0, 1, 2], [0, 2, 4, 6]])[0].ravel()
    masses = np.array([1, 0, 1.5, 2, 4, 4.5])
    assert counts[1] == 0
    assert stats.chisquare(counts[masses > 0], 20_000 * masses[masses > 0] / 13).pvalue > LEVEL
    assert_law(points[:, 1] % 1, "uniform")


@pytest.mark.parametrize("dim", [2, 3])
def test_the_points_inside_a_hull_give_an_unbiased_density(dim):
    def density(rng):
        points = CSR(intensity=60).sample(Box([0] * dim, [1] * dim), rng).points
        window, null = WithinHull.of(points)
        return (null.n - len(null.corners)) / window.volume

    assert_mean(replicate(density, 200, rng=0), 60, resolution=0.07)


def test_hard_spheres_in_a_hull_keep_its_corners():
    window, null = WithinHull.of(CSR(60).sample(BOX, 0).points, radius=0.1, method="equilibrium")
    corners, inner = np.split(null.sample(window, 1).points, [len(null.corners)])
    np.testing.assert_array_equal(corners, null.corners)
    assert min(pdist(inner).min(), cdist(inner, corners).min()) >= 0.2


TRIANGLE = Pattern([(0.1, 0.1)], Polygon([(0, 0), (1, 0), (0, 1)]))
IMAGE = Measure([[1.0]], Mask([[1]], origin=50))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Independent(None, None), "Give a process"),
        (lambda: ToroidalShift().redraw(TRIANGLE, TRIANGLE), "needs a box"),
        (lambda: HardCorePair(5, 8), "need a size"),
        (lambda: HardCorePair(5, 8, other_radius=1), "Give the first one too"),
        (lambda: HardCorePair(8, 5, radius=0.1).redraw(FIRST, SECOND), "those counts"),
        (lambda: FromDensity(5, IMAGE).sample(BOX), "Almost none"),
        (lambda: FromDensity(5, IMAGE).sample(Box([0] * 3, [1] * 3)), "2D and the window 3D"),
        (lambda: WithinHull.of([(0, 0), (1, 1), (2, 2)]), "enclose no area"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(PpaError, match=message):
        call()

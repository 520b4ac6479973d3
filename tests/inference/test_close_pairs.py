"""The test of close pairs: its parts against mathematics, and its verdicts on shapes of its own."""

import json
from functools import partial

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.spatial.distance import pdist

import ppa
from ppa_estimators.close_pairs.bends import lack_in_bends
from ppa_estimators.close_pairs.dimension import Dimensions
from ppa_estimators.close_pairs.distances import Distances, reach_of
from ppa_estimators.close_pairs.ladders import _shell
from ppa_estimators.close_pairs.peaks import Peaks, peaks_of
from ppa_estimators.close_pairs.rungs import Rungs
from ppa_estimators.close_pairs.walls import Walls
from ppa_sim.specimens.shapes import directions
from records import refused
from statistical import LEVEL

SQUARE, CUBE = ppa.Box((0, 0), (1, 1)), ppa.Box((0, 0, 0), (1, 1, 1))
COMB = ppa.Polygon.union(
    [ppa.Polygon([(x, 0), (x + 0.02, 0), (x + 0.02, 1), (x, 1)]) for x in np.arange(12) / 12]
)


def assert_seldom_clustered(tests):
    alarms = [test.verdict == "clustered" for test in tests]
    assert sum(alarms) <= stats.binom.isf(LEVEL, len(alarms), 0.05)


def generators(count):
    return np.random.default_rng(0).spawn(count)


@pytest.mark.parametrize("dim", [2, 3])
def test_each_rung_counts_the_pairs_of_its_two_balls(dim):
    points = np.random.default_rng(0).random((400, dim))
    rungs, distances = ppa.clustering_test(points).lack, pdist(points)
    outer = rungs.radius * 8 ** (1 / dim)
    assert outer.max() == pytest.approx(np.quantile(distances, 0.1))
    np.testing.assert_array_equal(rungs.near, (distances <= rungs.radius[:, None]).sum(axis=1))
    np.testing.assert_array_equal(rungs.total, (distances <= outer[:, None]).sum(axis=1))


def test_short_distances_are_counted_among_all_points_and_far_frames_only():
    rng = np.random.default_rng(0)
    points, frames = rng.random((4000, 2)), rng.integers(100, size=4000)
    found = Distances(points, 0.2, frames, 10)
    radii = np.array([[0.001, 0.004], [0.1, 0.2]])
    for row, kept in zip(radii, (4000, found.level(0.2).kept), strict=True):
        far = pdist(points[:kept])[pdist(frames[:kept, None]) > 10]
        np.testing.assert_array_equal(found.within(row[None])[0], (far <= row[:, None]).sum(axis=1))
    assert found.level(0.2).kept < 4000


def test_the_p_value_is_the_least_binomial_tail_times_the_rungs():
    columns = np.array([[1, 2], [1, 1.4], [5, 6], [10, 30], [1.5, 6]], dtype=float)
    test = ppa.ClusteringTest(Rungs.of(*columns), Rungs.of(*columns), 0, 100, 0.05)
    assert test.p_value == pytest.approx(2 * stats.binom.sf(4, 10, 0.15) / 0.8)
    assert (test.verdict, test.scale) == ("clustered", 1)


@pytest.mark.parametrize(
    ("draw", "truth"),
    [
        (lambda rng: rng.random((3000, 3)), 3),
        (lambda rng: directions(3000, 3, rng), 2),
        (lambda rng: directions(3000, 2, rng), 1),
        (lambda rng: np.outer(rng.random(3000), [1, 2, 3]), 1),
    ],
)
def test_the_dimension_is_read_from_directions(draw, truth):
    points = draw(np.random.default_rng(0))
    reach, dim = reach_of(points, outlined=False), points.shape[1]
    found = Dimensions.of(
        points, reach, dim, Walls(ppa.Pattern(points, ppa.Box([-9] * dim, [9] * dim)))
    )
    assert found.between(np.array([reach / 8]), np.array([reach / 4])) == pytest.approx(
        truth, abs=0.2
    )


def test_the_walls_of_a_strip_leave_the_dimension_that_its_overlap_gives():
    strip = ppa.Box((0, 0), (1, 0.01))
    walls, s = Walls(ppa.CSR(2000).sample(strip, 0)), np.linspace(0, 0.1, 10_001)
    room = integrate.cumulative_trapezoid(strip.mean_overlap_share(s) * s, s, initial=0)
    inner = np.array([100, 400, 1600])
    truth = np.log2(room[4 * inner] / room[inner]) / 2
    np.testing.assert_allclose(walls.between(s[inner], s[4 * inner]), truth, atol=0.1)


def test_hard_rods_have_tonks_contact_value_and_dilute_spheres_their_virial():
    thin = np.array([1 + 1e-6])
    assert _shell(thin, np.array([1.0]), 0.4) / 1e-6 == pytest.approx(1 / 0.6, rel=1e-4)
    for dim, slope in ((2.0, 25 / 16), (3.0, 5 / 2)):  # B3 / B2 is 1.564 in 2D and 2.5 in 3D
        contact = _shell(thin, np.array([dim]), 1e-3) / 1e-6
        assert (contact - 1) / 1e-3 == pytest.approx(slope, rel=0.01)


def rods(rng):
    places = rng.integers(5, size=600)
    return rng.random((600, 2)) * (4, 1) + np.column_stack([places % 2 * 6, places * 3])


def long_cells(rng):
    centers = np.indices((2, 3)).reshape(2, -1).T[rng.integers(6, size=1500)]
    return centers + directions(1500, 2, rng) * np.sqrt(rng.random((1500, 1))) * (0.15, 0.06)


def tube(rng):
    return np.column_stack([rng.random(600), 0.04 * directions(600, 2, rng)])


def spot_on_background(rng):
    return np.vstack([rng.normal(0.5, 0.04, (400, 2)), rng.random((400, 2))])


def coarse_pixels(rng):
    return np.rint(rng.normal(0, (5, 3), (800, 2)))


def teeth(rng):
    return ppa.CSR(600).sample(COMB, rng)


@pytest.mark.parametrize("draw", [rods, long_cells, tube, spot_on_background, coarse_pixels, teeth])
def test_shapes_that_the_catalogue_lacks_are_not_clustered(draw):
    assert_seldom_clustered(ppa.clustering_test(draw(rng)) for rng in generators(30))


def sparse_vesicles(rng):
    return ppa.SPECIMENS["vesicles"].shape(100, rng)


def sparse_helix(rng):
    turns = rng.uniform(0, 6, 100)
    coil = np.column_stack([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns), turns])
    return rng.normal(coil, 0.02)


@pytest.mark.parametrize(("draw", "trials"), [(sparse_vesicles, 250), (sparse_helix, 30)])
def test_a_few_points_on_tight_bends_are_not_clustered(draw, trials):
    assert_seldom_clustered(ppa.clustering_test(draw(rng)) for rng in generators(trials))


@pytest.mark.parametrize(
    ("draw", "lack"),
    [
        (lambda rng: directions(40, 3, rng), 1),
        (lambda rng: directions(40, 2, rng), 1),
        (lambda rng: np.column_stack([directions(40, 2, rng), rng.normal(0, 1e-6, 40)]), 2),
        (lambda rng: rng.random((400, 2)), 0),
        (lambda rng: rng.normal(rng.random((80, 3)).repeat(5, axis=0), 0.01), 0),
    ],
)
def test_neighbours_show_a_sphere_or_a_circle_and_take_no_clusters_for_one(draw, lack):
    radii, points = np.array([0.02, 0.1, 0.2]), draw(np.random.default_rng(0))
    dim = points.shape[1]
    assert lack_in_bends(points, radii, dim) == pytest.approx(lack, abs=0.05)
    on_a_given_surface = max(lack - (dim - 2), 0)
    assert lack_in_bends(points, radii, 2) == pytest.approx(on_a_given_surface, abs=0.05)


@pytest.mark.parametrize("labelled", [0.7, 1])
def test_many_small_rings_are_clusters_and_not_a_bent_specimen(labelled):
    rng, angles = np.random.default_rng(0), np.arange(320) * np.pi / 4
    corners = 0.015 * np.column_stack([np.cos(angles), np.sin(angles)])
    points = rng.normal(rng.random((40, 2)).repeat(8, axis=0) + corners, 0.001)
    assert ppa.clustering_test(points[rng.random(320) < labelled]).verdict == "clustered"


@pytest.mark.parametrize(("window", "filling"), [(SQUARE, 0.35), (CUBE, 0.22)])
def test_crowded_spheres_in_equilibrium_are_regular_at_their_diameter(window, filling):
    radius = (filling / 800 / (np.pi if window.dim == 2 else 4 * np.pi / 3)) ** (1 / window.dim)
    spheres = ppa.HardCore(800, radius=radius, method="equilibrium", sweeps=40)
    test = ppa.clustering_test(spheres.sample(window, 0), alpha=1e-4)
    assert (test.verdict, test.exclusion) == ("regular", pytest.approx(2 * radius, rel=0.02))


@pytest.mark.parametrize("jitter", [1e-4, 0.03, 0.1])
@pytest.mark.parametrize("shape", [(30, 30), (10, 10, 10)])
def test_the_shells_of_a_crystal_are_no_clusters(shape, jitter):
    sites = np.indices(shape).reshape(len(shape), -1).T
    points = sites + np.random.default_rng(0).normal(0, jitter, sites.shape)
    assert ppa.clustering_test(points).verdict == "regular"


def test_a_dense_body_does_not_hide_the_clusters_beside_it():
    rng = np.random.default_rng(0)
    clusters = ppa.ClusterProcess("gaussian", kappa=100, scale=0.008, mu=3).sample(SQUARE, rng)
    test = ppa.clustering_test(np.vstack([clusters.points, rng.normal(0.3, 0.03, (500, 2))]))
    table = test.to_frame()
    assert test.verdict == "clustered"
    assert table[table["p_value"] < 1e-4]["sparse_part"].all()


def test_the_scale_follows_the_clusters_and_the_unit_but_not_the_order():
    for sigma in (0.002, 0.008):
        pattern = ppa.ClusterProcess("gaussian", kappa=60, scale=sigma, mu=8, beta=0.5).sample(
            SQUARE, 0
        )
        test = ppa.clustering_test(pattern.points)
        assert sigma < test.scale < 4 * sigma
        again = ppa.clustering_test(1000 * pattern.points[::-1])
        assert (again.scale, again.p_value) == pytest.approx((1000 * test.scale, test.p_value))


def test_many_cells_are_clusters_unless_they_are_named():
    sample = ppa.SPECIMENS["tissue"].sample(4000, rng=0)
    points, options = sample.pattern.points, {"alpha": 1e-4}
    assert ppa.clustering_test(points, **options).verdict == "clustered"
    assert ppa.clustering_test(points, regions=sample.regions, **options).verdict == "no evidence"
    with refused("regions-shape"):
        ppa.clustering_test(points, regions=[1, 2])


def test_images_too_small_to_tell_add_up_without_their_outlines_doing_so():
    def image(rng, pairs):
        points = rng.random((12, 2)) * (1, rng.uniform(0.05, 1))
        return ppa.clustering_test(
            np.vstack([points, points[:pairs] + rng.normal(0, 1e-3, (pairs, 2))])
        )

    for pairs, verdict in ((0, "no evidence"), (1, "clustered")):
        tests = [image(rng, pairs) for rng in generators(150)]
        assert ppa.ClusteringTest.pooled(tests, 1e-4).verdict == verdict
        assert np.mean([test.verdict == "clustered" for test in tests]) < 0.2


@pytest.mark.parametrize("points", [np.eye(2), np.random.default_rng(0).random((9, 2))])
def test_too_few_points_are_undecided(points):
    test = ppa.clustering_test(points)
    assert (test.verdict, test.significant, np.isnan(test.p_value)) == ("undecided", False, True)


def test_points_that_coincide_are_clustered_and_end_the_ladder():
    points = np.random.default_rng(0).random((300, 2))
    test = ppa.clustering_test(np.vstack([points, points[:20]]))
    assert test.verdict == "clustered"
    assert len(test.excess.radius) < 25


@pytest.mark.parametrize(("name", "verdict"), [("cells", "regular"), ("redwood", "clustered")])
def test_the_classic_patterns_of_spatstat(shared, name, verdict):
    saved = json.loads((shared / f"reference/spatstat/{name}.json").read_text())
    box = ppa.Box(saved["window"]["lower"], saved["window"]["upper"])
    assert ppa.analyze(saved["points"], box=box, n_sim=39, shapes="none").verdict == verdict


def few_clusters(rng, dim=2, count=3, sigma=0.02):
    """Clusters of 30 among 900 single points. In 2D the peak is 13 times the background."""
    centers = rng.uniform(0.1, 0.9, (count, dim)).repeat(30, axis=0)
    return np.vstack([rng.normal(centers, sigma), rng.random((900, dim))])


@pytest.mark.parametrize(("dim", "sigma"), [(2, 0.023), (3, 0.045)])
def test_a_few_dense_clusters_on_a_background_are_found_at_their_scale(dim, sigma):
    tests = [ppa.clustering_test(few_clusters(rng, dim, sigma=sigma)) for rng in generators(12)]
    missed = sum(test.verdict != "clustered" for test in tests)
    assert missed <= stats.binom.isf(LEVEL, len(tests), 0.05)
    assert np.median([test.scale for test in tests]) == pytest.approx(2 * sigma, rel=0.35)
    table = max(tests, key=lambda test: test.n_spots).to_frame()
    assert table["side"][table["p_value"].idxmin()] == "spots"


def test_the_p_value_of_spots_is_the_least_poisson_tail_over_all_images():
    first, second = (
        Peaks(np.array([2e-4]), np.ones(1), 100),
        Peaks(np.array([1e-4, 0.1]), np.ones(2), 50),
    )
    pooled = Peaks.pooled([first, second])
    assert (pooled.count, pooled.p_value) == (2, pytest.approx(3 * stats.poisson.sf(1, 150 * 2e-4)))


def crossing_filaments(rng):
    which = rng.integers(6, size=1000)
    along = directions(6, 2, rng)[which] * rng.uniform(-0.5, 0.5, (1000, 1))
    lines = rng.normal(rng.uniform(0.3, 0.7, (6, 2))[which] + along, 0.003)
    return np.vstack([lines, rng.random((1000, 2))])


def small_nucleus(rng):
    return np.vstack([rng.normal(0.5, 0.04, (150, 2)), rng.random((850, 2))])


@pytest.mark.parametrize("draw", [crossing_filaments, small_nucleus, ppa.SPECIMENS["cells-3d"]])
def test_ridges_edges_and_one_body_are_no_spots(draw):
    draw = partial(draw.shape, 1000) if isinstance(draw, ppa.Specimen) else draw
    shuffled = (rng.permutation(draw(rng)) for rng in generators(20))
    alarms = [peaks_of(each, each.shape[1], None, 0).p_value < 0.005 for each in shuffled]
    assert sum(alarms) <= stats.binom.isf(LEVEL, len(alarms), 0.03)


def test_a_spot_that_is_seen_within_one_gap_is_one_molecule():
    rng = np.random.default_rng(0)
    points, order = few_clusters(rng, count=1, sigma=0.01), rng.permutation(930)
    frames = rng.integers(10_000, size=930)
    assert peaks_of(points[order], 2, frames[order], 100).p_value < 1e-6
    frames[:30] = rng.integers(100, size=30)
    assert peaks_of(points[order], 2, frames[order], 100).p_value > 1e-3

import itertools

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.spatial import ConvexHull, cKDTree
from scipy.spatial.distance import pdist
from scipy.spatial.transform import Rotation

import shapes
from ppa_core import Box, Mesh, PpaError, replicate
from ppa_sim import CorrelatedPair, HardCore, ShellClusters, Sinusoid
from statistical import assert_law, assert_mean

CUBE = Box((0, 0, 0), (1, 1, 1))
ROD = shapes.cuboid((5, 5, 5), (5.4, 5.06, 5.06))
each_method = pytest.mark.parametrize("method", ["sequential", "equilibrium"])


def convex_solids_meet(a, b):
    """Whether some point satisfies the inequalities of both hulls."""
    planes = np.vstack([ConvexHull(corners).equations for corners in (a, b)])
    return optimize.linprog(np.zeros(3), planes[:, :3], -planes[:, 3], bounds=(None, None)).success


@each_method
@pytest.mark.parametrize(
    "window", [Box((-9, -9), (9, 9)), shapes.shell_mask(5, 7), shapes.torus(6, 2)]
)
def test_spheres_fill_any_window_without_overlap(method, window):
    points = HardCore(150, radius=0.5, method=method, sweeps=20).sample(window, rng=0).points
    assert len(points) == 150
    assert 1 <= pdist(points).min() < 1.05


@pytest.mark.slow
def test_equilibrium_is_the_law_of_uniform_points_that_happen_not_to_overlap():
    """The sequential law is another one, and the same comparison shows it."""
    square, rng = Box((0, 0), (1, 1)), np.random.default_rng(0)

    def spread(points):
        return ((points - 0.5) ** 2).sum(axis=(-1, -2))

    def draws(method):
        process = HardCore(3, radius=0.24, method=method, sweeps=40)
        return replicate(lambda child: spread(process.sample(square, child).points), 1500, rng=rng)

    tries = rng.random((400_000, 3, 2))
    gaps = [
        np.linalg.norm(tries[:, i] - tries[:, j], axis=1)
        for i, j in itertools.combinations(range(3), 2)
    ]
    exact = spread(tries[np.min(gaps, axis=0) >= 0.48])
    assert_law(draws("equilibrium"), exact)
    with pytest.raises(AssertionError):
        assert_law(draws("sequential"), exact)


@pytest.mark.slow
def test_crowded_spheres_have_the_contact_value_of_carnahan_and_starling():
    def contact(rng):
        points = (
            HardCore(5000, radius=0.5, method="equilibrium", sweeps=40)
            .sample(Box([0] * 3, [20] * 3), rng)
            .points
        )
        core = points[np.abs(points - 10).max(axis=1) < 7]
        density, edges = len(core) / 14**3, np.array([1, 1.03, 1.06])
        pairs = np.diff(cKDTree(core).count_neighbors(cKDTree(points), edges))
        g = pairs / len(core) / density / np.diff(4 / 3 * np.pi * edges**3)
        filled = np.pi * density / 6
        return np.exp(1.5 * np.log(g[0]) - 0.5 * np.log(g[1])) / (
            (1 - filled / 2) / (1 - filled) ** 3
        )

    assert_mean(replicate(lambda rng: [contact(rng)], 40, rng=1), 1, resolution=0.1)


def test_the_overlap_test_agrees_with_linear_programming():
    rod, rng, verdicts = Mesh(*ROD), np.random.default_rng(0), []
    for rotation in Rotation.random(200, rng=rng).as_matrix():
        shift = rod.centroid + rng.uniform(-0.12, 0.12, 3) - rotation @ rod.centroid
        verdicts.append(convex_solids_meet(ROD[0], ROD[0] @ rotation.T + shift))
        assert rod.meets_copy(rotation, shift) == verdicts[-1]
    assert 0.2 < np.mean(verdicts) < 0.8


def test_containment_is_an_overlap_and_linked_rings_are_none():
    pair = shapes.joined(shapes.cuboid((0, 0, 0), (4, 4, 4)), shapes.cuboid((10, 1, 1), (11, 2, 2)))
    assert pair.meets_copy(np.eye(3), np.array([-9.0, 0.5, 0.5]))
    quarter_turn = Rotation.from_euler("x", 90, degrees=True).as_matrix()
    assert not shapes.torus(4, 1).meets_copy(quarter_turn, np.array([4.0, 0, 0]))


@each_method
def test_placed_solids_do_not_overlap(method):
    pattern = HardCore(80, shape=Mesh(*ROD), method=method, sweeps=10).sample(CUBE, rng=0)
    solids = pattern.points[:, None] + (ROD[0] - ROD[0].mean(axis=0)) @ pattern.marks.transpose(
        0, 2, 1
    )
    close = cKDTree(pattern.points).query_pairs(0.3)
    assert len(close) > 100
    assert not any(convex_solids_meet(solids[i], solids[j]) for i, j in close)


@each_method
def test_orientations_are_uniform(method):
    process = HardCore(2000, shape=Mesh(*ROD), method=method, sweeps=3)
    rotations = process.sample(Box([0] * 3, [50] * 3), rng=0).marks
    assert_law(rotations[:, 2, 2], stats.uniform(-1, 2).cdf)
    assert_law(Rotation.from_matrix(rotations).magnitude(), lambda t: (t - np.sin(t)) / np.pi)


@each_method
@pytest.mark.parametrize("size", [{"radius": 0.2}, {"shape": Mesh(*shapes.sphere(0.3, 20))}])
def test_an_impossible_packing_says_how_many_fitted(method, size):
    with pytest.raises(PpaError, match=r"Only \d\d? of 5,000 particles fitted"):
        HardCore(5000, method=method, **size).sample(CUBE, rng=0)


@pytest.mark.slow
def test_equilibrium_packs_beyond_the_sequential_limit():
    assert HardCore(950, radius=0.05, method="equilibrium", sweeps=1).sample(CUBE, rng=0).n == 950
    with pytest.raises(PpaError, match="equilibrium"):
        HardCore(950, radius=0.05).sample(CUBE, rng=0)


def test_the_sinusoid_is_uniform_on_its_crests():
    square = Box((10, 0), (14, 1))
    ours = Sinusoid(3000, cycles=(2, 1), threshold=0.5).sample(square, rng=0).points
    x, y = np.random.default_rng(1).uniform(-1, 1, (2, 30_000))
    on_crest = np.sin(2 * np.pi * x) + np.sin(np.pi * y) > 1
    assert_law(ours[:, 0], 12 + 2 * x[on_crest])
    assert_law(ours[:, 1], (1 + y[on_crest]) / 2)


def test_partners_lie_at_normal_distances_in_all_directions():
    pair = CorrelatedPair(2000, mean=10, sd=1, radius=1).sample(Box([0] * 3, [1e6] * 3), rng=0)
    first, partners = pair.points[pair.marks == 0], pair.points[pair.marks == 1]
    distance, index = cKDTree(first).query(partners)
    assert_law(distance, stats.norm(10, 1).cdf)
    for cosines in (partners - first[index]).T / distance:
        assert_law(cosines, stats.uniform(-1, 2).cdf)


def test_shell_clusters_have_normal_angles():
    x, y, z = (
        ShellClusters(3000, shell_radius=5, sigma=0.1)
        .sample(Box([-6] * 3, [6] * 3), rng=0)
        .points.T
    )
    assert_law(np.arcsin(z / 5), stats.norm(0, 0.1).cdf)
    assert_law(np.angle((x + 1j * y) ** 4) / 4, stats.norm(0, 0.1).cdf)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: HardCore(5), "need a size"),
        (lambda: HardCore(5, radius=1, shape=Mesh(*ROD)), "only one"),
        (lambda: HardCore(5, radius=-1), "above 0"),
        (lambda: HardCore(5, radius=1, method="fast"), "Unknown method"),
        (lambda: HardCore(5, shape=Mesh(*ROD)).sample(Box((0, 0), (1, 1))), "window is 2D"),
        (lambda: Sinusoid(5, threshold=1).sample(CUBE), "threshold"),
        (lambda: ShellClusters(5, shell_radius=9).sample(CUBE), "Only 0 of 5"),
    ],
)
def test_bad_parameters_are_refused(make, message):
    with pytest.raises(PpaError, match=message):
        make()

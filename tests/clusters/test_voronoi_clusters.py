import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay
from scipy.spatial.distance import cdist
from sklearn.metrics import adjusted_rand_score

import voronoi_twins as twins
from ppa_core import Box, Mask, Pattern, Polygon, PpaWarning
from ppa_estimators import voronoi_clusters, voronoi_colocalization, voronoi_tessellation
from ppa_estimators.voronoi.laws import SIZE_LAWS
from records import refused
from statistical import LEVEL, assert_rate

DIMS = pytest.mark.parametrize("dim", [2, 3])
METHODS = pytest.mark.parametrize("method", ["clustervisu", "tesseler"])
SQUARE = Box((0, 0), (1, 1))


def blobs(dim, seed=0, centers=(0.25, 0.5, 0.75), each=150):
    rng, box = np.random.default_rng(seed), Box([0] * dim, [1] * dim)
    parts = [rng.normal(center, 0.015, (each, dim)) for center in centers]
    marks = np.repeat([*range(len(centers)), -1], [each] * len(centers) + [600])
    return Pattern(np.vstack([*parts, box.sample(600, rng)]), box, marks=marks)


def slab(thickness):
    flat = blobs(2)
    z = np.random.default_rng(1).uniform(0, thickness, flat.n)
    box = Box((0, 0, 0), (1, 1, thickness))
    return Pattern(np.column_stack([flat.points, z]), box, marks=flat.marks)


def components(edges, n):
    return connected_components(coo_array((np.ones(len(edges)), edges.T), (n, n)), False)[1]


def assert_same_groups(labels, expected):
    assert np.array_equal(labels < 0, expected < 0)
    assert adjusted_rand_score(labels, expected) == 1


def assert_rare(events, rate):
    assert stats.binomtest(sum(events), len(events), rate, alternative="greater").pvalue > LEVEL


@DIMS
def test_clustervisu_joins_touching_cells_below_the_threshold(dim):
    pattern = blobs(dim)
    found = voronoi_clusters(pattern, min_count=1)
    cells = found.tessellation
    small = cells.volumes * pattern.intensity < found.sizes.threshold
    groups = components(cells.neighbors[small[cells.neighbors].all(axis=1)], pattern.n)
    assert_same_groups(found.labels, np.where(small, groups, -1))

    members = found.to_frame().query("cluster >= 0").groupby("cluster")
    axes = list("xyz"[:dim])
    np.testing.assert_allclose(found.table["volume"], members["volume"].sum())
    np.testing.assert_allclose(found.table[axes], members[axes].mean())
    gyration = np.sqrt(members[axes].var(ddof=0).sum(axis=1))
    np.testing.assert_allclose(found.table["gyration_radius"], gyration, atol=1e-12)
    assert found.table["count"].tolist() == sorted(members.size(), reverse=True)
    assert found.table["at_edge"].tolist() == members["cut"].any().tolist()


@pytest.mark.filterwarnings("ignore:The boundary cuts")
@pytest.mark.parametrize("pattern", [blobs(2), blobs(3), slab(0.01)], ids=["2D", "3D", "slab"])
@pytest.mark.parametrize("cut_distance", [None, 0.02])
def test_tesseler_joins_dense_simplices_across_faces(pattern, cut_distance):
    found = voronoi_clusters(pattern, "tesseler", min_count=1, cut_distance=cut_distance, alpha=1)
    cells, points, dim = found.tessellation, pattern.points, pattern.dim
    near = np.eye(pattern.n)
    near[*cells.neighbors.T] = near[*cells.neighbors.T[::-1]] = 1
    density = near.sum(axis=1) / (near @ cells.volumes)
    np.testing.assert_allclose(found.density, density)

    simplices = Delaunay(points).simplices
    corners = points[simplices]
    longest = np.linalg.norm(corners[:, None] - corners[:, :, None], axis=3).max(axis=(1, 2))
    dense = (density[simplices] > 2 * pattern.intensity).all(axis=1)
    dense &= longest <= (cut_distance or 9)
    dense &= np.abs(twins.circumcenters(corners)).max(axis=1) < 1024
    simplices, holders = np.sort(simplices[dense], axis=1), {}
    for k, simplex in enumerate(simplices.tolist()):
        for face in itertools.combinations(simplex, dim):
            holders.setdefault(face, []).append(k)
    objects = components(np.array([s for s in holders.values() if len(s) == 2]), len(simplices))
    sizes = np.abs(np.linalg.det(points[simplices[:, 1:]] - points[simplices[:, :1]]))
    volumes, expected = np.bincount(objects, sizes) / {2: 2, 3: 6}[dim], np.full(pattern.n, -1)
    for number in volumes.argsort():
        expected[simplices[objects == number]] = number
    assert_same_groups(found.labels, expected)
    inside = found.labels >= 0
    np.testing.assert_allclose(
        found.table["volume"].to_numpy()[found.labels[inside]], volumes[expected[inside]]
    )


@DIMS
@METHODS
def test_planted_clusters_are_found_and_the_rim_completes_them(dim, method):
    pattern = blobs(dim)
    core, whole = (voronoi_clusters(pattern, method, min_count=30, rim=r) for r in (None, 0.65))
    assert core.n_clusters == whole.n_clusters == 3
    for center in (0.25, 0.5, 0.75):
        assert np.abs(whole.table["x"] - center).min() < 0.01
    pairs = core.tessellation.neighbors
    lengths = np.linalg.norm(np.subtract(*pattern.points[pairs.T]), axis=1)
    close = pairs[lengths <= 0.65 * pattern.n ** (-1 / dim)]
    reached = np.union1d(
        close[(core.labels[close] >= 0).any(axis=1)], np.flatnonzero(core.labels >= 0)
    )
    assert np.array_equal(np.flatnonzero(whole.labels >= 0), reached)
    assert np.mean(whole.labels[pattern.marks >= 0] >= 0) > 0.95


def test_a_second_level_finds_clusters_within_an_object():
    rng = np.random.default_rng(0)
    spots = [rng.normal((x, 0.5), 0.004, (200, 2)) for x in (0.45, 0.55)]
    points = np.vstack([*spots, rng.uniform(0.4, 0.6, (1000, 2)), rng.random((300, 2))])
    found = voronoi_clusters(Pattern(points, SQUARE), "tesseler", inner_factor=3, min_count=50)
    assert found.n_clusters == 1
    assert found.subtable["cluster"].tolist() == [0, 0]
    np.testing.assert_allclose(sorted(found.subtable["x"]), [0.45, 0.55], atol=0.002)
    assert (found.labels[found.sublabels >= 0] == 0).all()


@METHODS
def test_a_slit_in_the_window_parts_a_cluster(method):
    slit = Polygon(
        [(0, 0), (1, 0), (1, 1), (0.506, 1), (0.506, 0.1), (0.494, 0.1), (0.494, 1), (0, 1)]
    )
    points = blobs(2, centers=[0.5], each=400).points
    found = voronoi_clusters(Pattern(points, slit, outside="drop"), method, min_count=50)
    assert found.table["at_edge"].tolist() == [True, True]


@METHODS
def test_cells_that_a_mask_cuts_join_no_cluster(method):
    array = np.ones((100, 100), dtype=bool)
    array[:50, :50] = False
    pattern = Pattern(blobs(2).points, Mask(array, 0.01, 0.005), outside="drop")
    found = voronoi_clusters(pattern, method, rim=1, min_count=30)
    assert (found.labels[found.tessellation.cut] == -1).all()
    assert found.table.sort_values("x")["at_edge"].tolist() == [True, False]


@METHODS
def test_the_order_of_the_points_does_not_matter(method):
    pattern = blobs(3)
    pattern = pattern.subset(np.r_[: pattern.n, :100])
    order = np.random.default_rng(0).permutation(pattern.n)
    first, second = (voronoi_clusters(p, method) for p in (pattern, pattern.subset(order)))
    assert_same_groups(second.labels, first.labels[order])
    assert np.array_equal(first.labels[:100], first.labels[-100:])


@DIMS
@pytest.mark.parametrize("name", SIZE_LAWS)
def test_each_law_is_a_density_of_mean_one(dim, name):
    law = SIZE_LAWS[name][dim]
    assert integrate.quad(law.pdf, 0, 0.7)[0] == pytest.approx(law.cdf(0.7))
    assert integrate.quad(lambda y: y * law.pdf(y), 0, 20)[0] == pytest.approx(
        1, abs=1e-3
    )  # they are fits
    assert law.cdf(law.quantile(0.1)) == pytest.approx(0.1)


def test_the_threshold_is_where_the_densities_cross():
    """Half the points lie in a tenth of the window, so the sizes mix two scaled random laws."""
    rng, law = np.random.default_rng(0), SIZE_LAWS["generalized-gamma"][2]
    points = rng.random((200_000, 2)) * [0.9, 1]
    points[::2, 0] = 0.9 + points[::2, 0] / 9
    crossing = optimize.brentq(
        lambda y: (law.pdf(y / 0.2) / 0.2 + law.pdf(y / 1.8) / 1.8) / 2 - law.pdf(y), 0.1, 1
    )
    found = voronoi_clusters(Pattern(points, SQUARE))
    assert found.sizes.threshold == pytest.approx(crossing, rel=0.05)  # the smoothing


def test_a_thin_slab_gets_a_warning_and_simulations_find_its_clusters():
    with pytest.warns(PpaWarning, match="monte-carlo"):
        voronoi_clusters(slab(0.02))
    options = {"null": "monte-carlo", "n_sim": 19, "alpha": 0.05, "min_count": 50}
    found = voronoi_clusters(slab(1e-4), rng=0, **options)
    assert (found.n_clusters, found.sizes.n_cells) == (3, 1050)
    assert voronoi_clusters(slab(1e-6), "tesseler", alpha=1).n_clusters > 0


@pytest.mark.parametrize("rounding", [np.floor, np.rint])
def test_full_pixels_at_the_edge_of_a_bounding_box_are_no_clusters(rounding):
    points = rounding(np.random.default_rng(0).uniform(0, 32, (20_000, 2)))
    assert not voronoi_clusters(Pattern(points, Box.bounding(points))).significant


def test_duplicates_from_an_unrecognised_grid_get_a_warning():
    pixels = np.random.default_rng(0).integers(0, 50, (2500, 2))
    rounded = np.rint(pixels * 16.25)  # this grid is recognised, and gives no warning
    with warnings.catch_warnings():
        warnings.simplefilter("error", PpaWarning)
        voronoi_clusters(Pattern(rounded, Box.bounding(rounded)))
    points = pixels + 0.3 * np.sin(pixels)  # as after the correction of a lens
    with pytest.warns(PpaWarning, match="repeat a position"):
        voronoi_clusters(Pattern(points, Box.bounding(points)))


@pytest.mark.filterwarnings("ignore:The boundary cuts")
@pytest.mark.parametrize(
    ("window", "n", "step", "runs"),
    [
        (SQUARE, 30, None, 200),
        (SQUARE, 1000, None, 100),
        (Box((0, 0, 0), (1, 1, 1)), 700, None, 60),
        (Box((0, 0, 0), (20, 20, 20)), 8000, 1, 10),
    ],
)
def test_random_points_seldom_pass_the_test(window, n, step, runs):
    events = []
    for seed in range(runs):
        points = window.sample(n, seed)
        found = voronoi_clusters(Pattern(np.floor(points) + 0.5 if step else points, window))
        assert found.significant or (found.labels.max(), found.n_clusters) == (-1, 0)
        events.append(found.significant)
    assert_rare(events, 0.01)


def test_the_monte_carlo_test_holds_its_level_and_agrees_with_the_law():
    patterns = (Pattern(SQUARE.sample(200, seed), SQUARE) for seed in range(150))
    options = {"null": "monte-carlo", "n_sim": 3, "alpha": 0.25}
    events = [voronoi_clusters(p, rng=k, **options).significant for k, p in enumerate(patterns)]
    assert_rate(events, 0.25)
    simulated = voronoi_clusters(blobs(2), null="monte-carlo", rng=1)
    sizes, law = simulated.sizes, SIZE_LAWS["generalized-gamma"][2]
    assert simulated.p_value == 0.01
    density = sizes.size * law.pdf(sizes.size)
    assert ((sizes.band.lower < density) & (density < sizes.band.upper))[density > 0.05].all()
    assert len(simulated.sizes.plot().collections) == 1


def test_one_small_cluster_among_many_points_is_noticed():
    rng = np.random.default_rng(0)
    points = np.vstack([rng.normal(0.5, 1e-5, (40, 2)), rng.random((50_000, 2))])
    found = voronoi_clusters(Pattern(points, SQUARE), min_count=20)
    assert found.n_clusters == 1
    assert np.count_nonzero(found.labels[:40] == 0) >= 25


def test_the_test_can_be_overruled_and_says_when_it_was_not():
    pattern = Pattern(SQUARE.sample(5000, 0), SQUARE)
    assert "no clusters" in repr(voronoi_clusters(pattern, "tesseler"))
    assert voronoi_clusters(pattern, "tesseler", factor=1.5, alpha=1).n_clusters > 0


def test_many_points_are_drawn_as_one_image(monkeypatch):
    monkeypatch.setattr("ppa_estimators.labelled._MOST_MARKERS", 100)
    pattern = blobs(2, centers=[(0.2, 0.7)])
    (image,) = voronoi_clusters(pattern, min_count=30).plot().images
    rows, columns = np.nonzero(np.ptp(image.get_array()[..., :3], axis=2) > 0.2)
    np.testing.assert_allclose([columns.mean() / 700, rows.mean() / 700], (0.2, 0.7), atol=0.01)


def test_colocalization_follows_its_definition():
    first, second = blobs(2), blobs(2, seed=1, centers=(0.25, 0.5, 0.9))
    found = voronoi_colocalization(first, second)
    for k, (own, other) in enumerate([(first, second), (second, first)]):
        mine, theirs = (voronoi_tessellation(p).density / p.intensity for p in (own, other))
        partner = theirs[cdist(own.points, other.points).argmin(axis=1)]
        ranks = pd.DataFrame({"mine": mine, "partner": partner}).rank()
        assert found.spearman[k] == pytest.approx(np.corrcoef(ranks.T)[0, 1])
        shared = mine[(mine > 2) & (partner > 2)].sum() / mine[mine > 2].sum()
        assert found.manders[k] == pytest.approx(shared)
        assert 0.5 < shared < 0.8  # two clusters of three
    same = voronoi_colocalization(first, first)
    assert (*same.spearman, *same.manders) == pytest.approx((1, 1, 1, 1))
    assert len(found.to_frame()) == first.n + second.n


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"method": "dbscan"}, "unknown-choice"),
        ({"null": "poisson"}, "unknown-choice"),
        ({"factor": 3}, "option-of-tesseler"),
        ({"method": "tesseler", "cut_distance": 0}, "not-positive"),
        ({"min_count": 0}, "not-a-count"),
        ({"alpha": 0}, "alpha-above-one"),
        ({"null": "monte-carlo", "n_sim": 50}, "too-few-cell-simulations"),
    ],
)
def test_bad_options_are_named(options, code):
    with refused(code):
        voronoi_clusters(blobs(2), **options)


def test_a_flat_pattern_in_a_3d_window_is_refused():
    points = np.pad(blobs(2).points, ((0, 0), (0, 1)))
    with refused("use-all-cells"):
        voronoi_clusters(Pattern(points, Box((0, 0, -1), (1, 1, 1))))


@METHODS
def test_the_public_random_scenario_has_no_clusters(shared, method):
    points = pd.read_csv(shared / "data/light/nieves/csr_s1_1.csv").to_numpy()[:, :2]
    assert voronoi_clusters(Pattern(points, Box.bounding(points)), method).n_clusters == 0

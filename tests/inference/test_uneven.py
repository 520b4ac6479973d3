"""An intensity that varies: the inhomogeneous K, the local nulls, structures and the doubts."""

import numpy as np
import pytest
from scipy import integrate, stats

import ppa
from ppa import Box, Mask, Pattern, Polygon, PpaError, Prism, WithinBlocks, WithinRegions
from ppa_core.windows.regions import locate
from ppa_estimators.uneven.intensity import pair_density
from ppa_estimators.uneven.screen import screen
from shapes import joined, sphere
from statistical import assert_law, assert_mean, assert_rate

BOX, R = Box((0, 0), (1, 1)), np.array([0.08, 0.15, 0.25])
CORNER = Polygon([(0, 0), (1, 0), (1, 0.5), (0.5, 0.5), (0.5, 1), (0, 1)])
RING = Mask(np.abs(np.hypot(*(np.indices((40, 40)) - 19.5)) - 13) < 6, 1 / 40, 1 / 80)
HALVES = [Box((0, 0), (0.5, 1)), Box((0.5, 0), (1, 1))]
WINDOWS = {
    "box": BOX,
    "polygon": CORNER,
    "mask": RING,
    "cuboid": Box((0, 0, 0), (1, 1, 0.5)),
    "mesh": joined((sphere(0.5, 60)[0] + 0.5, sphere(0.5, 60)[1])),
}


def ramp(points):
    return 1 + 6 * points[:, 0]


def following(intensity, n, window, rng, top=7):
    points = window.sample(12 * n, rng)
    return Pattern(points[top * rng.random(12 * n) < intensity(points)][:n], window)


def test_the_weight_of_a_ramp_is_its_integral():
    def overlap(turn, d, weighted):
        h, k = d * np.cos(turn), d * np.sin(turn)
        product = integrate.quad(lambda x: (1 + 6 * x) * (1 + 6 * (x + h)) / 16, 0, 1 - h)[0]
        return (product if weighted else 1 - h) * (1 - k)

    mean = lambda *given: integrate.quad(overlap, 0, np.pi / 2, given)[0]  # noqa: E731
    distances = np.array([0, 0.1, 0.3, 0.6])
    found = pair_density(ppa.CSR(5).sample(BOX, 0), None, ramp, None, 0.6)(distances)
    np.testing.assert_allclose(found, [mean(d, True) / mean(d, False) for d in distances], 0.003)


@pytest.mark.slow
@pytest.mark.parametrize("name", WINDOWS)
def test_k_of_a_sevenfold_gradient_is_that_of_random_points(name):
    window, rng = WINDOWS[name], np.random.default_rng(0)
    patterns = [following(ramp, 1200, window, rng) for _ in range(110)]
    curves = [ppa.ripley_k(pattern, R, intensity=ramp) for pattern in patterns]
    assert_mean([curve.values for curve in curves], curves[0].csr, resolution=0.02)
    assert ppa.ripley_k(patterns[0], R).values[0] > 1.05 * curves[0].csr[0]


def test_an_image_a_function_and_any_multiple_give_one_curve():
    steps = lambda points: 1 + (points[:, 1] * 4).astype(int).clip(0, 3)  # noqa: E731
    pattern, image = following(steps, 300, BOX, np.random.default_rng(0)), [[1], [2], [3], [4]]
    measure = ppa.Measure(np.multiply(image, 9), Mask(np.ones((4, 1)), (1, 0.25), (0.5, 0.125)))
    for function in (ppa.ripley_l, ppa.ripley_h, ppa.pair_correlation):
        first, *others = (function(pattern, R, intensity=f).values for f in (steps, image, measure))
        np.testing.assert_allclose(others, [first, first], atol=1e-12)
    even = ppa.ripley_o(pattern, R, width=0.05, intensity=lambda points: 3.0)
    np.testing.assert_allclose(even.values, ppa.ripley_o(pattern, R, width=0.05).values)


def test_a_function_that_has_changed_is_integrated_again():
    pattern, slope = ppa.CSR(50).sample(BOX, 0), [6]
    changing = lambda points: 1 + slope[0] * points[:, 0]  # noqa: E731
    ppa.ripley_k(pattern, R, intensity=changing)
    slope[0] = 0
    after = ppa.ripley_k(pattern, R, intensity=changing)
    np.testing.assert_allclose(after.values, ppa.ripley_k(pattern, R).values)


def test_each_of_two_patterns_has_its_own_intensity():
    rng, falling = np.random.default_rng(0), lambda points: 8 - ramp(points)
    pairs = [[following(f, 1500, BOX, rng) for f in (ramp, falling)] for _ in range(40)]
    found = [ppa.ripley_k(a, R, other=b, intensity=(ramp, falling)).values for a, b in pairs]
    assert_mean(found, np.pi * R**2, resolution=0.03)


@pytest.mark.parametrize("dim", [2, 3])
def test_the_kernel_estimate_and_its_own_pairs_are_their_sums(dim):
    window = Box([0] * dim, [1] * dim)
    pattern, (u, v) = ppa.CSR(400).sample(window, 0), window.sample(40, 1).reshape(2, 20, dim)
    v, normal = u + (v - u) / 5, stats.norm(scale=0.15)

    def kernels(places):
        seen = (normal.cdf(1 - places) - normal.cdf(-places)).prod(axis=1)
        return normal.pdf(places[:, None] - pattern.points).prod(axis=2) / seen[:, None]

    estimate = ppa.KernelIntensity(pattern, 0.15)
    np.testing.assert_allclose(estimate(u), kernels(u).sum(axis=1), rtol=0.05)
    np.testing.assert_allclose(estimate.own_pairs(u, v), (kernels(u) * kernels(v)).sum(1), 0.15)


@pytest.mark.slow
def test_an_estimated_intensity_leaves_each_point_out():
    """With each point's own kernel left in, K of 60 points would be 20% low."""
    patterns = [ppa.CSR(60).sample(BOX, seed) for seed in range(60)]
    found = [ppa.ripley_k(p, 0.1, intensity="estimated", bandwidth=0.07).values for p in patterns]
    assert_mean(found, np.pi * 0.01, resolution=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"intensity": lambda p: p[:, 0] - 0.5}, "is -0.* not negative"),
        ({"intensity": lambda p: 1.0 * (p[:, 0] > 0.5)}, r"is 0 at \d+ of 50 points, such as"),
        ({"intensity": lambda p: np.nan * p[:, 0]}, "is nan at"),
        ({"intensity": lambda p: p}, "one value for each row"),
        ({"intensity": [[1, -1]]}, "negative"),
        ({"intensity": [1, 2]}, "Give an image"),
        ({"intensity": "kernel"}, "estimated"),
        ({"intensity": ramp, "correction": "border"}, "Leave out correction"),
        ({"bandwidth": 0.1}, "Add intensity"),
        ({"intensity": "estimated", "bandwidth": 1e-9}, "larger one"),
    ],
)
def test_a_bad_intensity_is_refused(options, message):
    with pytest.raises(PpaError, match=message):
        ppa.ripley_k(ppa.CSR(50).sample(BOX, 0), R, **options)


def test_a_point_is_uniform_in_the_part_of_its_block_that_the_window_has():
    triangle = Polygon([(0, 0), (1, 0), (0, 1)])
    pattern = Pattern([(0.6, 0.1)] * 3000 + [(0.1, 0.1)] * 1000, triangle)
    drawn = WithinBlocks(pattern, 0.6).sample(triangle, 0).points
    assert_law(drawn[:3000, 0], stats.triang(0, 0.5, 0.5).cdf)
    assert_law(drawn[3000:, 1], stats.uniform(0, 0.5).cdf)


def test_regions_keep_their_counts_and_outlines_keep_z():
    window = Prism(CORNER, 0, 2)
    pattern = Pattern(np.vstack([window.sample(500, 0), [(0.7, 0.2, 1)] * 2000]), window)
    null = WithinRegions(
        pattern, {"top": Box((0, 0.5), (0.5, 1)), "right": Box((0.5, 0), (1, 0.5))}
    )
    drawn = null.sample(window, 1).points
    np.testing.assert_array_equal(locate(null.windows, drawn)[0], null.labels)
    np.testing.assert_array_equal(drawn[:, 2], pattern.points[:, 2])
    np.testing.assert_array_equal(drawn[null.labels < 0], pattern.points[null.labels < 0])
    within_rim = drawn[500:, 0][np.abs(drawn[500:, 0] - 0.75) < 0.1]
    assert_law(within_rim, stats.uniform(0.65, 0.2).cdf)
    with pytest.raises(PpaError, match="do not overlap"):
        WithinRegions(pattern, [BOX, HALVES[1]])


def two_cells(rng):
    return Pattern(np.vstack([HALVES[0].sample(30, rng), HALVES[1].sample(210, rng)]), BOX)


@pytest.mark.parametrize("kind", ["blocks", "outlines", "hulls"])
def test_the_local_nulls_hold_their_level_and_find_clusters(kind):
    def rejects(pattern, rng):
        regions = HALVES if kind == "outlines" else pattern.points[:, 0] > 0.5
        null = WithinBlocks(pattern, 0.25) if kind == "blocks" else WithinRegions(pattern, regions)
        settings = {"n_sim": 19, "alpha": 0.2, "ordering": "area", "rng": rng}
        return ppa.envelope(pattern, ppa.ripley_h, R / 5, null=null, **settings).significant

    rng = np.random.default_rng(0)
    assert_rate([rejects(two_cells(rng), rng) for _ in range(60)], 0.2)
    points = two_cells(rng).points
    extra = points[::20].repeat(4, axis=0) + rng.normal(0, 0.005, (48, 2))
    assert rejects(Pattern(np.vstack([points, extra]), BOX, outside="drop"), rng)


HOLED = ppa.Polygon([(0, 0), (0.8, 0), (0.4, 1), (0, 1)], [[(0.2, 0.4), (0.3, 0.4), (0.3, 0.6)]])


@pytest.mark.parametrize("named", [False, True], ids=["drawn", "hull"])
@pytest.mark.parametrize(
    "window",
    [HOLED, ppa.Prism(HOLED, 0, 1), ppa.Mask(np.tri(20), 0.05, 0.025), Box((0, 0), (0.6, 1))],
    ids=["polygon", "prism", "mask", "box"],
)
def test_a_region_that_reaches_beyond_the_window_is_redrawn_within_it(window, named):
    pattern = ppa.CSR(300).sample(window, 0)
    null = ppa.WithinRegions(pattern, np.zeros(300) if named else [BOX])
    layers = null.layers(50, np.random.default_rng(1))
    assert window.contains(np.vstack(layers)).all()
    moved = (layers != pattern.points).any(axis=2)
    assert moved.mean() > 0.5
    assert (moved == moved[0]).all()
    assert len(np.unique(layers[moved][:, 0])) == moved.sum()


@pytest.mark.slow
@pytest.mark.parametrize("dim", [2, 3])
def test_the_test_of_each_region_holds_its_level(dim):
    cells, rng = np.arange(1000).repeat(20), np.random.default_rng(dim)
    points = rng.random((len(cells), dim)) * 0.8
    points[:, :2] += np.transpose(np.divmod(cells, 32))
    pattern = Pattern(points, Box.bounding(points))
    table = ppa.region_tests(pattern, np.linspace(0.05, 0.4, 8), cells, n_sim=19, rng=rng)
    assert_rate(table["p_value"] <= 0.05, 0.05)


def test_each_region_has_its_own_verdict():
    clumps = ppa.ClusterProcess("gaussian", kappa=40, scale=0.01, mu=8).sample(HALVES[0], 0).points
    pattern = Pattern(np.vstack([clumps, HALVES[1].sample(3, 0)]), BOX)
    table = ppa.region_tests(pattern, R / 5, HALVES, n_sim=39, rng=0)
    assert table["verdict"].tolist() == ["clustered", "too few points"]
    assert table["density"].tolist() == [2 * len(clumps), 6]


@pytest.mark.parametrize("structure", [Box((-1, -1), (0.3, 2)), Box((-1, -1, -1), (0.3, 2, 2))])
def test_the_density_against_a_wall_is_the_ramp(structure):
    window, rng, edges = WINDOWS["cuboid"], np.random.default_rng(0), np.linspace(-0.3, 0.7, 6)
    tests = [
        ppa.structure_test(
            following(ramp, 1000, window, rng), structure, edges, null=ppa.CSR(1000), n_sim=19
        )
        for _ in range(12)
    ]
    assert {test.verdict for test in tests} == {"further"}
    expected = 2000 * (1 + 6 * (edges[1:] + 0.2)) / 4
    assert_mean([test.density for test in tests], expected, resolution=0.35)


def test_the_structure_test_holds_its_level():
    settings = {"n_sim": 19, "alpha": 0.2, "null": ppa.CSR(50)}
    patterns = (ppa.CSR(50).sample(BOX, seed) for seed in range(50))
    tests = [
        ppa.structure_test(p, HALVES[0], rng=k + 99, **settings) for k, p in enumerate(patterns)
    ]
    assert_rate([test.envelope.significant for test in tests], 0.2)
    assert {test.counts.sum() for test in tests} == {50}


def in_discs(rng, *centers):
    points = BOX.sample(3000, rng)
    return Pattern(points[(np.linalg.norm(points[:, None] - centers, axis=2) < 0.17).any(1)], BOX)


@pytest.mark.parametrize(
    ("draw", "expected"),
    [
        (lambda rng: ppa.CSR(400).sample(BOX, rng), (False, False, False)),
        (
            lambda rng: ppa.ClusterProcess("gaussian", kappa=50, scale=0.01, mu=20).sample(
                BOX, rng
            ),
            (False, False, False),
        ),
        (lambda rng: following(lambda p: ramp(p[:, ::-1]), 400, BOX, rng), (True, False, False)),
        (two_cells, (True, True, False)),
        (lambda rng: in_discs(rng, (0.2, 0.2), (0.8, 0.8)), (None, True, True)),
    ],
)
def test_each_doubt_is_raised_where_it_applies(draw, expected):
    found = [
        screen(draw(np.random.default_rng(k)), lambda p: locate(HALVES, p)[0]) for k in range(15)
    ]
    rates = np.mean([(bool(s.variation), s.several, bool(s.empty)) for s in found], axis=0)
    assert all(
        abs(rate - e) <= 0.2 for rate, e in zip(rates, expected, strict=True) if e is not None
    )

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from ppa_core import Box, Mask, Pattern, replicate
from ppa_core.errors import collected_warnings, warn
from ppa_estimators import (
    PairSummary,
    colocalize,
    compare_groups,
    envelope,
    image_tests,
    ks_test,
    pair_correlation,
    pool_images,
    pooled_colocalization,
    pooled_envelope,
    ripley_h,
    ripley_k,
    summarize_image,
)
from ppa_estimators.prediction.uniform import drawn_k
from ppa_sim import CSR, ClusterProcess, HardCore, SpanningCSR
from records import refused
from statistical import assert_law, assert_rate

pytestmark = pytest.mark.filterwarnings("ignore::ppa_core.PpaWarning")

BOX, R, WIDTH = Box((0, 0), (1, 1)), np.linspace(0, 0.2, 9), 0.03
RING = Mask(np.abs(np.hypot(*np.indices((20, 20)) - 9.5) - 7) < 3, 0.05)
CLUSTERS = ClusterProcess("gaussian", kappa=15, scale=0.02, mu=4)
METHODS = [
    (BOX, {}),
    (BOX, {"correction": "border"}),
    (BOX, {"correction": "volume", "membrane": True}),
    (RING, {}),
    (RING, {"metric": "geodesic"}),
]
SIZES = ((20, 45, 1), (60, 15, 2), (35, 30, 0.6))


def pair(rng, n=40, n_other=30, side=1, bound=0):
    window, rng = Box((0, 0), (side, 1)), np.random.default_rng(rng)
    first, second = window.sample(n, rng), window.sample(n_other, rng)
    second[:bound] = (first[:bound] + rng.normal(0, 0.01, (bound, 2))).clip(*window.bounds)
    return Pattern(first, window), Pattern(second, window)


def pair_tests(patterns, rng=0, **options):
    options = {"n_sim": 19, **options}
    return image_tests(patterns[0], R, width=WIDTH, other=patterns[1], rng=rng, **options)


def assert_same_test(test, expected):
    assert (test.p_value, test.side) == (expected.p_value, expected.side)
    assert (test.above, test.below) == (expected.above, expected.below)
    np.testing.assert_allclose(
        test.to_frame().drop(columns="csr"), expected.to_frame().drop(columns="csr"), atol=1e-12
    )


@pytest.mark.parametrize(("window", "method"), METHODS)
def test_leaving_g_untested_changes_nothing_else(window, method):
    pattern, test = CLUSTERS.sample(window, 1), {"n_sim": 19, "rng": 3}
    whole, short = (
        image_tests(pattern, R, width=WIDTH, test_g=each, **method, **test)
        for each in (True, False)
    )
    assert_same_test(short.h, whole.h)
    np.testing.assert_allclose(short.g.values, whole.g.values)
    assert whole.summary.estimates.keys() - short.summary.estimates.keys() == {"O", "g"}


@pytest.mark.parametrize("ordering", ["erl", "area"])
@pytest.mark.parametrize(("window", "method"), METHODS)
def test_one_pattern_has_the_tests_of_the_single_functions(window, method, ordering):
    pattern, test = CLUSTERS.sample(window, 1), {"n_sim": 19, "alpha": 0.1, "rng": 3}
    found = image_tests(pattern, R, width=WIDTH, ordering=ordering, **method, **test)
    statistic, metric = partial(ripley_h, **method), method.get("metric", "euclidean")
    assert_same_test(found.h, envelope(pattern, statistic, R, ordering=ordering, **test))
    np.testing.assert_allclose(found.k.values, ripley_k(pattern, R, **method).values)
    g = pair_correlation(pattern, R, width=WIDTH, metric=metric, correction=found.k.correction)
    np.testing.assert_allclose(found.g.values, g.values)
    assert list(found.nearest) == (["G"] if metric == "geodesic" else ["G", "F"])
    for name, nearest in found.nearest.items():
        reach = R[-1] if metric == "geodesic" else None
        alone = ks_test(pattern, name, metric=metric, r_max=reach, **test)
        assert (nearest.p_value, nearest.statistic) == (alone.p_value, alone.statistic)


@pytest.mark.parametrize("ordering", ["erl", "area"])
@pytest.mark.parametrize(("r", "seed"), [*((R, seed) for seed in range(6)), (8 * R, 0)])
def test_the_summary_and_a_group_of_one_have_the_test_of_h(r, seed, ordering):
    pattern = (CLUSTERS if seed % 2 else CSR(40)).sample(BOX, seed)
    found = image_tests(pattern, r, width=WIDTH, n_sim=39, alpha=0.2, ordering=ordering, rng=9)
    h, summary = found.h, found.summary
    stored = summary.estimates["L"]
    assert stored.p_value == h.p_value
    assert (stored.verdict == "no evidence") == (not h.significant)
    band = summary.shown("L", np.array([stored.lower, stored.upper])) - r
    np.testing.assert_allclose(band, [h.lower, h.upper], atol=1e-12)
    np.testing.assert_array_equal(stored.values > stored.upper, h.observed.values > h.upper)
    np.testing.assert_array_equal(stored.values < stored.lower, h.observed.values < h.lower)
    assert_same_test(pooled_envelope([summary], alpha=0.2, ordering=ordering), h)


@pytest.mark.parametrize("null", ["uniform", "labelling"])
@pytest.mark.parametrize(("window", "method"), METHODS)
def test_two_patterns_and_a_group_of_one_have_the_tests_of_colocalize(window, method, null):
    patterns = CLUSTERS.sample(window, 1), CSR(150).sample(window, 2)
    test = {"alpha": 0.25, "ordering": "area"}
    found = pair_tests(patterns, 3, null=null, **method, **test)
    expected = colocalize(*patterns, R, null=null, n_sim=19, rng=3, **method, **test)
    assert found.colocalization.cross is found.h
    assert not found.nearest
    for each in (found.colocalization, pooled_colocalization([PairSummary.of(found)], **test)):
        assert (each.p_value, each.verdict) == (expected.p_value, expected.verdict)
        assert each.clustered == expected.clustered == (null == "uniform", False)
        for ours, theirs in zip(each.mean_distance, expected.mean_distance, strict=True):
            assert (ours.observed, ours.p_value) == pytest.approx((theirs.observed, theirs.p_value))
        for name in list(each.tests)[2:]:
            assert_same_test(each.tests[name], expected.tests[name])


def test_two_kinds_are_pooled_as_counts_over_all_images():
    pairs = [pair(k, *sizes) for k, sizes in enumerate(SIZES)]
    found = [pair_tests(patterns, correction="none") for patterns in pairs]
    images, distances = (
        [each.summary for each in found],
        [cdist(a.points, b.points) for a, b in pairs],
    )

    def within(r, lengths):
        return sum((each.reshape(-1, 1) <= r).sum(axis=0) for each in lengths)

    expected = sum(n * n_other / side for n, n_other, side in SIZES)
    l_values = np.sqrt(within(R, distances) / expected / np.pi)
    np.testing.assert_allclose(pool_images(images).values, l_values)
    outer, inner = R + WIDTH / 2, (R - WIDTH / 2).clip(0)
    rings = (within(outer, distances) - within(inner, distances)) / np.pi / (outer**2 - inner**2)
    np.testing.assert_allclose(pool_images(images, "g").values, rings / expected)
    np.testing.assert_allclose(pool_images(images, "O").values, rings / 115)
    assert pool_images(images, "density").values == pytest.approx(115 / 3.6)
    nearest = [[each.min(axis=axis) for each in distances] for axis in (1, 0)]
    np.testing.assert_allclose(pool_images(images, "G").values, within(R, nearest[0]) / 115)

    pooled = pooled_colocalization(PairSummary.of(each) for each in found)
    np.testing.assert_allclose(pooled.cross.observed.values, l_values - R, atol=1e-12)
    for mean, g, lengths in zip(pooled.mean_distance, pooled.nearest, nearest, strict=True):
        assert mean.observed == pytest.approx(np.concatenate(lengths).mean())
        np.testing.assert_allclose(g.observed.values, within(g.r, lengths) / sum(map(len, lengths)))


def test_images_with_unlike_radii_of_g_are_pooled_at_the_radii_that_they_share():
    pairs = [pair(0, 20, 400), pair(1, 20, 30)]
    found = [pair_tests(patterns) for patterns in pairs]
    assert found[0].colocalization.nearest[0].r[-1] < R[-1] / 2
    g = pooled_colocalization(map(PairSummary.of, found)).nearest[0].observed
    lengths = np.concatenate([cdist(a.points, b.points).min(axis=1) for a, b in pairs])
    np.testing.assert_array_equal(g.r, R)
    np.testing.assert_allclose(g.values, (lengths[:, None] <= R).mean(axis=0))


def test_bound_kinds_are_closer_and_differ_from_free_ones():
    free, bound = ([pair_tests(pair(k, bound=n), 10 + k) for k in range(4)] for n in (0, 25))
    assert pooled_colocalization(map(PairSummary.of, bound)).verdict == "closer"
    assert {each.summary.estimates[name].verdict for each in bound for name in "GL"} == {
        "clustered"
    }
    assert compare_groups(*([each.summary for each in group] for group in (bound, free))).higher


@pytest.mark.slow
def test_the_pooled_test_of_two_kinds_holds_its_level():
    def trial(rng):
        options = {"null": "uniform", "n_sim": 4, "alpha": 0.2, "correction": "border"}
        found = (pair_tests(pair(rng, *sizes), rng, **options) for sizes in SIZES)
        return pooled_colocalization(map(PairSummary.of, found), alpha=0.2).significant

    assert_rate(replicate(trial, 300, rng=0), 0.2)


def test_unlike_or_missing_pairs_are_refused():
    unlike = [PairSummary.of(pair_tests(pair(0), n_sim=n)) for n in (19, 20)]
    for images, code in (([], "empty-group"), (unlike, "summaries-differ")):
        with refused(code):
            pooled_colocalization(images)
    with refused("tests-of-one-pattern"):
        PairSummary.of(pair_tests((pair(0)[0], None)))


def test_only_the_data_warn_on_any_executor():
    def statistic(pattern, r):
        warn(f"The first point is at {pattern.points[0]}.")
        return ripley_h(pattern, r)

    with ThreadPoolExecutor(2) as threads:
        for executor in (None, threads):
            with collected_warnings() as heard:
                envelope(pair(0)[0], statistic, R, n_sim=19, executor=executor)
            assert len(heard) == 1


def test_a_pinched_mask_warns_each_time_that_it_is_measured():
    pattern = CSR(20).sample(Mask(np.indices((8, 8)).sum(axis=0) % 2 == 0, 0.1), 0)
    for _ in range(2):
        with collected_warnings() as heard:
            summarize_image(pattern, R, width=WIDTH, metric="geodesic", n_sim=19)
        assert sorted(note.code for note in heard) == ["mask-pinched", "radii-beyond-window"]


@pytest.mark.slow
@pytest.mark.parametrize("sides", [(1, 2), (1, 1, 0.3)])
def test_k_that_is_drawn_without_points_has_the_law_of_their_k(sides):
    box, r = Box(np.zeros(len(sides)), sides), np.array([0.01, 0.04, 0.12])
    patterns = [SpanningCSR(20_000).sample(box, seed) for seed in range(150)]
    real = np.array([ripley_k(each, r).values for each in patterns])
    drawn = drawn_k(patterns[0], ripley_k(patterns[0], r), SpanningCSR(20_000), 5000, 0)
    for contrast in [*np.eye(3), [0, 1, -((1 / 3) ** len(sides))]]:
        assert_law(real @ contrast, drawn @ contrast)
    options = {"null": SpanningCSR(20_000), "test_g": False, "n_sim": 19, "rng": 0}
    found = image_tests(patterns[0], r, width=0.01, **options)
    np.testing.assert_allclose(found.summary.simulated, drawn[:19])
    assert (
        drawn_k(patterns[0], ripley_k(patterns[0], r), HardCore(20_000, radius=1e-4), 9, 0) is None
    )

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import pdist, squareform

from ppa_core import Box, Mask, Pattern, PpaError, replicate
from ppa_estimators import (
    adjust_p_values,
    compare_groups,
    envelope,
    ks_test,
    pair_correlation,
    pool_images,
    pooled_envelope,
    ripley_h,
    ripley_l,
    ripley_o,
    summarize_image,
)
from ppa_sim import CSR, ClusterProcess
from ppa_sim.nulls.hull import WithinHull
from records import refused
from statistical import assert_rate

BOX, R, WIDTH = Box((0, 0), (1, 1)), np.array([0.2, 0.01, 0.1]), 0.04
CLUSTERS = ClusterProcess("gaussian", kappa=20, scale=0.02, mu=5)
UNEQUAL = [CSR(n).sample(Box((0, 0), (side, 1)), n) for n, side in ((30, 1), (80, 2), (50, 0.6))]


def summary(pattern, rng=0, **options):
    return summarize_image(
        pattern, R, width=WIDTH, rng=rng, **{"n_sim": 4, "alpha": 0.2, **options}
    )


def with_density(counts, volumes):
    image = summary(UNEQUAL[0])
    return lambda rng: [
        replace(image, counted=n, volume=v) for n, v in zip(counts(rng), volumes, strict=True)
    ]


@pytest.mark.parametrize("correction", ["ohser", "isotropic", "border", "volume", "none"])
def test_an_image_has_the_curves_and_tests_of_the_single_functions(correction):
    pattern, test = CSR(200).sample(BOX, 0), {"n_sim": 19, "rng": 3}
    image = summary(pattern, correction=correction, alpha=0.05, **test)
    found = dict(list(image.to_frame().groupby("function").value))
    np.testing.assert_allclose(found["L"], ripley_l(pattern, R, correction=correction).values)
    for name, function in (("O", ripley_o), ("g", pair_correlation)):
        curve = function(pattern, R, width=WIDTH, correction=correction)
        np.testing.assert_allclose(found[name], curve.values)
    alone = envelope(pattern, lambda p, r: ripley_h(p, r, correction=correction), R, **test)
    assert image.estimates["L"].p_value == alone.p_value
    for name in "GF":
        assert image.estimates[name].p_value == ks_test(pattern, name, **test).p_value


def test_pooling_sums_counts_and_volumes():
    images = [summary(pattern, correction="volume") for pattern in UNEQUAL]
    inner, outer = (R - WIDTH / 2).clip(0), R + WIDTH / 2
    pairs, rings, balls, shells, near = [], [], [], [], []
    for pattern in UNEQUAL:
        d = pdist(pattern.points)[:, None]
        pairs.append(2 * (d <= R).sum(axis=0))
        rings.append(2 * ((inner < d) & (d <= outer)).sum(axis=0))
        balls.append(pattern.window.ball_volume(pattern.points, R).sum(axis=0))
        shells.append(pattern.window.ball_volume(pattern.points, outer, inner=inner).sum(axis=0))
        near.extend(np.sort(squareform(d.ravel()))[:, 1])
    densities = np.array([(p.n - 1) / p.window.volume for p in UNEQUAL])
    expected = {
        "density": [160 / 3.6],
        "G": (np.array(near)[:, None] <= R).mean(axis=0),
        "L": R * np.sqrt(sum(pairs) / (densities @ balls)),
        "O": sum(rings) / sum(shells),
        "g": sum(rings) / (densities @ shells),
    }
    for function, values in expected.items():
        pooled = pool_images(images, function, n_boot=19)
        np.testing.assert_allclose(pooled.values, values, err_msg=function)
        assert np.isnan(pooled.band).all()


@pytest.mark.filterwarnings("ignore::ppa_core.PpaWarning")
def test_an_image_has_no_say_at_radii_that_do_not_fit_in_it():
    tiny = summary(CSR(30).sample(Box((0, 0), (0.1, 0.1)), 0))
    large = summary(UNEQUAL[1])
    pooled, alone = (
        pool_images(group, "g", n_boot=19).values for group in ([tiny, large], [large])
    )
    assert (pooled[0], pooled[1] != alone[1]) == (alone[0], True)


def test_a_geodesic_summary_has_no_f():
    pattern = CSR(15).sample(Mask(np.ones((12, 12)), spacing=0.05), 0)
    assert list(summary(pattern, metric="geodesic").estimates) == ["G", "L", "O", "g"]


def test_the_band_covers_the_truth_although_images_vary_far_beyond_their_counts():
    volumes = np.linspace(1, 3, 13)
    draw = with_density(lambda rng: rng.poisson(volumes * rng.gamma(25, 20, 13)), volumes)

    def misses(rng):
        lower, upper = pool_images(draw(rng), "density", n_boot=399, rng=rng).band
        return not lower[0] <= 500 <= upper[0]

    assert_rate(replicate(misses, 400, rng=0), 0.05)


def test_small_groups_get_scipys_exact_permutation_test_of_welchs_t():
    counts = [12, 30, 17, 25, 41, 38, 29]
    images = with_density(lambda _: counts, [1] * 7)(None)
    result = compare_groups(images[:3], images[3:], "density")
    theirs = stats.permutation_test(
        (counts[:3], counts[3:]),
        lambda a, b, axis: abs(stats.ttest_ind(a, b, axis=axis, equal_var=False).statistic),
        alternative="greater",
    )
    assert (result.p_value, result.n_perm) == (pytest.approx(theirs.pvalue), 34)
    assert result.score[0] == pytest.approx(-theirs.statistic)


def test_groups_differ_by_their_arrangement_and_not_by_chance():
    clustered = replicate(lambda rng: summary(CLUSTERS.sample(BOX, rng), rng), 100, rng=0)
    rng = np.random.default_rng(0)
    splits = (rng.choice(clustered, 14, replace=False).tolist() for _ in range(300))
    options = {"n_perm": 19, "alpha": 0.2, "rng": rng}
    tests = [compare_groups(both[:6], both[6:], "L", **options) for both in splits]
    assert_rate([test.significant for test in tests], 0.2)

    random = replicate(lambda rng: summary(CSR(100).sample(BOX, rng), rng), 10, rng=1)
    result = compare_groups(random, clustered[:10], "L", rng=0)
    assert (result.p_value < 0.005, result.higher, len(result.lower)) == (True, [], 1)
    assert pooled_envelope(iter(clustered), alpha=0.2).side == "above"
    assert result.plot().lines


def test_the_pooled_test_holds_its_level_in_convex_hulls():
    def image(rng):
        points = CSR(25).sample(BOX, rng).points
        window, null = WithinHull.of(points)
        return summary(Pattern(points, window), rng, null=null, correction="none")

    images = replicate(image, 240, rng=0)
    tests = [pooled_envelope(images[k : k + 2], alpha=0.2) for k in range(0, 240, 2)]
    assert_rate([test.significant for test in tests], 0.2)


def test_holms_adjustment_is_the_closed_bonferroni_test():
    p = np.array([0.04, 0.001, 0.3, 0.012, 0.012])
    subsets = [list(s) for size in range(1, 6) for s in itertools.combinations(range(5), size)]
    closed = [max(min(len(s) * p[s].min(), 1) for s in subsets if k in s) for k in range(5)]
    np.testing.assert_allclose(adjust_p_values(p), closed)
    np.testing.assert_allclose(adjust_p_values(p, "bh"), [0.05, 0.005, 0.3, 0.02, 0.02])


@pytest.mark.parametrize("count", [1, 2, 200])
def test_the_false_discovery_adjustment_is_the_least_level_that_rejects(count):
    p = (np.random.default_rng(count).random(count) ** 3).round(2)
    levels = np.array([each * count / np.sum(p <= each) for each in p])
    np.testing.assert_allclose(adjust_p_values(p, "bh"), [levels[p >= each].min() for each in p])


def test_bad_input_is_refused():
    image = summary(UNEQUAL[0])
    for call, message in [
        (lambda: pool_images([]), "no images"),
        (lambda: pool_images([image, replace(image, r=2 * R)]), "differ in their r"),
        (lambda: pool_images([image], "K"), "Choose from: density"),
        (lambda: pooled_envelope([image, image.light()]), "number of simulations"),
        (lambda: adjust_p_values([0.1, np.nan]), "from 0 to 1"),
    ]:
        with pytest.raises(PpaError, match=message):
            call()
    with refused("groups-too-small"):
        compare_groups([image], [image, image])

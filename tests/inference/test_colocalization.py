import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

from ppa_core import Box, Mask, Pattern, PpaWarning, replicate
from ppa_estimators import colocalize, envelope, ks_test, ripley_h
from ppa_estimators.inference.kolmogorov import compare_distances, quantiles
from ppa_estimators.inference.ranks import combined_p_value, extreme_rank_p_values
from ppa_sim import CSR, ClusterProcess, CorrelatedPair, HardCore, HardCorePair
from records import refused
from statistical import assert_rate

BOX, R = Box((0, 0), (1, 1)), np.linspace(0.02, 0.2, 10)
CLUSTERS = ClusterProcess("gaussian", kappa=15, scale=0.02, mu=10)
# Random points are called clustered by chance, at the rate that the level allows.
by_chance = pytest.mark.filterwarnings("ignore:.*clustered by itself")


def halves(pair):
    return pair.subset(pair.marks == 0), pair.subset(pair.marks == 1)


@by_chance
def test_the_measures_are_those_of_the_definition():
    first, second = CSR(20).sample(BOX, 0), CSR(300).sample(BOX, 1)
    result, table = (
        colocalize(first, second, R, n_sim=19, rng=0),
        cdist(first.points, second.points),
    )
    for k, nearest in enumerate((table.min(axis=1), table.min(axis=0))):
        g, density = result.nearest[k].observed, (300, 20)[k]
        assert result.mean_distance[k].observed == pytest.approx(nearest.mean())
        np.testing.assert_allclose(g.values, (nearest[:, None] <= g.r).mean(axis=0))
        np.testing.assert_allclose(g.csr, 1 - np.exp(-density * np.pi * g.r**2))
    assert result.nearest[0].r[-1] < R[-1] == result.nearest[1].r[-1]
    alone = envelope(first, ripley_h, R, other=second, n_sim=19, rng=0)
    np.testing.assert_array_equal(result.cross.simulated, alone.simulated)


@by_chance
@pytest.mark.parametrize(
    ("process", "null", "verdict"),
    [
        (CorrelatedPair(80, mean=0.01, sd=0.002), "toroidal", "closer"),
        (HardCorePair(80, 80, radius=0.025), "uniform", "further"),
    ],
)
def test_every_test_finds_a_strong_effect_and_its_side(process, null, verdict):
    result = colocalize(*halves(process.sample(BOX, 0)), R / 3, null=null, n_sim=99, rng=0)
    assert [result.verdict, *result.to_frame().verdict] == [verdict] * 6
    assert result.p_value == 0.01
    assert result.plot().lines


def uniform_and_clustered(rng):
    return CSR(30).sample(BOX, rng), CLUSTERS.sample(BOX, rng)


def shared_clusters(rng):
    points = CLUSTERS.sample(BOX, rng)
    chosen = rng.permutation(points.n) < points.n // 2
    return points.subset(chosen), points.subset(~chosen)


def clusters_on_a_torus(rng):
    centres = rng.random((2, 8, 1, 2))
    points = (centres + rng.normal(0, 0.02, (2, 8, 5, 2))).reshape(2, -1, 2) % 1
    return Pattern(points[0], BOX), Pattern(points[1], BOX)


HARD = HardCorePair(30, 20, radius=0.04, other_radius=0.02)


@by_chance
@pytest.mark.parametrize(
    ("draw", "null"),
    [
        (uniform_and_clustered, "fixed-other"),
        (shared_clusters, "labelling"),
        (clusters_on_a_torus, "toroidal"),
        (lambda rng: halves(HARD.sample(BOX, rng)), HARD),
    ],
)
@pytest.mark.slow
def test_the_combined_test_holds_its_level_under_each_null(draw, null):
    def rejects(rng):
        return colocalize(*draw(rng), R, null=null, n_sim=4, alpha=0.2, rng=rng).significant

    assert_rate(replicate(rejects, 150, rng=0), 0.2)


def test_the_least_of_five_p_values_is_too_small_and_their_combination_is_not():
    values = np.random.default_rng(0).random((1500, 5, 20, 1))
    tests = [[extreme_rank_p_values(each, "less") for each in five] for five in values]
    assert_rate([min(p[0] for p in five) <= 0.05 for five in tests], 1 - 0.95**5)
    assert np.mean([combined_p_value(five) <= 0.05 for five in tests]) < 0.075


@pytest.mark.parametrize(
    ("processes", "null", "clustered"),
    [
        ((CLUSTERS, CLUSTERS), "uniform", (True, True)),
        ((CLUSTERS, HardCore(99, radius=0.03)), "uniform", (True, False)),
        ((CLUSTERS, CLUSTERS), "fixed-first", (False, True)),
    ],
)
def test_a_clustered_pattern_gets_a_warning_under_a_named_null(processes, null, clustered):
    first, second = (process.sample(BOX, k) for k, process in enumerate(processes))
    with pytest.warns(PpaWarning, match="rejects too often"):
        assert colocalize(first, second, R / 4, null=null, n_sim=39, rng=0).clustered == clustered


def test_an_executor_changes_no_number():
    pair = clusters_on_a_torus(np.random.default_rng(0))
    with ThreadPoolExecutor(2) as pool:
        results = [
            colocalize(*pair, R, null="toroidal", n_sim=19, rng=1, executor=e) for e in (None, pool)
        ]
    assert results[0].to_frame().equals(results[1].to_frame())


def test_a_path_that_does_not_exist_counts_as_the_largest_radius():
    islands = Mask([[1, 1, 1, 0, 1, 1]] * 2)
    first, second = Pattern([(0, 0), (5, 0)], islands), Pattern([(2, 0)], islands)
    result = colocalize(first, second, [1, 3], null="labelling", metric="geodesic", n_sim=19)
    assert result.mean_distance[0].observed == pytest.approx((2 + 3) / 2)


@pytest.mark.parametrize("digits", [1, 9])
def test_the_ks_distance_is_scipys_for_the_data_and_for_every_simulation(digits):
    samples = np.sort(np.random.default_rng(0).random((20, 37)).round(digits))
    test = compare_distances("G", list(samples), 37, CSR(37).sample(BOX, 0), 0.05, math.inf)
    rest = (np.delete(samples, k, axis=0).ravel() for k in range(20))
    theirs = [stats.ks_2samp(*pair, method="asymp") for pair in zip(samples, rest, strict=True)]
    sizes = np.round([each.statistic for each in theirs], 12)
    assert test.statistic == pytest.approx(theirs[0].statistic * theirs[0].statistic_sign)
    assert (test.p_value, test.critical) == (np.mean(sizes >= sizes[0]), sizes[1:].max())
    # Eq. 12 is Smirnov's limit for samples of 37 and 19 x 37, to its leading term.
    limit = stats.kstwobign.isf(0.05) * math.sqrt(1 / 37 + 1 / (19 * 37))
    assert test.rule_critical == pytest.approx(limit, rel=1e-4)


@pytest.mark.parametrize(
    ("process", "verdict", "signs"),
    [(CLUSTERS, "clustered", [1, -1]), (HardCore(150, radius=0.03), "regular", [-1, 1])],
)
def test_g_and_f_have_opposite_signs(process, verdict, signs):
    tests = [ks_test(process.sample(BOX, 0), name, n_sim=39, rng=0) for name in "GF"]
    assert [np.sign(test.statistic) for test in tests] == signs
    for test in tests:
        assert (test.verdict, test.rule_rejects) == (verdict, True)
        assert any(start <= test.radius <= end for start, end in test.ranges)
        assert test.plot().lines


def test_thinning_moves_the_cdf_by_less_than_one_of_its_steps():
    distances = np.random.default_rng(0).random(50_000)
    assert stats.ks_2samp(distances, quantiles(distances)).statistic < 1 / 16_384


POINTS = CSR(9).sample(BOX, 0)


@pytest.mark.parametrize(
    ("call", "code"),
    [
        (lambda: colocalize(POINTS, None, R), "second-pattern-needed"),
        (lambda: colocalize(POINTS, POINTS, R, null="shift"), "unknown-choice"),
        (lambda: colocalize(POINTS, POINTS, R, n_sim=5), "alpha-out-of-reach"),
        (lambda: envelope(POINTS, ripley_h, R, null=HARD), "not-a-null"),
        (lambda: ks_test(POINTS, "J"), "unknown-choice"),
        (lambda: ks_test(POINTS, "F", other=POINTS), "f-not-defined"),
    ],
)
def test_bad_input_is_refused(call, code):
    with refused(code):
        call()

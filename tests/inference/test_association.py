"""The default tests of two kinds, of all pairs of types, and of values."""

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

import ppa
from ppa import MIXED_SPECIMENS, VALUED_SPECIMENS, Box, Mask, Pattern, association_test
from ppa_estimators.cross_pairs import _kernels
from ppa_estimators.marks.trend import Trend
from records import refused
from statistical import LEVEL
from surfaces_made import HEIGHT, WIDTH, grid

SQUARE = Box((0, 0), (1, 1))


def kinds(name, n=400, **options):
    pattern = MIXED_SPECIMENS[name].sample(n, **options).pattern
    return [pattern.points[pattern.marks == kind] for kind in (0, 1)]


def assert_seldom(events):
    assert stats.binom.sf(sum(events) - 1, len(events), 0.05) > LEVEL


@pytest.mark.parametrize("dim", [2, 3])
def test_the_pairs_of_each_rung_are_those_of_brute_force(dim):
    first, other = np.random.default_rng(0).random((2, 300, dim))
    test, distances = association_test(first, other), cdist(first, other)
    assert len(test.pairs.radius) > 5
    for r, sums in zip(test.pairs.radius, test.pairs.between([0], [1]).sums, strict=True):
        near = distances <= r
        assert sums[0, _kernels.PAIRS] == near.sum()
        assert sums[0, _kernels.TOUCHED] == near.any(axis=1).sum()
        assert sums[0, _kernels.TOUCHED + 1] == near.any(axis=0).sum()


def test_a_clump_weighs_as_one_point_and_a_single_point_keeps_its_weight():
    first, second = np.triu_indices(8, 1)
    radii, shares = np.array([1.0]), np.array([0.25])
    weights = _kernels.clump_weights(first, second, np.zeros(28), np.zeros(20, int), radii, shares)
    np.testing.assert_allclose([weights[:8].sum(), *weights[8:]], 1, rtol=0.05)


@pytest.mark.parametrize("name", ["clusters", "blinking-cell", "neuron", "vesicle"])
def test_unrelated_kinds_are_seldom_called_related(name):
    assert_seldom([association_test(*kinds(name, rng=k)).significant for k in range(15)])


@pytest.mark.parametrize("name", ["cell", "vesicle", "spheres-lamella"])
def test_the_share_that_is_bound_is_recovered(name):
    sample = MIXED_SPECIMENS[name].sample(1500, bound=0.2, rng=0)
    points, marks = sample.pattern.points, sample.pattern.marks
    test = association_test(points[marks == 0], points[marks == 1])
    assert test.verdict == "closer"
    assert test.shares[0] == pytest.approx(np.mean(sample.labels[marks == 0] == 0), abs=0.05)


def test_kinds_that_cannot_overlap_are_further():
    test = association_test(*kinds("spheres-lamella", rng=0))
    assert (test.verdict, test.shares) == ("further", None)
    assert test.ratio < 0.5


def test_neither_the_unit_nor_the_order_of_rows_or_kinds_matters():
    first, other = kinds("clusters-cell", bound=0.1, rng=0)
    test, again = association_test(first, other), association_test(other[::-1] * 64, first * 64)
    assert again.p_value == pytest.approx(test.p_value, rel=1e-6, abs=0)
    assert again.distance == pytest.approx(test.distance * 64)


def test_thinning_a_large_pattern_keeps_the_number_of_pairs(monkeypatch):
    first, other = np.random.default_rng(0).random((2, 2000, 2))
    whole = association_test(first, other).to_frame()
    monkeypatch.setattr("ppa_estimators.cross_pairs.neighbours._BUDGET", (1e5, 1e5))
    thinned = association_test(first, other).to_frame()
    assert thinned["surrounding"].iloc[-1] < whole["surrounding"].iloc[-1] / 3
    np.testing.assert_allclose(thinned["pairs"].tail(6), whole["pairs"].tail(6), rtol=0.06)


def test_named_cells_are_no_shared_clusters():
    sample = MIXED_SPECIMENS["tissue"].sample(3000, rng=0)
    masks = [sample.pattern.marks == kind for kind in (0, 1)]
    points = [sample.pattern.points[each] for each in masks]
    assert association_test(*points).verdict == "closer"
    regions = [sample.regions[each] for each in masks]
    assert association_test(*points, regions=regions).p_value > 1e-3


def test_too_few_points_get_no_verdict_but_can_be_pooled():
    tests = []
    for rng in np.random.default_rng(0).spawn(8):
        other = rng.random((60, 2))
        tests.append(association_test(other[:9] + rng.normal(0, 0.003, (9, 2)), other))
    assert {(each.verdict, each.distance) for each in tests} == {("undecided", None)}
    pooled = ppa.AssociationTest.pooled(tests, 0.05)
    assert pooled.verdict == "closer"
    assert pooled.shares == pytest.approx((1, 9 / 60), abs=0.08)


def test_partners_across_a_gap_do_not_count_along_a_surface():
    vertices, faces = grid(4, 3)
    lift, rng = np.array([0, 0, 0.1]), np.random.default_rng(0)
    both = ppa.Surface(np.vstack([vertices, vertices + lift]), np.vstack([faces, faces + 20]))
    flat = rng.random((2, 150, 3)) * [WIDTH, HEIGHT, 0]
    first, other = np.vstack([flat[0], flat[1] + lift]), np.vstack([flat[0] + lift, flat[1]])
    assert association_test(first, other).verdict == "closer"
    assert association_test(Pattern(first, both), Pattern(other, both)).p_value > 1e-3
    bound = Pattern(np.vstack([first[:60] * [0.999, 0.999, 1], other[60:]]), both)
    assert association_test(Pattern(first, both), bound).verdict == "closer"


def test_partners_across_a_wall_do_not_count_along_the_paths_in_a_mask():
    inside, rng = np.ones((90, 90), bool), np.random.default_rng(0)
    inside[:, 9::10] = False
    left = np.column_stack([10 * rng.integers(8, size=60) + 8.4, rng.uniform(0, 89, 60)])
    first, other = (Pattern(left + np.array([step, 0]), Mask(inside)) for step in (0, 1.2))
    assert association_test(first, other).verdict == "closer"
    assert association_test(first, other, metric="geodesic").verdict == "further"


def test_colocalize_gives_that_verdict_unless_a_null_is_named():
    first, other = (Pattern(each, SQUARE) for each in kinds("cell", 200, rng=0))
    found = ppa.colocalize(first, other, n_sim=19, rng=0)
    assert found.p_value == association_test(first, other).p_value
    assert (found.verdict, found.simulated.verdict) == ("no evidence", "closer")
    with pytest.warns(ppa.PpaWarning):
        named = ppa.colocalize(first, other, null="uniform", n_sim=19, rng=0)
    assert (named.association, named.p_value) == (None, found.simulated.p_value)


@pytest.mark.parametrize("name", ["cell", "blinking-lamella"])
def test_one_bound_pair_is_found_among_eight_types(name):
    pattern = MIXED_SPECIMENS[name].sample(500, kinds=8, bound=0.3, rng=0).pattern
    table = ppa.type_pairs_test(pattern, alpha=1e-3, n_sim=999).to_frame()
    assert len(table) == 28
    (found,) = table[table["verdict"] != "no evidence"].itertuples()
    assert (found.first, found.second, found.verdict) == (0, 1, "closer")
    assert found.share_first == pytest.approx(0.3, abs=0.12)


def test_types_that_never_meet_are_undecided():
    points = np.random.default_rng(0).random((600, 2)) * 0.3
    points[400:] += 0.7
    table = ppa.type_pairs_test(Pattern(points, SQUARE, marks=np.arange(600) // 200)).to_frame()
    assert table.loc[table["second"] == 2, "verdict"].tolist() == ["undecided"] * 2


@pytest.mark.parametrize("function", [ppa.type_pairs_test, ppa.mark_test])
def test_regions_do_not_go_with_a_named_null(function):
    pattern = MIXED_SPECIMENS["uniform"].sample(20, rng=0).pattern
    with refused("regions-and-named-null"):
        function(pattern, null="labelling", regions=pattern.marks)


def test_values_that_each_have_their_own_region_are_refused():
    with refused("nothing-to-shuffle"):
        ppa.mark_test(VALUED_SPECIMENS["even"].sample(50, rng=0).pattern, regions=np.arange(50))


def test_the_trend_is_that_of_least_squares():
    rng = np.random.default_rng(0)
    (x, y), regions = (points := rng.random((2000, 2))).T, rng.integers(2, size=2000)
    values = 3 * x * y + regions + rng.normal(0, 0.3, 2000)
    terms = np.column_stack([1 - regions, regions, x, y, x * x, x * y, y * y])
    rest = Trend.of(points, values, regions).rest
    np.testing.assert_allclose(rest @ terms, 0, atol=1e-8)
    assert rest.std() == pytest.approx(0.3, rel=0.08)


@pytest.mark.parametrize("noise", [0, 0.01, 0.1])
def test_a_vignette_is_alike_only_under_random_labelling(noise):
    vignette = VALUED_SPECIMENS["vignette"]
    specimen = ppa.ValuedSpecimen("", vignette.specimen, vignette.trend, noise)
    patterns = [specimen.sample(400, rng=k).pattern for k in range(15)]
    assert_seldom([ppa.mark_test(each, n_sim=99, rng=0).significant for each in patterns])
    assert ppa.mark_test(patterns[0], null="labelling", n_sim=39, rng=0).verdict == "alike"


def test_like_neighbours_are_found_under_a_trend():
    pattern = VALUED_SPECIMENS["beam"].sample(1000, alike=0.5, rng=0).pattern
    assert ppa.mark_test(pattern, rng=0).verdict == "alike"

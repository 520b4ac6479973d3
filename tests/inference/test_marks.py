from functools import partial

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

from ppa_core import Box, Mask, Pattern
from ppa_estimators import (
    cross_k_matrix,
    envelope,
    geodesic_distances,
    mark_correlation,
    mark_test,
    ripley_k,
    type_pairs_test,
)
from ppa_estimators.inference.scores import standard_scores, step_down
from ppa_estimators.marks.packed import PackedCounts
from ppa_sim import CSR, ClusterProcess
from ppa_sim.nulls.labelling import Shuffler
from records import refused
from statistical import LEVEL, assert_rate
from surfaces_made import ball

SQUARE, SLAB = Box((0, 0), (1, 1)), Box((0, 0, 0), (1, 1, 0.5))
R = np.linspace(0.02, 0.2, 10)


def marked(pattern, marks):
    return Pattern(pattern.points, pattern.window, marks=marks)


def clusters(rng):
    return ClusterProcess("gaussian", kappa=20, scale=0.03, mu=5).sample(SQUARE, rng)


def slow_product(distances, marks, r, width):
    np.fill_diagonal(distances, np.inf)
    products = np.outer(marks, marks) / marks.mean() ** 2
    return [products[np.abs(distances - radius) <= width / 2].mean() for radius in r]


def test_mark_correlation_is_its_definition_at_radii_in_any_order():
    rng, r = np.random.default_rng(0), [0.3, 0.0, 0.11, 0.3]
    pattern = marked(CSR(150).sample(SLAB, rng), rng.gamma(2, size=150))
    expected = slow_product(cdist(pattern.points, pattern.points), pattern.marks, r, 0.2)
    np.testing.assert_allclose(mark_correlation(pattern, r, width=0.2).values, expected, 1e-8)


def test_it_measures_along_a_surface_and_inside_a_mask():
    rng, sphere, r = np.random.default_rng(0), ball(), [5, 20]
    pattern = marked(CSR(60).sample(sphere, rng), rng.gamma(2, size=60))
    along = np.array([sphere.distances_from(p[None], pattern.points) for p in pattern.points])
    expected = slow_product(along, pattern.marks, r, 8)
    np.testing.assert_allclose(mark_correlation(pattern, r, width=8).values, expected, 1e-8)

    bent = np.ones((30, 9), bool)
    bent[:27, 4] = False
    pattern = marked(CSR(60).sample(Mask(bent), rng), pattern.marks)
    inside = geodesic_distances(pattern)
    expected = slow_product(np.minimum(inside, inside.T), pattern.marks, r, 8)
    found = mark_correlation(pattern, r, width=8, metric="geodesic")
    np.testing.assert_allclose(found.values, expected, 1e-8)


@pytest.mark.parametrize("correction", ["ohser", "translation", "isotropic", "none"])
def test_the_matrix_holds_every_cross_k(correction):
    rng = np.random.default_rng(1)
    pattern = marked(CSR(200).sample(SQUARE, rng), rng.choice(list("abc"), 200))
    found = cross_k_matrix(pattern, R, correction=correction)
    for a, b in ("ab", "ba", "cc"):
        first, second = (pattern.subset(pattern.marks == name) for name in (a, b))
        expected = ripley_k(first, R, other=None if a == b else second, correction=correction)
        np.testing.assert_allclose(found.curve(a, b).values, expected.values, 1e-10)


def test_pairs_that_are_too_many_to_keep_give_the_same_test(monkeypatch):
    rng = np.random.default_rng(1)
    pattern = marked(CSR(2000).sample(SQUARE, rng), rng.integers(3, size=2000))
    kept = type_pairs_test(pattern, R, null="labelling", n_sim=19, rng=0).to_frame()
    monkeypatch.setattr("ppa_estimators.marks.pairs._MOST_KEPT", 50_000)
    monkeypatch.setattr("ppa_estimators.pairs.search._MOST_SUMS", 100)
    assert type_pairs_test(pattern, R, null="labelling", n_sim=19, rng=0).to_frame().equals(kept)


def test_the_unit_changes_nothing_on_a_lattice():
    rng = np.random.default_rng(2)
    points, marks = rng.integers(20, size=(150, 2)), rng.integers(1, 4, 150)

    def results(unit):
        pattern = Pattern(points * unit, Box((0, 0), (19 * unit,) * 2), marks=marks)
        r, options = np.arange(1, 6) * unit, {"n_sim": 39, "rng": 0}
        values, types = (
            mark_test(pattern, r, width=2 * unit, **options),
            type_pairs_test(pattern, r, **options),
        )
        return np.hstack([values.p_value, values.to_frame()["value"], types.scores.ravel()])

    np.testing.assert_allclose(results(0.1), results(1), 1e-8)


def test_a_shuffle_is_uniform_within_each_group():
    within, rng = np.array(["b", "a", "b", None, "a", "b", None]), np.random.default_rng(0)
    shuffler = Shuffler(7, within)
    orders = np.array([shuffler(rng) for _ in range(1200)])
    assert (within[orders] == within).all()
    counts = np.unique(orders, axis=0, return_counts=True)[1]
    assert len(counts) == 6 * 2 * 2
    assert stats.chisquare(counts).pvalue > LEVEL


def test_scores_leave_their_own_row_out():
    counts = np.random.default_rng(0).poisson(50, (9, 4)) * 3
    roots = np.sqrt(counts + 3 / 8)
    others = [np.delete(roots, k, axis=0) for k in range(9)]
    expected = [
        (a - b.mean(0)) / b.std(0, ddof=1).clip(0.5) for a, b in zip(roots, others, strict=True)
    ]
    np.testing.assert_allclose(list(standard_scores(counts)), expected, atol=1e-8)


def test_step_down_sets_aside_what_is_rejected_already():
    scores = np.array([[2, 9, 1.9], [0, 5, 0], [0, 5, 1], [3, 0, 0]])
    plain, adjusted = step_down(scores[0], scores[1:])
    np.testing.assert_allclose([plain, adjusted], [[2 / 4, 1 / 4, 1 / 4], [2 / 4, 1 / 4, 2 / 4]])


@pytest.mark.parametrize("largest", [1, 255, 256, 10**5, 10**11])
def test_packed_counts_come_back_unchanged(largest):
    counts = np.random.default_rng(0).integers(largest, size=(7, 5), endpoint=True).astype(float)
    np.testing.assert_array_equal(np.asarray(PackedCounts(counts)), counts)


def test_both_tests_hold_their_level_on_clusters_with_marks_that_differ_by_region():
    def rejects(rng):
        pattern = clusters(rng)
        right = pattern.points[:, 0] > 0.5
        options = {"within": right, "n_sim": 19, "alpha": 0.25, "rng": rng}
        values = marked(pattern, rng.gamma(1 + 3 * right))
        types = marked(pattern, rng.integers(5, size=pattern.n) + 2 * right)
        return mark_test(values, R[:4], **options).significant, type_pairs_test(
            types, R, **options
        ).significant

    for events in np.transpose([rejects(rng) for rng in np.random.default_rng(3).spawn(120)]):
        assert_rate(events, 0.25)


@pytest.mark.parametrize("verdict", ["alike", "unlike", "larger", "smaller"])
def test_the_verdict_names_what_was_planted(verdict):
    rng = np.random.default_rng(4)
    first, noise = rng.random((450, 2)) * 0.98, rng.normal(size=600)
    points = np.vstack([first, np.add(first[:150], [0.002, 0])])
    paired = (np.arange(600) < 150) | (np.arange(600) >= 450)
    sign = 1 if verdict in ("alike", "larger") else -1
    if verdict in ("alike", "unlike"):
        noise[450:] = sign * noise[:150]
    else:  # partners that differ just enough to make up for their shared shift
        noise[:150] = rng.choice([-1, 1], 150)
        noise[450:] = -noise[:150]
        noise = np.where(paired, noise + sign, 2 * noise - sign)
    pattern = Pattern(points, SQUARE, marks=noise)
    assert mark_test(pattern, [0.002], width=0.002, alpha=0.01, rng=0).verdict == verdict


def test_an_envelope_shuffles_marks_too():
    pattern = CSR(300).sample(SQUARE, 0)
    graded = marked(pattern, pattern.points[:, 0] ** 4)
    test = envelope(graded, mark_correlation, R, null="labelling", n_sim=39, rng=0)
    assert test.side == "above"


@pytest.mark.parametrize("null", ["labelling", "toroidal"])
def test_the_planted_pair_is_found_among_many_rare_types(null):
    rng = np.random.default_rng(5)
    points, types = rng.random((900, 2)) * 0.99, rng.integers(2, 30, 900)
    points[:15], types[:15], types[15:30], types[30] = points[15:30] + 0.01, 0, 1, 99
    test = type_pairs_test(Pattern(points, SQUARE, marks=types), R[:3], null=null, n_sim=39, rng=0)
    best = test.to_frame().iloc[0]
    assert (best["first"], best["second"], best["verdict"]) == (0, 1, "closer")
    assert best["observed"] == np.sum(cdist(points[:15], points[15:30]) <= best["r"])
    assert (test.p_value, test.left_out) == (1 / 40, [99])
    assert test.effects[1, 0] == best["effect"] > 3


@pytest.mark.parametrize(
    ("function", "marks", "code"),
    [
        (mark_correlation, None, "no-marks-to-correlate"),
        (mark_correlation, list("abcd"), "marks-are-text"),
        (mark_correlation, [1, 2, np.nan, 3], "marks-not-finite"),
        (mark_correlation, [2, 2, 2, 2], "marks-all-equal"),
        (mark_correlation, [-1, 2, 1, 3], "product-of-negative-marks"),
        (mark_correlation, np.ones((4, 2)), "marks-not-flat"),
        (partial(mark_test, null="labelling"), [1, 2, 3, 4], "no-pairs-within-radii"),
        (mark_test, [1, 2, 3, 4], "too-few-for-trend"),
        (cross_k_matrix, ["a", None, "b", "a"], "types-missing"),
        (type_pairs_test, [1, 1, 2, 3], "too-few-types"),
        (partial(type_pairs_test, null="labelling"), [1, 1, 2, 2], "no-pairs-within-radii"),
        (type_pairs_test, [1, 1, 2, 2], "too-few-pairs-of-types"),
    ],
)
def test_bad_marks_are_refused(function, marks, code):
    with refused(code):
        function(Pattern([(0, 0), (0, 1), (1, 0), (1, 1)], SQUARE, marks=marks), R)

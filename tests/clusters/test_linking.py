"""Linking blinks into molecules, against enumeration and against simulated truths."""

import itertools
from collections import Counter
from functools import partial

import numpy as np
import pytest
from scipy import stats

from ppa_core import Box, Pattern
from ppa_estimators import clustering_test, merge_blinks, summarize_image
from ppa_estimators.blinking._links import WIDE, Law, Movie, molecules_of, relink
from ppa_estimators.blinking.errors import as_uncertainties, measured_errors
from ppa_sim import CSR, Blinking, ClusterProcess, Superposed, true_molecules
from records import refused
from statistical import LEVEL, assert_mean

FIELD = Box((0, 0), (3000, 3000))
DENSE = Superposed(ClusterProcess("gaussian", kappa=1e-6, scale=35, mu=100), CSR(intensity=1e-4))


def odds_of(before, movie, law):
    """The model's density of the localisations, molecule by molecule, in closed form."""
    labels, total = molecules_of(np.array(before)), 1.0
    for rows in (np.flatnonzero(labels == k) for k in range(labels.max() + 1)):
        total *= law.fresh[rows[0]] * np.exp(law.counts[len(rows)])
        total *= law.lags[np.diff(movie.frames[rows])].prod()
        for x, variances in zip(movie.points[rows].T, movie.variances[rows].T, strict=True):
            if len(rows) > 1:  # the offsets from the first, whatever the molecule's position
                covariance = np.diag(variances[1:]) + variances[0]
                total *= stats.multivariate_normal.pdf(x[1:] - x[0], cov=covariance)
    return total


@pytest.mark.parametrize("dim", [2, 3])
def test_the_links_follow_their_posterior(dim):
    rng, frames = np.random.default_rng(0), np.array([0, 1, 1, 3, 6])
    movie = Movie(rng.normal(0, 0.8, (5, dim)), rng.uniform(0.5, 1.5, (5, dim)), frames)
    lags, counts = np.array([0, 0.3, 0.2, 0.2, 0.1, 0.1, 0.1]), np.log([1, 0.3, 0.4, 0.2, 0.1, 0.1])
    law = Law(lags, counts, 0.0, rng.uniform(0.5, 1.5, 5) * 0.04 / 4 ** (dim - 2), 20.0)
    every = itertools.product(*(range(-1, i) for i in range(5)))
    valid = [each for each in every if len({*each} - {-1}) == np.count_nonzero(np.add(each, 1))]
    exact = {each: odds for each in valid if (odds := odds_of(each, movie, law))}
    before, seen = np.full(5, -1), Counter()
    for sweep in range(80_000):
        relink(movie, law, before, rng.random(5))
        seen[tuple(before.tolist())] += sweep % 10 == 0
    assert set(+seen) <= set(exact)
    expected = np.array([*exact.values()]) * seen.total() / sum(exact.values())
    assert np.count_nonzero(expected > 50) > 15
    assert stats.chisquare([seen[each] for each in exact], expected).pvalue > LEVEL


@pytest.mark.slow
@pytest.mark.parametrize(
    "dye",
    [
        {"blinks": 4, "on": 2, "dark": 30},
        {"blinks": 5, "counts": "poisson", "on": 1.5, "dark": (5, 60)},
        {"blinks": 3, "counts": "fixed", "dark": 40},
    ],
)
def test_dense_clusters_keep_the_molecules_that_their_bursts_lose(dye):
    found = []
    for seed in range(6):
        pattern, frames, _ = Blinking(DENSE, error=20, frames=8000, **dye).movie(FIELD, seed)
        molecules, seen = merge_blinks(pattern, frames), len(set(true_molecules(pattern)))
        assert molecules.bursts.pattern.n < 0.9 * seen
        found.append([molecules.pattern.n / seen, molecules.doubt()])
    ratios, doubts = np.transpose(found)
    assert np.abs(np.log(ratios)).mean() < min(1.96 * doubts.mean(), 0.1)


def sparse_movie(seed, spread=0.4):
    rng, dye = np.random.default_rng(seed), Blinking(CSR(400), error=1e-9, blinks=5, frames=9000)
    pattern, frames, molecules = dye.movie(FIELD, rng)
    errors = 10 * np.exp(rng.normal(0, spread, pattern.n))
    points, truth = rng.normal(pattern.points, errors[:, None]), true_molecules(pattern)
    return Pattern(points, Box.bounding(points)), frames, errors, molecules.points[truth]


def test_a_molecule_lies_as_near_to_the_truth_as_its_errors_say():
    found = []
    for seed in range(8):
        pattern, frames, errors, truth = sparse_movie(seed)
        own = merge_blinks(pattern, frames, uncertainties=errors)
        scores = (own.pattern.points - truth[own.first]) / own.errors
        found.append([np.median(np.abs(scores)) / stats.norm.ppf(0.75), own.factor])
    assert_mean(found, [1, 1], resolution=0.15)


def test_the_unit_of_the_uncertainties_and_the_order_of_the_rows_change_nothing():
    pattern, frames, errors, _ = sparse_movie(0)
    own = merge_blinks(pattern, frames, uncertainties=errors)
    order = np.random.default_rng(0).permutation(pattern.n)
    other = merge_blinks(pattern.subset(order), frames[order], uncertainties=errors[order] / 128)
    np.testing.assert_array_equal(other.labels, own.labels[order])
    np.testing.assert_allclose(other.errors, own.errors)
    assert other.factor == pytest.approx(128 * own.factor)


def test_errors_are_measured_where_the_uncertainties_say_nothing_and_some_are_wide():
    rng, n, found = np.random.default_rng(1), 4000, []
    for _ in range(8):
        wide = np.tile(np.where(rng.random(n) < 0.1, WIDE**0.5, 1), 2)[:, None]
        points = rng.normal(0, [3, 3, 9] * wide)
        stated = as_uncertainties(rng.uniform(1, 5, 2 * n), 2 * n, 3)
        errors = measured_errors(points, stated, (np.arange(n), n + np.arange(n)))
        assert errors.variances[:, 2].std() < 0.15 * 81
        found.append([*errors.variances.mean(axis=0), errors.wide])
    assert_mean(found, [9, 9, 81, 0.1], resolution=0.25)


def test_unusable_uncertainties_get_the_median_or_are_refused():
    np.testing.assert_array_equal(
        as_uncertainties([2, 0, np.nan, 4, -1], 5, 2).T[0], [2, 3, 3, 4, 3]
    )
    assert as_uncertainties(np.zeros(5), 5, 2) is None
    with refused("uncertainties-shape"):
        as_uncertainties(np.ones(4), 5, 2)


def test_a_test_of_plain_clusters_counts_their_bursts():
    pattern, frames, _ = Blinking(DENSE, error=20, blinks=4, frames=8000, dark=30).movie(FIELD, 0)
    molecules = merge_blinks(pattern, frames)
    assert clustering_test(molecules).n == molecules.bursts.pattern.n < molecules.pattern.n


@pytest.mark.slow
def test_clusters_that_the_bursts_flatten_are_found_among_the_linked_molecules():
    clusters = ClusterProcess("disk", kappa=2.5e-6, scale=55, mu=20)
    dye = partial(Blinking, error=12, blinks=6, frames=20_000, on=2, dark=(5, 150))
    pattern, frames, _ = dye(Superposed(clusters, CSR(intensity=4e-4))).movie(FIELD, 0)
    molecules = merge_blinks(pattern, frames, gap=4096)
    assert clustering_test(molecules).p_value < 1e-6 < clustering_test(molecules.bursts).p_clustered
    pattern, frames, _ = dye(CSR(intensity=4.5e-4)).movie(FIELD, 0)
    assert clustering_test(pattern, frames=frames, gap=4096).p_clustered > LEVEL


def test_the_density_that_groups_compare_counts_the_linked_molecules():
    pattern, frames, _ = Blinking(DENSE, error=20, blinks=4, frames=8000, dark=30).movie(FIELD, 0)
    summary = summarize_image(pattern, [50, 100], width=20, frames=frames, n_sim=19, rng=0)
    molecules = merge_blinks(pattern, frames)
    assert summary.local.per_point * pattern.n == pytest.approx(molecules.pattern.n)
    assert molecules.bursts.pattern.n < 0.9 * molecules.pattern.n

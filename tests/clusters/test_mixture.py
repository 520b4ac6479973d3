import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial import KDTree
from sklearn.metrics import adjusted_rand_score

import ppa
from ppa_estimators.mixture import _search
from ppa_estimators.mixture._ellipsoid import COUNT, LONGEST, ODDS, PEAK, PRECISION, REACH
from ppa_estimators.mixture.background import Survey
from ppa_estimators.mixture.fit import Mixture
from records import codes, refused
from statistical import LEVEL, assert_mean

SQUARE = ppa.Box((0, 0), (1, 1))
README = ppa.ClusterProcess("gaussian", kappa=50, scale=0.01, mu=20)


def bounded(points):
    return ppa.Pattern(points, ppa.Box.bounding(points))


def on_sphere(n, rng):
    points = rng.normal(size=(n, 3))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


@pytest.mark.slow
@pytest.mark.parametrize("dim", [2, 3])
def test_a_separate_cluster_gets_the_mean_and_covariance_of_its_points(dim):
    """There are twelve, since one alone cannot be told from a specimen of uneven density."""
    rng = np.random.default_rng(0)
    turn = stats.special_ortho_group.rvs(dim, random_state=rng)
    clusters = rng.normal(size=(12, 3000, dim)) * [2, 1, 0.6][:dim] @ turn
    clusters[:, :, 0] += 25 * np.arange(12)[:, None]
    points, everyone = clusters[0], np.vstack(clusters)
    (mixture := Mixture(everyone, 1.0, dim)).fit()
    assert len(mixture.rows) == 12
    row = mixture.rows[mixture.rows[:, 0].argmin()]
    xx, yy, zz, xy, xz, yz = row[PRECISION : PRECISION + 6]
    precision = np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])[:dim, :dim]
    # The prior has the weight of at most 50 points, and the outermost few are background.
    np.testing.assert_allclose(np.linalg.inv(precision), np.cov(points.T), atol=0.1)
    np.testing.assert_allclose(row[:dim], points.mean(axis=0) - everyone.min(axis=0), atol=0.01)
    assert row[COUNT] == pytest.approx(3000, rel=0.01)
    assert row[LONGEST] == pytest.approx(np.linalg.eigvalsh(precision)[0] ** -0.5)


@pytest.mark.parametrize("name", ["uniform", "uniform-3d"])
def test_the_intensity_that_the_moves_keep_is_the_sum_over_all_clusters(name):
    sample = ppa.SPECIMENS[name].sample(600, clustered=0.5, rng=0)
    dim = sample.pattern.dim
    (mixture := Mixture(sample.pattern.points, {2: 0.01, 3: 0.02}[dim], dim)).fit()
    rows, scene = mixture.rows, mixture.scene
    precisions = rows[:, PRECISION + np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])]
    offsets = scene.points[:, None] - rows[:, :3]
    squares = np.einsum("ika,kab,ikb->ik", offsets, precisions, offsets)
    each = rows[:, PEAK] * np.exp(-squares / 2) * (squares < REACH**2)
    assert len(rows) > 20
    np.testing.assert_allclose(scene.levels[:, _search.CLUSTERED], each.sum(axis=1), atol=1e-9)
    total = each.sum(axis=1) + scene.levels[:, _search.BACKGROUND]
    expected = each @ stats.logistic.cdf(rows[:, ODDS]) / total
    np.testing.assert_allclose(_search.assign(scene, rows)[1], expected, atol=1e-12)


@pytest.mark.parametrize("sigma", [0.02, 0.06])  # the wider one thins the points
def test_the_background_on_a_sphere_has_two_dimensions_and_the_true_density(sigma):
    ratios, n = [], 3000
    for rng in np.random.default_rng(0).spawn(12):
        spacing = Survey.of(on_sphere(n, rng)).spacing(rng.random(n), sigma, seek_flat=True)
        count = np.median(spacing.intensity(sigma, spacing.filled))
        # The area within a distance r is π r², so a Gaussian holds 2 π σ² of the 4 π.
        ratios.append([count / (n * sigma**2 / 2), np.median(spacing.filled) / 2])
    assert_mean(ratios, [1, 1], resolution=0.25)


@pytest.mark.parametrize("dim", [2, 3])
def test_clusters_with_no_background_are_found_whole(dim):
    box, scores, shares = ppa.Box((0,) * dim, (1,) * dim), [], []
    for rng in np.random.default_rng(1).spawn(12):
        found = ppa.mixture_clusters(pattern := README.sample(box, rng))
        scores.append(adjusted_rand_score(pattern.marks, found.labels))
        shares.append(np.mean(found.labels >= 0))
    assert np.mean(scores) > 0.9
    assert np.mean(shares) > 0.98


def test_crowded_clusters_do_not_become_their_own_background():
    process = ppa.ClusterProcess("gaussian", kappa=300, scale=0.005, mu=4)
    assert np.mean(ppa.mixture_clusters(process.sample(SQUARE, 0)).labels >= 0) > 0.85


@pytest.mark.parametrize(
    "name",
    ["cell", "gradient", "cortex", "cells", "tissue", "lamella", "vesicle", "pixels", "spheres"],
)
def test_clusters_in_a_specimen_are_found_and_the_rest_of_it_is_not(name):
    sample = ppa.SPECIMENS[name].sample(clustered=0.2, rng=0)
    labels = ppa.cluster(sample.to_frame()).labels
    assert np.mean(labels[sample.labels >= 0] >= 0) > 0.75
    assert np.mean(labels[sample.labels < 0] >= 0) < 0.08
    assert adjusted_rand_score(sample.labels, labels) > 0.75


@pytest.mark.parametrize("name", ["spheres", "cortex"])
def test_clusters_in_a_small_specimen_do_not_take_over_its_background(name):
    samples = [ppa.SPECIMENS[name].sample(300, clustered=0.3, rng=seed) for seed in range(15)]
    taken = [np.mean(ppa.mixture_clusters(x.pattern).labels[x.labels < 0] >= 0) for x in samples]
    assert np.median(taken) < 0.12


@pytest.mark.slow
def test_random_specimens_seldom_have_a_cluster():
    samples = [each.sample(500, rng=k) for k, each in enumerate([*ppa.SPECIMENS.values()] * 3)]
    alarms = sum(ppa.cluster(each.to_frame()).n_clusters > 0 for each in samples)
    assert alarms <= stats.binom.isf(LEVEL, len(samples), 0.01)


def test_discs_of_many_points_are_not_cut_into_gaussians():
    rng = np.random.default_rng(0)
    centres = (np.indices((4, 4)).reshape(2, -1).T + 0.5) / 4
    discs = np.repeat(centres, 300, axis=0) + 0.02 * on_sphere(4800, rng)[:, :2]
    found = ppa.mixture_clusters(bounded(np.vstack([discs, rng.random((1000, 2))])))
    assert adjusted_rand_score(np.arange(4800) // 300, found.labels[:4800]) > 0.99


def test_the_unit_the_order_of_the_rows_and_a_far_stray_change_nothing():
    points = ppa.SPECIMENS["uniform"].sample(clustered=0.5, rng=0).pattern.points
    labels, order = ppa.mixture_clusters(bounded(points)).labels, np.arange(len(points))[::-1]
    moved = ppa.mixture_clusters(bounded(points[order] * 1e4 + 1e6)).labels
    assert labels.max() > 30
    assert adjusted_rand_score(labels[order], moved) == 1
    strayed = ppa.mixture_clusters(bounded(np.vstack([points, (1e7, 1e7)]))).labels
    assert adjusted_rand_score(labels, strayed[:-1]) > 0.9


@pytest.mark.parametrize("digits", [4, 15])
def test_repeats_are_no_clusters_and_share_their_label(digits):
    for share in (0, 0.3):
        points = ppa.SPECIMENS["uniform"].sample(500, clustered=share, rng=0).pattern.points
        once = ppa.mixture_clusters(bounded(points.round(digits)))
        thrice = ppa.mixture_clusters(once.pattern.subset(np.repeat(np.arange(500), 3)))
        assert thrice.n_repeats >= 1000
        assert adjusted_rand_score(thrice.labels, np.repeat(once.labels, 3)) == 1


def test_dimers_are_clusters_unless_more_points_are_asked_for():
    sample = ppa.SPECIMENS["uniform"].sample(paired=0.1, rng=0)
    assert adjusted_rand_score(sample.labels, ppa.mixture_clusters(sample.pattern).labels) > 0.7
    assert ppa.cluster(sample.pattern, min_count=4).n_clusters == 0


def test_too_few_points_are_undecided():
    result = ppa.cluster(np.random.default_rng(0).random((6, 2)))
    assert (result.n_clusters, math.isnan(result.p_value)) == (0, True)
    assert result.to_dict()["problem"]


def test_snapped_points_are_segmented_where_they_were_picked():
    points = ppa.SPECIMENS["uniform"].sample(clustered=0.2, rng=0).pattern.points
    result = ppa.cluster(points, box="0.2:0.8,0.2:0.8", outside="snap")
    assert adjusted_rand_score(result.labels, ppa.cluster(points).labels) > 0.9
    np.testing.assert_allclose(result.tables["points"][["x", "y"]], points.clip(0.2, 0.8))


def test_molecules_are_segmented_and_each_localisation_keeps_its_row():
    assert ppa.cluster(ppa.SPECIMENS["blinking-cell"].sample(rng=0).to_frame()).n_clusters == 0
    sample = ppa.SPECIMENS["blinking-cell"].sample(clustered=0.2, rng=0)
    result = ppa.cluster(table := sample.to_frame())
    points, clusters = result.tables["points"], result.tables["clusters"]
    assert (result.rows.tolist(), result.doubts) == (list(range(len(table))), [])
    np.testing.assert_array_equal(points[["x", "y"]], table[["x", "y"]])
    assert adjusted_rand_score(sample.labels, result.labels) > 0.75
    members = points.query("cluster >= 0").groupby("cluster")["molecule"]
    assert clusters["count"].tolist() == members.nunique().tolist()
    assert clusters["localisations"].tolist() == members.size().tolist()
    listed = ppa.cluster(table, merge_blinks=True)
    assert len(listed.labels) == points["molecule"].nunique()
    assert listed.tables["localisations"]["cluster"].tolist() == result.labels.tolist()


def test_sites_that_return_all_through_the_movie_are_segmented_with_a_doubt():
    rng = np.random.default_rng(0)
    sites, visits = rng.random((100, 2)), rng.integers(20_000, size=1500)
    points = np.repeat(sites, 45, axis=0) + rng.normal(0, 0.002, (4500, 2))
    frames = np.add.outer(visits, range(3)).ravel()
    result = ppa.cluster(pd.DataFrame(points, columns=["x", "y"]).assign(frame=frames))
    assert result.doubts == ["blinking"]
    assert "localisations-segmented" in codes(*result.warnings)
    centres = result.tables["clusters"][["x", "y"]]
    assert np.mean(KDTree(centres).query(sites)[0] < 0.002) > 0.85


def test_an_option_of_the_voronoi_methods_chooses_one_or_is_refused():
    pattern = README.sample(SQUARE, 0)
    result = ppa.cluster(pattern, rim=0.65)
    assert result.labels.tolist() == ppa.voronoi_clusters(pattern, rim=0.65).labels.tolist()
    assert "option-chose-voronoi" in codes(*result.notes)
    with refused("option-needs-voronoi"):
        ppa.cluster(pattern, method="mixture", rim=0.65)
    with refused("option-needs-bayes"):
        ppa.cluster(pattern, model="gaussian")


def test_two_channels_have_the_coefficients_of_their_rows_by_any_method(tmp_path):
    first = ppa.SPECIMENS["blinking"].sample(300, clustered=0.3, rng=0).to_frame()
    other = README.sample(SQUARE, 0).to_frame()[["x", "y"]]
    ours = ppa.cluster(first, other=other, out=tmp_path / "out").to_dict()
    theirs = ppa.cluster(first, other=other, method="clustervisu").to_dict()
    assert (ours["spearman"], ours["manders"]) == (theirs["spearman"], theirs["manders"])
    assert [each is None for each in ours["merged"]] == [False, True]
    assert ppa.load(tmp_path / "out").to_dict()["other"]["n_clusters"] > 30


@pytest.mark.slow
def test_a_few_clusters_on_a_dense_background_do_not_swell_into_it():
    """Each has 30 points, and about 15 of the background within reach."""
    labelled = []
    for rng in map(np.random.default_rng, range(8)):
        spots = rng.uniform(200, 1800, (3, 1, 2)) + rng.normal(0, 45, (3, 30, 2))
        found = ppa.mixture_clusters(bounded(np.vstack([rng.uniform(0, 2000, (890, 2)), *spots])))
        labelled.append(np.count_nonzero(found.labels >= 0))
    assert np.median(labelled) > 60
    assert max(labelled) < 2 * 90

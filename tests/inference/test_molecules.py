from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import nnls
from scipy.spatial.distance import pdist

import brute_force
from ppa_core import Box, Pattern, Polygon, PpaError, read_points
from ppa_estimators import blinking_test, measure_blinks, merge_blinks
from ppa_estimators.blinking.errors import _nonnegative_fit
from ppa_estimators.blinking.lags import counts_by_distance, far_k, octave_ends, pairs_by_octave
from ppa_sim import CSR, Blinking, ClusterProcess
from records import refused
from statistical import assert_mean, assert_rate

BOX, R = Box((0, 0), (3000, 3000)), np.linspace(10, 300, 30)
RANDOM = Blinking(CSR(intensity=5e-5), error=15, blinks=6, frames=20_000, on=2, dark=30)
DIMERS = ClusterProcess("gaussian", kappa=2.5e-5, scale=4, mu=2, counts="fixed")


def movie(process, rng, window=BOX):
    return process.movie(window, rng)[:2]


@pytest.mark.parametrize("dim", [2, 3])
def test_pairs_by_lag_are_those_of_brute_force(dim):
    rng = np.random.default_rng(dim)
    pattern, frames = CSR(60).sample(Box([0] * dim, [1] * dim), rng), rng.integers(0, 40, 60)
    distance, lag, r = pdist(pattern.points), pdist(frames[:, None]), np.array([0.3, 0.1, 0.2])
    octave = octave_ends(frames).searchsorted(lag)
    np.testing.assert_array_equal(pairs_by_octave(frames), np.bincount(octave))
    expected = [[np.sum((octave == k) & (distance <= d)) for d in np.sort(r)] for k in range(8)]
    np.testing.assert_array_equal(counts_by_distance(pattern.points, frames, np.sort(r)), expected)

    far = distance[(lag > 7) & (distance <= 0.3)]
    weights = np.array([1 / brute_force.mean_overlap_share(d, [1] * dim) for d in far])
    expected = [weights[far <= d].sum() / np.sum(lag > 7) for d in r]
    np.testing.assert_allclose(far_k(pattern, r, frames, 7).values, expected, rtol=1e-6)


def test_bursts_follow_their_definition():
    pattern, frames = movie(replace(RANDOM, frames=600), 0, Box((0, 0), (1500, 1500)))
    found, bursts = merge_blinks(pattern, frames, gap=200).bursts, []
    points, link = pattern.points, found.blinks.link
    for i in np.argsort(frames, kind="stable"):
        near = [
            (np.linalg.norm(points[rows].mean(axis=0) - points[i]), rows)
            for rows in bursts
            if frames[i] - frames[rows[0]] <= 100
            and np.linalg.norm(points[rows[0]] - points[i]) <= 2 * link
        ]
        distance, rows = min(near, default=(np.inf, None))
        rows.append(i) if distance < link else bursts.append([i])
    assert 50 < len(bursts) < pattern.n / 3
    assert [sorted(rows) for rows in bursts] == [
        np.flatnonzero(found.labels == k).tolist() for k in range(found.pattern.n)
    ]
    np.testing.assert_allclose(found.pattern.points, [points[rows].mean(axis=0) for rows in bursts])


@pytest.mark.parametrize("dim", [2, 3])
def test_the_blinks_and_the_error_are_those_that_were_simulated(dim):
    window = Box([0] * dim, [3000, 3000, 600][:dim])
    process = replace(RANDOM, process=CSR(intensity=600 / window.volume))
    found = [measure_blinks(*movie(process, seed, window)) for seed in range(20)]
    assert_mean([[b.per_molecule(), b.error] for b in found], [6, 15], resolution=0.12)


@pytest.mark.slow
def test_random_molecules_are_rejected_at_the_level_and_dimers_are_found():
    lobe = Polygon([(0, 0), (3000, 0), (3000, 900), (900, 900), (900, 3000), (0, 3000)])
    tests = [
        blinking_test(*movie(RANDOM, k, lobe), R, n_sim=19, alpha=0.2, rng=k) for k in range(100)
    ]
    assert_rate([test.p_value <= 0.2 for test in tests], 0.2)
    dimers = replace(RANDOM, process=DIMERS)
    tests = [blinking_test(*movie(dimers, k), R, n_sim=39, rng=k) for k in range(10)]
    assert sum(test.verdict == "clustered" for test in tests) >= 8
    assert sum(test.blinks.tight for test in tests) >= 8


def test_molecules_from_beyond_the_edge_do_not_bias_the_null():
    """Their excess at the edge would put the observed H several standard deviations low."""
    strip, scores = Box((0, 0), (60_000, 300)), []
    for seed in range(12):
        test = blinking_test(*movie(RANDOM, seed, strip), [150], n_sim=19, rng=seed).envelope
        scores.append((test.observed.values[0] - test.simulated.mean()) / test.simulated.std())
    assert abs(np.mean(scores)) < 4.5 / np.sqrt(len(scores))


def test_clusters_are_sized_without_the_blinks_and_the_error():
    clusters = ClusterProcess("gaussian", kappa=4e-6, scale=30, mu=12)
    process, window = replace(RANDOM, process=clusters, error=25), Box((0, 0), (3500, 3500))
    fits = [blinking_test(*movie(process, k, window), R, n_sim=19).clusters() for k in range(12)]
    assert_mean([[fit.scale, fit.mu] for fit in fits], [30, 12], resolution=0.3)


def with_marker(pattern, frames):
    spot = np.random.default_rng(0).normal(1000, 5, (1500, 2))
    return Pattern(np.vstack([pattern.points, spot]), BOX), np.append(
        frames % 1500, np.arange(1500)
    )


def drifting(pattern, frames):
    return Pattern((pattern.points + frames[:, None] / 150) % 3000, BOX), frames


@pytest.mark.parametrize(
    ("molecules", "spoil", "reason"),
    [
        (RANDOM.process, with_marker, "lit in 100% of the frames"),
        (ClusterProcess("gaussian", kappa=1e-5, scale=30, mu=20), drifting, "K still falls"),
        (ClusterProcess("gaussian", kappa=1e-5, scale=0.01, mu=15), lambda *a: a, "DNA-PAINT"),
    ],
)
def test_frames_that_cannot_settle_it_say_why(molecules, spoil, reason):
    pattern, frames = spoil(*movie(replace(RANDOM, process=molecules), 0))
    test = blinking_test(pattern, frames, R)
    assert (test.verdict, test.gap, np.isnan(test.p_value)) == ("undecided", None, True)
    assert reason in test.blinks.problem
    with pytest.raises(PpaError, match=reason):
        merge_blinks(pattern, frames)
    assert blinking_test(pattern, frames, R, gap=500, n_sim=19).gap == 500


def test_points_that_never_blink_stay_as_they_are():
    pattern, frames = movie(replace(RANDOM, blinks=1), 0)
    found = merge_blinks(pattern, frames)
    assert (found.blinks.found, found.pattern.n, found.blinks.per_molecule()) == (
        False,
        pattern.n,
        1,
    )


@pytest.mark.parametrize(
    ("frames", "message"),
    [
        (None, "no frames"),
        ([1, 2], r"shape \(2,\) for 3"),
        ([1, np.nan, 3], "missing or infinite for 1 of 3"),
        ([4, 4, 4], "Every localisation has the frame 4"),
        ([1, 2.5, 3], "not whole numbers, such as 2.5"),
        (["a", "b", "c"], "real numbers"),
    ],
)
def test_bad_frames_are_refused(frames, message):
    with pytest.raises(PpaError, match=message):
        blinking_test(CSR(3).sample(BOX, 0), frames, R)


@pytest.mark.parametrize("frames", [[0, 1], [0, 0, 1], [0, 5, 2**50], [-3, 7, 7, 9]])
def test_the_smallest_movies_get_an_answer(frames):
    test = blinking_test(CSR(len(frames)).sample(BOX, 0), frames, R, n_sim=19, rng=0)
    assert test.verdict == ("no evidence" if max(frames) > 100 else "undecided")
    assert not test.blinks.found
    with refused("gap-beyond-movie"):
        blinking_test(CSR(len(frames)).sample(BOX, 0), frames, R, gap=2**51)


@pytest.mark.parametrize(("name", "verdict"), [("CSR", "no evidence"), ("Cluster", "clustered")])
def test_the_public_movies_get_their_verdicts(shared, name, verdict):
    table = read_points(shared / f"data/light/blinking/{name}Par1.csv")
    pattern = Pattern(table.points, Box((0, 0), (4000, 4000)))
    test = blinking_test(pattern, table.table["frame"], np.linspace(10, 1000, 100), rng=0)
    assert test.verdict == verdict
    assert test.blinks.error == pytest.approx(table.table["sd"].median(), rel=0.2)
    assert test.plot().get_xlabel() == "gap (frames)"


@pytest.mark.parametrize("weights", [(1, 2), (-1, 3), (3, -1)])
def test_the_fit_of_the_errors_is_that_of_scipy(weights):
    rng = np.random.default_rng(0)
    terms = rng.uniform(1, 2, (200, 2))
    values = (terms @ weights + rng.normal(0, 0.1, 200)).clip(0)
    assert _nonnegative_fit(terms, values) == pytest.approx(nnls(terms, values)[0])

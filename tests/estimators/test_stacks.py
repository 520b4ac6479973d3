"""Small patterns are measured many at a time, and give what each gives by itself."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import brute_force
from ppa_core import Box, Mask, Pattern, replicate
from ppa_estimators import colocalize, envelope, pair_correlation, ripley_h, ripley_k
from ppa_estimators.nearest.distances import empty_space_distances, nearest_distances, probes
from ppa_estimators.stack import Stack, stack_size
from ppa_sim import CSR

BOXES = {2: Box((0, 0), (1, 0.7)), 3: Box((0, 0, 0), (1, 0.7, 0.5))}
R = np.array([0.3, 0.0, 0.1, 0.2])


def stack_of(count, n, window, seed):
    layers = window.sample(count * n, seed).reshape(count, n, -1)
    return Stack.of(layers, window), [Pattern(each, window) for each in layers]


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("correction", ["ohser", "translation", "isotropic", "none"])
@pytest.mark.parametrize("is_cross", [False, True])
def test_each_row_of_k_is_the_brute_force_sum_of_its_own_pattern(dim, correction, is_cross):
    stack, patterns = stack_of(3, 8, BOXES[dim], 0)
    second, others = stack_of(3, 5, BOXES[dim], 1) if is_cross else (None, [None] * 3)
    found = ripley_k(stack, R, other=second, correction=correction).values
    pairs = zip(patterns, others, strict=True)
    expected = [brute_force.ripley_k(one, R, correction, other) for one, other in pairs]
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_a_pattern_whose_pairs_fill_several_chunks_keeps_its_own_row():
    stack, patterns = stack_of(5, 400, BOXES[2], 0)
    r = np.array([0.3, 2.0])
    counts = [[(cdist(p.points, p.points) <= each).sum() - p.n for each in r] for p in patterns]
    found = ripley_k(stack, r, correction="none").values
    np.testing.assert_allclose(found, np.multiply(counts, 0.7 / 400 / 399), rtol=1e-12)


@pytest.mark.parametrize("dim", [2, 3])
def test_nearest_distances_stay_within_each_pattern(dim):
    (stack, patterns), (second, others) = (stack_of(4, n, BOXES[dim], n) for n in (9, 6))
    own = [np.sort(cdist(each.points, each.points))[:, 1] for each in patterns]
    cross = [cdist(a.points, b.points).min(axis=1) for a, b in zip(patterns, others, strict=True)]
    empty = [cdist(probes(BOXES[dim], 600), each.points).min(axis=1) for each in patterns]
    np.testing.assert_allclose(nearest_distances(stack, None, "euclidean"), own)
    np.testing.assert_allclose(nearest_distances(stack, second, "euclidean"), cross)
    np.testing.assert_allclose(empty_space_distances(stack, 600), empty)


@pytest.mark.parametrize("null", [CSR(30), CSR(intensity=0.2)], ids=["one count", "any count"])
@pytest.mark.parametrize(
    "statistic",
    [
        ripley_h,
        pair_correlation,
        partial(ripley_k, correction="isotropic"),
        partial(ripley_k, correction="volume"),
    ],
)
def test_an_envelope_holds_the_curves_of_the_patterns_that_its_seed_draws(statistic, null):
    mask, r = Mask(np.tri(20)), np.array([1.0, 2.0, 4.0])
    pattern, told = CSR(30).sample(mask, 0), []
    drawn = replicate(partial(null.sample, mask), 41, rng=1)
    options = {"null": null, "n_sim": 41, "rng": 1, "progress": lambda *step: told.append(step)}
    found = envelope(pattern, statistic, r, **options)
    expected = [statistic(each, r).values for each in drawn]
    np.testing.assert_allclose(found.simulated, expected, rtol=1e-9, atol=1e-9)
    assert told == [(k, 41) for k in range(1, 42)]
    with ThreadPoolExecutor(2) as pool:
        threaded = envelope(pattern, statistic, r, executor=pool, **options)
    np.testing.assert_array_equal(threaded.simulated, found.simulated)


def test_two_kinds_keep_their_directions_apart_in_a_stack():
    first, second = CSR(20).sample(BOXES[2], 0), CSR(45).sample(BOXES[2], 1)
    assert stack_size(first, second, "euclidean") > 1
    found = colocalize(first, second, R, null="fixed-other", n_sim=19, rng=2)
    drawn = replicate(partial(CSR(20).sample, BOXES[2]), 19, rng=2)
    distances = np.array([cdist(each.points, second.points) for each in drawn])
    for axis, mean, g in zip((2, 1), found.mean_distance, found.nearest, strict=True):
        nearest = distances.min(axis=axis)
        np.testing.assert_allclose(mean.simulated, nearest.mean(axis=1))
        np.testing.assert_allclose(g.simulated, (nearest[..., None] <= g.r).mean(axis=1))

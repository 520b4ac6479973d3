import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from hypothesis import given, strategies as st
from hypothesis.extra.numpy import arrays

import brute_force
from ppa_core import Box, Pattern, PpaError, replicate
from ppa_estimators import envelope, ripley_h, ripley_k
from ppa_estimators.inference.ranks import ALTERNATIVES, extreme_rank_p_values
from ppa_sim import CSR, ClusterProcess, SpanningCSR
from statistical import assert_rate

SQUARE = Box((0, 0), (1, 1))
R = np.linspace(0.02, 0.2, 10)
CLUSTERS = ClusterProcess("gaussian", kappa=30, scale=0.02, mu=8)
each_alternative = pytest.mark.parametrize("alternative", ALTERNATIVES)


def mean_powers(pattern, r):
    """A cheap statistic with no ties, whose values at different r go together."""
    return (pattern.points[:, :1] ** (50 * r)).mean(axis=0)


@each_alternative
@given(arrays(float, st.tuples(st.integers(2, 8), st.integers(1, 4)), elements=st.integers(0, 4)))
def test_p_values_equal_brute_force_with_ties(alternative, curves):
    expected = brute_force.rank_test_p_value(curves, alternative)
    assert extreme_rank_p_values(curves, alternative)[0] == expected


@pytest.mark.slow
@each_alternative
def test_the_level_is_nominal_and_the_envelope_shows_the_verdict(alternative):
    def trial(rng):
        pattern = CSR(10).sample(SQUARE, rng)
        return envelope(
            pattern, mean_powers, R, n_sim=39, alpha=0.2, alternative=alternative, rng=rng
        )

    results = replicate(trial, 600, rng=0)
    # Two-sided, the lowest and the highest curve can tie, which makes the test a little cautious.
    assert_rate([result.significant for result in results], 0.2)
    assert all(result.significant == bool(result.above or result.below) for result in results)


def test_the_pointwise_band_holds_its_level_at_each_radius_but_not_overall():
    def outside(rng):
        result = envelope(CSR(60).sample(SQUARE, rng), ripley_h, R, n_sim=19, alpha=0.2, rng=rng)
        values = result.observed.values
        return (values < result.pointwise.lower) | (values > result.pointwise.upper)

    misses = np.array(replicate(outside, 300, rng=1))
    assert_rate(misses[:, 4], 0.2)
    assert misses.any(axis=1).mean() > 0.4


def test_the_level_is_nominal_in_the_bounding_box_of_few_points():
    def rejects(rng):
        points = rng.random((6, 2))
        pattern = Pattern(points, Box.bounding(points))
        options = {"n_sim": 9, "alpha": 0.2, "alternative": "less", "rng": rng}
        return envelope(
            pattern, ripley_k, 0.7 * np.hypot(*pattern.window.sides), null=SpanningCSR(6), **options
        ).significant

    assert_rate(replicate(rejects, 800, rng=2), 0.2)


def test_clusters_lie_above_and_a_lattice_below():
    clustered = envelope(
        CLUSTERS.sample(SQUARE, rng=0), ripley_h, R / 2, alternative="greater", rng=1
    )
    assert (clustered.p_value, clustered.above) == (1 / 200, [(0.01, 0.1)])
    lattice = Pattern((np.indices((15, 15)).reshape(2, -1).T + 0.5) / 15, SQUARE)
    regular = envelope(lattice, ripley_h, R / 4, rng=1)
    assert regular.significant
    assert regular.below[0][1] == 0.05
    assert not regular.above


def test_the_null_can_be_any_process():
    result = envelope(
        CSR(240).sample(SQUARE, rng=0), ripley_h, R / 2, null=CLUSTERS, n_sim=99, rng=1
    )
    assert result.below == [(0.01, 0.1)]


@pytest.mark.parametrize(
    ("null", "counts", "kept"),
    [(None, (5, 7), False), (CSR(3), (3, 7), True), ((CSR(3), CSR(4)), (3, 4), False)],
)
def test_which_of_two_patterns_the_null_redraws(null, counts, kept):
    first, second, calls = CSR(5).sample(SQUARE, rng=0), CSR(7).sample(SQUARE, rng=1), []

    def statistic(pattern, r, other):
        calls.append(((pattern.n, other.n), other is second))
        return r

    result = envelope(first, statistic, R, other=second, null=null, n_sim=19)
    assert calls[1:] == [(counts, kept)] * 19
    assert result.p_value == 1


def test_undefined_radii_are_left_out_and_counted():
    border = partial(ripley_k, correction="border")
    result = envelope(CSR(100).sample(SQUARE, rng=0), border, [0.1, 0.6], n_sim=19, rng=1)
    assert result.tested.tolist() == [True, False]
    assert "1 radii untested" in repr(result)
    assert result.to_frame().isna().lower.tolist() == [False, True]


@pytest.mark.slow
def test_every_executor_gives_the_same_bits():
    run = partial(
        envelope, CLUSTERS.sample(SQUARE, rng=0), ripley_h, R, null=CLUSTERS, n_sim=19, rng=1
    )
    spawn = multiprocessing.get_context("spawn")
    with ThreadPoolExecutor(3) as threads, ProcessPoolExecutor(2, spawn) as processes:
        for executor in (threads, processes):
            np.testing.assert_array_equal(run(executor=executor).simulated, run().simulated)


@each_alternative
def test_the_plot_shows_both_bands(alternative):
    result = envelope(CSR(30).sample(SQUARE, rng=0), mean_powers, R, alternative=alternative, rng=1)
    labels = result.plot().get_legend_handles_labels()[1]
    assert sorted(labels) == ["95% global envelope", "95% pointwise band", "observed"]


@pytest.mark.parametrize(
    ("statistic", "options", "message"),
    [
        (ripley_h, {"n_sim": 18}, "Use at least 19"),
        (ripley_h, {"alpha": 5}, "below 1"),
        (ripley_h, {"alternative": "both"}, "Unknown alternative"),
        (ripley_h, {"null": "csr"}, "such as CSR"),
        (ripley_h, {"null": CSR(1)}, "failed on a simulation .* one point"),
        (lambda pattern, r: 1.0, {}, "one value for each"),
        (lambda pattern, r: r * np.nan, {}, "At every radius"),
    ],
)
def test_bad_input_is_refused(statistic, options, message):
    with pytest.raises(PpaError, match=message):
        envelope(CSR(10).sample(SQUARE, rng=0), statistic, R, **options)

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import optimize, stats

from ppa_core import Box, Mask, Measure, PpaError, PpaWarning, replicate
from ppa_sim import (
    BlockPermutation,
    DirichletProcess,
    GammaProcess,
    GaussianKernels,
    MarkSumPoisson,
    Permutation,
    ReferenceCells,
    Resampling,
)
from ppa_sim.measures import _shuffle
from ppa_sim.measures._panjer import log_probabilities
from ppa_sim.measures.em import Histogram
from ppa_sim.measures.kernels import blur
from records import refused
from statistical import LEVEL, assert_law, assert_mean, assert_rate

WINDOW = Mask(np.ones((50, 60)), spacing=(0.5, 4))  # a pixel has the area 2


def row(values):
    return Measure([values], Mask(np.ones((1, len(values)))))


def test_a_voxel_of_a_gamma_process_has_a_shape_in_proportion_to_its_volume():
    assert_law(GammaProcess(1.5, 7).sample(WINDOW, 0).masses, stats.gamma(3, scale=7).cdf)


def test_a_high_cumulant_of_the_gamma_process_does_not_overflow():
    assert GammaProcess(1).cumulant(22) == pytest.approx(math.factorial(21))


def test_the_gamma_fit_is_the_maximum_of_the_likelihood():
    measure = GammaProcess(1.5, 7).sample(WINDOW, 0)
    best = optimize.minimize(
        lambda x: -stats.gamma.logpdf(measure.masses, 2 * x[0], scale=x[1]).sum(),
        [1, 5],
        method="Nelder-Mead",
    )
    fit = GammaProcess.fit(measure)
    assert [fit.shape, fit.scale] == pytest.approx(best.x, rel=1e-4)
    assert [fit.cumulant(n) for n in (1, 2)] == pytest.approx(
        stats.gamma(fit.shape, scale=fit.scale).stats()
    )


def test_the_conditioned_gamma_process_has_the_total_and_beta_shares():
    window = Mask(np.ones((2, 2)), (2, 1))
    draws = np.array(
        replicate(lambda g: DirichletProcess(0.4, 9).sample(window, g).masses, 2000, rng=0)
    )
    np.testing.assert_allclose(draws.sum(axis=1), 9)
    assert_law(draws[:, 0] / 9, stats.beta(0.8, 2.4).cdf)


def test_a_gamma_process_of_tiny_shape_can_still_be_fitted():
    assert GammaProcess.fit(GammaProcess(1e-4).sample(WINDOW, 0)).shape < 0.01


@pytest.mark.parametrize("process", [GammaProcess, DirichletProcess])
def test_zeros_and_flat_images_have_no_gamma_fit(process):
    with pytest.raises(PpaError, match="2 of 4 values in the mask are 0"):
        process.fit(row([0, 1, 2, 0]))
    with refused("gamma-of-equal-values"):
        process.fit(row([255] * 4))


def test_the_recursion_and_the_em_step_equal_a_list_of_all_compositions():
    weights, means = np.array([2, 3, 7]), np.array([0.8, 1.9, 0.3])
    counts = np.array(list(itertools.product(range(16), repeat=3)))
    chances, sums = stats.poisson.pmf(counts, means).prod(axis=1), counts @ weights
    listed = np.bincount(sums, chances)[:31]
    np.testing.assert_allclose(np.exp(log_probabilities(weights, means, 30)), listed, rtol=1e-12)

    values, repeats = np.array([0, 5, 14, 30]), np.array([3.0, 1, 4, 2])
    posteriors = [chances[sums == x] @ counts[sums == x] / listed[x] for x in values]  # Eq. 36
    histogram = Histogram(values, repeats, weights)
    step = histogram.em_step(histogram.evaluate(means))
    np.testing.assert_allclose(step.means, np.average(posteriors, 0, repeats), rtol=1e-12)


def test_the_recursion_survives_16_bit_means():
    logs = log_probabilities(np.array([1]), np.array([50_000.0]), 65_535)
    np.testing.assert_allclose(logs, stats.poisson.logpmf(np.arange(65_536), 50_000), rtol=1e-9)


@settings(max_examples=30)
@given(st.integers(0, 2**32), st.booleans())
def test_em_never_lowers_the_likelihood_even_of_the_wrong_model(seed, accelerate):
    rng = np.random.default_rng(seed)
    values = np.append(rng.lognormal(rng.uniform(0, 4), rng.uniform(0.1, 1), 200).astype(int), 1)
    weights = np.append(1, 2 + rng.choice(30, rng.integers(1, 6), replace=False))
    fit = MarkSumPoisson.fit(row(values), weights, iterations=25, accelerate=accelerate)
    assert np.diff(fit.log_likelihoods).min() > -1e-9
    assert fit.cumulant(1) == pytest.approx(values.mean())  # Eq. 38 conserves the mass


@pytest.mark.parametrize(
    ("weights", "rates", "side"),
    [((0.25, 0.5, 1, 2, 4), (0.2, 0.5, 0.3, 0.4, 0.25), 200), ((1, 900, 5000), (40, 2, 1), 100)],
)
def test_em_recovers_known_rates(weights, rates, side):
    window, process = Mask(np.ones((side, side)), (2, 1)), MarkSumPoisson(weights, rates)
    fits = replicate(
        lambda g: MarkSumPoisson.fit(process.sample(window, g), weights).rates, 16, rng=0
    )
    assert_mean(fits, rates, resolution=0.1)


def test_the_default_weights_fit_a_bright_16_bit_image():
    truth = MarkSumPoisson((1, 64, 1024), (15_000, 50, 5))
    measure = truth.sample(WINDOW, 0)
    assert 2**15 < measure.masses.max() < 2**16
    fit = MarkSumPoisson.fit(measure)
    assert fit.weights[:3] == (1, 2, 4)
    assert 2 * fit.cumulant(2) == pytest.approx(measure.masses.var(), rel=0.02)
    logs = log_probabilities(np.array([1, 64, 1024]), 2 * np.array(truth.rates), 2**16)
    assert fit.log_likelihoods[-1] > logs[measure.masses.astype(int)].sum()


def test_values_off_the_lattice_are_rounded_and_counted():
    with pytest.warns(PpaWarning, match="2 of 5 values were rounded"):
        fit = MarkSumPoisson.fit(row([0, 1.2, 3, 4.9, 5]), [2, 3])
    assert (fit.n_rounded, fit.cumulant(1)) == (2, pytest.approx((0 + 2 + 3 + 5 + 5) / 5))
    assert MarkSumPoisson.fit(row([0, 16, 48, 32, 160])).weights == (16, 32, 64, 128)


def test_kernels_are_integrated_over_each_voxel():
    inside = np.random.default_rng(0).random((3, 4, 5)) < 0.7
    window = Mask(np.pad(inside, 1), (1, 2, 3), (5, 6, 7))
    points, sigma = np.array([[7, 9, 12.5], [3, 15, 9]]), np.array([1.5, 2, 4])
    centers, half = window.positions(np.argwhere(window.array)[:, ::-1]), np.array([0.5, 1, 1.5])
    laws = [stats.norm(point, sigma) for point in points]
    expected = sum((law.cdf(centers + half) - law.cdf(centers - half)).prod(axis=1) for law in laws)
    np.testing.assert_allclose(blur(points, sigma, window), expected, rtol=1e-9)


def test_gaussian_kernels_are_as_bright_in_a_corner_as_in_the_middle():
    window, process = Mask(np.ones((3, 3)), (1, 2)), GaussianKernels(0.5, (2, 3))
    assert_mean(
        replicate(lambda g: process.sample(window, g).masses, 500, rng=0), 1, resolution=0.05
    )


def test_permutations_are_uniform_and_resampling_replaces():
    measure = row([1, 2, 3])
    for null, chance in ((Permutation(measure), 1 / 6), (Resampling(measure), 1 / 27)):
        draws = replicate(lambda g, null=null: null.sample(measure.window, g).masses, 1500, rng=0)
        assert_rate((np.array(draws) == [3, 1, 2]).all(axis=1), chance)


@pytest.mark.parametrize("pile", [1, 2, 4])
def test_a_shuffle_by_piles_gives_every_order_equally_often(monkeypatch, pile):
    monkeypatch.setattr(_shuffle, "_FEW", 0)
    monkeypatch.setattr(_shuffle, "_PILE", pile)
    rng = np.random.default_rng(0)
    draws = [_shuffle.shuffled(np.arange(4.0), rng) for _ in range(1500)]
    orders, counts = np.unique(draws, axis=0, return_counts=True)
    assert list(map(tuple, orders)) == list(itertools.permutations(range(4)))
    assert stats.chisquare(counts).pvalue > LEVEL


def test_blocks_move_whole_and_only_whole_ones_take_part():
    inside = np.ones((7, 8), dtype=bool)
    inside[0, 0] = False
    image = np.arange(56).reshape(7, 8)
    null = BlockPermutation(Measure(image, Mask(inside)), size=(2, 3), gap=1)
    places = [np.s_[y : y + 3, x : x + 2] for y in (0, 4) for x in (0, 3, 6)][1:]
    assert (null.n_blocks, null.window.runs.count) == (5, 30)
    shuffled = null.sample(null.window, 0).values
    before, after = ([each[place].tolist() for place in places] for each in (image, shuffled))
    assert sorted(after) == before != after


def test_a_voxel_draws_from_the_same_voxel_of_the_cells_that_cover_it():
    whole = Mask(np.ones((1, 3)))
    cells = [Measure([[1, 2, 3]], whole), Measure([[4, 5, 6]], Mask([[1, 0, 1]]))]
    draws = np.array(replicate(lambda g: ReferenceCells(cells).sample(whole, g).masses, 400, rng=0))
    assert [set(column) for column in draws.T] == [{1, 4}, {2}, {3, 6}]
    assert_rate((draws == [4, 2, 3]).all(axis=1), 1 / 4)
    assert ReferenceCells(cells, total=70).sample(whole, 0).total == pytest.approx(70)
    with pytest.raises(PpaError, match="1 of 3 voxels of the mask lie in no reference cell"):
        ReferenceCells([cells[1]] * 2).sample(whole)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: GammaProcess(0), "shape is 0"),
        (lambda: GammaProcess(1).sample(Box((0, 0), (1, 1))), "needs voxels"),
        (lambda: MarkSumPoisson([1, 2], [1]), "for 2 weights"),
        (lambda: MarkSumPoisson([1, 1], [1, 1]), "different numbers above 0"),
        (lambda: MarkSumPoisson.fit(row([1, 2]), [1, np.pi]), "not multiples of one step"),
        (lambda: MarkSumPoisson.fit(row([1, 1e9]), [1]), "weights on the scale of the values"),
        (lambda: MarkSumPoisson.fit(row([0.1, 0.2]), [1]), "all round to 0"),
        (lambda: GaussianKernels(1, -1), "sigma is -1"),
        (lambda: GaussianKernels(1, (1, 1, 1)).sample(WINDOW), "one for each axis"),
        (lambda: Permutation(row([1, 2])).sample(WINDOW), "its own window"),
        (lambda: BlockPermutation(row([1, 2, 3]), 2), "0 whole block"),
        (lambda: BlockPermutation(row([1, 2, 3]), 1.5), "whole number"),
        (lambda: ReferenceCells([row([1, 2])]), "Give several"),
        (lambda: ReferenceCells([row([1, 2]), row([1, 2, 3])]), "same grid"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(PpaError, match=message):
        call()


def test_em_ends_on_the_highest_peak_of_the_likelihood():
    # From the mean and variance alone it climbs to the rates 5.7, 2.7 and 0.04.
    rates, weights = np.array([0.1, 4, 0.01]), [1, 5, 25]
    counts = np.random.default_rng(0).poisson(rates, (3000, 3))
    fitted = MarkSumPoisson.fit(row(counts @ weights), weights)
    assert (np.abs(fitted.rates / rates - 1) < 6 / np.sqrt(3000 * rates)).all()

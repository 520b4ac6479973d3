import itertools
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import ppa_estimators
from ppa_core import Box, Mask, Measure, Pattern, PpaError, PpaWarning, replicate
from ppa_estimators import envelope, measure_h, ripley_h
from ppa_estimators.measures.index import h_star
from ppa_sim import (
    CSR,
    BlockPermutation,
    ClusterProcess,
    GammaProcess,
    GaussianKernels,
    ReferenceCells,
)
from statistical import assert_rate

# The tests of Warrell et al. The default is in test_stains.py.
clustering_index = partial(ppa_estimators.clustering_index, null="permutation")
WINDOW, R = Mask(np.ones((24, 24))), [1, 2, 3, 5]
NOISE = GammaProcess(2).sample(WINDOW, 0)
POINTS = CSR(40).sample(WINDOW, 0)


def test_h_star_is_equation_6():
    simulated = np.tile(np.arange(1.0, 40) ** 2, (4, 1)).T  # median 400, 2nd 4 and 38th 1444
    observed = np.array([400, 1444, 2488, 202])
    assert h_star(observed, simulated, 0.05).tolist() == [0, 1, 2, -0.5]
    upper = 37**2 + 0.1 * (38**2 - 37**2)
    assert h_star(observed, simulated, 0.05, "interpolated")[1] == pytest.approx(
        1044 / (upper - 400)
    )
    assert h_star(np.array([5.0, -5]), np.zeros((39, 2)), 0.05).tolist() == [0, 0]


def test_the_degree_is_the_area_above_one_in_any_order_of_radii():
    index = clustering_index(NOISE, [4, 2, 6, 8], n_sim=19, rng=0)
    assert replace(index, values=np.array([5.0, 3, 1, -9])).degree == 2 + 6 + 4 + 0


class Listed:
    """A null that goes through given images in turn."""

    def __init__(self, images):
        self.images = iter(images)

    def sample(self, window, rng=None):
        return next(self.images)


@pytest.mark.parametrize("values", [(1, 2, 4, 8, 16), (0, 0, 1, 1, 3)])
def test_proposition_3_all_permutations_of_a_tiny_image_hold_the_level(values):
    window, r, omega = Mask([[1, 1, 1], [1, 1, 0]], (1, 1.3)), [1, 1.5], 0.1
    images = [Measure.from_masses(masses, window) for masses in itertools.permutations(values)]
    results = [
        clustering_index(image, r, null=Listed(images), n_sim=120, omega=omega, alpha=omega)
        for image in images
    ]
    # Under CSR every arrangement is as likely as any other, so shares are exact probabilities.
    curves = np.array([measure_h(image, r).values for image in images]).round(9)
    outranked = (curves[:, None] <= curves).sum(axis=1)
    alarms = np.array([index.values for index in results]) > 1
    np.testing.assert_array_equal(alarms, outranked < 12)
    assert 0 < alarms.mean(axis=0).max() < omega
    assert np.mean([index.envelope.significant for index in results]) <= omega


def test_clusters_are_found_in_an_image_and_in_points():
    image = clustering_index(GaussianKernels(0.1, 1).sample(WINDOW, 0), R, rng=0)
    clusters = ClusterProcess("gaussian", kappa=0.02, scale=0.7, mu=10).sample(WINDOW, 0)
    for index in (image, clustering_index(clusters, R, rng=0)):
        assert index.values[0] > 3
        assert (index.p_value <= 0.02, index.envelope.above[0][0]) == (True, 1)
        assert index.to_frame().h_star.tolist() == index.plot().lines[0].get_ydata().tolist()


def test_a_checkerboard_is_dispersed():
    board = Measure(np.indices((24, 24)).sum(axis=0) % 2, WINDOW)
    index = clustering_index(board, [1], rng=0)
    assert (index.values[0] < -3, index.degree) == (True, 0)


def test_points_and_their_binary_image_get_the_same_index():
    rng = np.random.default_rng(0)
    images = [Measure(rng.random((24, 24)) < 0.1, WINDOW) for _ in range(40)]
    patterns = [Pattern(np.argwhere(image.values)[:, ::-1], WINDOW) for image in images]
    pixels, points = (
        clustering_index(data[0], R, null=Listed(data[1:]), n_sim=39) for data in (images, patterns)
    )
    np.testing.assert_allclose(pixels.values, points.values, atol=1e-9)
    assert pixels.p_value == points.p_value


def test_the_p_value_of_points_is_that_of_the_envelope_test():
    test = envelope(POINTS, lambda p, r: ripley_h(p, r, correction="none"), R, n_sim=99, rng=3)
    assert clustering_index(POINTS, R, rng=3).p_value == test.p_value


def test_rounding_noise_is_not_taken_for_structure():
    spot = np.zeros((24, 24))
    spot[5, 5] = 0.3
    for image, r in ((np.full((24, 24), 0.1), R), (spot, R), (NOISE.values, [40, 50])):
        for centered in (False, True)[: 1 + (image is not spot)]:
            index = clustering_index(Measure(image, WINDOW), r, centered=centered, rng=0)
            assert (index.values.any(), index.p_value) == (False, 1)


def test_a_bright_rim_is_dispersed_unless_the_image_is_centered():
    y, x = np.ogrid[-20:21, -20:21]
    rim = Measure(100 + 20 * (np.hypot(x, y) > 15), Mask(np.hypot(x, y) < 20))
    assert clustering_index(rim, [5], rng=0).values[0] < -1
    assert clustering_index(rim, [5], centered=True, rng=0).values[0] > 1


def test_a_centered_index_is_the_same_on_a_background_that_fills_16_bits():
    window = Mask(np.ones((128, 128)))
    noise = np.random.default_rng(0).poisson(9, window.shape)
    dark, bright = (
        clustering_index(Measure(noise + offset, window), [1, 3, 6], centered=True, rng=0)
        for offset in (0, 65_000)
    )
    np.testing.assert_allclose(bright.values, dark.values, atol=0.01)
    assert bright.p_value == dark.p_value


def blurred(rng, side=36):
    image = gaussian_filter(rng.poisson(2, (side + 8, side + 8)).astype(float), 0.8)[4:-4, 4:-4]
    return Measure(image, Mask(np.ones((side, side))))


def test_blur_fools_a_permutation_of_pixels_and_not_one_of_spaced_blocks():
    def rejections(rng):
        image, r = blurred(rng), [1, 3, 6, 9]
        nulls = "permutation", BlockPermutation(image, 4)
        return [
            clustering_index(image, r, null=x, n_sim=19, alternative="greater", rng=rng).p_value
            <= 0.05
            for x in nulls
        ]

    pixels, blocks = np.transpose(replicate(rejections, 150, rng=0))
    assert pixels.mean() > 0.5
    assert_rate(blocks, 0.05)


def test_blocks_find_structure_beyond_the_blur():
    rng = np.random.default_rng(0)
    speckle = blurred(rng, 160)
    patches = GaussianKernels(0.02, 6).sample(speckle.window, rng)
    image = Measure(speckle.values + 100 * patches.values, speckle.window)
    index = clustering_index(image, [6, 9], null=BlockPermutation(image, 4), centered=True, rng=rng)
    assert index.values.min() > 1


def test_two_channels_are_associated_only_if_they_share_their_spots():
    def alarm(rng):
        other = GaussianKernels(0.05, 1).sample(WINDOW, rng)
        noise = GammaProcess(2).sample(WINDOW, rng)
        return (
            clustering_index(noise, [2], other=other, n_sim=19, omega=0.25, rng=rng).values[0] > 1
        )

    assert_rate(replicate(alarm, 200, rng=0), 0.25)
    spots = GaussianKernels(0.05, 1).sample(WINDOW, 0)
    partner = Measure(NOISE.values + 30 * spots.values, WINDOW)
    assert clustering_index(partner, [0, 2], other=spots, rng=0).values.min() > 1


def test_draws_without_mass_are_drawn_again():
    image = np.zeros((24, 24))
    image[0, :2] = 1
    for data in (Measure(image, WINDOW), POINTS.subset([0, 1])):
        index = clustering_index(data, R, null="resampling", rng=0)
        assert np.isfinite(index.envelope.simulated).all()


def test_a_null_that_misses_the_variance_is_warned_of():
    offset = Measure(np.random.default_rng(0).poisson(5, (24, 24)) + 100, WINDOW)
    with pytest.warns(PpaWarning, match="rejects too rarely"):
        clustering_index(offset, R, null="mark-sum", n_sim=19, rng=0)
    hot = NOISE.values + 5 + 40 * (np.arange(576).reshape(24, 24) % 11 == 0)
    with pytest.warns(PpaWarning, match="rejects too often"):
        clustering_index(
            Measure(np.tile(hot, (3, 3)), Mask(np.ones((72, 72)))), R, null="gamma", n_sim=19, rng=0
        )


def test_one_hot_pixel_is_a_misfit_of_the_gamma_null():
    hot = NOISE.values + 100
    hot[3, 3] = 65_535
    with pytest.warns(PpaWarning, match="rejects too often"):
        clustering_index(Measure(hot, WINDOW), R, null="dirichlet", n_sim=19, rng=0)


def test_reference_cells_excuse_their_own_gradient_and_too_few_are_warned_of():
    rng = np.random.default_rng(0)
    slope = np.linspace(1, 9, 24)
    cell, *references = (Measure(x, WINDOW) for x in rng.gamma(9, slope, (41, 24, 24)))
    excused = clustering_index(cell, [1], null=ReferenceCells(references), rng=rng)
    assert abs(excused.values[0]) < 3 < clustering_index(cell, [1], rng=rng).values[0]
    with pytest.warns(PpaWarning) as caught:
        clustering_index(cell, [1], null=ReferenceCells(references[:5]), rng=rng)
    assert [each.message.note.code for each in caught] == ["few-reference-cells"]


def test_an_executor_changes_nothing():
    steps = []
    with ThreadPoolExecutor(2) as pool:
        shared = clustering_index(
            NOISE, R, rng=1, executor=pool, progress=lambda *s: steps.append(s)
        )
    np.testing.assert_array_equal(shared.values, clustering_index(NOISE, R, rng=1).values)
    assert steps[-1] == (99, 99)


def test_no_simulated_image_is_kept():
    image, peaks = GammaProcess(2).sample(Mask(np.ones((200, 200))), 0), []
    for n_sim in (19, 19, 99):
        tracemalloc.start()
        clustering_index(image, R, n_sim=n_sim, rng=0)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 2 * image.masses.nbytes


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (NOISE.values, {}, "Pass Measure"),
        (Measure(np.zeros((24, 24)), WINDOW), {}, "Every value in the mask is 0"),
        (Measure.from_pattern(POINTS), {"null": "gamma"}, "which a Gamma process never gives"),
        (NOISE, {"null": "shuffle"}, "Choose from: permutation"),
        (NOISE, {"null": GammaProcess}, "Choose from: permutation"),
        (NOISE, {"null": CSR(5)}, "draws a Pattern, and the data are a Measure"),
        (NOISE, {"other": POINTS}, "Pass Measure"),
        (NOISE, {"omega": 0.5}, "level below 0.5"),
        (NOISE, {"omega": 0.001}, "Use at least 999"),
        (NOISE, {"r": [0.5]}, "No two voxels of the mask lie within r = 0.5"),
        (NOISE, {"null": BlockPermutation(NOISE, 5)}, "blocks lie 6 apart"),
        (POINTS, {"null": "gamma"}, "Measure.from_pattern"),
        (POINTS, {"centered": True}, "for images"),
        (Pattern([(0, 0)], Box((0, 0), (1, 1))), {}, "one point"),
    ],
)
def test_bad_input_is_named(data, options, message):
    with pytest.raises(PpaError, match=message):
        clustering_index(data, **{"r": R, **options})

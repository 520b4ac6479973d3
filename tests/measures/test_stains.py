from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter, median_filter, uniform_filter, zoom

from ppa_core import Mask, Measure, PpaError
from ppa_estimators import association_test, clustering_index, clustering_test
from ppa_estimators.measures.stains.pixels import without_faults
from ppa_estimators.measures.stains.reading import read_channels
from ppa_estimators.measures.stains.shape import Detail, Plane
from ppa_estimators.measures.stains.steps import without_steps
from ppa_sim import SPECIMENS, STAINS, ClusterProcess, GaussianKernels
from ppa_sim.measures.kernels import blur
from records import refused

R = [2, 4, 8]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def photographed(light, window, rng):
    return Measure.from_masses(rng.poisson(300 * light + 5) + 100, window)


def test_the_blur_is_read_in_the_unit_of_oblong_pixels(rng):
    window = Mask(np.ones((120, 160)), spacing=(50, 80))
    image = photographed(GaussianKernels(1e-4, 120).sample(window, rng).masses, window, rng)
    assert clustering_index(image, R).sigma == pytest.approx(120, rel=0.08)


def test_the_blur_of_a_stack_is_read_along_z_too(rng):
    window = Mask(np.ones((14, 64, 64)), spacing=(1, 1, 2.5))
    light = GaussianKernels(0.02, (1.2, 1.2, 4)).sample(window, rng).masses
    index = clustering_index(photographed(light, window, rng), R)
    assert (index.sigma, index.sigma_z) == pytest.approx((1.2, 4), rel=0.15)


def test_clusters_get_their_width_and_their_number_of_neighbours(rng):
    window = Mask(np.ones((256, 256)))
    points = ClusterProcess("gaussian", kappa=0.004, scale=3, mu=40, beta=0.5).sample(window, rng)
    image = photographed(blur(points.points, np.full(2, 1.2), window), window, rng)
    index = clustering_index(image, R)
    assert (index.verdict, index.scale) == ("clustered", pytest.approx(3, rel=0.2))
    # Half of the molecules have 40 others in their cluster.
    assert index.excess == pytest.approx(20, rel=0.4)
    assert index.values.min() > 1


def test_bound_channels_have_the_correlation_of_their_share_at_any_offset_and_gain(rng):
    first, second = STAINS["flat"].pair(rng, bound=0.6)
    index = clustering_index(first, R, other=second)
    assert (index.verdict, index.correlation) == ("associated", pytest.approx(0.6, abs=0.2))
    negative = Measure.from_masses(1e5 - second.masses, second.window)
    assert clustering_index(first, R, other=negative).verdict == "segregated"
    scaled = clustering_index(
        Measure.from_masses(first.masses / 9 + 50, first.window), R, other=second
    )
    assert (scaled.correlation, scaled.degree) == pytest.approx((index.correlation, index.degree))
    assert clustering_index(first, R, other=second, alternative="less").p_value == 1


def test_the_outline_of_a_cell_is_left_out_and_both_of_its_sides_stay(rng):
    radius = np.hypot(*np.ogrid[-60:60, -60:60])
    image = gaussian_filter(rng.poisson(3.0 * (radius < 40)).astype(float), 1)
    kept = without_steps([Plane(image, np.ones(2), 1)], np.ones(image.shape, bool))
    assert not kept[np.abs(radius - 40) < 1].any()
    assert kept[np.abs(radius - 40) > 7].mean() > 0.9


def test_the_power_that_a_trend_leaves_is_that_of_a_detrended_wave():
    y, x = np.ogrid[-30:31, -30:31]
    inside = np.hypot(x, y) < 30

    def piece(values):
        return Detail(Plane(values, np.ones(2), 1), inside).pieces[0]

    for k in (0.1, 0.25, 0.6):
        waves = [k * (x * np.cos(a) + y * np.sin(a)) for a in (0.2, 1.0, 1.9)]
        left = [piece(part(wave)) for wave in waves for part in (np.cos, np.sin)]
        share = sum(np.sum((p.left * p.weights) ** 2) for p in left) / np.sum(left[0].weights ** 2)
        assert left[0].kept(np.array([k]))[0] == pytest.approx(share / 3, abs=0.1)


def test_an_image_that_does_not_show_its_blur_is_refused(rng):
    field, strip = Mask(np.ones((80, 80))), Mask(np.ones((6, 300)))
    cases = {
        "stain-constant": Measure(np.ones((80, 80)), field),
        "stain-too-dim": Measure(rng.poisson(20, (80, 80)), field),
        "stain-too-small": GaussianKernels(1, 1).sample(strip, rng),
        "stain-too-small-for-blur": GaussianKernels(1, 4).sample(Mask(np.ones((40, 40))), rng),
        "stain-too-sharp": GaussianKernels(1, 0.52).sample(field, rng),
    }
    for code, image in cases.items():
        with refused(code):
            clustering_index(image, R)
    with refused("stain-not-dispersed"):
        clustering_index(image, R, alternative="less")


def denoised(image):
    """A bilateral filter, which averages the neighbours that are alike."""
    steps = np.argwhere(np.ones((5, 5))) - 2
    near = np.array([np.roll(image, step, (0, 1)) for step in steps])
    noise = np.diff(np.diff(image, 2, 0), 2, 1).std() / 6
    weights = np.exp(-(((near - image) / noise) ** 2) / 18).T * np.exp(-np.sum(steps**2, 1) / 4)
    return np.average(near, axis=0, weights=weights.T)


FILTERS = {
    "gaussian": lambda image: gaussian_filter(image, 1),
    "rounded gaussian": lambda image: gaussian_filter(image, 1).round(),
    "wide gaussian": lambda image: gaussian_filter(image, 2),
    "mean": lambda image: uniform_filter(image, 3),
    "median": lambda image: median_filter(image, 3),
    "bilateral": denoised,
    "enlarged": lambda image: zoom(image, 2).round(),
}


@pytest.mark.parametrize("name", FILTERS)
def test_random_molecules_in_a_filtered_image_are_not_clustered(name, rng):
    for photons in (30, 3000):
        raw = replace(STAINS["unmasked"], sigma=2.4, radius=70, photons=photons).sample(rng)
        image = FILTERS[name](raw.values)
        # An image that is refused sooner gets no verdict either.
        with suppress(PpaError):
            assert read_channels([Measure(image, Mask(np.ones(image.shape)))])[0].is_filtered


def test_clusters_get_a_verdict_in_the_raw_image_and_none_in_the_smoothed_one(rng):
    raw = replace(STAINS["unmasked"], sigma=2, radius=80).sample(rng, clustered=0.5)
    assert clustering_index(raw, R).significant
    with refused("stain-smoothed"):
        clustering_index(Measure(gaussian_filter(raw.values, 1).round(), raw.window), R)


def test_hot_and_dead_pixels_are_mended_and_sharp_spots_stay(rng):
    spots = np.zeros((90, 90))
    spots[10::20, 10::20] = 1e4
    image = rng.poisson(gaussian_filter(spots, 0.7) + 400).astype(float)
    faulty = image.copy()
    faulty[1, 20], faulty[40, 40:42], faulty[60, 60] = 1000, 60000, 0
    mended = without_faults(faulty, np.ones(image.shape, bool))
    assert np.array_equal(mended != faulty, image != faulty)
    assert np.abs(mended - image).max() < 5 * np.sqrt(2 * 400)


@pytest.mark.parametrize("name", ["rim", "bright-nucleus"])
def test_an_outline_that_two_clustered_channels_share_is_left_out(name, rng):
    stain = STAINS[name]
    region = read_channels(stain.pair(rng, clustered=0.5))[0].region[0]
    y, x = (np.indices(region.shape) - len(region) / 2) / stain.radius
    out = np.hypot(x, y) / (1 + 0.15 * np.cos(3 * np.arctan2(y, x)))
    assert region[np.abs(out - 1) < 0.01].mean() < 0.2
    assert region[out < 0.25].mean() > 0.5


def test_points_in_a_gradient_have_the_verdict_of_their_close_pairs(rng):
    pattern, r = SPECIMENS["gradient"].sample(rng=rng).pattern, [0.05, 0.1]
    index = clustering_index(pattern, r, n_sim=39, rng=0)
    uniform = clustering_index(pattern, r, null="permutation", n_sim=39, rng=0)
    assert index.p_value == clustering_test(pattern).p_value != uniform.p_value
    other = SPECIMENS["gradient"].sample(rng=rng).pattern
    cross = clustering_index(pattern, r, other=other, n_sim=39, rng=0)
    assert cross.p_value == association_test(pattern, other).p_value != cross.envelope.p_value
    assert (uniform.verdict, index.degree) == ("clustered", uniform.degree)

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import signal
from scipy.spatial.distance import cdist

from ppa_core import Box, Mask, Measure, Pattern, PpaError, PpaWarning, replicate
from ppa_estimators import measure_h, measure_k, measure_l, ripley_k
from ppa_estimators.measures import correlation
from ppa_sim import GaussianKernels
from statistical import assert_mean


def ragged(rng, dim, largest=9):
    """A mask with holes and a margin, on voxels of three different sides."""
    inside = rng.random(rng.integers(1, largest, dim)) < rng.uniform(0.4, 1.2)
    inside.flat[0] = True
    return Mask(np.pad(inside, rng.integers(0, 3, (dim, 2))), rng.uniform(0.5, 2, dim), 7)


def double_sum(measure, r, other=None, correction="none", centered=False):
    """The definition, pair by pair."""
    window, a, b = measure.window, measure.masses, (other or measure).masses
    indices = np.argwhere(window.array)
    products = np.outer(a, b)
    if centered:
        products = np.outer(a - a.mean(), b - b.mean()) + a.mean() * b.mean()
    if correction == "translation":
        shifts = (indices[:, None] - indices) @ (1000 ** np.arange(window.dim))
        _, kind, counts = np.unique(shifts, return_inverse=True, return_counts=True)
        products *= len(a) / counts[kind]
    if other is None:
        np.fill_diagonal(products, 0)
    distances = cdist(*[indices[:, ::-1] * window.spacing] * 2)
    scale = window.volume / (a.sum() * b.sum())
    return [products[distances <= radius].sum() * scale for radius in r]


@pytest.mark.filterwarnings("ignore:From r =")
@pytest.mark.parametrize("correction", ["none", "translation"])
@given(st.integers(0, 2**32), st.sampled_from([2, 3]), st.booleans(), st.booleans())
def test_the_fft_equals_the_double_sum(correction, seed, dim, cross, centered):
    rng = np.random.default_rng(seed)
    window, r = ragged(rng, dim), np.append(rng.uniform(0, rng.uniform(1, 20), 5), 0)
    measure, other = (Measure(rng.gamma(1, size=window.shape), window) for _ in range(2))
    options = {"other": other if cross else None, "correction": correction, "centered": centered}
    expected = double_sum(measure, r, **options)
    np.testing.assert_allclose(measure_k(measure, r, **options).values, expected, rtol=1e-9)


def test_slabs_of_any_size_give_the_same_sums(monkeypatch):
    rng = np.random.default_rng(0)
    measure, r = Measure(rng.random((5, 11, 13)), Mask(np.ones((5, 11, 13)))), [1.5, 3.2, 7.1]
    monkeypatch.setattr(correlation, "_SLAB", 300)
    np.testing.assert_allclose(measure_k(measure, r).values, double_sum(measure, r), rtol=1e-9)


@pytest.mark.parametrize("few_planes", [0, 20])
@pytest.mark.parametrize("cross", [False, True])
@pytest.mark.parametrize(
    ("shape", "reach"),
    [
        ((5, 11, 13), (4, 7, 7)),
        ((14, 6, 9), (3, 5, 2)),
        ((3, 17, 19), (0, 2, 3)),
        ((23, 19), (4, 6)),
    ],
)
def test_slabs_give_the_direct_sum_at_every_lag(monkeypatch, shape, reach, cross, few_planes):
    first, second = np.random.default_rng(0).random((2, *shape))
    monkeypatch.setattr(correlation, "_SLAB", 300)
    monkeypatch.setattr(correlation, "_FEW_PLANES", few_planes)
    whole = signal.correlate(second if cross else first, first, method="direct")
    near = tuple(slice(size - 1 - lag, size + lag) for size, lag in zip(shape, reach, strict=True))
    sums = correlation.correlate(first, second if cross else None, reach)
    np.testing.assert_allclose(sums, whole[near], rtol=1e-12)


@pytest.mark.parametrize("centered", [False, True])
@pytest.mark.parametrize("factor", [1e-300, 1e-160, 1e-101, 1e97, 1e160, 1e308])
def test_k_is_the_same_at_any_brightness(factor, centered):
    values, r = np.random.default_rng(0).random((9, 11)), [1.5, 3.2]
    window = Mask(np.ones(values.shape))
    plain, scaled = Measure(values, window), Measure(values * factor, window)
    for other in (None, scaled):
        expected = double_sum(plain, r, other=other and plain, centered=centered)
        found = measure_k(scaled, r, other=other, centered=centered)
        np.testing.assert_allclose(found.values, expected, rtol=1e-12)


@given(st.integers(0, 2**32), st.sampled_from([2, 3]))
def test_proposition_1_voxels_move_a_distance_by_at_most_their_diagonal(seed, dim):
    rng = np.random.default_rng(seed)
    window, r = ragged(rng, dim), rng.uniform(0, 12, 8)
    atoms, weights = window.sample(40, rng), rng.gamma(0.5, size=40)
    masses = np.bincount(window.voxels_at(atoms), weights, window.runs.count)
    measure, scale = Measure.from_masses(masses, window), window.volume / weights.sum() ** 2
    products, distances = np.outer(weights, weights) - np.diag(weights**2), cdist(atoms, atoms)
    exact = np.array([products[distances <= radius].sum() * scale for radius in r])
    diagonal, slack = np.linalg.norm(window.spacing), 1e-12 * window.volume
    assert (measure_k(measure, (r - diagonal).clip(0)).values <= exact + slack).all()
    assert (
        exact <= measure_k(measure, r + diagonal).values + masses @ masses * scale + slack
    ).all()


@pytest.mark.parametrize("correction", ["none", "translation"])
@pytest.mark.parametrize("shape", [(30, 40), (9, 14, 20)])
def test_proposition_2_a_binary_image_gives_the_point_estimator(shape, correction):
    rng = np.random.default_rng(0)
    window = Mask(np.ones(shape), (1, 2, 3)[: len(shape)])
    images, r = rng.random((2, *shape)) < 0.05, np.arange(0, 12, 0.5)  # many pairs lie exactly at r
    box = Box(*window.bounds)
    first, second = (Pattern(np.argwhere(x)[:, ::-1] * window.spacing, box) for x in images)
    for other, channel in ((None, None), (second, Measure(images[1], window))):
        intensity = (other or first).intensity
        points = ripley_k(first, r, other=other, correction=correction, intensity=intensity)
        pixels = measure_k(Measure(images[0], window), r, other=channel, correction=correction)
        np.testing.assert_allclose(pixels.values, points.values, rtol=1e-9)


def test_the_corrected_k_of_gaussian_kernels_is_that_of_theory():
    from scipy.stats import norm

    intensity, sigma, r = 0.02, 1.5, np.array([2.0, 5, 12])
    y, x = np.ogrid[-40:41, -40:41]
    window, process = Mask((np.hypot(x, y) < 40) & (x < 20)), GaussianKernels(intensity, sigma)

    def k(rng):  # with the true intensity, as Appendix A has it
        measure = process.sample(window, rng)
        ratio = measure.intensity / intensity
        return measure_k(measure, r, correction="translation").values * ratio**2

    # The covariance of two pixels is that of the kernels, smoothed by a triangle on each axis.
    offsets = np.linspace(-1, 1, 2001)
    along = norm.pdf(x.T + offsets, scale=sigma * 2**0.5) @ (1 - np.abs(offsets)) / 1000
    pcf, lags = 1 + np.outer(along, along) / intensity, np.hypot(x, y)
    truth = [pcf[(lags > 0) & (lags <= radius)].sum() for radius in r]
    assert_mean(replicate(k, 1000, rng=0), truth, resolution=0.04)


def test_a_uniform_image_gives_the_csr_curve_and_the_lattice_counts():
    flat, r = Measure(np.full((9, 9), 3), Mask(np.ones((9, 9)), 0.1)), [0.05, 0.1, 0.2, 0.3]
    k = measure_k(flat, r, correction="translation")
    counts = np.array([0, 4, 12, 28])  # Gauss's circle problem, less the centre
    np.testing.assert_allclose([k.values, k.csr], [counts / 100] * 2)
    np.testing.assert_allclose(
        measure_l(flat, r, correction="translation").values ** 2 * np.pi, k.csr
    )
    h = measure_h(flat, r)
    np.testing.assert_allclose(h.values, h.csr)
    np.testing.assert_allclose(h.values[1], (0.04 * 8 / 9 / np.pi) ** 0.5 - 0.1)


def test_l_takes_the_cube_root_in_3d():
    flat = Measure(np.ones((4, 4, 4)), Mask(np.ones((4, 4, 4))))
    curve = measure_l(flat, 1, correction="translation")
    assert curve.values == pytest.approx([(6 / (4 * np.pi / 3)) ** (1 / 3)])


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.uint64, np.float16, np.float64])
def test_the_largest_values_of_a_type_do_not_overflow(dtype):
    spots, window = np.random.default_rng(0).random((30, 30)) < 0.7, Mask(np.ones((30, 30)))
    top = (np.iinfo if np.issubdtype(dtype, np.integer) else np.finfo)(dtype).max
    bright = measure_k(Measure(spots.astype(dtype) * top, window), [1, 5])
    np.testing.assert_allclose(bright.values, double_sum(Measure(spots, window), [1, 5]))


def test_radii_without_pairs_give_exactly_zero():
    image = np.zeros((40, 40))
    image[3, 4], image[30, 21] = 0.3, 0.7
    assert not measure_k(Measure(image, Mask(np.ones((40, 40)))), np.arange(30)).values.any()


def test_shifts_that_leave_a_thin_stack_are_warned_of():
    stack = Measure(np.ones((3, 20, 20)), Mask(np.ones((3, 20, 20)), (1, 1, 2)))
    measure_k(stack, 5.9, correction="translation")
    with pytest.warns(PpaWarning, match="From r = 6 on"):
        measure_k(stack, 6, correction="translation")


def test_bad_input_is_named():
    window = Mask(np.ones((4, 4)))
    ones = Measure(np.ones((4, 4)), window, unit="nm")
    for measure, options, message in [
        (Measure(np.zeros((4, 4)), window), {}, "Every value in the mask is 0"),
        (np.ones((4, 4)), {}, "Pass Measure"),
        (ones, {"other": Measure(np.eye(4), Mask(np.eye(4)))}, "different windows"),
        (ones, {"other": Measure(np.eye(4), window, unit="px")}, "Convert one"),
        (ones, {"correction": "ohser"}, "Choose from: none, translation"),
    ]:
        with pytest.raises(PpaError, match=message):
            measure_k(measure, 1, **options)

from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import brute_force
from ppa_core import Box, Pattern, PpaError, PpaWarning, replicate
from ppa_estimators import (
    CORRECTIONS,
    pair_correlation,
    ripley_h,
    ripley_k,
    ripley_l,
    ripley_o,
)
from ppa_estimators.pairs import search
from ppa_sim import CSR, ClusterProcess
from statistical import assert_mean

SQUARE = Box((0, 0), (1, 1))
SIDES = (8, 7, 6)
each_correction = pytest.mark.parametrize("correction", CORRECTIONS)


@st.composite
def patterns(draw, most=10):
    """Two patterns in one box, on a lattice: coarse for duplicates and ties, or fine.

    Coordinates are binary fractions, so shifting and scaling them rounds nothing.
    """
    dim, step = draw(st.sampled_from([2, 3])), draw(st.sampled_from([1, 2**-20]))
    point = st.tuples(*(st.integers(0, int(side / step)) for side in SIDES[:dim]))
    window, points = Box([0] * dim, SIDES[:dim]), st.lists(point, min_size=2, max_size=most)
    first, second = (Pattern(np.array(draw(points)) * step, window) for _ in range(2))
    return first, draw(st.sampled_from([None, second]))


radii = st.lists(
    st.sampled_from([0, 1, 2**0.5, 2, 3, 4, 5]) | st.floats(0.01, 5), min_size=1, max_size=4
)


def moved(pattern, change):
    if pattern is None:
        return None
    return Pattern(change(pattern.points), Box(*map(change, pattern.window.bounds)))


@each_correction
@settings(max_examples=30)
@given(patterns(most=6), radii)
def test_k_equals_brute_force(correction, pair, r):
    pattern, other = pair
    expected = brute_force.ripley_k(pattern, r, correction, other)
    # As few points are searched, as more are, and with the kernels for very many
    for few, large in ((100, 2), (0, 2), (0, 1)):
        with patch.multiple(search, FEW_POINTS=few, _LARGE=large):
            k = ripley_k(pattern, r, other=other, correction=correction)
        np.testing.assert_allclose(k.values, expected, rtol=1e-7)


@each_correction
@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("cross", [False, True])
def test_o_and_g_equal_brute_force_on_a_lattice(correction, dim, cross):
    window = Box([0] * dim, SIDES[:dim])
    points = np.random.default_rng(0).integers(0, 5, (14, dim))
    pattern = Pattern(np.vstack([points[:8], points[0]]), window)
    other = Pattern(points[7:], window) if cross else None
    shells = [(-1, 1), (-1, 2), (0.5, 2.5), (1, 3), (2, 4)]
    r, options = [0, 1, 1.5, 2, 3], {"width": 2, "other": other, "correction": correction}

    volumes = [brute_force.ball(b, dim) - brute_force.ball(max(a, 0), dim) for a, b in shells]
    o = brute_force.neighbours(pattern, shells, correction, other) / volumes
    g = o / brute_force.intensity(pattern, correction, other)
    np.testing.assert_allclose(ripley_o(pattern, r, **options).values, o, rtol=1e-7)
    np.testing.assert_allclose(pair_correlation(pattern, r, **options).values, g, rtol=1e-7)


@each_correction
@given(patterns(), radii, st.sampled_from([-1e7, 1e7]))
def test_translation_changes_nothing(correction, pair, r, offset):
    pattern, other = (moved(each, lambda x: x + offset) for each in pair)
    np.testing.assert_allclose(
        ripley_k(pattern, r, other=other, correction=correction).values,
        ripley_k(pair[0], r, other=pair[1], correction=correction).values,
        rtol=1e-12,
    )


@each_correction
@given(patterns(), radii, st.sampled_from([2.0**-30, 0.5, 2.0**30]))
def test_l_scales_with_the_unit(correction, pair, r, factor):
    pattern, other = (moved(each, lambda x: x * factor) for each in pair)
    np.testing.assert_allclose(
        ripley_l(pattern, np.multiply(r, factor), other=other, correction=correction).values,
        ripley_l(pair[0], r, other=pair[1], correction=correction).values * factor,
        rtol=1e-12,
    )


@each_correction
@given(patterns(), radii, st.randoms())
def test_the_order_of_points_and_the_other_radii_do_not_matter(correction, pair, r, random):
    pattern, other = pair
    shuffled = Pattern(random.sample(pattern.points.tolist(), pattern.n), pattern.window)
    alone = [ripley_k(shuffled, x, other=other, correction=correction).values[0] for x in r]
    together = ripley_k(pattern, r, other=other, correction=correction)
    assert together.r.tolist() == r
    np.testing.assert_allclose(together.values, alone, rtol=1e-12)


@pytest.mark.parametrize("correction", ["ohser", "translation", "none"])
def test_cross_k_is_symmetric(correction):
    a, b = CSR(30).sample(SQUARE, rng=0), CSR(70).sample(SQUARE, rng=1)
    there, back = (
        ripley_k(x, [0.1, 0.3], other=y, correction=correction) for x, y in ((a, b), (b, a))
    )
    np.testing.assert_allclose(there.values, back.values)


def test_the_functions_of_two_points():
    pair = Pattern([(1, 1, 1), (1, 1, 3)], Box((0, 0, 0), (4, 4, 4)))
    l_at_3 = (3 * 64 / (4 * np.pi)) ** (1 / 3)
    assert ripley_k(pair, [1.9, 2], correction="none").values.tolist() == [0, 64]
    assert ripley_k(pair, 2, correction="translation").values == pytest.approx([128])
    assert ripley_l(pair, 3, correction="none").values == pytest.approx([l_at_3])
    assert ripley_h(pair, 3, correction="none").values == pytest.approx([l_at_3 - 3])
    assert ripley_k(pair, 3, correction="none", intensity=0.5).values.tolist() == [2]


@pytest.mark.slow
@pytest.mark.parametrize("correction", ["ohser", "translation", "isotropic"])
@pytest.mark.parametrize("window", [SQUARE, Box((0, 0, 0), (1, 1, 0.45))])
def test_k_of_a_few_random_points_is_unbiased(correction, window):
    """At n = 20, dividing by n² in place of n(n - 1) would be 5% off."""
    r = [0.2, 0.44]

    def k(rng):
        return ripley_k(CSR(20).sample(window, rng), r, correction=correction).values

    assert_mean(replicate(k, 3000, rng=2), brute_force.ball(r, window.dim), resolution=0.035)


def test_the_default_stays_unbiased_beyond_the_thickness_of_a_slab():
    slab, r = Box((0, 0, 0), (500, 500, 100)), [80, 180, 400]
    samples = replicate(lambda rng: ripley_k(CSR(200).sample(slab, rng), r).values, 500, rng=3)
    assert_mean(samples, brute_force.ball(r, 3), resolution=0.015)


@pytest.mark.slow
@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("width", [None, 0.04])
def test_g_is_unbiased_down_to_zero(dim, width):
    window, r = Box([0] * dim, [1] * dim), [0, 0.001, 0.005, 0.02, 0.05]

    def g(rng):
        return pair_correlation(CSR(2000).sample(window, rng), r, width=width).values

    assert_mean(replicate(g, 1000, rng=4), 1, resolution=0.06)


def test_g_of_clusters_is_unbiased_at_zero():
    process, r = ClusterProcess("gaussian", kappa=500, scale=0.005, mu=20), [0, 0.0005, 0.01]

    def g(rng):
        pattern = process.sample(SQUARE, rng)
        curve = pair_correlation(pattern, r, width=0.001, intensity=process.intensity)
        return curve.values * pattern.intensity / process.intensity

    assert_mean(replicate(g, 200, rng=5), process.pcf(r, dim=2), resolution=0.03)


@pytest.mark.parametrize(
    ("correction", "r", "message"),
    [
        ("translation", 1.1, "thinnest extent of 1"),
        ("isotropic", 2.1, "miss the window"),
        ("ohser", 5, "fit in the window"),
    ],
)
def test_radii_that_a_correction_cannot_serve_give_a_warning(correction, r, message):
    with pytest.warns(PpaWarning, match=message):
        ripley_k(CSR(10).sample(Box((0, 0), (4, 1)), rng=0), r, correction=correction)


def test_a_pair_that_spans_the_window_spoils_only_the_radii_beyond_it():
    pattern = Pattern([(0, 0.5), (1, 0.5), (0.5, 0.5)], SQUARE)
    with pytest.warns(PpaWarning, match="no finite weight"):
        k = ripley_k(pattern, [0.5, 1], correction="translation")
    np.testing.assert_allclose(k.values, [4 / 3, np.nan])


def test_a_curve_describes_itself():
    pattern = Pattern([(0.4, 0.5), (0.5, 0.5)], SQUARE, unit="nm")
    curve = ripley_k(pattern, [0.6, 0.2], correction="border")
    assert repr(curve) == "Curve(K at 2 radii from 0.2 to 0.6, correction 'border', 1 undefined)"
    assert curve.to_frame().columns.tolist() == ["r", "value", "csr"]
    assert curve.plot().get_ylabel() == "K(r) (nm²)"


TWO = Pattern([(0.2, 0.2), (0.4, 0.4)], SQUARE, unit="nm")


@pytest.mark.parametrize("function", [ripley_k, ripley_h, pair_correlation])
@pytest.mark.parametrize(
    ("pattern", "r", "options", "message"),
    [
        (Pattern([], SQUARE), 1, {}, "no points"),
        (Pattern([(0, 0)], SQUARE), 1, {}, "one point"),
        (TWO, 1, {"other": Pattern([], SQUARE)}, "no points"),
        (TWO.points, 1, {}, r"Pass Pattern\(points, window\)"),
        (TWO, [0.1, -0.2], {}, "negative radius -0.2"),
        (TWO, [np.nan], {}, "NaN"),
        (TWO, [], {}, "one radius or a flat list"),
        (TWO, 1, {"correction": "ripley"}, "Choose from: ohser"),
        (TWO, 1, {"metric": "manhattan"}, "Unknown metric"),
        (TWO, 1, {"intensity": 0}, "intensity is 0"),
        (TWO, 1, {"other": Pattern([(0, 0, 0)], Box([0] * 3, [1] * 3))}, "2D and the other 3D"),
        (TWO, 1, {"other": Pattern([(0, 0)], Box((0, 0), (2, 2)))}, "different windows"),
        (TWO, 1, {"other": Pattern([(0, 0)], SQUARE, unit="px")}, "Convert one"),
    ],
)
def test_bad_input_is_refused(function, pattern, r, options, message):
    with pytest.raises(PpaError, match=message):
        function(pattern, r, **options)

"""Points on a lattice have many pairs at exactly d = r. No unit or origin may tip them over."""

from functools import cache, partial

import numpy as np
import pytest

import ppa
from ppa import Box, Mask, Pattern, Polygon, PpaWarning
from ppa_core.ties import merge_ties
from ppa_estimators.blinking.bursts import merged
from ppa_estimators.blinking.lags import far_k

R = np.array([1.0, 2, 3, 5])
FRAMES = [(0.1, 0), (1 / 3, 0), (0.137, 4000), (1e20, -7)]
SITES = np.argwhere(np.ones((25, 25)))[:, ::-1]
ELL = np.ones((25, 25), dtype=bool)
ELL[14:, 10:] = False
WINDOWS = {
    "box": lambda scale, shift: Box([shift * scale] * 2, [(24 + shift) * scale] * 2),
    "mask": lambda scale, shift: Mask(ELL, scale, shift * scale),
    "polygon": lambda scale, shift: Polygon(
        (np.array([(0, 0), (24, 0), (24, 12), (9, 12), (9, 24), (0, 24)]) + shift) * scale
    ),
}


@cache
def window_of(kind, scale, shift):
    return WINDOWS[kind](scale, shift)


def lattice(kind, scale=1, shift=0, seed=0):
    sites = SITES[window_of(kind, 1, 0).contains(SITES)]
    points = np.random.default_rng(seed).choice(sites, 90)  # some are duplicates
    return Pattern(points * scale + shift * scale, window_of(kind, scale, shift))


def assert_same_in_every_frame(kind, measure):
    """`measure(pattern, other, unit)` gives pure numbers. Whole pixels have no rounding."""
    exact = measure(lattice(kind), lattice(kind, seed=1), 1)
    for scale, shift in FRAMES:
        found = measure(lattice(kind, scale, shift), lattice(kind, scale, shift, seed=1), scale)
        np.testing.assert_allclose(found, exact, rtol=1e-6, err_msg=f"{scale}, {shift}")


@pytest.mark.parametrize(("scale", "shift"), FRAMES)
def test_a_pair_at_the_radius_is_within_it(scale, shift):
    whole, pattern = lattice("box").points, lattice("box", scale, shift)
    squares = ((whole[:, None] - whole) ** 2).sum(axis=2)[~np.eye(90, dtype=bool)]
    for r, inside in ((R, np.less_equal), (R * (1 - 1e-9), np.less)):
        k = ppa.ripley_k(pattern, r * scale, correction="none").values / scale**2
        assert k == pytest.approx([inside(squares, each**2).mean() * 24**2 for each in R])


@pytest.mark.parametrize("kind", WINDOWS)
@pytest.mark.parametrize("correction", ppa.CORRECTIONS)
def test_k_and_g_of_pairs(kind, correction):
    def measure(pattern, other, unit):
        return [
            values
            for options in ({"correction": correction}, {"correction": correction, "other": other})
            for values in (
                ppa.ripley_k(pattern, R * unit, **options).values / unit**2,
                ppa.pair_correlation(pattern, R * unit, width=2 * unit, **options).values,
            )
        ]

    assert_same_in_every_frame(kind, measure)


@pytest.mark.parametrize("kind", WINDOWS)
@pytest.mark.parametrize("correction", ["km", "border", "none"])
def test_nearest_distances(kind, correction):
    def measure(pattern, other, unit):
        options = {"r": R[:3] * unit, "correction": correction}
        return [
            ppa.nearest_neighbor_cdf(pattern, **options).values,
            ppa.nearest_neighbor_cdf(pattern, other=other, **options).values,
            ppa.j_function(pattern, n_probes=500, **options).values,
        ]

    assert_same_in_every_frame(kind, measure)


def geodesics(pattern, other, unit):
    options = {"r": R * unit, "metric": "geodesic"}
    return np.hstack(
        [
            ppa.geodesic_distances(pattern, other, r_max=13 * unit).ravel() / unit,
            ppa.ripley_k(pattern, **options).values / unit**2,
            ppa.ripley_k(pattern, correction="border", **options).values / unit**2,
            ppa.nearest_neighbor_cdf(pattern, **options).values,
        ]
    ).round(9)


def local(pattern, other, unit):
    return [
        ppa.local_values(pattern, 5 * unit, other=partner, metric=metric).enrichment
        for partner in (None, other)
        for metric in ("euclidean", "geodesic")
    ]


def counted_voxels(pattern, _, unit):
    options = {"inner": (R - 1) * unit, "method": "voxels"}
    return pattern.window.ball_volume(pattern.points, R * unit, **options) / unit**2


def uneven(pattern, _, unit):
    blocks = ppa.WithinBlocks(pattern, 5 * unit).sample(pattern.window, rng=0)
    k = ppa.ripley_k(pattern, R * unit, intensity="estimated", bandwidth=4 * unit)
    return np.append(k.values / unit**2, (blocks.points - pattern.points) / unit)


def image(pattern, _, unit):
    values = np.random.default_rng(0).random(ELL.shape)
    return ppa.measure_k(ppa.Measure(values, pattern.window), R * unit).values / unit**2


def blinking(pattern, _, unit):
    frames = np.arange(pattern.n)
    blinks = ppa.Blinks(60, unit, 3 * unit, 1, None, True, False, unit, [], [], 0, 2, None)
    k = far_k(pattern, R * unit, frames, 10).values / unit**2
    return np.append(k, merged(pattern, frames, blinks).labels)


def ranked(pattern, other, unit):
    """The null is on the lattice too, so simulated curves tie with each other and with the data."""
    null = ppa.Rounded(ppa.CSR(pattern.n), ppa.Grid.of(pattern.points))
    options = {"null": null, "n_sim": 19, "rng": 0}
    ks = ppa.ks_test(pattern, r_max=2 * unit, **options)
    summary = ppa.summarize_image(pattern, R * unit, width=2 * unit, correction="border", **options)
    pair = ppa.colocalize(pattern, other, R * unit, null="labelling", n_sim=19, rng=0)
    bands = np.array([-3.5, -1.5, -0.5]) * unit
    return np.hstack(
        [
            [ppa.envelope(pattern, ppa.ripley_h, [r * unit], **options).p_value for r in (0.5, 1)],
            [ks.statistic, ks.p_value, ks.critical, *ks.observed.values],
            summary.estimates["G"].values,
            *[test.observed.values for test in pair.nearest],
            ppa.structure_test(pattern, pattern.window, bands=bands, **options).counts,
        ]
    )


@pytest.mark.parametrize(
    "measure", [geodesics, local, counted_voxels, uneven, image, blinking, ranked]
)
def test_the_other_functions(measure):
    assert_same_in_every_frame("mask", measure)


def test_a_point_that_rounding_puts_beyond_the_box_is_on_it():
    box = Box((0, 0), (0.3, 0.3))
    assert Pattern([(3 * 0.1, 0.1)], box, outside="drop").points.tolist() == [[0.3, 0.1]]
    assert Pattern([(0.3 + 1e-12, 0.1)], box, outside="drop").n == 0


def test_tied_curves_take_the_value_of_the_data():
    curves = np.array([[0.1 * 3, np.nan], [0.3, 1], [0.31, 2], [0.2, 2 + 1e-15]])
    expected = [[0.1 * 3, np.nan], [0.1 * 3, 1], [0.31, 2], [0.2, 2]]
    np.testing.assert_array_equal(merge_ties(curves, np.full(2, 1e-12)), expected)


@pytest.mark.parametrize(
    ("correction", "points", "r", "message"),
    [
        ("ohser", [(0.001, 0.001), (0.999, 0.999)], 1.412, "fit in the window, up to about 1.2"),
        ("ohser", [(0.1, 0.1), (0.2, 0.2)], 500, "fit in the window, up to about 1.2"),
        ("translation", [(0, 0.5), (0.9999, 0.5)], 1, "nearly span the window"),
        ("isotropic", [(0.5, 0.5), (0.9999, 0.9999)], 0.707, "nearly span the window"),
        ("volume", [(0.1, 0.1), (0.2, 0.2)], 1.5, "diagonal of 1.41"),
    ],
)
def test_radii_that_the_window_cannot_measure_are_warned_of(correction, points, r, message):
    k = partial(ppa.ripley_k, Pattern(points, Box((0, 0), (1, 1))), correction=correction)
    with pytest.warns(PpaWarning, match=message):
        k([r])
    assert np.isfinite(k([1.2 if correction == "ohser" else 0.7]).values).all()


def test_a_membrane_has_no_reference_curve_of_a_volume(command, undrawn):
    sheet = Mask(np.ones((2, 30, 30)))
    first, second = (ppa.CSR(30).sample(sheet, rng=k) for k in (0, 1))
    options = {"membrane": True, "correction": "volume", "n_sim": 19}
    nearest = ppa.analyze(first, r_max=5, n_radii=3, n_boot=0, **options).tables["nearest"]
    assert set(nearest["function"]) == {"G", "F"}
    assert nearest["csr"].isna().all()
    assert nearest["null"].notna().all()
    pair = ppa.colocalize(first, second, [3, 5], null="labelling", rng=0, **options)
    assert all(np.isnan(test.observed.csr).all() for test in pair.nearest)

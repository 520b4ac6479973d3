"""Rings, templates, free parameters and the microscope, held to cases that are worked by hand."""

import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, optimize, stats

import ppa
from ppa_theory import ClusterModel, Localization, cluster_model
from records import refused
from statistical import assert_law, assert_mean

r, x, y, width = sp.symbols("r x y width")
RADII = np.array([1e-3, 0.3, 0.99, 1.5, 1.99, 2.5, 7])
SQUARE = [(1, 0), (0, 1), (-1, 0), (0, -1)]
DIMER = ClusterModel.from_sites([(0, 0), (1, 0)], distinct=True)


def share(model, radii=RADII):
    return model.k_excess(radii, scale=1, kappa=1)


def test_chords_of_a_ring_and_of_a_sphere():
    half = np.minimum(RADII / 2, 1)
    for dim, expected in ((2, 2 / np.pi * np.arcsin(half)), (3, half**2)):
        declared = ClusterModel.from_kernel(5 * sp.DiracDelta(2 * r - 2), r, dim)
        for model in (cluster_model("ring", dim), declared):
            np.testing.assert_allclose(share(model), expected, rtol=1e-12)
            assert [model.p_min(), *model.p([1e-9, 1, 1e9])] == pytest.approx([2] * 4, rel=1e-12)
            assert model.quantile(0.3) == 1


@pytest.mark.parametrize("axes", [(1, 1, 100), (1, 1, 0.01), (1, 2, 3)])
def test_a_stretched_sphere_has_its_bound_at_its_least_diameter(axes):
    """Up to there H grows as r², so L - r has a level top as the crowding grows."""
    assert cluster_model("ring", 3).stretched(axes).p_min() == pytest.approx(2 * min(axes), 1e-6)


def test_a_ring_under_a_huge_error_is_a_gaussian():
    found = share(cluster_model("ring").blurred(1e4), 1e4 * RADII)
    np.testing.assert_allclose(found, -np.expm1(-(RADII**2) / 4), atol=1e-5)


@pytest.mark.parametrize("dim", [2, 3])
def test_the_steps_between_the_panels_of_a_table_make_no_inflection(dim):
    model = ClusterModel.from_kernel(sp.exp(-(r**2) / 2), r, dim)
    assert model.radius_where("g''(r) = 0").p(0.1) == pytest.approx(math.sqrt(2), rel=1e-7)


def test_a_ring_around_a_core_has_the_pairs_of_each_and_of_both():
    kernel = sp.DiracDelta(r - 3) / (6 * sp.pi) + sp.exp(-(r**2) / 2) / (2 * sp.pi)
    rings = 2 / np.pi * np.arcsin(np.minimum(RADII / 6, 1))
    expected = (rings + 2 * stats.rice(3).cdf(RADII) - np.expm1(-(RADII**2) / 4)) / 4
    np.testing.assert_allclose(share(ClusterModel.from_kernel(kernel, r)), expected, atol=1e-10)


@pytest.mark.parametrize(
    ("distinct", "expected"), [(False, [4, 4, 12, 16]), (True, [0, 0, 32 / 3, 16])]
)
def test_a_template_counts_its_pairs_of_sites(distinct, expected):
    model = ClusterModel.from_sites(SQUARE, distinct=distinct)
    assert 16 * model.k_excess([0, 4, 3 * 2**0.5, 6], scale=3, kappa=1) == pytest.approx(expected)


@pytest.mark.parametrize("crowding", [1e-3, 0.05, 10])
@pytest.mark.parametrize("error", [0, 0.05])
def test_the_peak_of_a_template_is_the_highest(crowding, error):
    model, radii = ClusterModel.from_sites(SQUARE).blurred(error), np.linspace(0, 4, 400_001)
    peak = radii[model.h(radii, scale=1, kappa=crowding).argmax()]
    assert model.p(crowding) == pytest.approx(peak, abs=2e-5)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("error", [1e-3, 0.3, 40])
def test_a_blurred_gaussian_is_a_wider_one(dim, error):
    model, wider = cluster_model("gaussian", dim), math.hypot(1, error)
    expected = stats.chi(dim).cdf(RADII / math.sqrt(2))
    np.testing.assert_allclose(share(model.blurred(error), wider * RADII), expected, rtol=1e-9)


@pytest.mark.parametrize("error", [1e-3, 0.2])
def test_a_blurred_dimer_follows_rice(error):
    spread, radii = math.sqrt(2) * error, 1 + error * np.array([-4, -1, 0, 2])
    expected = stats.ncx2(2, spread**-2).cdf((radii / spread) ** 2)
    np.testing.assert_allclose(share(DIMER.blurred(error), radii), expected, atol=1e-9)


def test_an_error_along_z_and_a_stretch_make_the_same_spheroid():
    def within(radius):  # z has the variance 18, and x and y have 2
        def disc(z):
            return stats.norm.pdf(z, 0, 18**0.5) * -math.expm1((z * z - radius**2) / 4)

        return integrate.quad(disc, -radius, radius, epsabs=0)[0]

    ball = cluster_model("gaussian", 3)
    for model in (
        ball.stretched((1, 1, 3)),
        ball.blurred((0, 0, 8**0.5)),
        ball.stretched((0.6, 0.6, 1)).blurred((0.8, 0.8, 8**0.5)),
    ):
        np.testing.assert_allclose(share(model), list(map(within, RADII)), rtol=1e-8)


def test_three_unequal_axes_by_a_stretch_and_by_an_error():
    ball = cluster_model("gaussian", 3)
    expected = share(ball.blurred((0, 3**0.5, 8**0.5)))
    np.testing.assert_allclose(share(ball.stretched((1, 2, 3))), expected, rtol=1e-8)


def test_a_kernel_in_coordinates_is_a_stretched_one():
    model = ClusterModel.from_kernel(sp.Piecewise((1, 4 * x**2 + y**2 < 4), (0, True)), (x, y))
    expected = share(cluster_model("disk").stretched((1, 2)))
    np.testing.assert_allclose(share(model), expected, rtol=1e-9)
    reach = np.abs(model.offspring.draw(np.arange(5000), np.random.default_rng(0))).max(axis=0)
    assert reach == pytest.approx([1, 2], rel=0.05)


@pytest.mark.parametrize("name", ["gaussian", "cauchy"])
def test_projections_that_keep_their_family(name):
    seen = cluster_model(name, 3).stretched((1, 1, 5)).blurred((0, 0, 2)).projected()
    radii = np.geomspace(1e-3, 1e6, 10)
    np.testing.assert_allclose(share(seen, radii), share(cluster_model(name), radii), rtol=1e-9)


@pytest.mark.parametrize("edge", [0.5, 2, 3])
def test_a_step_of_a_pcf_is_blurred_wherever_it_lies(edge):
    shape = sp.Piecewise((1, r < edge), (0, True)) + sp.exp(-(r**2) / 100)
    found = ClusterModel.from_pcf(shape, r).blurred(0.5**0.5).pcf(RADII, scale=1, amplitude=1)
    expected = 1 + stats.ncx2(2, RADII**2).cdf(edge**2) + np.exp(-(RADII**2) / 102) / 1.02
    np.testing.assert_allclose(found, expected, rtol=1e-9)


def test_a_projected_dimer_is_foreshortened():
    model = ClusterModel.from_sites([(0, 0, 0), (0, 2, 0)], distinct=True).projected()
    np.testing.assert_allclose(share(model), 1 - np.sqrt(1 - np.minimum(RADII / 2, 1) ** 2), 1e-8)


def test_a_pcf_keeps_its_height_when_stretched_and_is_summed_along_z_when_projected():
    model = ClusterModel.from_pcf(sp.exp(-(r**2)), r, 3)
    assert model.stretched((1, 2, 2)).pcf(0, scale=1, amplitude=3) == pytest.approx(4)
    found = model.projected().pcf(RADII, scale=1, amplitude=1)
    np.testing.assert_allclose(found, 1 + np.sqrt(np.pi) * np.exp(-(RADII**2)), rtol=1e-9)


def test_blinking_has_the_pairs_of_the_labelled_molecules():
    disk, strength = cluster_model("disk"), {"mu": 8, "beta": 0.7, "counts": "geometric"}
    model = disk.blinking(3, efficiency=0.5, **strength).blurred(0.25)
    expected = Localization(0.5, blinks=3).k(
        RADII, intensity=0.5 * 0.01 * 8 / 0.7, model=disk, scale=2, kappa=0.01, **strength
    )
    np.testing.assert_allclose(model.k(RADII, scale=2, kappa=0.01), expected, rtol=1e-9)


def test_an_error_before_blinking_leaves_the_blinks_together():
    model = cluster_model("disk").blurred(0.2).blinking(2, mu=4, blink_counts="fixed")
    assert share(model, 0) == pytest.approx(0.5 / 4)


def test_values_give_the_model_that_was_declared_with_them():
    ring = cluster_model("ring")
    free = ring.blurred((width, 2 * width))
    assert free.parameters == (width,)
    assert free.subs(width=0.1) == free.subs({width: 0.1}) == ring.blurred((0.1, 0.2))
    assert pickle.loads(pickle.dumps(free)) == free
    gamma = ClusterModel.from_kernel(sp.exp(-r / width), r, 3).subs(width=2)
    assert gamma.quantile(0.3) == pytest.approx(stats.gamma(3, scale=2).ppf(0.3))


def test_a_template_is_turned_whole_and_uniformly():
    sites = np.array([(0, 0, 0), (1, 0, 0), (0, 2, 0)])
    owner = np.random.default_rng(0).permutation(np.arange(3000).repeat(3))
    model = ClusterModel.from_sites(sites, distinct=True)
    points = model.offspring.draw(owner, np.random.default_rng(1))[owner.argsort()]
    edges = points.reshape(-1, 3, 3) - np.roll(points.reshape(-1, 3, 3), 1, axis=1)
    lengths = np.linalg.norm(edges, axis=2)
    np.testing.assert_allclose(np.sort(lengths), np.tile([1, 2, 5**0.5], (3000, 1)))
    assert_law(edges[:, 0, 2] / lengths[:, 0], stats.uniform(-1, 2).cdf)


@pytest.mark.slow
def test_templates_reach_a_window_from_far_outside():
    """A thin window in a large frame has no near parents, so all are drawn backwards."""
    window = ppa.Mask(np.pad(np.ones((1, 20), bool), 40) | np.pad([[True]], ((0, 80), (0, 99))))
    process = ppa.ClusterProcess(DIMER, kappa=2, scale=0.5, mu=2, counts="fixed")
    samples = [np.bincount(process.sample(window, seed).marks) for seed in range(400)]
    both = 2 * window.volume * window.mean_overlap_share(np.array([0.5]))[0]
    counts = [(each.sum(), (each == 2).sum()) for each in samples]
    assert_mean(counts, np.array([4 * window.volume, both]), resolution=0.06)


def test_new_shapes_need_no_sympy():
    script = """
import sys, ppa
dimer = ppa.ClusterModel.from_sites([(0, 0, 0), (1, 0, 0)])
for model in (ppa.cluster_model("ring", 3), dimer):
    assert model.blurred((0.1, 0.1, 0.3)).projected().p(0.01) > 0
assert "sympy" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_bound_of_a_hollow_ball_is_the_highest_of_its_flat_top():
    model = cluster_model("ring", 3).blurred(0.05)
    best = optimize.minimize_scalar(lambda x: -share(model, x) / x**2, bounds=(1, 2.2))
    assert model.p_min() == pytest.approx(best.x, abs=1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.blurred(width).p_min(), r"no value for width.*subs\(width="),
        (lambda m: m.blurred(width).quantile(0.5), "no value for width"),
        (lambda m: m.blurred(width).subs(depth=1), "no parameter depth. Choose from: width"),
        (lambda m: m.blurred(width).subs(width=-1), "error is -1"),
        (lambda m: m.blurred(width).subs(width="a"), "one finite number"),
        (lambda m: m.blurred(np.nan), "one finite number"),
        (lambda m: m.blurred((1, 2, 3)), "3 values, for a 2D model"),
        (lambda m: m.blurred(sp.Symbol("beta")), "called beta"),
        (lambda m: m.stretched((1, 0)), "stretch is 0"),
        (lambda m: m.projected(), "2D already"),
        (lambda m: m.blinking(2, mu=5, efficiency=1.5), "efficiency is 1.5"),
        (lambda m: m.blinking(2, mu=1, counts="fixed"), "one molecule"),
        (lambda m: m.blinking(2, mu=5).blinking(2, mu=5), "blinks already"),
        (lambda m: m.blinking(2, mu=5).k(1, scale=1, kappa=1, beta=0.5), "made for beta=1"),
        (lambda m: m.blinking(2, mu=5).quantile(0.5), "Localized"),
        (lambda m: m.precision_limit(clusters=9, mu=9), "a blurred ring"),
        (lambda m: ClusterModel.from_sites([0, 1]), "one row of 2 or 3"),
        (lambda m: ClusterModel.from_sites([(0, np.nan)]), "not finite"),
        (lambda m: ClusterModel.from_sites(np.zeros((201, 2))), "at most 200"),
        (lambda m: ClusterModel.from_kernel(sp.DiracDelta(r**2 - 1), r), "Cannot read"),
        (lambda m: ClusterModel.from_kernel(-sp.DiracDelta(r - 1), r), "below 0"),
        (lambda m: ClusterModel.from_kernel(sp.exp(-(x**4) - y**2), (x, y)), "ellipses"),
        (lambda m: ClusterModel.from_kernel(sp.exp(-x * x - x * y - y * y), (x, y)), "ellipses"),
        (lambda m: ClusterModel.from_kernel(r**-width, r).formulas(), "No value of width"),
        (
            lambda m: ClusterModel.from_kernel((1 + r**2) ** -width, r).subs(width=1),
            "cannot be normalised",
        ),
    ],
)
def test_bad_shapes_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call(cluster_model("ring"))


def test_methods_for_round_clusters_refuse_others():
    box, ellipse = ppa.Box((0, 0), (1, 1)), cluster_model("gaussian").stretched((1, 2))
    process = ppa.ClusterProcess(ellipse, kappa=30, scale=0.005, mu=20)
    with refused("model-not-radial"):
        ppa.infer_clusters(process.sample(box, 0), model=ellipse, rng=0)
    with refused("no-theory-of-stretch"):
        process.nearest_laws([0.1], dim=2)
    with refused("more-points-than-sites"):
        ppa.ClusterProcess(DIMER, kappa=1, scale=1, mu=2)

import numpy as np
import pytest
from scipy import integrate, optimize

from ppa_core import Box, Pattern, PpaError, replicate
from ppa_estimators import Curve, fit_cluster_model, fit_exponential_pcf, ripley_k
from ppa_estimators.fitting.contrast import minimise_contrast
from ppa_sim import ClusterProcess
from ppa_theory import MODEL_NAMES, cluster_model
from statistical import assert_mean

SQUARE = Box((0, 0), (1, 1))
PATTERN = ClusterProcess("gaussian", kappa=50, scale=0.02, mu=20).sample(SQUARE, rng=0)
R = np.linspace(0, 0.15, 76)


@pytest.mark.parametrize("name", MODEL_NAMES)
@pytest.mark.parametrize("unit", [1e-6, 1, 1e4])
def test_an_exact_k_gives_back_its_parameters_in_any_unit(name, unit):
    model = cluster_model(name, exponent=1.3 if name == "powerlaw" else None)
    scale, r = 1 if name == "powerlaw" else 0.02 * unit, R * unit
    amplitude = {"ising": 3 * unit**0.25, "powerlaw": 0.1 * unit**1.3}.get(name)
    strength = {"amplitude": amplitude} if amplitude else {"kappa": 50 / unit**2}
    exact = Curve("K", r, model.k(r, scale=scale, **strength), np.pi * r**2)

    best = minimise_contrast(exact, cluster_model(name), 0.25)
    assert best.converged
    found = (best.scale, best.strength, best.model.exponent or 0)
    assert found == pytest.approx(
        (scale, amplitude or unit**2 / 50, model.exponent or 0), rel=1e-6, abs=0
    )


def test_wide_shells_add_no_bias_to_a_fit_of_g():
    r, width = np.array([0, 0.5, 1, 2, 3, 5]), 2

    def shell_mean(centre):
        a, b = max(centre - 1, 0), centre + 1
        return integrate.quad(lambda x: 2 * x * (1 + 4 * np.exp(-x / 0.7)), a, b)[0] / (b**2 - a**2)

    g = Curve("g", r, np.array([shell_mean(x) for x in r]), np.ones(6), width=width)
    best = minimise_contrast(g, cluster_model("vargamma"), 1)
    assert (best.scale, best.strength) == pytest.approx((0.7, 2 * np.pi * 4 * 0.7**2))


def test_the_fit_is_the_minimum_that_another_optimiser_finds():
    k = ripley_k(PATTERN, R, correction="isotropic").values

    def contrast(logs):
        kappa, sigma = np.exp(logs)
        model = np.pi * R**2 + (1 - np.exp(-(R**2) / (4 * sigma**2))) / kappa
        return np.mean((k**0.25 - model**0.25) ** 2)

    options = {"xatol": 1e-9, "fatol": 1e-18}
    best = optimize.minimize(contrast, np.log([50, 0.02]), method="Nelder-Mead", options=options)
    fit = fit_cluster_model(PATTERN, "gaussian", R[::-1])
    assert (fit.kappa, fit.scale, fit.contrast) == pytest.approx(
        (*np.exp(best.x), best.fun), rel=1e-5
    )
    assert fit.mu == pytest.approx(PATTERN.n / fit.kappa)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "dim", "options"),
    [
        ("gaussian", 3, {}),
        ("disk", 2, {"counts": "fixed"}),
        ("cauchy", 2, {"beta": 0.5}),
        ("vargamma", 2, {"counts": "geometric", "beta": 0.8}),
    ],
)
def test_simulated_parameters_are_recovered(name, dim, options):
    process = ClusterProcess(name, kappa=1000, scale=0.002, mu=6, **options)

    def estimate(rng):
        pattern = process.sample(Box([0] * dim, [1] * dim), rng)
        fit = fit_cluster_model(pattern, name, np.linspace(0.002, 0.015, 27), **options)
        return fit.kappa, fit.scale, fit.mu

    assert_mean(replicate(estimate, 40, rng=1), [1000, 0.002, 6], resolution=0.08)


def test_the_exponential_fit_recovers_an_exponential_pcf():
    process = ClusterProcess("vargamma", kappa=1000, scale=0.002, mu=10)

    def estimate(rng):
        fit = fit_exponential_pcf(process.sample(SQUARE, rng), np.linspace(0, 0.015, 16))
        return fit.amplitude, fit.length, fit.points_per_cluster

    amplitude = 1 / (2 * np.pi * 1000 * 0.002**2)
    assert_mean(replicate(estimate, 40, rng=2), [amplitude, 0.002, 10], resolution=0.05)


def test_a_regular_pattern_gives_no_numbers():
    lattice = Pattern((np.indices((10, 10)).reshape(2, -1).T + 0.5) / 10, SQUARE)
    for fit in (fit_cluster_model(lattice, "disk", R / 2), fit_exponential_pcf(lattice, R / 2)):
        assert not fit.converged
        assert np.isnan(list(fit.parameters.values())).all()
        assert "NOT CONVERGED" in repr(fit)


@pytest.mark.parametrize(
    ("scale", "message"), [(0.3, "beyond the largest"), (1e-4, "too small"), (6e-4, "too small")]
)
def test_a_scale_that_the_radii_cannot_see_is_reported(scale, message):
    model = cluster_model("gaussian")
    best = minimise_contrast(
        Curve("K", R, model.k(R, scale=scale, kappa=5), np.pi * R**2), model, 0.25
    )
    assert not best.converged
    assert message in best.message


def test_a_fit_tabulates_and_plots_its_curve():
    fit = fit_cluster_model(PATTERN, "ising", R)
    expected = fit.model.k(R, scale=fit.scale, amplitude=fit.amplitude)
    np.testing.assert_allclose(fit.to_frame().fitted, expected)
    np.testing.assert_allclose(fit.plot().lines[-1].get_ydata(), expected)


@pytest.mark.parametrize(
    ("model", "r", "options", "message"),
    [
        ("thomas", R, {}, "Unknown model"),
        ("disk", [0, 0.1, 0.1, 0.2], {}, "3 or more radii"),
        ("disk", R, {"statistic": "L"}, "Unknown statistic"),
        ("disk", R, {"width": 0.1}, "width"),
        ("disk", R, {"counts": "binomial"}, "Unknown count"),
        ("disk", R, {"beta": 2}, "at most 1"),
    ],
)
def test_bad_input_is_refused(model, r, options, message):
    with pytest.raises(PpaError, match=message):
        fit_cluster_model(PATTERN, model, r, **options)


@pytest.mark.parametrize("name", ["disk", "gaussian"])
def test_clusters_far_below_the_first_radius_never_get_a_scale(name):
    process = ClusterProcess("disk", kappa=200, scale=2.5e-4, mu=10)

    def converged(rng):
        return fit_cluster_model(
            process.sample(SQUARE, rng), name, np.arange(1, 101) / 400
        ).converged

    assert not any(replicate(converged, 30, rng=3))


def test_the_exponential_fit_has_the_derived_bias_in_a_sparse_field():
    process = ClusterProcess("gaussian", kappa=400, scale=0.001, mu=5)

    def length(rng):
        return fit_exponential_pcf(process.sample(SQUARE, rng), np.arange(0.5, 60) / 1e4).length

    m = cluster_model("gaussian").exponential_fit(6).m
    assert_mean(replicate(length, 20, rng=4), 0.001 * m, resolution=0.1)
    assert not fit_exponential_pcf(process.sample(SQUARE, 0), R / 25, width=0.03).converged

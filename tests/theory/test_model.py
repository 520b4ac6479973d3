import math
import pickle

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from scipy import integrate, optimize, stats

from ppa_theory import MODEL_NAMES, ClusterModel, cluster_model, symbols
from ppa_theory.counts import mean_count, pair_factor

KERNELS = ("gaussian", "disk", "cauchy", "vargamma")
MODELS = [(name, dim) for name in MODEL_NAMES for dim in (2, 3) if (name, dim) != ("ising", 3)]
SMOOTH = [(name, dim) for name, dim in MODELS if name != "ring"]  # its L - r peaks in a corner
r = sp.Symbol("r")


def strength(model, value):
    return {"amplitude" if model.kernel is None else "kappa": value}


def precise(model, expression, value=1.0):
    """An expression in r for mpmath, at scale 2, β = 1/2 and κ or the amplitude `value`."""
    numbers = {"scale": 2, "beta": 0.5, "kappa": value, "amplitude": value, "s": model.exponent}
    fixed = {s: sp.Rational(numbers[s.name]) for s in expression.free_symbols if s.name in numbers}
    return sp.lambdify(symbols.r, expression.subs(fixed), "mpmath")


# Independent values by mpmath quadrature: p_min, p(0.01), r_max, (m, n, l) and the 95% radius.
KNOWN = {
    "gaussian": (2.2418128456, 2.80203944, 6, (1.535783, 1.260115, 1.486073), 2.447747),
    "disk": (1.2956380087, 1.67347158, 3, (0.804988, 1.808271, 1.491943), 0.974679),
    "cauchy": (2.5440392990, 3.31113602, math.inf, (1.692403, 1.175975, 0.842065), 19.974984),
    "vargamma": (1.7932821329, 2.70094692, 5, (1, 1, 1), 3.547120),
    "ising": (1.3722025083, 2.35236187, 4, (0.499938, 2.150446, 0.584812), None),
}


@pytest.mark.parametrize("name", KNOWN)
def test_landmarks_match_independent_quadrature(name):
    model, (p_min, p, r_max, bias, radius) = cluster_model(name), KNOWN[name]
    fit = model.exponential_fit(r_max)
    assert model.p_min() == pytest.approx(p_min, abs=1e-10)
    assert model.p(0.01) == pytest.approx(p, abs=1e-8)
    assert (fit.m, fit.n, fit.l) == pytest.approx(bias, abs=1e-6)
    assert radius is None or model.quantile(0.95) == pytest.approx(radius, abs=1e-6)


def test_bounds_in_3d():
    assert cluster_model("gaussian", 3).p_min() == pytest.approx(1.935714328, abs=1e-9)
    assert cluster_model("ball", 3).p_min() == pytest.approx(1, abs=1e-12)
    # With q = exp(-r), r h = 2 H reads r³ + 2r² + 4r + 4 = 4 exp(r).
    root = optimize.brentq(lambda x: x**3 + 2 * x**2 + 4 * x + 4 - 4 * math.exp(x), 1, 2)
    assert cluster_model("vargamma", 3).p_min() == pytest.approx(root, abs=1e-10)
    # With q = (r² + 4)^-2 it reads atan(r/2) / 2 = 2r (r² + 2) / (r² + 4)².
    root = optimize.brentq(lambda x: math.atan(x / 2) - 4 * x * (x**2 + 2) / (x**2 + 4) ** 2, 1, 2)
    assert cluster_model("cauchy", 3).p_min() == pytest.approx(root, abs=1e-10)


@pytest.mark.parametrize(("name", "dim"), MODELS)
def test_k_is_the_integral_of_g(name, dim):
    model = cluster_model(name, dim)
    k, g = precise(model, model.k_expr), precise(model, model.pcf_expr)
    with mp.workdps(40):
        assert k(mp.mpf(10) ** -70) < 1e-30
        for x in map(mp.mpf, (0.3, 2, 3.9, 7)):
            assert mp.almosteq(mp.diff(k, x), 2 * mp.pi * (dim - 1) * x ** (dim - 1) * g(x), 1e-30)


@pytest.mark.parametrize("name", KERNELS)
@pytest.mark.parametrize("dim", [2, 3])
def test_the_pair_density_at_zero_is_the_integral_of_the_squared_kernel(name, dim):
    model = cluster_model(name, dim)
    kernel = sp.lambdify(symbols.r, model.kernel, "mpmath")
    shell = 2 * mp.pi * (dim - 1)
    expected = mp.quad(lambda x: shell * x ** (dim - 1) * kernel(x) ** 2, [0, 1, 5, mp.inf])
    assert model.pcf(0, scale=1, kappa=1) - 1 == pytest.approx(float(expected), rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "dim"), MODELS)
@pytest.mark.parametrize("value", [1e-12, 1.0, 1e6])
def test_numbers_keep_their_digits_at_the_extremes(name, dim, value):
    model = cluster_model(name, dim)
    radii = np.array([1e-12, 1e-7, 1e-3, 0.1, 0.5, 1, 3.9, 4, 4.1, 50, 1e6])
    options = {"scale": 2, "beta": 0.5, **strength(model, value)}
    for function, expression in (
        (model.pcf, model.pcf_expr),
        (model.k, model.k_expr),
        (model.l, model.l_expr),
        (model.h, model.l_expr - symbols.r),
    ):
        with mp.workdps(120):
            exact = [float(precise(model, expression, value)(mp.mpf(x))) for x in radii]
        np.testing.assert_allclose(function(radii, **options), exact, rtol=1e-12)


@pytest.mark.parametrize(("name", "dim"), MODELS)
def test_k_starts_at_zero(name, dim):
    model = cluster_model(name, dim)
    assert (
        model.k(0, scale=1, **strength(model, 1)) == model.h(0, scale=1, **strength(model, 1)) == 0
    )


@pytest.mark.parametrize(("name", "dim"), MODELS)
def test_p_is_the_peak_of_l_minus_r_at_any_crowding(name, dim):
    model, values = cluster_model(name, dim), np.geomspace(1e-13, 1e7, 6)
    crowding = model.crowding(scale=2, beta=0.5, **strength(model, values))
    for value, p in zip(values, model.p(crowding), strict=True):
        h = precise(model, model.l_expr - symbols.r, value)
        with mp.workdps(80):
            peak, step = 2 * mp.mpf(p), mp.mpf(1e-9)
            assert h(peak * (1 - step)) < h(peak) > h(peak * (1 + step))


@pytest.mark.parametrize(("name", "dim"), SMOOTH)
def test_the_symbolic_relation_inverts_p(name, dim):
    model = cluster_model(name, dim)
    at_p = model.crowding_expr.subs(
        {symbols.p: model.p(0.02), symbols.exponent: model.exponent or 1}
    )
    assert float(at_p) == pytest.approx(0.02, rel=1e-9)


@pytest.mark.parametrize("name", KNOWN)
def test_p_normalized_is_the_peak_of_the_normalised_k(name):
    model, side, n = cluster_model(name), 50, 1000

    def negative(x):
        disc, edge = math.pi * x**2 / side**2, 4 * x / side
        variance = disc * (1 + 0.305 * edge + disc * (0.0132 * n * edge - 1))
        return -model.k_excess(x, scale=1, **strength(model, 1)) / math.sqrt(variance)

    peak = optimize.minimize_scalar(negative, (0.5, 1.2, 5), tol=1e-10).x
    assert model.p_normalized(side, n) == pytest.approx(peak, rel=1e-6)


@pytest.mark.parametrize("q", [1e-12, 0.3, 0.95, 1 - 1e-12])
def test_quantiles_match_closed_forms(q):
    for name, dim, expected in (
        ("gaussian", 2, math.sqrt(-2 * math.log1p(-q))),
        ("gaussian", 3, stats.chi(3).ppf(q)),
        ("disk", 3, q ** (1 / 3)),
        ("cauchy", 2, math.sqrt(q * (2 - q)) / (1 - q)),
        ("vargamma", 3, stats.gamma(2).ppf(q)),
    ):
        assert cluster_model(name, dim).quantile(q) == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize(
    ("counts", "law"),
    [
        ("poisson", stats.poisson(4)),
        ("geometric", stats.geom(1 / 4)),
        ("fixed", stats.randint(4, 5)),
    ],
)
def test_count_laws_match_their_moments(counts, law):
    pairs = law.expect(lambda s: s * (s - 1))
    assert pair_factor(counts, 4) == pytest.approx(pairs / 16)
    assert mean_count(counts, pairs / 4) == pytest.approx(4)
    excess = cluster_model("disk").k_excess(5, scale=1, kappa=2, beta=0.5, counts=counts, mu=4)
    assert excess == pytest.approx(0.25 * pairs / 16 / 2)


@pytest.mark.parametrize("name", KNOWN)
def test_points_per_cluster_is_the_integral_of_the_excess(name):
    model = cluster_model(name)
    options = {"scale": 3, "beta": 0.8, **strength(model, 0.01)}
    with mp.workdps(30):
        g = sp.lambdify(
            symbols.r,
            (model.pcf_expr - 1).subs({getattr(symbols, k): v for k, v in options.items()}),
            "mpmath",
        )
        expected = 7 * mp.quad(lambda x: 2 * mp.pi * x * g(x), [0, 6, mp.inf])
    assert model.points_per_cluster(7, **options) == pytest.approx(float(expected), rel=1e-9)


def test_the_exponential_fit_beats_its_neighbours():
    model = cluster_model("cauchy", 3)
    fit, start = model.exponential_fit(2.5), model.pcf(0, scale=1, kappa=1) - 1

    def error(n, m):
        def squared(x):
            return ((model.pcf(x, scale=1, kappa=1) - 1) / start - n * math.exp(-x / m)) ** 2

        return integrate.quad(squared, 0, 2.5)[0]

    steps = [(1 + a, 1 + b) for a in (-1e-4, 0, 1e-4) for b in (-1e-4, 0, 1e-4) if a or b]
    assert all(error(fit.n * a, fit.m * b) > error(fit.n, fit.m) for a, b in steps)
    assert fit.l == pytest.approx(8 * math.pi * fit.n * start * fit.m**3)


def test_a_declared_kernel_is_normalised_and_derived():
    model = ClusterModel.from_kernel(7 * sp.exp(-0.125 * r**2), r)  # a Gaussian with σ = 2
    assert model.p_min() == pytest.approx(2 * KNOWN["gaussian"][0])
    assert model.k_excess(3, scale=1, kappa=1) == pytest.approx(1 - math.exp(-9 / 16))


def test_a_declared_pcf_is_derived():
    model = ClusterModel.from_pcf(sp.exp(-r), r)
    assert model.pcf(2, scale=4, amplitude=3) == pytest.approx(1 + 3 * math.exp(-0.5))
    assert model.p_min() == pytest.approx(KNOWN["vargamma"][0])


def test_a_repulsive_pcf_keeps_its_sign_and_its_limit():
    model, radii = ClusterModel.from_pcf(-sp.exp(-(r**2)), r), np.array([0.5, 1, 300])
    k = np.pi * (radii**2 + np.expm1(-(radii**2)))
    np.testing.assert_allclose(model.k(radii, scale=1, amplitude=1), k, rtol=1e-13)
    np.testing.assert_allclose(model.h(radii, scale=1, amplitude=1), np.sqrt(k / np.pi) - radii)


def test_a_pcf_with_two_distant_scales_keeps_both():
    model = ClusterModel.from_pcf(100 * sp.exp(-(r**2)) + sp.exp(-(r**2) / 10**8), r)
    expected = np.pi * (100 - 1e8 * math.expm1(-2500 / 1e8))
    assert model.k_excess(50, scale=1, amplitude=1) == pytest.approx(expected, rel=1e-9)


def test_a_kernel_far_from_unit_scale_scales_its_results():
    model, usual = (
        ClusterModel.from_kernel(sp.exp(-(r**2) * 10**8 / 2), r),
        cluster_model("gaussian"),
    )
    found = model.p_min(), model.quantile(0.5), model.exponential_fit().m
    expected = usual.p_min(), usual.quantile(0.5), usual.exponential_fit().m
    np.testing.assert_allclose(found, 1e-4 * np.array(expected))


def test_a_normalised_disk_is_recognised():
    model = ClusterModel.from_kernel(sp.Piecewise((1, r <= 1), (0, True)) / sp.pi, r)
    assert model.p_min() == pytest.approx(KNOWN["disk"][0])


def test_arguments_broadcast_and_scalars_stay_scalars():
    model = cluster_model("gaussian")
    assert model.k([[1], [2], [3]], scale=[1, 2], kappa=1).shape == (3, 2)
    assert model.p(np.full((2, 2), 0.01)).shape == (2, 2)
    assert isinstance(model.p(0.01), float)
    assert model.pcf(1, scale=1, kappa=1, beta=0) == 1


def test_a_model_survives_pickling():
    model = pickle.loads(pickle.dumps(cluster_model("disk")))
    assert model.p_min() == pytest.approx(KNOWN["disk"][0])


def test_formulas_print_as_text_and_latex():
    formulas = cluster_model("gaussian").formulas("fixed")
    assert "K(r) = πr² + β² (1 - exp(-r²/(4σ²))) (μ - 1)/(κμ)" in str(formulas)
    assert r"e^{- \frac{r^{2}}{4 \sigma^{2}}}" in formulas.latex()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: cluster_model("thomas"), "Choose from: gaussian"),
        (lambda m: cluster_model("disk", 4), "Give 2 or 3"),
        (lambda m: cluster_model("ising", 3), "2D membrane"),
        (lambda m: cluster_model("powerlaw", exponent=0.5), "between 1 and 2"),
        (lambda m: cluster_model("disk", exponent=1.5), "no exponent"),
        (lambda m: m.k(-1, scale=1, kappa=1), "r is -1"),
        (lambda m: m.k(1, scale=0, kappa=1), "scale is 0"),
        (lambda m: m.k(1, scale=1), "Give scale and kappa"),
        (lambda m: m.k(1, scale=1, kappa=1, amplitude=1), "Give scale and kappa"),
        (lambda m: m.k(1, scale=1, kappa=1, beta=2), "beta is 2"),
        (lambda m: m.k(1, scale=1, kappa=1, counts="fixed"), "mu is None"),
        (lambda m: m.k(1, scale=1, kappa=1, counts="fixed", mu=2.5), "whole number"),
        (lambda m: ClusterModel.from_kernel((4 - r**2) * sp.exp(-(r**2) / 2), r), "below 0"),
        (lambda m: m.p(np.nan), "crowding is nan"),
        (lambda m: m.quantile(1), "between 0 and 1"),
        (lambda m: m.exponential_fit(0), "r_max is 0"),
        (lambda m: m.p_normalized(2, 10), "no peak"),
        (lambda m: cluster_model("ising").quantile(0.5), "no offspring"),
        (lambda m: cluster_model("powerlaw").exponential_fit(), "no finite cluster"),
        (lambda m: ClusterModel.from_kernel(1 / (1 + r**2), r), "converges"),
        (lambda m: ClusterModel.from_kernel(sp.exp(-r / sp.Symbol("scale")), r), "unit scale"),
        (lambda m: ClusterModel.from_pcf(1 / sp.sqrt(r), r).p(1), "no peak"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call(cluster_model("gaussian"))

import math
import pickle

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from scipy import integrate, special, stats

from ppa_core import Box
from ppa_sim import ClusterProcess
from ppa_theory import ClusterModel, cluster_model, symbols
from ppa_theory.symbolic import time_limit
from ppa_theory.symbolic.calculus import tables
from statistical import assert_law

r = sp.Symbol("r")
RADII = np.geomspace(1e-5, 40, 60)
VESICLE = sp.Piecewise((1, (r > 0.8) & (r < 1)), (0, True))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "dim"), [("disk", 2), ("disk", 3), ("vargamma", 3)])
def test_quadrature_matches_the_closed_forms_of_the_built_in_models(name, dim):
    exact = cluster_model(name, dim)
    own = ClusterModel.from_kernel(sp.simplify(3 * exact.kernel), symbols.r, dim)
    options = {"scale": 1, "kappa": 0.01}
    np.testing.assert_allclose(own.k(RADII, **options), exact.k(RADII, **options), rtol=1e-10)
    np.testing.assert_allclose(own.pcf(RADII, **options), exact.pcf(RADII, **options), rtol=1e-10)
    found, expected = (
        [m.p_min(), m.p(0.01), m.quantile(0.9), m.exponential_fit(3).m, m.exponential_fit(3).l]
        for m in (own, exact)
    )
    np.testing.assert_allclose(found, expected, rtol=1e-9)


def test_the_exponential_kernel_in_2d_gives_the_matern_function():
    model = ClusterModel.from_kernel(sp.exp(-r), r)
    expected = RADII**2 * special.kv(2, RADII) / (16 * np.pi)  # the transform of (1 + k²)^-3
    np.testing.assert_allclose(model.pcf(RADII, scale=1, kappa=1) - 1, expected, atol=1e-12)
    assert model.pcf(0, scale=1, kappa=1) - 1 == pytest.approx(1 / (8 * np.pi), rel=1e-10)
    assert model.quantile(0.3) == pytest.approx(stats.gamma(2).ppf(0.3), rel=1e-12)


@pytest.mark.slow
def test_a_heavy_tail_keeps_its_mass():
    own, exact = ClusterModel.from_kernel((1 + r**2) ** -2, r, 3), cluster_model("cauchy", 3)
    radii = np.geomspace(0.1, 1e9, 11)
    expected = exact.k_excess(radii, scale=1, kappa=1)
    np.testing.assert_allclose(own.k_excess(radii, scale=1, kappa=1), expected, rtol=1e-10)


def test_a_hollow_kernel_is_the_difference_of_two_balls():
    def lens(a, b, d):
        if d >= a + b or d <= a - b:
            return 0 if d >= a + b else 4 / 3 * math.pi * b**3
        return math.pi * (a + b - d) ** 2 * (d * d + 2 * d * (a + b) - 3 * (a - b) ** 2) / (12 * d)

    model, radii = ClusterModel.from_kernel(VESICLE, r, 3), [0.05, 0.2, 0.9, 1.7, 1.9, 2.5]
    overlap = [lens(1, 1, d) - 2 * lens(1, 0.8, d) + lens(0.8, 0.8, d) for d in radii]
    expected = np.array(overlap) / (4 / 3 * math.pi * (1 - 0.8**3)) ** 2
    np.testing.assert_allclose(model.pcf(radii, scale=1, kappa=1) - 1, expected, atol=1e-11)


def test_a_kernel_with_a_gap_is_simulated():
    kernel = sp.Piecewise((1, r < 1), (0, r < 2), (1, r < 3), (0, True))
    distances = ClusterModel.from_kernel(kernel, r).offspring.sample(5000, np.random.default_rng(0))
    assert_law(distances, lambda x: (x.clip(0, 1) ** 2 + x.clip(2, 3) ** 2 - 4) / 6)


def test_simulated_siblings_follow_the_derived_pair_law():
    model = ClusterModel.from_kernel(VESICLE, r, 3)
    process = ClusterProcess(model, kappa=3e-15, scale=2, mu=2, counts="fixed")
    pattern = process.sample(Box((0, 0, 0), (1e6, 1e6, 1e6)), 0)
    points = pattern.points[pattern.marks.argsort(kind="stable")]
    points = points[np.repeat(np.bincount(pattern.marks) == 2, np.bincount(pattern.marks))]
    gaps = np.linalg.norm(points[::2] - points[1::2], axis=1)
    assert_law(gaps, lambda x: model.k_excess(x, scale=2, kappa=1))


def test_a_pcf_with_no_closed_integral_matches_mpmath():
    model = ClusterModel.from_pcf(sp.exp(-r - sp.sin(r)) / sp.sqrt(r), r)
    expected = mp.quad(lambda x: 2 * mp.pi * mp.sqrt(x) * mp.exp(-x - mp.sin(x)), [0, 1, 3])
    assert model.k_excess(3, scale=1, amplitude=1) == pytest.approx(float(expected), rel=1e-12)


def test_a_pcf_that_is_not_integrable_has_k_but_no_cluster():
    model = ClusterModel.from_pcf(r ** sp.Rational(-3, 2), r)
    assert model.p(0.1) == pytest.approx(cluster_model("powerlaw").p(0.1), rel=1e-10)
    with pytest.raises(ValueError, match="no finite cluster"):
        model.exponential_fit()


def test_formulas_are_exact():
    model = ClusterModel.from_kernel(sp.Piecewise((5, r < 2), (0, True)), r, 3)
    k = model.k_expr.subs({symbols.scale: 1, symbols.kappa: 1, symbols.beta: 1})
    assert not k.atoms(sp.Float)
    shell = integrate.quad(lambda x: 4 * np.pi * x**2 * model.pcf(x, scale=1, kappa=1), 0, 3)[0]
    assert float(k.subs(symbols.r, 3)) == pytest.approx(shell, rel=1e-9)


def k_by_formula(model, radius):
    values = {symbols.r: radius, symbols.scale: 1, symbols.amplitude: 1, symbols.beta: 1}
    return float(model.k_expr.subs(values))


def test_sympy_is_stopped_at_the_time_limit_and_an_integral_remains():
    model = ClusterModel.from_pcf(sp.exp(-r) * sp.cos(r) ** 2, r, time_limit=0.01)
    assert not model.formulas().closed
    assert k_by_formula(model, 2) == pytest.approx(model.k(2, scale=1, amplitude=1), rel=1e-9)


@pytest.mark.slow
def test_sympy_closes_what_the_tables_lack():
    model = ClusterModel.from_pcf(sp.exp(-r) * sp.cos(r), r, time_limit=300)
    assert model.formulas().closed
    assert k_by_formula(model, 2) == pytest.approx(model.k(2, scale=1, amplitude=1), rel=1e-9)


def test_a_wrong_answer_of_sympy_is_not_used(monkeypatch):
    monkeypatch.setattr(time_limit, "_attempt", lambda *_: 1 - sp.exp(-symbols.r))
    assert not ClusterModel.from_pcf(sp.exp(-r) * sp.cos(2 * r) ** 2, r).formulas().closed


def test_a_wrong_closed_form_is_not_handed_out(monkeypatch):
    right = tables.primitive
    monkeypatch.setattr(tables, "primitive", lambda *args: right(*args) * sp.Rational(1001, 1000))
    with pytest.raises(ValueError, match="does not match the quadrature"):
        ClusterModel.from_pcf(sp.exp(-17 * r), r).formulas()


def test_a_custom_model_survives_pickling():
    model = ClusterModel.from_kernel(VESICLE, r, 3)
    assert pickle.loads(pickle.dumps(model)) == model


@pytest.mark.parametrize(
    ("kernel", "message"),
    [
        (1 / (1 + r**2), "cannot be normalised in 2D.*at large r"),
        (sp.Integer(1), "cannot be normalised"),
        (sp.exp(r), "cannot be normalised"),
        (sp.exp(-r) / r**2, "cannot be normalised in 2D.*at r = 0"),
        (sp.sqrt(1 - r**2), "real at r = 1"),
        (sp.exp(-r) / abs(r - sp.Rational(3, 2)), "has a pole"),
        ((sp.besselj(1, r) / r) ** 2, "oscillating tail"),
        (sp.Integer(0), "0 or undefined everywhere"),
        (sp.Function("f")(r), "cannot evaluate"),
        (lambda x: x, "Give a SymPy expression"),
        ("exp(-r)", "Give a SymPy expression"),
    ],
)
def test_a_kernel_that_is_no_density_is_refused(kernel, message):
    with pytest.raises(ValueError, match=message):
        ClusterModel.from_kernel(kernel, r).p_min()


@pytest.mark.parametrize("shape", [-sp.exp(-r), 1 / (1 + sp.sqrt(r))], ids=str)
def test_a_model_with_no_maximum_is_refused(shape):
    model = ClusterModel.from_pcf(shape, r)
    for call in (model.p_min, lambda: model.p(1)):
        with pytest.raises(ValueError, match="has no peak"):
            call()


def test_a_pcf_that_is_too_singular_is_refused():
    with pytest.raises(ValueError, match="no finite integral near r = 0"):
        ClusterModel.from_pcf(sp.exp(-r) / r**2, r)

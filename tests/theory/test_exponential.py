"""The exponential fit is the global least squares, from any r_min and with PC-PALM's PSF."""

import math

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, special

from ppa_theory import ClusterModel, cluster_model
from ppa_theory.estimates.exponential_expr import m
from ppa_theory.symbols import r


def brute_force(model, x, lengths):
    """The length with the least squares on the radii `x`, and its amplitude at crowding 1."""
    q = model.pairs.density(x)

    def squares(length):
        shape = np.exp(-x / length)
        a = np.trapezoid(q * shape, x) / np.trapezoid(shape**2, x)
        return np.trapezoid((q - a * shape) ** 2, x), length, a

    return min(map(squares, lengths))[1:]


@pytest.mark.parametrize("halo", [0.1, 0.16, 0.18, 0.3])
def test_the_lower_of_two_minima_is_taken(halo):
    model = ClusterModel.from_pcf(sp.exp(-(r**2) / 4) + halo * sp.exp(-(r**2) / 3600), r)
    fit = model.exponential_fit()
    expected = brute_force(model, np.linspace(0, 25, 2000) ** 2, np.geomspace(1, 100, 1000))
    assert (fit.m, fit.a) == pytest.approx(expected, rel=3e-3)


def test_a_thin_annulus_has_a_fit_as_short_as_its_width():
    model = ClusterModel.from_kernel(sp.Piecewise((1, (r > 0.99) & (r < 1)), (0, True)), r)
    fit = model.exponential_fit()
    expected = brute_force(model, np.geomspace(1e-7, 30, 4000), np.geomspace(1e-3, 10, 2000))
    assert (fit.m, fit.a) == pytest.approx(expected, rel=3e-3)


@pytest.mark.parametrize(("name", "r_min"), [("gaussian", 1), ("disk", 0.5), ("ising", 0.1)])
def test_a_fit_from_r_min_is_the_least_squares_there(name, r_min):
    model = cluster_model(name)
    fit = model.exponential_fit(4, r_min=r_min)
    expected = brute_force(model, np.linspace(r_min, 4, 1000), np.geomspace(0.2, 3, 3000))
    assert (fit.m, fit.a) == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_sharp_ring_needs_an_r_min(dim):
    ring = cluster_model("ring", dim)
    for method in (ring.exponential_fit, ring.exponential_fit_expr):
        with pytest.raises(ValueError, match=r"r_min.*blurred"):
            method()
    fit = ring.exponential_fit(1.9, r_min=0.1)
    expected = brute_force(ring, np.linspace(0.1, 1.9, 2000), np.geomspace(0.1, 5, 3000))
    assert (fit.m, fit.a) == pytest.approx(expected, rel=2e-3)


def test_one_distance_is_fitted_by_twice_its_gap_from_r_min():
    # The gain exp(-2 (s - r_min) / m) / m is greatest at m = 2 (s - r_min).
    dimer = ClusterModel.from_sites([[-1, 0], [1, 0]])
    with pytest.raises(ValueError, match=r"r_min.*blurred"):
        dimer.exponential_fit()
    assert dimer.exponential_fit(r_min=0.25).m == pytest.approx(3.5, rel=1e-10)
    assert dimer.exponential_fit_expr(r_min=0.25).m == sp.Rational(7, 2)


@pytest.mark.parametrize(("dim", "psf", "r_min"), [(2, 0.05, 0), (2, 2, 0), (3, 0.5, 1)])
def test_the_form_with_a_psf_gives_back_a_blurred_exponential(dim, psf, r_min):
    fit = cluster_model("vargamma", dim).blurred(psf).exponential_fit(r_min=r_min, psf=psf)
    assert (fit.m, fit.n, fit.l, fit.own) == pytest.approx((1, 1, 1, 0), abs=1e-6)


def test_the_form_with_a_psf_is_the_least_squares_of_a_direct_convolution():
    psf, x, y = 0.4, np.linspace(0, 6, 241), np.linspace(0, 12, 1201)[:, None]
    model = ClusterModel.from_pcf(sp.exp(-(r**2) / 5) + sp.exp(-(r**2) / 0.64), r)
    rice = np.exp(-((x - y) ** 2) / (4 * psf**2)) * special.i0e(x * y / (2 * psf**2)) * y
    blink = np.exp(-(x**2) / (4 * psf**2)) / (4 * np.pi * psf**2)
    roots = np.sqrt(integrate.trapezoid(np.eye(len(x))))

    def squares(length):
        blurred = integrate.simpson(rice * np.exp(-y / length), dx=0.01, axis=0) / (2 * psf**2)
        terms = np.column_stack([blurred, blink]) * roots[:, None]
        factors, left, *_ = np.linalg.lstsq(terms, model.pairs.density(x) * roots)
        return left[0], length, *factors

    fit = model.exponential_fit(6, psf=psf)
    assert squares(fit.m)[2:] == pytest.approx((fit.a, fit.own), rel=1e-4)
    assert squares(fit.m) < min(map(squares, fit.m * np.array([0.1, 0.5, 0.999, 1.001, 2, 10])))


def test_ising_has_the_closed_factors():
    fit, quarter = cluster_model("ising").exponential_fit_expr(), sp.Rational(1, 4)
    closed = sp.S.Half, 4 * sp.gamma(3 * quarter) / 3 ** (3 * quarter), 4 / 3 ** (7 * quarter)
    assert (fit.m, fit.n, fit.l) == closed


@pytest.mark.parametrize("name", ["ising", "gaussian", "disk"])
def test_a_range_of_symbols_gives_the_numbers_of_any_range(name):
    model, ends = cluster_model(name), sp.symbols("a b", positive=True)
    fit, derived = (
        model.exponential_fit(3, r_min=0.4),
        model.exponential_fit_expr(ends[1], r_min=ends[0]),
    )

    def at(formula, length):
        return float(formula.subs({ends[0]: 0.4, ends[1]: 3, m: length}))

    assert (at(derived.n, fit.m), at(derived.l, fit.m)) == pytest.approx((fit.n, fit.l), rel=1e-9)
    assert math.prod(at(derived.equation.lhs, fit.m * x) for x in (1 - 1e-8, 1 + 1e-8)) < 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"r_min": -1}, "r_min is -1"),
        ({"r_min": np.nan}, "r_min is nan"),
        ({"r_min": "1"}, "r_min is"),
        ({"r_min": 2, "r_max": 1}, "r_max is 1"),
        ({"r_min": 3}, "does not exceed 1"),
        ({"psf": 0}, "psf is 0"),
        ({"psf": (1, 1)}, "one number"),
        ({"psf": 3}, "from the PSF"),
    ],
)
def test_a_fit_that_cannot_be_made_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        cluster_model("disk").exponential_fit(**options)


def test_a_pcf_that_rises_over_the_range_has_no_fit():
    with pytest.raises(ValueError, match="does not fall"):
        ClusterModel.from_pcf(r * sp.exp(-r), r).exponential_fit(0.5)


def test_blinking_changes_only_the_term_of_the_psf():
    disk = cluster_model("disk")
    once, often = (x.blurred(0.2).exponential_fit(psf=0.2) for x in (disk, disk.blinking(4, mu=10)))
    assert (often.m, often.l) == pytest.approx((once.m, once.l), rel=1e-7)
    assert often.own - once.own == pytest.approx(2 * (1 - 1 / 4) / 10)  # E[B(B - 1)] / (E[B]² μ)


@pytest.mark.parametrize(("name", "dim"), [("ring", 2), ("ring", 3), ("gaussian", 2), ("ising", 2)])
def test_the_formulas_of_a_blurred_model_give_its_numbers(name, dim):
    error = sp.Symbol("error", positive=True)
    model = cluster_model(name, dim).blurred(error)
    fit, derived = model.subs(error=0.3).exponential_fit(), model.exponential_fit_expr()
    assert float(derived.n.subs({error: 0.3, m: fit.m})) == pytest.approx(fit.n, rel=1e-7)
    sides = (derived.equation.lhs.subs({error: 0.3, m: fit.m * x}) for x in (0.99999, 1.00001))
    assert math.prod(map(float, sides)) < 0


def test_the_formulas_of_a_stretched_ball_give_its_numbers():
    model = cluster_model("disk", 3).stretched((1, 1, 2))
    fit, derived = model.exponential_fit(), model.exponential_fit_expr()
    found = [float(x.subs(m, fit.m)) for x in (derived.n, derived.l)]
    assert found == pytest.approx([fit.n, fit.l], rel=1e-7)

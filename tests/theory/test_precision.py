"""The limit of precision, against closed forms and against likelihoods summed by brute force."""

import math

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, optimize, special

from ppa_theory import ClusterModel, cluster_model
from ppa_theory.counts import count_law
from ppa_theory.symbolic.count_laws import GENERATING_FUNCTIONS, z
from ppa_theory.symbols import mu as mean
from statistical import assert_mean

r = sp.Symbol("r")


def within(f):
    return sp.Piecewise((f, r < 1), (0, True))


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(
    ("counts", "mu", "degrees"),
    [
        ("poisson", 20, 19 + math.exp(-20)),
        ("poisson", 0.5, math.exp(-0.5) - 0.5),
        ("poisson", 1e5, 1e5 - 1),
        ("geometric", 3, 2),
        ("geometric", 3000, 2999),
        ("fixed", 5, 4),
    ],
)
def test_a_gaussian_cluster_spends_one_point_on_its_centre(dim, counts, mu, degrees):
    limit = cluster_model("gaussian", dim).precision_limit(clusters=50, mu=mu, counts=counts)
    assert limit.kind == "exact"
    assert float(limit) == pytest.approx((2 * dim * 50 * degrees) ** -0.5, rel=1e-9)
    assert limit.known_centres == pytest.approx((2 * dim * 50 * mu) ** -0.5, rel=1e-9)


def test_an_own_gaussian_of_any_width_is_recognised():
    limit = ClusterModel.from_kernel(7 * sp.exp(-1e6 * r**2), r).precision_limit(clusters=1, mu=30)
    assert (limit.kind, limit.rmse) == ("exact", pytest.approx(116**-0.5))


@pytest.mark.parametrize("name", ["gaussian", "cauchy", "vargamma"])
def test_single_points_tell_nothing(name):
    assert cluster_model(name).precision_limit(clusters=9, mu=1, counts="fixed").rmse == math.inf


@pytest.mark.parametrize("dim", [2, 3])
def test_the_information_of_one_point_has_its_closed_form(dim):
    def information(model):
        return model.precision_limit(clusters=1, mu=1).information

    # Student's t has 2 d ν / (ν + d + 2), and exp(-r^b) has d b.
    assert information(cluster_model("cauchy", dim)) == pytest.approx(2 * dim / (dim + 3))
    for power in (1, 4):
        model = ClusterModel.from_kernel(sp.exp(-(r**power)), r, dim)
        assert information(model) == pytest.approx(dim * power)
    # With (1 - r²)^a, r² has a beta law.
    for a in (sp.Rational(3, 2), 2):
        model = ClusterModel.from_kernel(within((1 - r**2) ** a), r, dim)
        assert information(model) == pytest.approx(float(dim * (2 * a + dim) / (a - 1)), rel=1e-5)


def test_the_information_of_a_singular_kernel():
    # In 3D the distance has the gamma law of shape 2. In 2D, (r^ν K_ν)' = -r^ν K_(ν-1).
    assert cluster_model("vargamma", 3).precision_limit(clusters=1, mu=1).information == (
        pytest.approx(2)
    )

    def moment(k):
        def term(x):
            bessel = special.kv(0.25, x)
            return x**0.75 * bessel * (2 - x * special.kv(1.25, x) / bessel) ** k

        return integrate.quad(term, 0, 80)[0]

    found = cluster_model("vargamma").precision_limit(clusters=1, mu=1).information
    assert found == pytest.approx(moment(2) / moment(0))


@pytest.mark.parametrize("dim", [2, 3])
def test_the_bound_for_pairs_lies_between_known_centres_and_the_exact_limit(dim):
    # Two Cauchy points differ by a Cauchy vector, so a pair is as good as a point and a centre.
    limit = cluster_model("cauchy", dim).precision_limit(clusters=1, mu=2, counts="fixed")
    assert limit.kind == "bound"
    assert 1.1 * limit.known_centres < limit.rmse < (2 * dim / (dim + 3)) ** -0.5


@pytest.mark.slow
@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("kernel", [sp.exp(-r), sp.exp(-(r**3)), (1 + r**2) ** -5], ids=str)
def test_the_bound_for_pairs_is_just_below_that_from_the_law_of_their_distance(kernel, dim):
    model, x = ClusterModel.from_kernel(kernel, r, dim), np.geomspace(1e-3, 60, 20_000)
    mass = (model.pcf(x, scale=1, kappa=1e-9) - 1) * 1e-9 * 2 * np.pi * (dim - 1) * x**dim
    exact = 4 * np.trapezoid(np.gradient(np.sqrt(mass.clip(0)), np.log(x)) ** 2, np.log(x))
    limit = model.precision_limit(clusters=1, mu=2, counts="fixed")
    # It allows for more than half of what the centre costs.
    assert exact < limit.rmse**-2 < (exact + limit.known_centres**-2) / 2


def test_the_gaussian_likelihood_reaches_the_limit_with_unknown_centres():
    points = np.random.default_rng(0).normal(size=(4000, 50, 3, 2))
    squares = ((points - points.mean(axis=2, keepdims=True)) ** 2).sum(axis=(1, 2, 3))
    limit = cluster_model("gaussian").precision_limit(clusters=50, mu=3, counts="fixed")
    assert_mean((np.sqrt(squares / (2 * 50 * 2)) - 1) ** 2, limit.rmse**2, resolution=0.12)


def test_the_cauchy_likelihood_reaches_the_limit_with_known_centres():
    rng, n = np.random.default_rng(0), 400
    squares = rng.chisquare(2, (2000, n)) / rng.chisquare(1, (2000, n))
    logs = [
        optimize.brentq(lambda u, x=x: np.mean(3 * x / (x + math.exp(2 * u))) - 2, -1, 1)
        for x in squares
    ]
    limit = cluster_model("cauchy").precision_limit(clusters=n / 10, mu=10)
    assert_mean(np.square(logs), limit.known_centres**2, resolution=0.16)


def test_the_bound_is_near_the_information_with_the_centre_summed_out():
    rng, n = np.random.default_rng(0), 5
    axis = np.linspace(-3, 3, 41)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 1, 2)
    scores = []
    for _ in range(8000):  # the kernel exp(-r⁴), whose r⁴ has the gamma law of shape 1/2
        angles = rng.uniform(0, 2 * np.pi, n)
        points = rng.gamma(0.5, size=n) ** 0.25 * np.array([np.cos(angles), np.sin(angles)])
        fourth = (((points.T - grid / 2) ** 2).sum(axis=2) ** 2).sum(axis=1)
        scores.append(special.softmax(-fourth) @ (4 * fourth - 2 * n))
    limit = ClusterModel.from_kernel(sp.exp(-(r**4)), r).precision_limit(
        clusters=1, mu=n, counts="fixed"
    )
    squares = np.square(scores)
    error = 4.5 * squares.std() / math.sqrt(len(squares))
    assert squares.mean() - error < limit.rmse**-2 < limit.known_centres**-2
    # It allows for more than half of what the centre costs.
    assert limit.rmse**-2 < (squares.mean() + error + limit.known_centres**-2) / 2


@pytest.mark.parametrize("dim", [2, 3])
def test_the_furthest_point_of_a_ball_reaches_its_limit(dim):
    rng, n = np.random.default_rng(0), 40
    furthest = (rng.random((40_000, n)) ** (1 / dim)).max(axis=1)
    limit = cluster_model("ball", dim).precision_limit(clusters=4, mu=10)
    assert (limit.kind, limit.information) == ("non-regular", math.inf)
    assert_mean((furthest * (1 + 1 / (dim * n)) - 1) ** 2, limit.rmse**2, resolution=0.08)


@pytest.mark.parametrize("n", [100, 10_000])
def test_a_ring_has_the_bound_of_its_affinity(n):
    model = ClusterModel.from_kernel(sp.Piecewise((1, (r > 0.5) & (r < 1)), (0, True)), r)
    step = np.geomspace(1e-7, 0.1, 9999)
    affinity = ((np.exp(-step) - np.exp(step) / 4) / 0.75) ** n  # from the area that both cover
    expected = np.max(np.tanh(step / 2) * affinity / np.sqrt(1 - affinity**2))
    limit = model.precision_limit(clusters=n, mu=1)
    assert (limit.kind, limit.rmse) == ("non-regular", pytest.approx(expected, rel=1e-3))
    # The likelihood is highest at the furthest point, whose error must be no less.
    furthest = np.sqrt(1 - 0.75 * np.random.default_rng(0).beta(1, n, 4000))
    assert limit.rmse < furthest.std() < 5 * limit.rmse


@pytest.mark.parametrize(
    ("kernel", "kind"),
    [
        (sp.Max(1 - r, 0), "non-regular"),
        (within(sp.sqrt(1 - r**2)), "non-regular"),
        (sp.exp(-(r**2)) * (1 + sp.Heaviside(1 - r)), "non-regular"),
        (sp.exp(-sp.Abs(r - 1)), "bound"),
        (sp.Min(1, sp.exp(1 - r)), "bound"),
    ],
    ids=str,
)
def test_steps_and_steep_edges_are_not_regular_but_kinks_are(kernel, kind):
    limit = ClusterModel.from_kernel(kernel, r).precision_limit(clusters=50, mu=20)
    assert limit.kind == kind
    assert 0 < limit.known_centres <= limit.rmse < 0.05


@pytest.mark.parametrize("counts", ["poisson", "geometric", "fixed"])
def test_the_count_laws_have_their_generating_functions(counts):
    sizes = np.arange(200)
    expected = float(GENERATING_FUNCTIONS[counts].subs({mean: 4, z: 0.7}))
    assert count_law(counts, 4.0).pmf(sizes) @ 0.7**sizes == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("ising", {}, "no likelihood"),
        ("gaussian", {"clusters": 0}, "clusters is 0"),
        ("gaussian", {"mu": [1, 2]}, "one number"),
        ("gaussian", {"mu": 1e300}, "one number"),
        ("disk", {"counts": "many"}, "Unknown count"),
        ("gaussian", {"counts": "fixed", "mu": 2.5}, "whole number"),
    ],
)
def test_bad_input_is_refused(name, options, message):
    with pytest.raises(ValueError, match=message):
        cluster_model(name).precision_limit(**{"clusters": 50, "mu": 20} | options)

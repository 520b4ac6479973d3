"""`radius_where`: the radius that any rule reads off a model's exact curves."""

import math

import numpy as np
import pytest
import sympy as sp

import ppa
from ppa_theory import ClusterModel, cluster_model, symbols
from ppa_theory.symbols import H, K, g, r

GAUSSIAN = cluster_model("gaussian")
HALF = "g(r) - 1 = (g(0) - 1) / 2"
CROWDINGS = np.geomspace(1e-8, 1e4, 7)


@pytest.fixture(scope="module")
def two_scales():
    return ClusterModel.from_pcf(sp.exp(-(r**2) / 4) + 0.05 * sp.exp(-(r**2) / 3600), r)


def holds(rule, crowding):
    """Whether the relation's two sides cross within 1e-6 of the rule's number."""
    gap = (rule.relation.lhs - rule.relation.rhs).subs(symbols.crowding, crowding)
    sides = (gap.subs(symbols.p, rule.p(crowding) * x).evalf() for x in (1 - 1e-6, 1 + 1e-6))
    return math.prod(sides) < 0


@pytest.mark.parametrize(
    "model",
    [
        ("gaussian", 3),
        ("disk", 2),
        ("cauchy", 2),
        ("ising", 2),
        ("powerlaw", 3),
        ("ring", 2),
        ("ring", 3),
    ],
)
def test_a_level_h_is_the_peak_of_table_2(model):
    model = cluster_model(*model)
    rule = model.radius_where(sp.Eq(H(r).diff(r), 0))
    np.testing.assert_allclose(rule.p(CROWDINGS), model.p(CROWDINGS), rtol=1e-9)
    assert rule.limits.high == pytest.approx(model.p_min(), rel=1e-9)


def test_of_two_peaks_of_h_the_higher_is_taken(two_scales):
    rule, levels = two_scales.radius_where("H' = 0"), np.geomspace(1e-3, 10, 9)
    np.testing.assert_allclose(rule.p(levels), two_scales.p(levels), rtol=1e-9)
    assert (rule.p(levels) > 10 * two_scales.radius_where("H' = 0", root="first").p(levels)).any()


@pytest.mark.parametrize("sites", [[[-1, 0], [1, 0]], [[0, 0, 0], [1, 0, 0], [0, 1.5, 0]]])
def test_the_peak_of_a_template_is_at_the_step_where_h_is_highest(sites):
    model = ClusterModel.from_sites(sites)
    gaps = np.unique(np.linalg.norm(np.array(sites)[:, None] - sites, axis=2))[1:]
    rule = model.radius_where("H' = 0")
    heights = model.h(gaps * (1 + 1e-12), scale=1, kappa=1e-3)
    assert rule.p(1e-3) == pytest.approx(gaps[heights.argmax()], rel=1e-9)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (("gaussian", 2), 2 * sp.sqrt(sp.log(2))),
        (("vargamma", 3), sp.log(2)),
        (("cauchy", 2), 2 * sp.sqrt(2 ** sp.Rational(2, 3) - 1)),
    ],
)
def test_the_half_height_of_g_is_free_of_the_crowding(model, expected):
    rule = cluster_model(*model).radius_where(sp.Eq(g(r) - 1, (g(0) - 1) / 2))
    assert rule.relation == sp.Eq(symbols.p, expected)
    np.testing.assert_allclose([*rule.p(CROWDINGS), *rule.limits], float(expected), rtol=1e-12)


@pytest.mark.parametrize("crowding", [1e-4, 1e-2, 1])
def test_the_minimum_of_the_slope_of_h_is_the_lowest_of_several(two_scales, crowding):
    x = np.geomspace(0.1, 500, 20_000)
    slope = np.gradient(two_scales.h(x, scale=1, amplitude=1 / (2 * np.pi * crowding)), x)
    rule = two_scales.radius_where("H''(r) = 0", root="lowest")
    assert rule.p(crowding) == pytest.approx(x[slope.argmin()], rel=1e-3)
    assert len(rule.roots(crowding)) == np.count_nonzero(np.diff(np.sign(np.diff(slope[2:-2]))))


def test_a_ball_has_its_steepest_fall_between_root_3_and_its_diameter():
    # As the crowding grows, H is in proportion to Q/r² = r - 9r²/16 + r⁴/32.
    assert cluster_model("disk", 3).radius_where("H''=0").limits == pytest.approx((2, 3**0.5))


@pytest.mark.parametrize(
    ("condition", "limits"),
    [("H' = 0", (math.inf, 2.2418128455570683)), ("g = 2", (math.inf, math.nan))],
)
def test_a_limit_may_be_infinite_or_missing(condition, limits):
    assert GAUSSIAN.radius_where(condition).limits == pytest.approx(limits, nan_ok=True)


@pytest.mark.parametrize(
    ("condition", "expected"),
    [
        ("g(r) = 2", 2 * math.sqrt(-math.log(4 * math.pi * 0.01))),
        ("g″(r) = 0", math.sqrt(2)),
        ("g(2*r) - 1 = (g(0) - 1) / e", 1),
        (sp.Eq(g(2 * r).diff(r, 2), 0), math.sqrt(0.5)),
        (K(r) - sp.pi * r**2 - 0.5 / symbols.crowding, 2 * math.sqrt(math.log(2))),
        ("1 / (g(r) - 2) = 1", 2 * math.sqrt(-math.log(8 * math.pi * 0.01))),
        (sp.Function("g")(sp.Symbol("r")).diff(sp.Symbol("r"), 2), math.sqrt(2)),
    ],
)
def test_conditions_worked_by_hand(condition, expected):
    rule = GAUSSIAN.radius_where(condition)
    assert rule.p(0.01) == pytest.approx(expected, rel=1e-8)
    assert holds(rule, 0.01)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("condition", ["H(r) = H(2*r)", "L = 2*r", "H' = -0.1", "g' = g'(1)/2"])
def test_the_relation_holds_where_it_cannot_be_solved_too(condition, dim):
    assert holds(cluster_model("gaussian", dim).radius_where(condition, root="last"), 0.003)


def test_g_comes_to_rest_at_the_diameter_and_underflow_is_no_root():
    assert cluster_model("disk").radius_where("g = 1").p(0.1) == 2
    with pytest.raises(ValueError, match="no root"):
        GAUSSIAN.radius_where("g = 1").p(0.1)


def test_several_roots_are_listed_until_one_is_chosen():
    roots = GAUSSIAN.radius_where("H = 1").roots(0.01)
    np.testing.assert_allclose(GAUSSIAN.h(roots, scale=1, kappa=0.01), [1, 1])
    with pytest.raises(ValueError, match=f"2 roots.*{roots[0]:.4g}, {roots[1]:.4g}"):
        GAUSSIAN.radius_where("H = 1").p(0.01)
    assert [GAUSSIAN.radius_where("H = 1", root=x).p(0.01) for x in ("first", "last")] == [*roots]


@pytest.mark.parametrize(
    ("condition", "root", "message"),
    [
        (g(r) == 2, None, "Give an equation"),
        (g(r) > 2, None, "Give an equation"),
        ("g(r) > 2", None, "Cannot read"),
        ("g(r) = 1 = 2", None, "Cannot read"),
        ("g(r) = 9^9^9^9", None, "Cannot read"),
        ("G(r) = 2", None, "Cannot read"),
        ("r = 2", None, "both r and a curve"),
        ("g(1) = 2", None, "both r and a curve"),
        ("g(-r) = 2", None, "0 or more"),
        ("g(g(r)) = 2", None, "one radius"),
        ("g(crowding * r) = 2", None, "one radius"),
        ("H''''(r) = 0", None, "at most 3"),
        (g(r) - sp.Symbol("c"), None, "depends on c"),
        ("g = 2", "lowest", "no curve whose heights"),
        ("g = 2", "best", "root is"),
        ("H' = 0", "lowest", "no minimum"),
    ],
)
def test_a_bad_condition_is_refused(condition, root, message):
    with pytest.raises(ValueError, match=message):
        GAUSSIAN.radius_where(condition, root=root).p(0.01)


@pytest.mark.parametrize("name", ["ising", "ring"])
def test_a_pole_has_no_half_height(name):
    with pytest.raises(ValueError, match=r"g\(0\) of this model is infinite"):
        cluster_model(name).radius_where(HALF).p(1)


def test_the_symbols_are_at_the_front_door():
    assert ppa.symbols.H is H


WIDTH = sp.Symbol("width", positive=True)
SHELL = sp.Piecewise((1, (r > WIDTH) & (r < 1)), (0, True))


@pytest.mark.slow
@pytest.mark.parametrize("condition", ["H' = 0", HALF, "H'' = 0"])
@pytest.mark.parametrize(
    "make",
    [lambda: cluster_model("ring").blurred(WIDTH), lambda: ClusterModel.from_kernel(SHELL, r, 3)],
)
def test_a_relation_with_integrals_or_a_parameter_holds_at_its_numbers(make, condition):
    free = make()
    p = free.subs(width=0.4).radius_where(condition, root="last").p(0.02)
    relation = free.radius_where(condition).relation
    gap = (relation.lhs - relation.rhs).subs({WIDTH: 0.4, symbols.crowding: 0.02})
    assert math.prod(gap.subs(symbols.p, p * x).evalf() for x in (1 - 1e-6, 1 + 1e-6)) < 0
    with pytest.raises(ValueError, match="width"):
        free.radius_where(condition).p(0.02)


def test_a_root_that_rounding_hides_is_no_number_and_no_limit():
    rule = cluster_model("ring").blurred(0.2).radius_where("H'' = 0", root="lowest")
    with pytest.raises(ValueError, match="rounding hides"):
        rule.p(1e-25)
    assert rule.limits.low == math.inf


def test_a_ring_falls_most_steeply_just_past_its_diameter():
    rule = cluster_model("ring").radius_where("H'' = 0", root="lowest")
    assert (rule.p(0.1), rule.relation) == (2, sp.Eq(symbols.p, 2))


def test_a_step_under_an_integral_is_not_differentiated():
    ball, sphere = (cluster_model(x, 3).stretched((1, 1, 2)) for x in ("disk", "ring"))
    assert holds(ball.radius_where("H'' = 0", root="lowest"), 0.01)
    with pytest.raises(ValueError, match="integral over a step"):
        sphere.radius_where("H'' = 0", root="lowest").latex()

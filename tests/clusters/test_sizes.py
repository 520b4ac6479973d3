from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sympy as sp

from ppa_core import Box, Pattern, Polygon, PpaError, replicate
from ppa_estimators import Curve, corrected_sizes
from ppa_estimators.sizes import bootstrap, inversion, readings
from ppa_estimators.sizes.corrected import KERNEL_MODELS
from ppa_sim import CSR, ClusterProcess
from ppa_theory import ClusterModel, cluster_model
from statistical import assert_mean

SQUARE = Box((0, 0), (1, 1))
PROCESS = ClusterProcess("gaussian", kappa=100, scale=0.008, mu=8)
PATTERN = PROCESS.sample(SQUARE, 0)


def noiseless(monkeypatch, model, **parameters):
    """A pattern of intensity 1 in a huge window, whose K is that of the theory."""

    def exact(pattern, r, correction):
        return Curve("K", r, model.k(r, **parameters), model.pairs.ball(r))

    monkeypatch.setattr(inversion, "ripley_k", exact)
    monkeypatch.setattr(inversion, "_within_noise", lambda *args: False)
    monkeypatch.setattr(Pattern, "intensity", 1.0)
    return CSR(2).sample(Box([0] * model.dim, [1e9] * model.dim), 0)


@pytest.mark.parametrize("name", KERNEL_MODELS)
@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("crowding", [3e-6, 0.007, 0.8])
def test_the_exact_k_gives_back_its_parameters(monkeypatch, name, dim, crowding):
    model, kappa = cluster_model(name, dim), crowding / 7**dim
    pattern = noiseless(monkeypatch, model, scale=7, kappa=kappa)
    for size in corrected_sizes(pattern, 21 * model.p(crowding), models=name, n_boot=0).sizes:
        found = size.scale.value, size.radius.value, size.kappa.value, size.mu.value
        assert found == pytest.approx((7, 7 * model.quantile(0.5), kappa, 1 / kappa), rel=3e-3)


def test_a_stated_background_and_count_law_are_undone(monkeypatch):
    known = {"beta": 0.5, "counts": "geometric"}
    pattern = noiseless(monkeypatch, cluster_model("disk"), scale=0.2, kappa=0.1, mu=5, **known)
    size = corrected_sizes(pattern, 2, models="ball", n_boot=0, **known)["ball"]
    assert [size.scale.value, size.kappa.value, size.mu.value] == pytest.approx([0.2, 0.1, 5], 2e-3)


@pytest.mark.parametrize("name", ["gaussian", "cauchy"])
def test_the_factors_tend_to_those_of_the_paper_as_the_shells_narrow(monkeypatch, name):
    monkeypatch.setattr(readings, "SHELL_EDGES", np.linspace(0, 1, 161))
    monkeypatch.setattr(readings, "_SHAPES", {2: readings._shell_means(readings._LENGTHS, 2)})
    model = cluster_model(name)
    reading = inversion.read(noiseless(monkeypatch, model, scale=1, kappa=0.05), 20)
    raw = inversion.inverse.__wrapped__(model).solve(reading, "exponential").raw
    exact = model.exponential_fit(raw["range"])
    assert [raw[key] for key in "mnl"] == pytest.approx([exact.m, exact.n, exact.l], rel=2e-3)


@pytest.mark.parametrize("dim", [2, 3])
def test_an_exponential_is_fitted_exactly(dim):
    model, options = cluster_model("vargamma", dim), {"scale": 0.21, "kappa": 3}
    fit = readings.exponential(model.k_excess(readings.SHELL_EDGES, **options), dim)
    assert fit == pytest.approx((0.21, model.pcf(0, **options) - 1), rel=2e-4)


def test_an_own_kernel_is_sized_without_bias_in_a_polygon():
    r = sp.Symbol("r")
    model, window = ClusterModel.from_kernel(sp.Max(1 - r, 0), r), Polygon([(0, 0), (2, 0), (0, 1)])
    process = ClusterProcess(model, kappa=100, scale=0.02, mu=8)

    def scales(rng):
        found = corrected_sizes(process.sample(window, rng), 0.1, models=model, n_boot=0)
        return [size.scale.value for size in found.sizes]

    assert_mean(replicate(scales, 60, rng=0), 0.02, resolution=0.04)


def test_the_interval_from_a_part_of_a_large_window_is_as_wide_as_the_scatter(monkeypatch):
    monkeypatch.setattr(bootstrap, "_FIRST_POINTS", 600)
    window = Box((0, 0), (3, 2))

    def size(rng, n_boot=0):
        pattern = PROCESS.sample(window, rng)
        return corrected_sizes(pattern, 0.07, models="gaussian", n_boot=n_boot, rng=1)["gaussian"]

    found, repeats = size(0, n_boot=399), replicate(size, 150, rng=0)
    assert found.simulated_share < 0.15
    for name in ("scale", "kappa"):
        scatter = np.std([getattr(each, name).value for each in repeats])
        interval = getattr(found, name)
        # Four standard errors of the two widths together are 35%. Unscaled, it would be 280%.
        assert interval.upper - interval.lower == pytest.approx(2 * 1.96 * scatter, rel=0.35)


def test_the_stand_in_for_a_slab_is_as_thin():
    part = bootstrap._part_of(Box((0, 0, 0), (1000, 2, 500)), 200)
    assert part.sides.tolist() == pytest.approx([2, 10, 10])


def test_the_result_is_the_same_on_any_executor_and_reports_itself():
    steps = []
    options = {"models": ("gaussian", "disk"), "n_boot": 39, "rng": 3}
    sizes = corrected_sizes(PATTERN, 0.1, progress=lambda *step: steps.append(step), **options)
    with ThreadPoolExecutor(2) as pool:
        assert corrected_sizes(PATTERN, 0.1, executor=pool, **options) == sizes
    assert steps == [(k + 1, 78) for k in range(78)]

    frame = sizes.to_frame().query("method == 'peak'")
    assert sizes.across_models() == (frame.radius.min(), frame.radius.max())
    assert sizes.across_models("kappa", intervals=True)[1] == frame.kappa_upper.max()
    assert ((frame.scale_lower < frame.scale) & (frame.scale < frame.scale_upper)).all()
    assert f"scale {sizes['disk'].scale:.3g}" in repr(sizes)
    assert [label.get_text() for label in sizes.plot().get_yticklabels()] == ["gaussian", "disk"]


def test_the_size_follows_the_unit():
    larger = Pattern(1000 * PATTERN.points, Box((0, 0), (1000, 1000)))
    small, large = (
        corrected_sizes(p, r, models="disk", n_boot=0)["disk"]
        for p, r in ((PATTERN, 0.1), (larger, 100))
    )
    assert large.scale.value == pytest.approx(1000 * small.scale.value)
    assert large.kappa.value == pytest.approx(small.kappa.value / 1e6)


@pytest.mark.parametrize(
    ("pattern", "r_max", "problem"),
    [
        (PATTERN, 0.02, "does not peak"),
        (Pattern(np.repeat(CSR(100).sample(SQUARE, 0).points, 3, 0), SQUARE), 0.1, "repeated"),
        (Pattern(np.mgrid[0.05:1:0.1, 0.05:1:0.1].reshape(2, -1).T, SQUARE), 0.09, "nowhere above"),
    ],
)
def test_without_a_peak_there_is_a_reason_and_no_number(pattern, r_max, problem):
    sizes = corrected_sizes(pattern, r_max)
    assert all(problem in size.problem and np.isnan(size.scale.value) for size in sizes.sizes)
    with pytest.raises(PpaError, match=problem):
        sizes.across_models()


def test_random_points_get_no_size():
    for pattern in replicate(lambda rng: CSR(300).sample(SQUARE, rng), 30, rng=0):
        assert corrected_sizes(pattern, 0.1, models="disk", n_boot=0)["disk"].problem


def test_an_interval_is_open_where_the_bootstrap_loses_the_peak():
    peak = corrected_sizes(PATTERN, 0.1, models="gaussian", n_boot=0)["gaussian"].raw["radius"]
    size = corrected_sizes(PATTERN, 1.56 * peak, models="gaussian", rng=0)["gaussian"]
    assert size.n_failed > 5
    assert (size.scale.upper, size.kappa.lower) == (np.inf, 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"r_max": [0.1, 0.2]}, "largest one alone"),
        ({"r_max": 0}, "r_max is 0"),
        ({"models": "ising"}, "ising"),
        ({"models": ["disk", "ball"]}, "different name"),
        ({"models": cluster_model("disk", 3)}, "3D but the window is 2D"),
        ({"n_boot": 20}, "at least 39"),
        ({"level": 95}, "between 0 and 1"),
        ({"beta": 2}, "beta is 2"),
        ({"counts": "many"}, "Unknown count"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(PpaError, match=message):
        corrected_sizes(PATTERN, **{"r_max": 0.1} | options)

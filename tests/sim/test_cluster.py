from functools import partial

import numpy as np
import pytest
import sympy as sp
from scipy import stats
from scipy.spatial.distance import pdist

from ppa_core import Box, PpaError, replicate
from ppa_estimators import ripley_k
from ppa_sim import ClusterProcess
from ppa_sim.offsets import compiled_offspring
from ppa_sim.process import standard_normal
from ppa_sim.processes import clusters_in_window
from ppa_theory import ClusterModel, cluster_model
from ppa_theory.shapes.shape import distance_of
from statistical import assert_law, assert_mean

KERNELS = ("gaussian", "disk", "cauchy", "vargamma")
COUNTS = ("poisson", "geometric", "fixed")


def unit_box(dim):
    return Box([0] * dim, [1] * dim)


@pytest.mark.parametrize("name", KERNELS)
@pytest.mark.parametrize("dim", [2, 3])
def test_the_distance_between_siblings_follows_the_derived_law(name, dim):
    """Clusters of two in a huge window: their span has the CDF κ (K - ball) of Poisson counts."""
    process = ClusterProcess(name, kappa=40_000, scale=1e-6, mu=2, counts="fixed")
    pattern = process.sample(unit_box(dim), rng=0)
    order = np.argsort(pattern.marks, kind="stable")
    steps = np.linalg.norm(np.diff(pattern.points[order], axis=0), axis=1)
    spans = steps[np.diff(pattern.marks[order]) == 0]
    assert_law(spans, lambda x: cluster_model(name, dim).k_excess(x, scale=1e-6, kappa=1))


@pytest.mark.slow
@pytest.mark.parametrize("name", KERNELS)
@pytest.mark.parametrize("dim", [2, 3])
def test_the_intensity_is_full_at_the_edge(name, dim):
    """The clusters are as large as the window, so most parents lie outside it."""
    window = unit_box(dim)
    process = ClusterProcess(name, kappa=300, scale=0.5, mu=4, beta=0.8)

    def counts(rng):
        pattern = process.sample(window, rng)
        near_edge = window.boundary_distance(pattern.points) < 0.05
        return near_edge.sum(), (~near_edge).sum(), (pattern.marks < 0).sum()

    expected = 1500 * np.array([1 - 0.9**dim, 0.9**dim, 0.2])
    assert_mean(replicate(counts, 400, rng=1), expected, resolution=0.02)


@pytest.mark.parametrize("counts", COUNTS)
@pytest.mark.parametrize("margin", [1e-9, 3])
def test_clusters_of_outside_parents_have_the_exact_size_law(counts, margin, monkeypatch):
    """Against the plain method, which is exact for disks given a margin of one radius."""
    monkeypatch.setattr(clusters_in_window, "_MARGINS", np.array([margin]))
    monkeypatch.setattr(clusters_in_window, "_beyond_margins", lambda model: np.zeros(1))
    monkeypatch.setattr(clusters_in_window, "_frames", clusters_in_window._frames.__wrapped__)
    rng, kappa = np.random.default_rng(2), 20_000
    process = ClusterProcess("disk", kappa=kappa, scale=0.7, mu=5, counts=counts)
    ours = np.bincount(process.sample(unit_box(2), rng).marks)

    parents = rng.uniform(-0.7, 1.7, (rng.poisson(kappa * 2.4**2), 2))
    law = {"poisson": stats.poisson(5), "geometric": stats.geom(0.2), "fixed": stats.randint(5, 6)}
    owner = np.repeat(np.arange(len(parents)), law[counts].rvs(len(parents), random_state=rng))
    step = 0.7 * np.sqrt(rng.random(len(owner))) * np.exp(2j * np.pi * rng.random(len(owner)))
    seen = unit_box(2).contains(parents[owner] + np.column_stack([step.real, step.imag]))
    plain = np.bincount(owner[seen])

    # The numbers of clusters with 1, 2, 3, 4 and more points are independent Poisson counts.
    a, b = (np.bincount(sizes.clip(max=5), minlength=6)[1:] for sizes in (ours, plain))
    assert stats.chi2(5).sf(((a - b) ** 2 / (a + b)).sum()) > 1e-5


@pytest.mark.slow
@pytest.mark.parametrize("counts", COUNTS)
def test_cauchy_siblings_are_complete_however_far_their_parent(counts):
    """The translation-weighted pairs within clusters estimate the excess of K alone."""
    process = ClusterProcess("cauchy", kappa=150, scale=0.3, mu=6, counts=counts)
    r = np.array([0.15, 0.4, 0.8])

    def excess(rng):
        pattern = process.sample(unit_box(2), rng)
        i, j = np.nonzero(np.triu(pattern.marks[:, None] == pattern.marks, 1))
        shift = np.abs(pattern.points[i] - pattern.points[j])
        weights = 2 / (1 - shift).prod(axis=1) / process.intensity**2
        return weights @ (np.hypot(*shift.T)[:, None] <= r)

    truth = process.k(r, dim=2) - np.pi * r**2
    assert_mean(replicate(excess, 600, rng=3), truth, resolution=0.08)


@pytest.mark.slow
@pytest.mark.parametrize("name", KERNELS)
@pytest.mark.parametrize("counts", COUNTS)
def test_the_mean_k_matches_the_theory(name, counts):
    process = ClusterProcess(name, kappa=2000, scale=0.002, mu=3, beta=0.6, counts=counts)
    r = np.array([0.002, 0.005, 0.02])

    def k(rng):
        pattern = process.sample(unit_box(2), rng)
        scaling = pattern.intensity / process.intensity
        return ripley_k(pattern, r, intensity=process.intensity).values * scaling

    assert_mean(replicate(k, 150, rng=4), process.k(r, dim=2), resolution=0.04)


def test_batches_do_not_mix_up_the_clusters(monkeypatch):
    monkeypatch.setattr(clusters_in_window, "_OFFSPRING_PER_BATCH", 50)
    pattern = ClusterProcess("disk", kappa=50, scale=0.05, mu=20).sample(unit_box(2), rng=5)
    spans = [pdist(pattern.points[pattern.marks == k]).max(initial=0) for k in set(pattern.marks)]
    assert 0.08 < max(spans) <= 0.1


def with_a_gap():
    r = sp.Symbol("r")
    return ClusterModel.from_kernel(sp.Piecewise((1, r < 1), (0, r < 2), (sp.exp(-r), True)), r)


@pytest.mark.parametrize(
    "make",
    [
        *(partial(cluster_model, name, dim) for name in (*KERNELS, "ring") for dim in (2, 3)),
        lambda: cluster_model("disk", 3).stretched((1, 2, 3)),
        lambda: cluster_model("gaussian", 3).blurred(0.5).projected(),
        with_a_gap,
    ],
)
def test_tabulated_offsets_are_those_of_the_theory(make):
    model, owner = make(), np.arange(20_000)
    plain = model.offspring.draw(owner, np.random.default_rng(0))
    tabulated = compiled_offspring(model).draw(owner, np.random.default_rng(0))
    # An error of 1e-12 in a probability is one of 2e-8 in a tail of 1 / 20,000.
    np.testing.assert_allclose(tabulated, plain, rtol=1e-7, atol=1e-10)


@pytest.mark.parametrize(("name", "law"), [("gaussian", stats.chi(3)), ("disk", stats.powerlaw(3))])
def test_distances_invert_their_exact_distribution(name, law):
    tails = np.geomspace(1e-15, 0.5, 2000)
    shares = np.concatenate([[0], tails, 1 - tails])
    distances = distance_of(cluster_model(name, 3).shape).inverse(shares)
    np.testing.assert_allclose(law.cdf(distances), shares, rtol=0, atol=1e-12)


@pytest.mark.parametrize("bits", [np.random.PCG64, np.random.MT19937])
def test_compiled_normal_numbers_are_those_of_numpy(bits):
    """Otherwise a seed would give other patterns after an upgrade of Numba."""
    ours, plain = np.random.Generator(bits(0)), np.random.Generator(bits(0))
    expected = plain.standard_normal((50_000, 2))
    np.testing.assert_allclose(standard_normal(50_000, 2, ours), expected, rtol=1e-14)
    assert ours.random() == plain.random()


def test_a_sample_may_be_empty():
    assert ClusterProcess("disk", kappa=1e-9, scale=0.1, mu=2).sample(unit_box(2), rng=0).n == 0


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("thomas", {}, "Unknown model"),
        ("ising", {}, "IsingProcess"),
        ("disk", {"kappa": 0}, "kappa is 0"),
        ("disk", {"beta": 1.5}, "at most 1"),
        ("disk", {"counts": "binomial"}, "Unknown count"),
        ("disk", {"counts": "fixed", "mu": 2.5}, "whole number"),
        ("disk", {"counts": "geometric", "mu": 0.5}, "at least 1"),
        ("disk", {"kappa": 1e12}, "units of the window"),
        (cluster_model("disk", 3), {}, "3D but the window is 2D"),
    ],
)
def test_bad_parameters_are_refused(model, options, message):
    with pytest.raises(PpaError, match=message):
        ClusterProcess(model, **{"kappa": 5, "scale": 0.1, "mu": 3, **options}).sample(unit_box(2))


def test_small_integer_types_do_not_overflow():
    assert (
        ClusterProcess("disk", kappa=np.int16(400), scale=1, mu=np.int16(200)).intensity == 80_000
    )

"""Kernels with two scales, whose H has two peaks or a flat top."""

import numpy as np
import pytest
import sympy as sp
from scipy import stats

from ppa_core import Box, Pattern, replicate
from ppa_estimators import Curve, corrected_sizes
from ppa_estimators.sizes import bootstrap, corrected, inversion
from ppa_estimators.sizes.corrected import KERNEL_MODELS
from ppa_sim import CSR, ClusterProcess
from ppa_theory import ClusterModel, cluster_model
from ppa_theory.estimates.peaks import csr_variance
from statistical import LEVEL

r = sp.Symbol("r")
SQUARE = Box((0, 0), (1, 1))
#: The height and the width of the halo around a Gaussian core of height and width 1.
FLAT_TOP, TWO_PEAKS = (0.05, 5), (0.01, 10)


def model_of(halo):
    height, width = halo
    return ClusterModel.from_kernel(
        sp.exp(-(r**2) / 2) + height * sp.exp(-((r / width) ** 2) / 2), r
    )


def within(halo, x):
    """The share of a cluster's pairs within x. A pair differs by one of four normal vectors."""
    height, width = halo
    shares, variances = np.array([1, height * width**2]), np.array([1, width**2])
    pairs = np.outer(shares, shares).ravel() / shares.sum() ** 2
    return -np.expm1(-np.divide.outer(x**2 / 2, np.add.outer(variances, variances).ravel())) @ pairs


def exact_sizes(monkeypatch, halo, crowding, r_max):
    def exact(pattern, r, correction):
        return Curve("K", r, np.pi * r**2 + within(halo, r) / crowding, np.pi * r**2)

    monkeypatch.setattr(inversion, "ripley_k", exact)
    monkeypatch.setattr(inversion, "_within_noise", lambda *args: False)
    monkeypatch.setattr(Pattern, "intensity", 1.0)
    pattern = CSR(2).sample(Box((0, 0), (1e9, 1e9)), 0)
    return corrected_sizes(pattern, r_max, models=model_of(halo), n_boot=0).sizes


X = np.geomspace(1, 300, 200_000)


@pytest.mark.parametrize("halo", [FLAT_TOP, TWO_PEAKS])
def test_the_theory_gives_the_highest_peak(halo):
    crowdings, shares = np.geomspace(1e-4, 0.1, 40), within(halo, X)
    expected = [X[(np.sqrt(X**2 + shares / (np.pi * c)) - X).argmax()] for c in crowdings]
    np.testing.assert_allclose(model_of(halo).p(crowdings), expected, rtol=1e-4)


def test_the_bound_and_the_normalised_peak_are_the_highest_too():
    # The inner peak, near r = 1, is the lower of the two.
    model = ClusterModel.from_pcf(sp.exp(-(r**2)) + sp.exp(-(r**2) / 900) / 20, r)
    excess = -np.expm1(-(X**2)) - 45 * np.expm1(-(X**2) / 900)
    assert model.p_min() == pytest.approx(X[(excess / X).argmax()], rel=1e-4)
    assert model.p(1e9) == pytest.approx(model.p_min())
    normalised = excess / np.sqrt(csr_variance(X, 100, 1e8, 4e4))
    assert model.p_normalized(1e4, 100) == pytest.approx(X[normalised.argmax()], rel=1e-4)


@pytest.mark.parametrize("halo", [FLAT_TOP, TWO_PEAKS])
@pytest.mark.parametrize("crowding", [1e-5, 5e-4, 7e-4, 1e-3, 0.01, 0.016, 0.3])
def test_the_exact_k_gives_back_its_parameters_on_either_side_of_the_jump(
    monkeypatch, halo, crowding
):
    peak, exponential = exact_sizes(monkeypatch, halo, crowding, 200)
    assert (peak.scale.value, peak.kappa.value) == pytest.approx((1, crowding), rel=3e-3)
    assert "ambiguous" in peak.note
    assert peak.note in repr(peak)
    assert peak.to_dict()["note"] == peak.note
    if exponential.problem:
        assert crowding < 1e-3
        assert "ambiguous" in exponential.problem
    else:
        assert exponential.scale.value == pytest.approx(1, rel=0.01)


def test_radii_that_end_before_the_highest_peak_still_give_the_size(monkeypatch):
    peak, _ = exact_sizes(monkeypatch, TWO_PEAKS, 6e-4, 10)
    assert peak.raw["radius"] < 5 < 10 < model_of(TWO_PEAKS).p(6e-4)
    assert peak.scale.value == pytest.approx(1, rel=3e-3)


@pytest.mark.slow
def test_the_interval_covers_on_a_flat_top():
    model = model_of(FLAT_TOP)
    process = ClusterProcess(model, kappa=100, scale=0.01, mu=10)

    def size(rng):
        # 9 replicates give an interval of 80%, at a quarter of the cost of one of 95%.
        options = {"models": model, "n_boot": 9, "level": 0.8, "rng": rng}
        return corrected_sizes(process.sample(SQUARE, rng), 0.2, **options)["custom"].scale

    found = [each for each in replicate(size, 150, rng=0) if np.isfinite(each.value)]
    covered = sum(each.lower <= 0.01 <= each.upper for each in found)
    assert len(found) > 120
    assert stats.binomtest(covered, len(found), 0.8).pvalue > LEVEL
    assert np.median([each.upper / each.lower for each in found]) < 2


def test_an_estimate_that_errs_upwards_has_its_interval_below_it(monkeypatch):
    model, factors = model_of(FLAT_TOP), np.linspace(0.8, 2, 39)
    errors = bootstrap.Errors(np.log(factors)[:, None, None] * np.ones((2, 3)), 1.0)
    monkeypatch.setattr(corrected, "bootstrap_errors", lambda *args: errors)
    pattern = ClusterProcess(model, kappa=100, scale=0.003, mu=10).sample(SQUARE, 0)
    scale = corrected_sizes(pattern, 0.12, models=model, n_boot=39)["custom"].scale
    assert (scale.lower, scale.upper) == pytest.approx((scale.value / 2, scale.value / 0.8))


@pytest.mark.parametrize("name", KERNEL_MODELS)
@pytest.mark.parametrize("dim", [2, 3])
def test_a_built_in_kernel_is_never_ambiguous(name, dim):
    tables = inversion.inverse(cluster_model(name, dim))
    assert (tables.template, tables.whole) == (None, True)

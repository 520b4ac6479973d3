"""`infer_clusters`: its errors and intervals, and the test of its fit."""

import warnings
from functools import partial
from typing import NamedTuple

import numpy as np

from calibrating.uneven import BOX, CELLS, FIELD, gradient
from page_tables import ALPHA, OTHER_TRIALS, Tables, highest_rate
from ppa_core import Box, Pattern, PpaWarning, Window
from ppa_estimators import goodness_of_fit, infer_clusters
from ppa_sim import ClusterProcess

Rng = np.random.Generator
LEAST_COVERAGE, N_SIM = 0.9, 99


class Case(NamedTuple):
    """Clusters over a `background`, with a bound on the RMSE of their scale, in percent."""

    name: str
    model: str
    scale: float
    mu: float = 20
    background: float = 0
    kappa: float = 50
    window: Window = BOX
    most_rmse: float = np.inf

    def sample(self, rng: Rng) -> Pattern:
        window = self.window
        process = ClusterProcess(self.model, kappa=self.kappa, scale=self.scale, mu=self.mu)
        loose = window.sample(rng.poisson(self.background * window.volume), rng)
        return Pattern(np.vstack([process.sample(window, rng).points, loose]), window)


PLAIN = [
    Case("Gaussian, σ = 0.01", "gaussian", 0.01, most_rmse=2.2),
    Case("Disk, R = 0.02", "disk", 0.02),
    Case("Cauchy, ω = 0.007", "cauchy", 0.007),
    Case("Variance gamma, η = 0.01", "vargamma", 0.01),
]
CASES = [
    PLAIN[0],
    Case("The same, μ = 10, 500 background", "gaussian", 0.01, 10, 500, most_rmse=4.5),
    *PLAIN[1:],
    Case("Gaussian, σ = 0.02, unit cube", "gaussian", 0.02, window=Box((0, 0, 0), (1, 1, 1))),
    Case(f"Gaussian, σ = 0.015, {len(CELLS)} cells", "gaussian", 0.015, window=FIELD),
    Case("Overlapping: Gaussian, σ = 0.03, μ = 10", "gaussian", 0.03, 10),
]


def precision_trial(case: Case, rng: Rng) -> list[float]:
    warnings.simplefilter("ignore", PpaWarning)
    found = infer_clusters(case.sample(rng), case.model, rng=rng)
    if not found.n_clusters:
        return [np.nan, *[False] * 6]
    pairs = [(getattr(found, q), getattr(case, q)) for q in ("scale", "kappa", "mu", "background")]
    rejected = not goodness_of_fit(found, n_sim=N_SIM, alpha=ALPHA, rng=rng).fits
    covered = [each.lower <= truth <= each.upper for each, truth in pairs]
    return [100 * (found.scale.value / case.scale - 1), *covered, found.converged, rejected]


def precision(out: Tables) -> None:
    columns = ["Bias", "RMSE", "Coverage: scale", "κ", "μ", "background"]
    columns += ["Converged", "Fit rejected"]
    out.start("Clusters by likelihood, with the right model", ["Clusters", "Trials", *columns])
    for case in CASES:
        found = np.array(out.repeat(case.name, partial(precision_trial, case), n := OTHER_TRIALS))
        errors, counts = found[:, 0], found[:, 1:].sum(axis=0)
        errors = errors[np.isfinite(errors)]  # a trial with no clusters counts as not covered
        rmse = np.sqrt(np.mean(errors**2))
        cells = [f"{errors.mean():+.1f}", f"{rmse:.1f}", *(f"{100 * k / n:.0f}" for k in counts)]
        is_covered = counts[:4].min() >= n * LEAST_COVERAGE
        sound = is_covered and counts[-1] / n <= highest_rate(n)
        out.add([case.name, str(n), *cells], met=sound and rmse <= case.most_rmse)


def misfit_trial(case: Case, rng: Rng) -> list[bool]:
    warnings.simplefilter("ignore", PpaWarning)
    found = infer_clusters(case.sample(rng), "gaussian", rng=rng)
    return [not goodness_of_fit(found, n_sim=N_SIM, rng=rng).fits]


def random_trial(draw, rng: Rng) -> list[bool]:
    warnings.simplefilter("ignore", PpaWarning)
    found = infer_clusters(draw(rng), rng=rng)
    return [found.significant, found.n_clusters > 0]


def uniform(n: int, window: Window, rng: Rng) -> Pattern:
    return Pattern(window.sample(n, rng), window)


def shapes(out: Tables) -> None:
    out.start(
        "Clusters by likelihood, with the wrong model", ["Clusters", "Trials", "Fit rejected"]
    )
    for case in PLAIN[1:3]:
        out.row([case.name], partial(misfit_trial, case), n=20, least={0: 0.8})

    columns = ["p ≤ 0.01", "Any cluster reported"]
    out.start("Clusters by likelihood among independent points", ["Truth", "Trials", *columns])
    for name, draw in {
        "30 in the unit square": partial(uniform, 30, BOX),
        "1,000 in the unit square": partial(uniform, 1000, BOX),
        "1,000 in the unit cube": partial(uniform, 1000, Box((0, 0, 0), (1, 1, 1))),
        "1,000 in six cells": partial(uniform, 1000, FIELD),
        "1,000 in a sevenfold gradient": partial(gradient, 1000),
    }.items():
        out.row([name], partial(random_trial, draw), n=200, most={1: 0.03})

"""The curves of random points that the summary functions are drawn against, in 2D and 3D."""

from functools import partial

import numpy as np

from ppa_core import Box
from ppa_core.errors import collected_warnings
from ppa_core.types import Floats
from ppa_estimators import (
    colocalize,
    empty_space_cdf,
    j_function,
    nearest_neighbor_cdf,
    pair_correlation,
    ripley_k,
    ripley_l,
)
from ppa_sim import CSR
from ppa_validation.claims import Claim, Source, exactly, furthest
from ppa_validation.montecarlo import worst_score
from ppa_validation.study import Findings, Settings

POISSON = Source("references", "The Poisson process")

# Two kinds of unequal intensity, so that a reference which takes the wrong one shows.
FIRST, SECOND = 600, 1500
WINDOWS = {2: Box((0, 0), (1.25, 0.8)), 3: Box((0, 0, 0), (1.25, 1, 0.8))}
RADII = {2: np.array([0.012, 0.02]), 3: np.array([0.05, 0.07])}
NAMES = {
    "g": "the Kaplan-Meier G",
    "g_border": "the border-corrected G",
    "cross_g": "the cross-G",
    "f": "F",
    "j": "J",
    "k_border": "the border-corrected K",
    "cross_k": "the cross-K",
    "l": "L",
    "pcf": "g",
}


def over_reference(dim: int, rng: np.random.Generator) -> Floats:
    """Each function of `NAMES` over its own reference curve."""
    first, second = (CSR(intensity=n).sample(WINDOWS[dim], rng) for n in (FIRST, SECOND))
    r = RADII[dim]
    curves = [
        nearest_neighbor_cdf(second, r),
        nearest_neighbor_cdf(second, r, correction="border"),
        nearest_neighbor_cdf(first, r, other=second),
        empty_space_cdf(second, r, n_probes=2048),
        j_function(second, r / 1.5, n_probes=2048),
        ripley_k(second, 2 * r, correction="border"),
        ripley_k(first, 2 * r, other=second),
        ripley_l(second, 2 * r),
        pair_correlation(second, 2 * r, width=r[0]),
    ]
    return np.array([curve.values / curve.csr for curve in curves])


def both_directions(dim: int, rng: np.random.Generator) -> Claim:
    pair = [CSR(n).sample(WINDOWS[dim], rng) for n in (FIRST // 10, SECOND // 10)]
    with collected_warnings():  # it clusters by chance
        found = colocalize(pair[0], pair[1], RADII[dim], null="uniform", n_sim=19, rng=rng)
    ball = np.pi if dim == 2 else 4 * np.pi / 3
    gaps = [
        test.observed.csr / -np.expm1(-targets.n / WINDOWS[dim].volume * ball * test.r**dim) - 1
        for test, targets in zip(found.nearest, pair[::-1], strict=True)
    ]
    return POISSON.holds(
        f"colocalize.{dim}d",
        f"Largest relative gap of the references of both cross-Gs of colocalize, in {dim}D",
        "formula",
        furthest(np.concatenate(gaps)),
        exactly(0),
    )


def few_points(settings: Settings) -> Claim:
    """Only few points tell a division by n (n - 1) from one by n²."""
    n, r = settings.size(quick=2000, full=10_000), np.array([0.5])
    k = settings.simulate(partial(ripley_k, r=r), CSR(6), WINDOWS[2], n)
    return POISSON.holds(
        "k.few",
        "The gap between the mean K of six uniform points and πr², in standard errors",
        "unbiased",
        *worst_score(k, np.pi * r**2, "K"),
    )


def run(settings: Settings) -> Findings:
    n, claims = settings.size(quick=200, full=800), []
    for dim in WINDOWS:
        ratios = settings.repeat(partial(over_reference, dim), n)
        claims += [
            POISSON.holds(
                f"{key}.{dim}d",
                f"Largest gap between {name} of {dim}D Poisson points and its reference, in "
                "standard errors",
                "formula",
                *worst_score(ratios[:, k], np.ones(2), name),
            )
            for k, (key, name) in enumerate(NAMES.items())
        ]
        claims.append(both_directions(dim, settings.rng))
    return Findings([*claims, few_points(settings)], [])

"""Eqs. 2-8 and 31, and Propositions 1 and 2: the estimator of K."""

import math
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from ppa_core import Box, Mask, Measure, Pattern
from ppa_core.types import Floats
from ppa_estimators import measure_k, measure_l, ripley_k
from ppa_sim import CSR, GammaProcess
from ppa_validation.claims import Claim, exactly, furthest
from ppa_validation.montecarlo import standard_error, within_error, worst_score
from ppa_validation.studies.warrell.setting import source
from ppa_validation.study import Findings, Settings

RADII = np.array([1.1, 2.3, 4.7, 9.1])
SQUARE = Box((0, 0), (1, 1))


def run(settings: Settings) -> Findings:
    masks = [
        Mask(settings.rng.random(shape) < 0.8, (1, 0.7, 2.1)[: len(shape)])
        for shape in ((20, 24), (6, 9, 10))
    ]
    return Findings(
        [
            normalisation(),
            point_weights(settings),
            convolution(masks, settings.rng),
            *bounds(masks, settings.rng),
            binary(masks, settings.rng),
            edge_correction(settings),
        ],
        [],
    )


def pair_sum(points: Floats, masses: Floats, volume: float, r: Floats) -> Floats:
    """Eqs. 7 and 9, pair by pair."""
    products, distances = np.outer(masses, masses) - np.diag(masses**2), cdist(points, points)
    return np.array([products[distances <= x].sum() * volume / masses.sum() ** 2 for x in r])


def centers(window: Mask) -> Floats:
    return window.positions(np.argwhere(window.array)[:, ::-1])


def normalisation() -> Claim:
    r, flat = 30, Measure(np.ones((64, 64)), Mask(np.ones((64, 64))))
    neighbours = sum(2 * math.isqrt(r**2 - x**2) + 1 for x in range(-r, r + 1)) - 1
    k = measure_k(flat, r, correction="translation").values[0]
    return source("eq2", "Eq. 2").corrects(
        "unit-ball",
        f"L({r}) of a uniform image",
        exactly(math.sqrt(k / (math.pi * r**2))),
        measure_l(flat, r, correction="translation").values[0],
        exactly(math.sqrt(neighbours / math.pi)),
        "In the text used, K is divided by the volume of the ball of radius r. L(r) = r needs the "
        "unit ball. The second route counts the lattice points in the disc.",
    )


def both_weightings(pattern: Pattern, r: float) -> list[float]:
    inside, plain = (
        ripley_k(pattern, r, correction=correction).values[0] for correction in ("ohser", "none")
    )
    return [inside, plain / SQUARE.mean_overlap_share(np.array([r]))[0]]


def point_weights(settings: Settings) -> Claim:
    r, n = 0.4, settings.size(quick=200, full=2000)
    ratios = settings.simulate(partial(both_weightings, r=r), CSR(100), SQUARE, n) / (
        math.pi * r**2
    )
    # The mean overlap of the unit square is 1 - 4d/π + d²/π, here averaged over the disc.
    bias = (1 - 8 * r / (3 * math.pi) + r**2 / (2 * math.pi)) / (1 - (4 * r - r**2) / math.pi)
    errors = standard_error(ratios)
    return source("eq3", "Eq. 3").corrects(
        "bias",
        f"Mean estimate over the true K, at r = {r} in the unit square, with w(r) outside the sum",
        within_error(1, errors[1], n),
        ratios[:, 1].mean(),
        within_error(bias, errors[1], n),
        f"With w at each pair's distance, inside the sum, the ratio is {ratios[:, 0].mean():.3f} ± "
        f"{errors[0]:.3f}. The second route integrates the overlap of the square.",
    )


def convolution(masks: list[Mask], rng: np.random.Generator) -> Claim:
    gaps = []
    for window in masks:
        measure = GammaProcess(1).sample(window, rng)
        direct = pair_sum(centers(window), measure.masses, window.volume, RADII)
        gaps += list(measure_k(measure, RADII).values / direct - 1)
    return source("eq8", "Eqs. 7 and 8").holds(
        "convolution",
        "Largest relative gap between the convolution and the double sum, in 2D and 3D masks",
        0,
        furthest(gaps),
        exactly(0),
    )


def bounds(masks: list[Mask], rng: np.random.Generator) -> list[Claim]:
    excess, r = [0.0], np.linspace(0, 12, 49)
    for window in masks:
        atoms, weights = window.sample(300, rng), rng.gamma(0.5, size=300)
        masses = np.bincount(window.voxels_at(atoms), weights, window.runs.count)
        measure, diagonal = Measure.from_masses(masses, window), np.linalg.norm(window.spacing)
        exact = pair_sum(atoms, weights, window.volume, r)
        lower, upper = (measure_k(measure, (r + s).clip(0)).values for s in (-diagonal, diagonal))
        upper = upper + window.volume * (masses @ masses) / masses.sum() ** 2
        excess += [*(lower - exact).clip(0), *(exact - upper).clip(0)]

    # Two atoms that touch at the corner between two voxels are moved furthest apart.
    side = 9
    corners = Measure(np.eye(2), Mask(np.ones((2, 2)), side))
    below, above = 0.0, 4.0 * side
    for _ in range(50):
        middle = (below + above) / 2
        below, above = (below, middle) if measure_k(corners, middle).values[0] else (middle, above)
    proposition = source("prop1", "Proposition 1")
    return [
        proposition.holds(
            "bounds",
            "Most by which the K of 300 weighted atoms leaves the bounds from their voxels",
            0,
            furthest(excess),
            exactly(0),
            "With the margin corrected to the diagonal of a voxel.",
        ),
        proposition.corrects(
            "margin",
            f"The margin in r that the bounds need, for pixels of side l = {side}",
            exactly(math.sqrt(side * 2)),
            above,
            exactly(side * math.sqrt(2)),
            "The text used has √(ld), which is not a length; the diagonal is l√d. Computed as the "
            "radius at which the estimator first pairs two atoms that touch at a pixel's corner.",
        ),
    ]


def binary(masks: list[Mask], rng: np.random.Generator) -> Claim:
    gaps = []
    for window in masks:
        sites = centers(window)
        pattern = Pattern(sites[rng.random(len(sites)) < 0.3], window)
        points = ripley_k(pattern, RADII, correction="none", intensity=pattern.intensity)
        gaps += list(measure_k(Measure.from_pattern(pattern), RADII).values / points.values - 1)
    return source("prop2", "Proposition 2").holds(
        "binary",
        "Largest relative gap between K of a binary image and Eq. 5 on its points",
        0,
        furthest(gaps),
        exactly(0),
    )


def corrected_k(window: Mask, rng: np.random.Generator) -> Floats:
    measure = GammaProcess(2, 0.5).sample(window, rng)  # whose true intensity is 1
    return measure_k(measure, RADII, correction="translation").values * measure.intensity**2


def edge_correction(settings: Settings) -> Claim:
    y, x = np.ogrid[-15:16, -15:16]
    lags, n = np.hypot(x, y), settings.size(quick=2000, full=5000)
    samples = settings.repeat(partial(corrected_k, Mask((lags > 5) & (lags < 15))), n)
    truth = np.array([np.count_nonzero(lags <= r) - 1.0 for r in RADII])
    return source("eq31", "Appendix A").holds(
        "unbiased",
        "Largest bias of the edge-corrected K of a Gamma process in a ring, in standard errors",
        "unbiased",
        *worst_score(samples, truth, "K"),
    )

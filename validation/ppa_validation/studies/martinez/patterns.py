"""Fig. 4: the synthetic tomograms, and the size of their particles."""

import math
from dataclasses import replace

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist

from ppa_core import Pattern
from ppa_core.plotting import panels
from ppa_sim import CorrelatedPair, HardCore, Process, Sinusoid
from ppa_validation.claims import Claim, Criterion, exactly
from ppa_validation.montecarlo import (
    FALSE_FAILURE,
)
from ppa_validation.studies.martinez.setting import (
    PARTICLE_RADIUS,
    RADII,
    SIMULATIONS,
    TOMOGRAM,
    N,
    source,
    within_a_step,
)
from ppa_validation.study import Findings, Plate, Settings

FIG_4 = source("fig4", "Fig. 4")

CYCLES, THRESHOLD = (4, 4, 1), 0.8
RANDOM = HardCore(N, radius=PARTICLE_RADIUS)
CLUSTERED = Sinusoid(N, radius=PARTICLE_RADIUS, cycles=CYCLES, threshold=THRESHOLD)
# From Eq. 15, as the paper derives them.
DIAMETER, SPACING = 500 * math.acos(3 * THRESHOLD - 2) / (4 * math.pi), 500 / 4
PAIRED = CorrelatedPair(N, radius=PARTICLE_RADIUS, mean=10, sd=1)
HARD: dict[str, Process] = {"csrv": RANDOM, "srpv": CLUSTERED, "pair": PAIRED}


def run(settings: Settings) -> Findings:
    sizes = [contact(name, process, settings) for name, process in HARD.items()]
    return Findings([*fig_4_claims(settings), *sizes], [fig_4(settings)])


def fig_4_claims(settings: Settings) -> list[Claim]:
    points = replace(CLUSTERED, n=4000, radius=None).sample(TOMOGRAM, settings.rng).points
    labels = hierarchy.fcluster(hierarchy.linkage(points), 40, "distance")
    centres = np.array([points[labels == k].mean(axis=0) for k in np.unique(labels)])
    gaps = np.sort(np.linalg.norm(centres[:, None] - centres, axis=2), axis=1)[:, 1]
    dense = replace(CLUSTERED, n=100_000, radius=None).sample(TOMOGRAM, settings.rng).points
    closest = pdist(CLUSTERED.sample(TOMOGRAM, settings.rng).points).min()
    return [
        FIG_4.holds("clusters", "The number of clusters", 16, len(centres), exactly(16)),
        FIG_4.printed("diameter", "Their diameter along x", "46", np.ptp(dense[:, 0] % SPACING)),
        FIG_4.holds(
            "spacing", "The distance between them", 125, gaps.mean(), within_a_step(125, RADII)
        ),
        FIG_4.holds(
            "exclusion",
            "The least distance between two particles",
            "no overlap",
            closest,
            Criterion(2 * PARTICLE_RADIUS, 0, "exact", ">"),
        ),
    ]


def least_distance(pattern: Pattern) -> float:
    return float(pdist(pattern.points).min())


def contact(name: str, process: Process, settings: Settings) -> Claim:
    """In many patterns some two particles all but touch, which bounds their size both ways."""
    least = settings.simulate(least_distance, process, TOMOGRAM, SIMULATIONS).min()
    diameter = 2 * PARTICLE_RADIUS
    overlap = TOMOGRAM.mean_overlap_share(np.array([float(diameter)]))[0]
    # Pairs to a unit of distance at contact, for random particles. The other patterns have more.
    rate = SIMULATIONS * N * (N - 1) / 2 * 4 * np.pi * diameter**2 * overlap / TOMOGRAM.volume
    half = -math.log(FALSE_FAILURE) / rate / 2
    return FIG_4.holds(
        f"contact.{name}",
        f"The least distance between two particles in {SIMULATIONS} patterns: {name}",
        diameter,
        least,
        Criterion(diameter + half, half, "no overlap, and an exponential gap", error=1 / rate),
    )


def fig_4(settings: Settings) -> Plate:
    figure, axes = panels(2, 2)
    pair = PAIRED.sample(TOMOGRAM, settings.rng)
    first, second, clusters = (
        p.sample(TOMOGRAM, settings.rng) for p in (RANDOM, RANDOM, CLUSTERED)
    )
    shown = {
        "A: CSRV": [first],
        "B: SRPV": [clusters],
        "C: two independent": [first, second],
        "D: correlated": [pair.subset(pair.marks == k) for k in (0, 1)],
    }
    for ax, (title, patterns) in zip(axes, shown.items(), strict=True):
        for pattern in patterns:
            pattern.plot(ax).set(title=title, xlabel="x (voxels)", ylabel="y (voxels)")
    caption = (
        "Fig. 4. The synthetic tomograms, seen along z. In C and D the second pattern is orange."
    )
    return Plate("martinez-fig4", caption, figure)

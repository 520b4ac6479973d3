"""Figs. 4 and 5: L and O of random and of sinusoidally clustered particles in a tomogram."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist

from ppa_core import Pattern
from ppa_core.plotting import panels
from ppa_core.types import Floats
from ppa_estimators import ripley_h, ripley_k, ripley_o
from ppa_sim import CSR, CorrelatedPair, HardCore, Sinusoid
from ppa_validation import landmarks
from ppa_validation.claims import Claim, Criterion, exactly, furthest
from ppa_validation.montecarlo import critical_score, of_mean, within_error
from ppa_validation.studies.martinez import setting
from ppa_validation.studies.martinez.setting import (
    PARTICLE_RADIUS,
    RADII,
    SIMULATIONS,
    TOMOGRAM,
    WIDTH,
    N,
    source,
    within_a_step,
)
from ppa_validation.study import Findings, Plate, Settings

EQUATIONS = source("eq", "Eqs. 4 and 9")
FIG_4 = source("fig4", "Fig. 4")
FIG_5 = source("fig5", "Fig. 5")

CYCLES, THRESHOLD = (4, 4, 1), 0.8
RANDOM = HardCore(N, radius=PARTICLE_RADIUS)
CLUSTERED = Sinusoid(N, radius=PARTICLE_RADIUS, cycles=CYCLES, threshold=THRESHOLD)
# From Eq. 15, as the paper derives them.
DIAMETER, SPACING = 500 * math.acos(3 * THRESHOLD - 2) / (4 * math.pi), 500 / 4
SAMPLES = 1000


def l_and_o(pattern: Pattern) -> Floats:
    l_curve = ripley_h(pattern, RADII, correction="volume")
    return np.array(
        [l_curve.values, ripley_o(pattern, RADII, width=WIDTH, correction="volume").values]
    )


def volume_k(pattern: Pattern) -> Floats:
    return ripley_k(pattern, RADII, correction="volume").values


def run(settings: Settings) -> Findings:
    window = setting.as_mask(TOMOGRAM)
    null = settings.simulate(l_and_o, RANDOM, window, SIMULATIONS)
    clustered = settings.simulate(l_and_o, CLUSTERED, window, 40)
    routes, by_route = paper_routes(settings)
    claims = [
        equations(settings),
        *fig_4_claims(settings),
        *fig_5_claims(null, clustered),
        l_peak(settings),
        routes,
    ]
    return Findings(claims, [fig_4(settings), fig_5(null, clustered, by_route)])


def equations(settings: Settings) -> Claim:
    k = settings.simulate(volume_k, CSR(N), setting.as_mask(TOMOGRAM), SIMULATIONS)[:, RADII == 99]
    l_value, error = of_mean(lambda mean: np.cbrt(3 * mean[0] / (4 * np.pi)) - 99, k, settings.rng)
    as_printed = np.sqrt(3 * k.mean() * N / TOMOGRAM.volume / (4 * np.pi)) - 99
    return EQUATIONS.corrects(
        "4",
        "L of uniform points at r = 99",
        exactly(as_printed),
        l_value,
        within_error(0, error, SIMULATIONS),
        "In the text used, K lacks 1/λ and L has the wrong root. It is (3K/4π)^(1/3) - r.",
    )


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


def fig_5_claims(null: Floats, clustered: Floats) -> list[Claim]:
    (l_values, o_values), apart = clustered.mean(axis=0), RADII > 6 * PARTICLE_RADIUS
    low, high = np.percentile(null[:, 0, apart], [5, 95], axis=0)
    # O falls to nothing between the clusters, so its minimum is where that stretch begins.
    emptied = landmarks.crossing(RADII, o_values - 0.01 * o_values.max(), rising=False)
    return [
        FIG_5.holds(
            "null",
            "Share of the radii beyond three diameters at which the null's band holds L = 0",
            "L is near 0",
            np.mean((low < 0) & (high > 0)),
            exactly(1),
        ),
        FIG_5.holds(
            "o_minimum",
            "Where O falls to 1% of its height",
            DIAMETER,
            emptied,
            within_a_step(DIAMETER, RADII),
        ),
        FIG_5.holds(
            "o_maximum",
            "Where O peaks again",
            SPACING,
            landmarks.peak(RADII, o_values, start=DIAMETER),
            within_a_step(SPACING, RADII),
        ),
        FIG_5.holds(
            "l_zero",
            "Where L rises through zero",
            SPACING,
            landmarks.crossing(RADII, l_values, rising=True, start=DIAMETER),
            within_a_step(SPACING, RADII),
        ),
    ]


def l_peak(settings: Settings) -> Claim:
    """For points without size, whose expected K is an integral over the crests of the sinusoid."""

    def peak(k: Floats) -> float:
        return landmarks.peak(RADII, np.cbrt(3 * k / (4 * np.pi)) - RADII)

    process = replace(CLUSTERED, radius=None)
    k = settings.simulate(volume_k, process, setting.as_mask(TOMOGRAM), SIMULATIONS)
    found, error = of_mean(peak, k, settings.rng)

    nodes = TOMOGRAM.spread(2**17)
    phases = np.pi * np.multiply(CYCLES, 2 * nodes / TOMOGRAM.upper - 1)
    nodes = nodes[np.sin(phases).sum(axis=1) > 3 * THRESHOLD]
    within = np.histogram(pdist(nodes), np.append(0, RADII))[0].cumsum() / (len(nodes) ** 2 / 2)
    seen = TOMOGRAM.ball_volume(nodes, RADII).mean(axis=0) / (4 * np.pi / 3 * RADII**3)
    return FIG_5.corrects(
        "l_peak",
        "Where L of the sinusoidal pattern peaks",
        within_a_step(DIAMETER / 2, RADII),
        found,
        within_error(peak(TOMOGRAM.volume * within / seen), error, SIMULATIONS),
        "The paper puts it close to the cluster radius. It lies well beyond, as r_a always does. "
        "The second route is quadrature.",
    )


def paper_routes(settings: Settings) -> tuple[Claim, dict[str, Floats]]:
    points = CLUSTERED.sample(TOMOGRAM, settings.rng).points
    measure = partial(ripley_k, r=RADII, correction="volume")
    in_mask, in_mesh = (
        Pattern(points, setting.as_mask(TOMOGRAM)),
        Pattern(points, setting.box_mesh(TOMOGRAM)),
    )
    k = {
        "boundary integral": measure(in_mask).values,
        "voxel counting": measure(in_mask, volume_method="voxels").values,
        "Monte Carlo": measure(in_mesh, volume_method="monte-carlo", rng=settings.rng).values,
    }
    paired = RADII > 2 * PARTICLE_RADIUS
    share = TOMOGRAM.ball_volume(points, RADII[-1]).mean() / (4 * np.pi / 3 * RADII[-1] ** 3)
    error = math.sqrt((1 - share) / (share * N * SAMPLES))
    claim = FIG_5.holds(
        "routes",
        "Largest relative gap in K between voxel counting, Monte Carlo and exact volumes",
        "indistinguishable",
        furthest(np.ptp(list(k.values()), axis=0)[paired] / k["boundary integral"][paired]),
        Criterion(
            0, critical_score(N * SAMPLES, len(RADII)) * error, "Monte Carlo error: binomial"
        ),
    )
    return claim, {name: np.cbrt(3 * values / (4 * np.pi)) - RADII for name, values in k.items()}


def fig_4(settings: Settings) -> Plate:
    figure, axes = panels(2, 2)
    pair = CorrelatedPair(N, radius=PARTICLE_RADIUS, mean=10, sd=1).sample(TOMOGRAM, settings.rng)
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


def fig_5(null: Floats, clustered: Floats, by_route: dict[str, Floats]) -> Plate:
    figure, (random, l_axes, o_axes, routes) = panels(2, 2)
    setting.draw_against_null(random, RADII, null[:5, 0], null[:, 0], "mean of 5 CSRV")
    setting.draw_against_null(l_axes, RADII, clustered[:5, 0], null[:, 0], "mean of 5 SRPV")
    setting.draw_against_null(o_axes, RADII, clustered[:5, 1], null[:, 1], "mean of 5 SRPV")
    setting.mark(l_axes, DIAMETER / 2, SPACING)
    setting.mark(o_axes, DIAMETER, SPACING)
    for (name, values), style in zip(by_route.items(), ("-", "o", "x"), strict=True):
        routes.plot(RADII, values, style, markersize=4, label=name)
    routes.legend(frameon=False, fontsize="small")
    for ax in (random, l_axes, routes):
        ax.set(xlabel="r (voxels)", ylabel="L(r) - r (voxels)")
    o_axes.set_ylabel("O(r) (per voxel)")
    caption = (
        "Fig. 5. L and O against 100 CSRV simulations. Dotted: the cluster radius (L) or diameter "
        "(O), and their spacing. Last, one SRPV pattern by the three ways to measure volumes."
    )
    return Plate("martinez-fig5", caption, figure)

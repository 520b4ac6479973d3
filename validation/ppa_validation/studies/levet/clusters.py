"""Figs. 2, 4 and 5: ClusterVisu finds the same clusters with Eq. 2 as with simulations."""

import math

import numpy as np
from matplotlib.axes import Axes
from scipy.stats import ks_2samp

from ppa_core import Box, Mask, Pattern
from ppa_core.plotting import panels
from ppa_core.types import Floats
from ppa_estimators import VoronoiClusters, voronoi_clusters
from ppa_estimators.voronoi.cell_sizes import SMOOTHING
from ppa_estimators.voronoi.laws import SIZE_LAWS
from ppa_validation.claims import Claim, Criterion, Source
from ppa_validation.study import Findings, Plate, Settings

FIG_2, FIG_4, FIG_5 = (Source(f"levet.fig{k}", f"Levet 2023, Fig. {k}") for k in (2, 4, 5))

BALLS = "20 balls of radius 150 to 230 nm with 12,000 points, and 4,000 others, in a cube of 2 µm."
PORES = (
    "Simulated pores stand in for the Xenopus data: rings of 8 corners and radius 50 nm, with 80 "
    "localisations each and a third as many others, in a slab of 600 nm."
)
NOT_SIGNIFICANT = Criterion(0.05, 0, "the usual level", ">")


def spaced_centers(shape: tuple[int, int, int], box: Box, rng: np.random.Generator) -> Floats:
    """One position near the middle of each block of `box`, so that clusters do not touch."""
    blocks = np.indices(shape).reshape(3, -1).T + rng.uniform(0.4, 0.6, (math.prod(shape), 3))
    return np.asarray(blocks * box.sides / shape)


def balls(rng: np.random.Generator) -> Pattern:
    box, radii = Box((0, 0, 0), (2000, 2000, 2000)), np.linspace(150, 230, 20)
    owners = np.repeat(np.arange(20), np.rint(12_000 * radii**3 / (radii**3).sum()).astype(int))
    centers = rng.permutation(spaced_centers((3, 3, 3), box, rng))[owners]
    steps = rng.normal(size=centers.shape)
    lengths = radii[owners] * rng.random(len(owners)) ** (1 / 3)
    steps *= (lengths / np.linalg.norm(steps, axis=1))[:, None]
    return Pattern(np.vstack([centers + steps, box.sample(4000, rng)]), box, unit="nm")


def pores(across: int, rng: np.random.Generator) -> Pattern:
    box = Box((0, 0, 0), (400 * across, 400 * across, 600))
    centers = spaced_centers((across, across, 1), box, rng).repeat(80, axis=0)
    angles = np.pi / 4 * rng.integers(8, size=len(centers))
    corners = 50 * np.column_stack([np.cos(angles), np.sin(angles), np.zeros(len(angles))])
    seen = centers + corners + rng.normal(0, (10, 10, 25), centers.shape)
    return Pattern(np.vstack([seen, box.sample(len(seen) // 3, rng)]), box, unit="nm")


def both_ways(pattern: Pattern, n_sim: int, settings: Settings) -> list[VoronoiClusters]:
    """With simulations and with Eq. 2. Clusters of under 20 points are chance or debris.

    The box becomes a mask of one voxel, so that the border cells are removed as in the paper.
    """
    sides = np.subtract(*pattern.window.bounds[::-1])
    masked = Pattern(pattern.points, Mask([[[1]]], sides, sides / 2), unit=pattern.unit)
    return [
        voronoi_clusters(
            masked,
            null=null,
            n_sim=n_sim,
            alpha=0.05,
            min_count=20,
            rng=settings.rng,
            executor=settings.executor,
        )
        for null in ("monte-carlo", "gamma")
    ]


def same_volumes(source: Source, published: float, pair: list[VoronoiClusters], note: str) -> Claim:
    statement = "Kolmogorov-Smirnov p-value between the two sets of cluster volumes"
    p_value = ks_2samp(*(found.table["volume"] for found in pair), method="asymp").pvalue
    return source.stand_in("distribution", statement, published, p_value, NOT_SIGNIFICANT, note)


def volume_gap(first: VoronoiClusters, second: VoronoiClusters) -> float:
    """The mean relative gap between each cluster's volume and that of its counterpart."""
    shared = (first.labels >= 0) & (second.labels >= 0)
    ones, others = np.unique([first.labels[shared], second.labels[shared]], axis=1)
    ratios = second.table["volume"].to_numpy()[others] / first.table["volume"].to_numpy()[ones]
    return float(np.abs(ratios - 1).mean())


def resolution(size: float) -> Criterion:
    """The densities are smoothed, and Eq. 2's own error moves a crossing by that over its slope."""
    gamma, closer = (SIZE_LAWS[name][3].pdf(size) for name in ("gamma", "generalized-gamma"))
    moved = abs(math.log(gamma / closer)) / (5 * (1 - size))
    return Criterion(0, SMOOTHING + moved, "the smoothing, and the error of Eq. 2 at that size")


def draw_volumes(ax: Axes, pair: list[VoronoiClusters]) -> None:
    for found, label, style in zip(pair, ("simulations", "Eq. 2"), ("-", "--"), strict=True):
        ax.ecdf(found.table["volume"] / 1e6, label=label, linestyle=style)
    ax.set(xlabel="cluster volume (10⁶ nm³)", ylabel="cumulative share")
    ax.legend(frameon=False)


def run(settings: Settings) -> Findings:
    simulated, analytic = fig4 = both_ways(balls(settings.rng), 50, settings)
    across, n_sim = settings.size(quick=10, full=33), settings.size(quick=19, full=50)
    fig5 = both_ways(pores(across, settings.rng), n_sim, settings)
    shift = math.log(analytic.sizes.threshold / simulated.sizes.threshold)
    claims = [
        FIG_2.stand_in(
            "count", "Clusters found", 20, simulated.n_clusters, Criterion(20, 0, "a count"), BALLS
        ),
        FIG_4.stand_in(
            "thresholds",
            "The logarithm of the ratio of the thresholds from Eq. 2 and from 50 simulations",
            "0.312 and 0.307",
            shift,
            resolution(analytic.sizes.threshold),
            BALLS,
        ),
        FIG_4.stand_in(
            "volumes",
            "The mean relative gap between a cluster's two volumes is below that of the thresholds",
            "under 0.01, for 0.016",
            volume_gap(simulated, analytic),
            Criterion(abs(shift), 0, "the gap between the thresholds", "<"),
            f"{BALLS} The paper's 1% is no general bound: here the gap is mostly 1 to 2%.",
        ),
        same_volumes(FIG_4, 0.818, fig4, BALLS),
        FIG_5.stand_in(
            "count",
            "The ratio of the numbers of clusters from Eq. 2 and from simulations",
            "1,112 and 1,108",
            fig5[1].n_clusters / fig5[0].n_clusters,
            Criterion(1, 4 / 1108, "the published gap"),
            PORES,
        ),
        same_volumes(FIG_5, 0.788, fig5, PORES),
    ]

    figure, axes = panels(3, 2)
    for (left, middle, right), pair in zip((axes[:3], axes[3:]), (fig4, fig5), strict=True):
        pair[0].plot(left)
        pair[0].sizes.plot(middle)
        middle.plot(pair[1].sizes.size, pair[1].sizes.expected, ":", color="C2", label="Eq. 2")
        middle.legend(frameon=False, fontsize="small", loc="upper left")
        draw_volumes(right, pair)
    caption = "Figs. 2 and 4 (above) and 5 (below), on stand-ins: clusters, threshold and volumes."
    return Findings(claims, [Plate("levet-fig4", caption, figure)])

"""Figs. S1-S4: the precision and the cost of the paper's two ways to measure a neighbourhood."""

from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from ppa_core import Box, Mask, Mesh
from ppa_core.plotting import panels
from ppa_core.types import Floats
from ppa_validation.claims import Claim, Criterion, exactly, furthest
from ppa_validation.montecarlo import FALSE_FAILURE, worst_score
from ppa_validation.studies.martinez import setting
from ppa_validation.studies.martinez.setting import source
from ppa_validation.study import Findings, Plate, Settings

FIG_S1, FIG_S2, FIG_S3, FIG_S4 = (source(f"figS{k}", f"Fig. S{k}") for k in (1, 2, 3, 4))

REGION, GAP = Box((0, 0, 0), (200, 200, 200)), 5
CENTRE = np.array([[100.5, 100.5, GAP]])
RADII, WIDTHS, SAMPLES = np.arange(2.0, 78, 3), (3, 6, 9, 12), (10, 100, 1000)
# No two runs take the same time, so only benchmarks/speed/neighbourhoods.py times these.
TIMES = "The paper plots running times, and ours are in docs/benchmarks.md."
BALL_RADIUS, FRAME = 40, Box((-42,) * 3, (42,) * 3)


def exact_volume(r: Floats) -> Floats:
    """A ball less the cap beyond a plane."""
    height = (r - GAP).clip(0)
    return np.asarray(4 * np.pi / 3 * r**3 - np.pi * height**2 * (3 * r - height) / 3)


def errors(window: Mask | Mesh, centres: Floats, width: float | None, **options: Any) -> Floats:
    """Eq. 14, in percent: for balls, or for shells of this width."""
    inner, outer = (
        (0 * RADII, RADII) if width is None else ((RADII - width / 2).clip(0), RADII + width / 2)
    )
    found = window.ball_volume(centres, outer, inner=inner, **options)
    return np.asarray(100 * (found / (exact_volume(outer) - exact_volume(inner)) - 1))


def run(settings: Settings) -> Findings:
    mask, mesh = setting.as_mask(REGION), setting.box_mesh(REGION)
    parts = [membership(settings), monte_carlo(mesh, settings), voxels(mask), cost(mask, mesh)]
    return Findings(
        [claim for claims, _ in parts for claim in claims], [plate for _, plate in parts]
    )


def ball() -> tuple[Mask, Mesh]:
    """The region of Fig. S1, as an array and as a surface."""
    z, y, x = np.ogrid[-42:43, -42:43, -42:43]
    corners = FRAME.spread(4096)
    return (
        Mask(x**2 + y**2 + z**2 <= BALL_RADIUS**2, origin=-42),
        setting.as_mesh(BALL_RADIUS * corners / np.linalg.norm(corners, axis=1, keepdims=True)),
    )


def membership(settings: Settings) -> tuple[list[Claim], Plate]:
    mask, mesh = ball()
    points = FRAME.sample(100_000, settings.rng)
    beyond = np.linalg.norm(points, axis=1) - BALL_RADIUS
    inside = {"array": mask.contains(points), "surface": mesh.contains(points)}
    claim = FIG_S1.holds(
        "agree",
        "Furthest that a point on which array and surface disagree lies from the true sphere",
        "both serve",
        furthest(beyond[inside["array"] != inside["surface"]]),
        Criterion(0, np.sqrt(3) / 2, "half the diagonal of a voxel"),
    )

    figure, (ax,) = panels()
    edges = np.linspace(-1.5, 1.5, 31)
    for name, accepted in inside.items():
        share = np.histogram(beyond[accepted], edges)[0] / np.histogram(beyond, edges)[0]
        ax.plot((edges[:-1] + edges[1:]) / 2, share, ".-", label=name)
    setting.mark(ax, -np.sqrt(3) / 2, np.sqrt(3) / 2)
    ax.set(xlabel="distance beyond the sphere (voxels)", ylabel="share of particles found inside")
    ax.legend(frameon=False, fontsize="small")
    caption = (
        "Fig. S1. Testing whether particles are inside a ball. The dotted lines are half the "
        f"diagonal of a voxel from its surface. {TIMES}"
    )
    return [claim], Plate("martinez-figS1", caption, figure)


def monte_carlo(mesh: Mesh, settings: Settings) -> tuple[list[Claim], Plate]:
    repeats = settings.size(quick=100, full=1000)
    sampled = partial(
        errors, mesh, CENTRE.repeat(repeats, axis=0), method="monte-carlo", rng=settings.rng
    )
    found = {(width, n): sampled(width, samples=n) for width in (None, 6) for n in SAMPLES}
    cut = RADII > 2 * GAP
    best = np.hstack([found[width, SAMPLES[-1]][:, cut] for width in (None, 6)])
    many = settings.size(quick=2000, full=10_000)
    few_points, many_points = (
        mesh.ball_volume(
            CENTRE.repeat(many, axis=0),
            RADII[-1:],
            method="monte-carlo",
            samples=n,
            rng=settings.rng,
        )
        for n in (SAMPLES[0], SAMPLES[-1])
    )
    spread = few_points.std(ddof=1) / many_points.std(ddof=1)
    expected = np.sqrt(SAMPLES[-1] / SAMPLES[0])
    margin = expected * (np.sqrt(stats.f.isf(FALSE_FAILURE / 2, many - 1, many - 1)) - 1)
    error = expected / np.sqrt(many)
    claims = [
        FIG_S2.holds(
            "unbiased",
            "Largest mean error of the Monte Carlo volumes, in standard errors",
            "performs well",
            *worst_score(best, np.zeros(1), "a volume, in percent"),
        ),
        FIG_S2.holds(
            "spread",
            "Their spread with 10 points over that with 1000",
            "decreases",
            spread,
            Criterion(expected, margin, "Monte Carlo error: a ratio of variances", error=error),
        ),
    ]

    figure, axes = panels(2)
    for ax, width in zip(axes, (None, 6), strict=True):
        for n in SAMPLES:
            ax.fill_between(
                RADII,
                *np.percentile(found[width, n], [5, 95], axis=0),
                alpha=0.7,
                label=f"{n} points",
            )
        ax.set(
            title="shell of width 6" if width else "ball", xlabel="r (voxels)", ylabel="error (%)"
        )
        ax.legend(frameon=False, fontsize="small", loc="lower left")
    caption = (
        f"Fig. S2. The 5-95% range of the error of Monte Carlo volumes, {GAP} voxels from a plane."
    )
    return claims, Plate("martinez-figS2", caption, figure)


def voxels(mask: Mask) -> tuple[list[Claim], Plate]:
    counted = {width: errors(mask, CENTRE, width, method="voxels")[0] for width in (None, *WIDTHS)}
    claim = FIG_S3.holds(
        "small",
        "Largest error of voxel counting for balls from r = 20 on, in percent",
        "very precise",
        furthest(counted[None][RADII >= 20]),
        Criterion(0, 1, '"very precise", read as 1%'),
        f"Below r = 10 the error reaches {furthest(counted[None][RADII < 10]):.0f}%.",
    )

    figure, (ax,) = panels()
    for width, values in counted.items():
        ax.plot(
            RADII, values, ".-", linewidth=0.8, label=f"shell of width {width}" if width else "ball"
        )
    ax.set(xlabel="r (voxels)", ylabel="error (%)")
    ax.legend(frameon=False, fontsize="small")
    caption = f"Fig. S3. The error of counting voxels, {GAP} voxels from a plane."
    return [claim], Plate("martinez-figS3", caption, figure)


def cost(mask: Mask, mesh: Mesh) -> tuple[list[Claim], Plate]:
    worst = furthest(
        np.ravel([errors(w, CENTRE, width) for w in (mask, mesh) for width in (None, *WIDTHS)])
    )
    claim = FIG_S4.holds(
        "boundary",
        "Largest error, in percent, of the boundary integral that replaces both algorithms",
        "analytic volume",
        worst,
        exactly(0),
    )

    figure, (ax,) = panels()
    # A mask's faces are rectangles along the axes, so clipping finds the nearest point of each.
    faces = mask.boundary.faces
    gaps = np.linalg.norm(CENTRE.clip(faces.min(axis=1), faces.max(axis=1)) - CENTRE, axis=1)
    for label, terms in (
        ("Monte Carlo: random points", np.full(len(RADII), SAMPLES[-1])),
        ("voxel counting: voxels", mask.ball_volume(CENTRE, RADII, method="voxels")[0]),
        ("boundary integral: faces", (gaps < RADII[:, None]).sum(axis=1)),
    ):
        ax.plot(RADII, terms, ".-", label=label)
    ax.set_yscale("symlog", linthresh=1, linscale=0.5)
    ax.set(xlabel="r (voxels)", ylabel="terms in the volume of one ball", ylim=(-0.3, 1e8))
    ax.legend(frameon=False, fontsize="small", loc="upper left")
    caption = (
        f"Fig. S4. The work for one ball, {GAP} voxels from a plane: the terms that each method "
        f"adds up. Terms differ in cost, and our count takes a row of voxels at once. {TIMES}"
    )
    return [claim], Plate("martinez-figS4", caption, figure)

"""Fig. 7: four clusters on a cropped spherical shell, by geodesic and by Euclidean distance."""

from functools import partial

import numpy as np

from ppa_core import Mask, Pattern
from ppa_core.plotting import panels
from ppa_core.types import Floats
from ppa_estimators import pair_correlation, ripley_h
from ppa_sim import HardCore, ShellClusters
from ppa_validation import landmarks
from ppa_validation.claims import Criterion, exactly, furthest
from ppa_validation.montecarlo import critical_score
from ppa_validation.studies.martinez import setting
from ppa_validation.studies.martinez.setting import WIDTH, N, source, within_a_step
from ppa_validation.study import Findings, Plate, Settings

EQ_16 = source("eq", "Eq. 16")
FIG_7 = source("fig7", "Fig. 7")

SHELL_RADIUS, HEIGHT = 50, 33
RADII = np.arange(7.0, np.pi * SHELL_RADIUS, 6)
CLUSTERED = ShellClusters(N, radius=0.5, shell_radius=SHELL_RADIUS, sigma=0.25)


def cropped_shell(thickness: float) -> Mask:
    z, y, x = np.ogrid[-(HEIGHT // 2) : HEIGHT // 2 + 1, -55:56, -55:56]
    inside = np.abs(np.sqrt(x**2 + y**2 + z**2) - SHELL_RADIUS) <= thickness / 2
    return Mask(inside, origin=(-55, -55, -(HEIGHT // 2)))


def l_and_g(metric: str, pattern: Pattern) -> Floats:
    """g is O over the intensity."""
    l_curve = ripley_h(pattern, RADII, metric=metric, correction="volume")
    g = pair_correlation(pattern, RADII, width=WIDTH, metric=metric, correction="volume")
    return np.array([l_curve.values, g.values])


def run(settings: Settings) -> Findings:
    thickness = settings.size(quick=3, full=6)
    shell, nulls = cropped_shell(thickness), settings.size(quick=5, full=100)
    patterns = [CLUSTERED.sample(shell, settings.rng) for _ in range(5)]
    geodesic, euclidean = (
        np.array([l_and_g(m, p) for p in patterns]) for m in ("geodesic", "euclidean")
    )
    null = settings.simulate(partial(l_and_g, "geodesic"), HardCore(N, radius=0.5), shell, nulls)

    (l_values, g_values), note = geodesic.mean(axis=0), f"The shell is {thickness} voxels thick."
    rise, straight_rise = (
        landmarks.crossing(RADII, curves[:, 0].mean(axis=0), rising=True)
        for curves in (geodesic, euclidean)
    )
    found = {
        "l_peak": (
            "Where the geodesic L first peaks",
            20,
            landmarks.peak(RADII, l_values, stop=60),
        ),
        "l_falls": (
            "Where it falls through zero",
            40,
            landmarks.crossing(RADII, l_values, rising=False),
        ),
        "l_rises": ("Where it rises through zero", 80, rise),
        "o_peak": (
            "Where the geodesic O peaks again",
            80,
            landmarks.peak(RADII, g_values, 50, 110),
        ),
    }
    # The pairs in a shell are nearly a Poisson count, which gives the error without replicates.
    pairs = nulls * N * (N - 1) / 2 * WIDTH / (np.pi * SHELL_RADIUS) / 2
    populated = np.pi * (SHELL_RADIUS - thickness / 2) > RADII + WIDTH  # short of the antipode
    claims = [
        FIG_7.holds(key, statement, published, value, within_a_step(published, RADII), note)
        for key, (statement, published, value) in found.items()
    ] + [
        FIG_7.holds(
            "shift",
            "Where the Euclidean L rises through zero, less where the geodesic one does",
            "shifts shorter",
            straight_rise - rise,
            Criterion(0, 0.02 * rise, "the error of a geodesic, 2%", "<"),
            note,
        ),
        FIG_7.holds(
            "flat",
            "Largest relative gap between the null's mean geodesic O and the intensity",
            "almost flat",
            furthest(null[:, 1, populated].mean(axis=0) - 1),
            Criterion(
                0,
                critical_score(int(pairs), len(RADII)) / np.sqrt(pairs),
                "Monte Carlo error: Poisson",
            ),
            note,
        ),
        EQ_16.corrects(
            "16",
            "Largest distance of a particle from the centre of the shell",
            "not constant",
            np.linalg.norm(patterns[0].points, axis=1).max(),
            exactly(SHELL_RADIUS),
            'In the text used, "sin φ" stands for sin θ, which puts the points off the sphere.',
        ),
    ]

    figure, (points, *axes) = panels(3)
    patterns[0].plot(points).set(xlabel="x (voxels)", ylabel="y (voxels)")
    for k, (ax, label) in enumerate(
        zip(axes, ("L(r) - r (voxels)", "O(r) / intensity"), strict=True)
    ):
        setting.draw_against_null(ax, RADII, geodesic[:, k], null[:, k], "geodesic")
        ax.plot(RADII, euclidean[:, k].mean(axis=0), "--", label="Euclidean")
        ax.set(ylabel=label, ylim=(None, 1.5 * np.nanmax(geodesic[:, k].mean(axis=0))))
        ax.legend(frameon=False, fontsize="small", ncols=2)
    caption = f"Fig. 7. The mean of 5 patterns against {nulls} geodesic CSRV simulations. {note}"
    return Findings(claims, [Plate("martinez-fig7", caption, figure)])

"""Fig. 7: four clusters on a cropped spherical shell, by geodesic and by Euclidean distance."""

from functools import partial

import numpy as np

from ppa_core import Mask, Pattern
from ppa_core.plotting import panels
from ppa_core.types import Floats
from ppa_estimators import pair_correlation, ripley_h
from ppa_sim import HardCore, ShellClusters
from ppa_validation import landmarks
from ppa_validation.claims import Claim, Criterion, exactly, furthest
from ppa_validation.montecarlo import critical_score, of_mean, standard_error, within_error
from ppa_validation.studies.martinez import setting
from ppa_validation.studies.martinez.setting import WIDTH, N, source, within_a_step
from ppa_validation.study import Findings, Plate, Settings

EQ_16 = source("eq", "Eq. 16")
FIG_7 = source("fig7", "Fig. 7")

SHELL_RADIUS, HEIGHT = 50, 33
RADII = np.arange(7.0, np.pi * SHELL_RADIUS, 6)
CLUSTERED = ShellClusters(N, radius=0.5, shell_radius=SHELL_RADIUS, sigma=0.25)
PUBLISHED = [
    ("l_peak", "Where the geodesic L first peaks", 20),
    ("l_falls", "Where it falls through zero", 40),
    ("l_rises", "Where it rises through zero", 80),
    ("o_peak", "Where the geodesic O peaks again", 80),
]


def cropped_shell(thickness: float) -> Mask:
    z, y, x = np.ogrid[-(HEIGHT // 2) : HEIGHT // 2 + 1, -55:56, -55:56]
    inside = np.abs(np.sqrt(x**2 + y**2 + z**2) - SHELL_RADIUS) <= thickness / 2
    return Mask(inside, origin=(-55, -55, -(HEIGHT // 2)))


def l_and_g(metric: str, pattern: Pattern) -> Floats:
    """g is O over the intensity. Both are NaN where no straight line in the shell is that long."""
    r = RADII if metric == "geodesic" else RADII[RADII < 2 * SHELL_RADIUS + 2 * WIDTH]
    l_curve = ripley_h(pattern, r, metric=metric, correction="volume")
    g = pair_correlation(pattern, r, width=WIDTH, metric=metric, correction="volume")
    beyond = (0, 0), (0, len(RADII) - len(r))
    return np.pad([l_curve.values, g.values], beyond, constant_values=np.nan)


def fig_7_landmarks(mean: Floats) -> list[float]:
    """Those of `PUBLISHED`, and the shift of the third by the Euclidean metric."""
    l_values, g_values, straight, _ = mean
    rise = landmarks.crossing(RADII, l_values, rising=True)
    return [
        landmarks.peak(RADII, l_values, stop=60),
        landmarks.crossing(RADII, l_values, rising=False),
        rise,
        landmarks.peak(RADII, g_values, 50, 110),
        landmarks.crossing(RADII, straight, rising=True) - rise,
    ]


def flat(shell: Mask, thickness: float, settings: Settings) -> Claim:
    """One dense pattern: the cost grows with the count, and the pairs with its square."""
    n = settings.size(quick=1500, full=3000)
    pattern = HardCore(n, radius=0.5).sample(shell, settings.rng)
    r = RADII[np.pi * (SHELL_RADIUS - thickness / 2) > RADII + WIDTH]  # the shell ends there
    g = pair_correlation(pattern, r, width=WIDTH, metric="geodesic", correction="volume").values
    # The pairs in a ring are nearly a Poisson count, which gives the error without replicates.
    pairs = n * (n - 1) / 2 * WIDTH / (np.pi * SHELL_RADIUS) / 2
    error = pairs**-0.5
    tolerance = critical_score(int(pairs), len(r)) * error
    return FIG_7.holds(
        "flat",
        "Largest relative gap between the null's geodesic O and the intensity",
        "almost flat",
        furthest(g - 1),
        Criterion(0, tolerance, "Monte Carlo error: Poisson", error=error),
        f"{n} particles, in a shell {thickness} voxels thick.",
    )


def on_the_sphere(pattern: Pattern, rng: np.random.Generator) -> Claim:
    theta, phi = rng.normal([np.pi / 2, 0], CLUSTERED.sigma, (N, 2)).T
    printed = [np.cos(phi) * np.sin(phi), np.sin(phi) * np.sin(phi), np.cos(theta)]
    radii = SHELL_RADIUS * np.linalg.norm(printed, axis=0)
    return EQ_16.corrects(
        "16",
        "The distance of the particles from the centre of the shell, where it is furthest from 50",
        within_error(radii.mean(), float(standard_error(radii)), N),
        furthest(np.linalg.norm(pattern.points, axis=1), target=SHELL_RADIUS),
        exactly(SHELL_RADIUS),
        'In the text used, "sin φ" stands for sin θ, which puts the points off the sphere. The '
        "published value is their mean distance by that formula.",
    )


def run(settings: Settings) -> Findings:
    thickness = settings.size(quick=3, full=6)
    shell, nulls = cropped_shell(thickness), settings.size(quick=3, full=100)
    patterns = [CLUSTERED.sample(shell, settings.rng) for _ in range(5)]
    geodesic, euclidean = (
        np.array([l_and_g(m, p) for p in patterns]) for m in ("geodesic", "euclidean")
    )
    null = settings.simulate(partial(l_and_g, "geodesic"), HardCore(N, radius=0.5), shell, nulls)

    note = f"The shell is {thickness} voxels thick."
    found, errors = of_mean(fig_7_landmarks, np.hstack([geodesic, euclidean]), settings.rng)
    claims = [
        FIG_7.holds(key, statement, place, value, within_a_step(place, RADII, error), note)
        for (key, statement, place), value, error in zip(PUBLISHED, found, errors, strict=False)
    ] + [
        FIG_7.holds(
            "shift",
            "Where the Euclidean L rises through zero, less where the geodesic one does",
            "shifts shorter",
            found[-1],
            Criterion(0, 0.02 * found[2], "the error of a geodesic, 2%", "<", errors[-1]),
            note,
        ),
        flat(shell, thickness, settings),
        on_the_sphere(patterns[0], settings.rng),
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

"""Fig. 4: the model that fits a disk pattern best need not be the disk."""

import numpy as np

from ppa_core import Box, Pattern
from ppa_core.plotting import panels
from ppa_estimators import ClusterFit, fit_cluster_model
from ppa_sim import ClusterProcess
from ppa_theory import cluster_model
from ppa_validation.montecarlo import mean_against
from ppa_validation.studies.shivanandan.published import LABELS, source
from ppa_validation.study import Findings, Plate, Settings

FIG_4 = source("fig4", "Fig. 4")

WINDOW = Box((0, 0), (1, 1))
PROCESS = ClusterProcess("disk", kappa=50, scale=0.05, mu=10)
MODELS = ("gaussian", "disk", "cauchy", "vargamma")
WIDTH = 0.01
RADII = np.arange(0.5, 25) * WIDTH
SUBSTITUTE = (
    "The paper's pattern is unpublished. Its κ = 50 and R = 0.05 are simulated here with μ = 10, "
    "and g is fitted up to r = 0.25."
)


def fit_all(pattern: Pattern) -> list[ClusterFit]:
    return [fit_cluster_model(pattern, name, RADII, statistic="g", width=WIDTH) for name in MODELS]


def best_model(pattern: Pattern) -> int:
    """The index of the best of the fits that converged, or -1."""
    contrasts = [fit.contrast if fit.converged else np.inf for fit in fit_all(pattern)]
    return int(np.argmin(contrasts)) if min(contrasts) < np.inf else -1


def run(settings: Settings) -> Findings:
    n = settings.size(quick=250, full=1000)
    winners = settings.simulate(best_model, PROCESS, WINDOW, n)
    wrong = ((winners != MODELS.index("disk")) & (winners >= 0)).astype(float)
    p = cluster_model("disk").p(40.64 * 0.052**2)  # the caption's fitted κ and R
    claims = [
        FIG_4.printed("p", "p of the fitted disk model", "1.44", p),
        FIG_4.printed("radius", "The cluster radius from r_a = 0.072 and that p", ".05", 0.072 / p),
        FIG_4.stand_in(
            "wrong_model",
            "Share of disk patterns that another model fits best",
            "it can happen",
            *mean_against(0, wrong, ">"),
            f"{SUBSTITUTE} No fit converged for {np.count_nonzero(winners < 0)} of {n} patterns.",
        ),
    ]

    figure, (points, curves, shares) = panels(3)
    pattern = PROCESS.sample(WINDOW, settings.rng)
    pattern.plot(points).set(xlabel="x (window sides)", ylabel="y (window sides)")
    fits = fit_all(pattern)
    for fit in fits:
        label = f"{LABELS[fit.name]}: κ = {fit.kappa:.1f}, $r_t$ = {fit.scale:.3f}"
        curves.plot(RADII, fit.fitted, label=label)
    curves.plot(RADII, fits[0].observed.values, "k.", label="observed")
    curves.set(xlabel="r (window sides)", ylabel="g(r)")
    curves.legend(frameon=False)
    heights = [np.mean(winners == k) for k in range(len(MODELS))]
    colours = [line.get_color() for line in curves.lines[: len(MODELS)]]
    shares.bar([LABELS[name] for name in MODELS], heights, color=colours)
    shares.set(xlabel="best-fitting model", ylabel=f"share of {n} disk patterns")
    caption = f"Fig. 4. One disk pattern, four fits to it, and how often each wins. {SUBSTITUTE}"
    return Findings(claims, [Plate("shivanandan-fig4", caption, figure)])

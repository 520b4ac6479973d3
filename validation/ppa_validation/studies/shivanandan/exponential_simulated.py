"""Figs. 5b and S4: points per cluster from Gaussian and from exponential fits to Gaussian data."""

from functools import partial
from itertools import product

import numpy as np
from matplotlib.axes import Axes

from ppa_core import Box, Pattern
from ppa_core.plotting import COLORS, panels
from ppa_core.types import Floats
from ppa_estimators import fit_cluster_model, fit_exponential_pcf
from ppa_sim import ClusterProcess
from ppa_theory import cluster_model
from ppa_validation.montecarlo import standard_error, within_error, worst_score
from ppa_validation.studies.shivanandan.published import source
from ppa_validation.study import Findings, Plate, Settings

FIG_5B = source("fig5b", "Fig. 5b")
FIG_S4 = source("figS4", "supplement, Fig. 4")

WINDOW = Box((0, 0), (1, 1))
KAPPA, SIGMAS, MUS, R_MAX, PATTERNS = 50, (0.002, 0.005), (10, 20, 40, 80), 6, 20
WIDTH = 0.1  # of a shell, in units of σ
SUBSTITUTE = (
    f"The paper's parameters are unpublished. Here κ = {KAPPA}, σ is in {SIGMAS} and μ in {MUS}, "
    f"with {PATTERNS} patterns each in the unit square and g fitted up to {R_MAX}σ."
)


def points_per_cluster(sigma: float, pattern: Pattern) -> list[float]:
    """N from each fit. One that does not converge gives NaN, which fails the claim."""
    width = WIDTH * sigma
    r = np.arange(0.5, R_MAX / WIDTH) * width
    gaussian = fit_cluster_model(pattern, "gaussian", r, statistic="g", power=1, width=width)
    exponential = fit_exponential_pcf(pattern, r, width=width)
    return [
        gaussian.parameters["mu"] if gaussian.converged else np.nan,
        exponential.points_per_cluster if exponential.converged else np.nan,
    ]


def run(settings: Settings) -> Findings:
    ratios = np.empty((PATTERNS, len(SIGMAS), len(MUS), 2))  # the estimated over the true N
    for (i, sigma), (j, mu) in product(enumerate(SIGMAS), enumerate(MUS)):
        process = ClusterProcess("gaussian", kappa=KAPPA, scale=sigma, mu=mu)
        measure = partial(points_per_cluster, sigma)
        ratios[:, i, j] = settings.simulate(measure, process, WINDOW, PATTERNS) / mu

    bias = cluster_model("gaussian").exponential_fit(R_MAX).l
    largest = ratios[:, 0, -1]  # the theory is for clusters that are small beside the window
    mean, error = largest.mean(axis=0), standard_error(largest)
    claims = [
        FIG_5B.stand_in(
            "gaussian",
            "Estimated over true N from the Gaussian fit, at the largest N and smallest σ",
            "accurate",
            mean[0],
            within_error(1, error[0], len(largest)),
            SUBSTITUTE,
        ),
        FIG_5B.stand_in(
            "exponential",
            "Estimated over true N from the exponential fit, at the largest N and smallest σ",
            1.48,
            mean[1],
            within_error(bias, error[1], len(largest)),
            SUBSTITUTE,
        ),
        FIG_S4.stand_in(
            "all",
            "Largest gap between mean N and theory over all σ, N and both fits, in standard errors",
            "broadly agree",
            *worst_score(ratios, np.array([1, bias]), "N"),
            SUBSTITUTE,
        ),
    ]

    main, (ax,) = panels()
    draw(ax, ratios.reshape(-1, len(MUS), 2), bias, bars=False)
    supplement, axes = panels(len(SIGMAS))
    for i, ax in enumerate(axes):
        draw(ax, ratios[:, i], bias, bars=True)
        ax.set_title(f"σ = {SIGMAS[i]}")
    caption = "Mean estimated points per cluster for Gaussian clusters"
    plates = [
        Plate("shivanandan-fig5b", f"Fig. 5b. {caption}. {SUBSTITUTE}", main),
        Plate("shivanandan-figS4", f"Fig. S4. {caption}, ± one standard deviation.", supplement),
    ]
    return Findings(claims, plates)


def draw(ax: Axes, ratios: Floats, bias: float, *, bars: bool) -> None:
    true = np.array(MUS)
    for k, (name, slope) in enumerate((("Gaussian fit", 1), ("exponential fit", bias))):
        estimates, colour = ratios[..., k] * true, COLORS[k]
        spread = estimates.std(axis=0, ddof=1) if bars else None
        ax.errorbar(true, estimates.mean(axis=0), spread, fmt="o", color=colour, label=name)
        ax.plot(true, slope * true, color=colour, linewidth=0.8, label=f"theory, slope {slope:.3g}")
    ax.set(xlabel="true points per cluster", ylabel="estimated points per cluster")
    ax.legend(frameon=False)

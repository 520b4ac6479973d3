"""Figs. 2 and S1: r_a of simulated patterns against the theory."""

from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
from matplotlib.axes import Axes

from ppa_core import Box, Pattern
from ppa_core.plotting import panels
from ppa_core.types import Floats
from ppa_estimators import aggregation_radius
from ppa_sim import ClusterProcess
from ppa_theory import cluster_model
from ppa_validation.claims import Claim, Criterion, furthest
from ppa_validation.montecarlo import standard_error, within_error
from ppa_validation.studies.shivanandan.published import LABELS, source
from ppa_validation.study import Findings, Plate, Settings

FIG_2 = source("fig2", "Fig. 2")
FIG_S1 = source("figS1", "supplement, Fig. 1")

WINDOW = Box((0, 0), (1, 1))
KAPPAS, SCALES, MU, PATTERNS = (25, 50, 100), (0.005, 0.01, 0.02, 0.04), 20, 100
REACH = {"disk": 3, "gaussian": 6}  # the largest radius, in units of the scale
SUBSTITUTE = (
    f"The paper's parameters are unpublished. Here κ is in {KAPPAS}, the scale in {SCALES} and "
    f"μ = {MU}, in the unit square, with r up to {REACH['disk']}R or {REACH['gaussian']}σ."
)


@dataclass(frozen=True)
class Setting:
    """The true p of one process, and the p̂ of each of its patterns."""

    kappa: float
    scale: float
    theory: float
    estimates: Floats

    @property
    def errors(self) -> Floats:
        return self.estimates / self.theory - 1


def estimate_p(scale: float, reach: int, pattern: Pattern) -> float:
    return aggregation_radius(pattern, scale * np.arange(100 * reach + 1) / 100).radius / scale


def run(settings: Settings) -> Findings:
    results: dict[str, list[Setting]] = {name: [] for name in REACH}
    for name, kappa, scale in product(REACH, KAPPAS, SCALES):
        process = ClusterProcess(name, kappa=kappa, scale=scale, mu=MU)
        measure = partial(estimate_p, scale, REACH[name])
        theory = float(cluster_model(name).p(kappa * scale**2))
        estimates = settings.simulate(measure, process, WINDOW, PATTERNS)
        results[name].append(Setting(kappa, scale, theory, estimates))
    return Findings(
        [claim for name in results for claim in check(name, results[name])], plates(results)
    )


def check(name: str, results: list[Setting]) -> list[Claim]:
    label = LABELS[name]
    small, large = (
        np.concatenate([s.errors for s in results if s.scale == scale])
        for scale in (SCALES[0], SCALES[-1])
    )
    # A rare distant peak dominates the mean squared error, so compare the errors pair by pair.
    worse = np.mean(np.abs(large) > np.abs(small))
    # p̂ is biased in a finite window, and least so with many small clusters.
    finest = next(s.errors for s in results if (s.kappa, s.scale) == (KAPPAS[-1], SCALES[0]))
    worst = furthest(abs(s.errors.mean()) / s.errors.std(ddof=1) for s in results)
    return [
        FIG_2.stand_in(
            f"{name}.mean",
            f"{label} mean p̂ over the theoretical p, for the most and smallest clusters",
            "they agree",
            1 + finest.mean(),
            within_error(1, float(standard_error(finest)), PATTERNS),
            SUBSTITUTE,
        ),
        FIG_2.stand_in(
            f"{name}.error",
            f"{label} share of cases where p̂ errs more at the largest scale than at the smallest",
            "error grows with scale",
            worse,
            within_error(0.5, 0.5 / np.sqrt(len(small)), len(small), ">"),
            SUBSTITUTE,
        ),
        FIG_S1.stand_in(
            name,
            f"{label} largest gap between mean p̂ and theory, in standard deviations of p̂",
            "broadly agree",
            worst,
            Criterion(
                0, 1, "the figure's error bars of one standard deviation", error=PATTERNS**-0.5
            ),
            SUBSTITUTE,
        ),
    ]


def plates(results: dict[str, list[Setting]]) -> list[Plate]:
    main, axes = panels(2, 2)
    supplement, bar_axes = panels(2)
    for column, (name, found) in enumerate(results.items()):
        draw_means(axes[column], name, found, bars=False)
        draw_means(bar_axes[column], name, found, bars=True)
        ax = axes[2 + column]
        for kappa in KAPPAS:
            rmse = [np.sqrt(np.mean(s.errors**2)) for s in found if s.kappa == kappa]
            ax.plot(SCALES, rmse, "o-", label=f"κ = {kappa}")
        ax.set(title=LABELS[name], xlabel="$r_t$ (window sides)", ylabel="RMSE of $\\hat p$ / $p$")
        ax.legend(frameon=False)
    caption = f"p = r_a / r_t from theory, and its mean over {PATTERNS} simulations"
    return [
        Plate("shivanandan-fig2", f"Fig. 2. {caption}; below, its error. {SUBSTITUTE}", main),
        Plate("shivanandan-figS1", f"Fig. S1. {caption}, ± one standard deviation.", supplement),
    ]


def draw_means(ax: Axes, name: str, results: list[Setting], *, bars: bool) -> None:
    crowding = np.geomspace(4e-4, 0.25, 100)
    ax.semilogx(crowding, cluster_model(name).p(crowding), "k", linewidth=1, label="theory")
    for kappa in KAPPAS:
        estimates = np.array([s.estimates for s in results if s.kappa == kappa])
        spread = estimates.std(axis=1, ddof=1) if bars else None
        x = kappa * np.square(SCALES)
        ax.errorbar(x, estimates.mean(axis=1), spread, fmt="o", capsize=2, label=f"κ = {kappa}")
    ax.set(title=LABELS[name], xlabel=r"crowding $\kappa r_t^2$", ylabel="$p = r_a / r_t$")
    ax.legend(frameon=False)

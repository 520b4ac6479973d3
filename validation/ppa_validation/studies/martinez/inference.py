"""Section 2.1.4: how often the 5-95% band and the Kolmogorov-Smirnov rule reject random points."""

import math

import numpy as np
from scipy import stats
from scipy.spatial.distance import pdist, squareform

from ppa_core import Pattern
from ppa_core.plotting import panels
from ppa_core.types import Floats, Ints
from ppa_estimators import Curve, ripley_h
from ppa_estimators.inference.envelope import rank_envelope
from ppa_estimators.inference.kolmogorov import compare_distances
from ppa_estimators.nearest.distances import nearest_distances
from ppa_sim import CSR
from ppa_validation.claims import Criterion
from ppa_validation.montecarlo import FALSE_FAILURE
from ppa_validation.studies.martinez.setting import RADII, SIMULATIONS, TOMOGRAM, N, source
from ppa_validation.study import Findings, Plate, Settings

BAND, RULE = source("eq13", "Eq. 13"), source("eq12", "Eq. 12")
ALPHA, KS_SIMULATIONS = 0.05, 20  # as in Fig. 8


def by_toolkit(pattern: Pattern) -> Floats:
    """H, and then the sorted nearest distances."""
    h = ripley_h(pattern, RADII, correction="volume").values
    return np.append(h, np.sort(nearest_distances(pattern, None, "euclidean")))


def by_definition(pattern: Pattern) -> Floats:
    """Eq. 4 but for a factor, and the nearest distances, from the table of all distances."""
    distances = pdist(pattern.points)
    counts = np.sort(distances).searchsorted(RADII, "right")
    nearest = (squareform(distances) + np.diag(np.full(N, np.inf))).min(axis=1)
    return np.append(counts / TOMOGRAM.ball_volume(pattern.points, RADII).sum(axis=0), nearest)


def trials(rows: Floats, n_sim: int, rng: np.random.Generator) -> list[Ints]:
    """For each row in turn, the numbers of that row and of `n_sim` others as its simulations."""
    others = (1 + rng.choice(len(rows) - 1, n_sim, replace=False) for _ in rows)
    return [(k + np.append(0, steps)) % len(rows) for k, steps in enumerate(others)]


def toolkit_rates(rows: Floats, rng: np.random.Generator) -> dict[str, float]:
    h, distances = np.hsplit(rows, [len(RADII)])
    example, found = CSR(N).sample(TOMOGRAM, rng), []
    for chosen in trials(rows, SIMULATIONS, rng):
        curve = Curve("H", RADII, h[chosen[0]], 0 * RADII)
        test = rank_envelope(curve, h[chosen[1:]], 2 * ALPHA)  # its pointwise band is 5-95%
        leaves = (curve.values < test.pointwise.lower) | (curve.values > test.pointwise.upper)
        samples = list(distances[chosen[: 1 + KS_SIMULATIONS]])
        ks = compare_distances("G", samples, N, example, ALPHA, math.inf)
        found.append([bool(leaves.any()), test.p_value <= ALPHA, ks.rule_rejects, ks.significant])
    return dict(zip(("band", "global", "rule", "calibrated"), np.mean(found, axis=0), strict=True))


def literal_rates(rows: Floats, rng: np.random.Generator) -> dict[str, float]:
    k, distances = np.hsplit(rows, [len(RADII)])
    m, rank, found = KS_SIMULATIONS, round(ALPHA * SIMULATIONS), []
    for own, *others in trials(rows, SIMULATIONS, rng):
        lower, upper = np.sort(k[others], axis=0)[[rank - 1, -rank]]
        pooled = distances[others[:m]].ravel()
        gap = stats.ks_2samp(distances[own], pooled, method="asymp").statistic
        limit = math.sqrt(-(m + 1) / (2 * N * m) * math.log(ALPHA / 2))
        found.append([((k[own] < lower) | (k[own] > upper)).any(), gap > limit])
    return dict(zip(("band", "rule"), np.mean(found, axis=0), strict=True))


def near_rate(rate: float, n: int, routes: int = 1) -> Criterion:
    """Trials that borrow each other as simulations vary less than independent ones."""
    margin = (stats.binom.isf(FALSE_FAILURE / 2, n, rate) / n - rate) * math.sqrt(routes)
    return Criterion(rate, float(margin), f"Monte Carlo error: binomial, {n} patterns")


def run(settings: Settings) -> Findings:
    n = settings.size(quick=600, full=5000)
    ours = toolkit_rates(settings.simulate(by_toolkit, CSR(N), TOMOGRAM, n), settings.rng)
    theirs = literal_rates(settings.simulate(by_definition, CSR(N), TOMOGRAM, n), settings.rng)
    setting = "The settings of Fig. 5, with points that have no size."
    second = "The second route follows the equations literally, on other patterns."
    claims = [
        BAND.corrects(
            "band",
            "Share of random patterns whose L leaves the 5-95% band at some radius",
            near_rate(2 * ALPHA, n),
            ours["band"],
            near_rate(theirs["band"], n, routes=2),
            f"The band has its level at one radius, not over a range. {setting} {second}",
        ),
        BAND.holds(
            "global",
            "Share that the global test, which is reported in its place, rejects",
            ALPHA,
            ours["global"],
            near_rate(ALPHA, n),
        ),
        RULE.corrects(
            "rule",
            "Share of random patterns whose G the Kolmogorov-Smirnov rule rejects at 5%",
            near_rate(ALPHA, n),
            ours["rule"],
            near_rate(theirs["rule"], n, routes=2),
            f"Nearest distances are dependent: many come in mutual pairs. {setting} {second}",
        ),
        RULE.holds(
            "calibrated",
            "Share that the Monte Carlo test of the same distance, which is reported, rejects",
            ALPHA,
            ours["calibrated"],
            near_rate(ALPHA, n),
        ),
    ]

    figure, (ax,) = panels()
    names = ["5-95%\nband", "global\ntest", "K-S\nrule", "Monte Carlo\nK-S"]
    rates = np.array(list(ours.values()))
    ax.bar(names, rates, yerr=2 * np.sqrt(rates * (1 - rates) / n), label="measured")
    places = np.arange(len(names))
    ax.hlines([2 * ALPHA, *[ALPHA] * 3], places - 0.5, places + 0.5, "k", "--", label="nominal")
    ax.set_ylabel("share of random patterns rejected")
    ax.legend(frameon=False)
    caption = f"False alarms in {n} random patterns, ± two standard errors."
    return Findings(claims, [Plate("martinez-inference", caption, figure)])

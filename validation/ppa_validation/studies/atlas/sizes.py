"""Each estimator of cluster size, against each model, crowding and dimension."""

from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from ppa_core import Pattern
from ppa_core.plotting import panels
from ppa_core.types import Floats
from ppa_estimators import aggregation_radius, corrected_sizes, fit_cluster_model, normalized_k
from ppa_theory import cluster_model
from ppa_validation.claims import Claim, Criterion
from ppa_validation.montecarlo import FALSE_FAILURE
from ppa_validation.studies.atlas.setting import ATLAS, CELLS, DESCRIPTION, Cell, draw_table
from ppa_validation.study import Findings, Plate, Settings

COLUMNS = {
    "r_a": "$r_a$",
    "normalized": "peak of\nnormalised K",
    "length": "exponential\nlength",
    "peak": "corrected\npeak",
    "exponential": "corrected\nexponential",
    "gaussian": "corrected,\nas if Gaussian",
    "fit": "minimum\ncontrast",
}
BOUND = 0.05
#: Here H is so low and flat that many patterns show no peak, and the others miss the bound.
FAINT = (Cell(3, "cauchy", 0.05), Cell(3, "vargamma", 0.05))
ALL_CELLS = (*CELLS, *(replace(cell, clusters=1000) for cell in FAINT))

#: The estimates over the truth, by cell and column, with NaN where there was none.
Ratios = dict[Cell, dict[str, Floats]]


def quick_estimates(cell: Cell, pattern: Pattern) -> list[float]:
    """All columns but the last, over the truth. That is the half radius for the wrong model."""
    r = np.linspace(0, cell.r_max, 91)[1:]
    peaks = [aggregation_radius(pattern, r)]
    peaks += [normalized_k(pattern, r).peak()] if cell.dim == 2 else []
    raw = [peak.radius if peak.interior else np.nan for peak in peaks] + [np.nan] * (cell.dim - 2)
    models = list(dict.fromkeys([cell.model, "gaussian"]))
    sizes = corrected_sizes(pattern, cell.r_max, models=models, n_boot=0)
    peak, exponential = sizes[cell.model], sizes[cell.model, "exponential"]
    own = [exponential.raw.get("length", np.nan), peak.scale.value, exponential.scale.value]
    return [*raw, *own, sizes["gaussian"].radius.value]


def fitted_scale(cell: Cell, pattern: Pattern) -> float:
    r = np.linspace(0, cell.r_max, 31)[1:]
    fit = fit_cluster_model(pattern, cell.model, r, correction="ohser")
    return fit.scale if fit.converged else np.nan


def measure(settings: Settings) -> Ratios:
    n, n_fits, found = settings.size(quick=60, full=500), settings.size(quick=8, full=100), {}
    for cell in ALL_CELLS:
        setting = cell.process, cell.window
        samples = settings.simulate(partial(quick_estimates, cell), *setting, n)
        samples[:, -1] /= cluster_model(cell.model, cell.dim).quantile(0.5)
        fits = settings.simulate(partial(fitted_scale, cell), *setting, n_fits)
        found[cell] = dict(zip(COLUMNS, [*samples.T, fits], strict=True))
    return found


def median_bias(ratios: Floats) -> float:
    """That of the patterns that gave an estimate."""
    return float(np.nanmedian(ratios) - 1) if np.isfinite(ratios).any() else np.nan


def scatter(ratios: Floats) -> float:
    """Half the interquartile range: half of the estimates lie about this near their median."""
    return float(stats.iqr(ratios[np.isfinite(ratios)]) / 2)


def bias_range(ratios: Floats, comparisons: int) -> tuple[float, float]:
    """The least and the greatest size of the median bias that chance allows, by the sign test."""
    ordered = np.sort(ratios[np.isfinite(ratios)]) - 1
    rank = int(stats.binom.ppf(FALSE_FAILURE / (2 * comparisons), len(ordered), 0.5))
    lower, upper = (ordered[rank - 1], ordered[-rank]) if rank else (np.nan, np.nan)
    return float(np.max([lower, -upper, 0])), float(np.max([-lower, upper]))


def run(settings: Settings) -> Findings:
    found = measure(settings)
    claims = [
        check(found, dim, method)
        for dim in (2, 3)
        for method in ("peak", "exponential")
        for check in (over_all_cells, in_worst_cell)
    ]
    first = found[CELLS[0]]
    setting = (
        f"in percent, for {DESCRIPTION}. Each cell has {len(first['peak'])} patterns, and "
        f"{len(first['fit'])} for minimum contrast."
    )
    noise = "" if settings.full else " So few leave the medians noisy; --full pins them down."
    plates = [
        Plate(
            "atlas-sizes",
            f"The median bias of each estimate of the scale, {setting}{noise} “As if Gaussian” is "
            "the bias of the radius that holds half of a cluster.",
            draw_bias(found),
        ),
        Plate(
            "atlas-scatter",
            "The scatter of the estimates of the scale (half the interquartile range), and the "
            f"share of the patterns that gave none, {setting}",
            draw_scatter(found),
        ),
    ]
    return Findings([*claims, uncorrected(found)], plates)


def clear_cells(found: Ratios, dim: int, column: str) -> dict[Cell, Floats]:
    return {cell: found[cell][column] for cell in found if cell.dim == dim and cell not in FAINT}


def over_all_cells(found: Ratios, dim: int, method: str) -> Claim:
    ratios = np.concatenate(list(clear_cells(found, dim, method).values()))
    return ATLAS.holds(
        f"sizes.{dim}d.{method}",
        f"The median bias of the size corrected from the {method}, over all models in {dim}D",
        f"under {BOUND:.0%}",
        bias_range(ratios, 1)[1],
        Criterion(BOUND, 0, "Monte Carlo error: added to the value, by the sign test", "<"),
        f"It was measured as {median_bias(ratios):+.1%}.",
    )


def in_worst_cell(found: Ratios, dim: int, method: str) -> Claim:
    clear = clear_cells(found, dim, method)
    worst = max(clear, key=lambda cell: abs(median_bias(clear[cell])))
    faint = "".join(
        f" Left out for its faint peak: {cell}, with {median_bias(found[cell][method]):+.1%} and "
        f"no estimate for {np.isnan(found[cell][method]).mean():.0%}."
        for cell in FAINT
        if cell.dim == dim
    )
    return ATLAS.holds(
        f"sizes.{dim}d.{method}.worst",
        f"The largest median bias of that size that is proven for one model in {dim}D",
        f"under {BOUND:.0%}",
        np.max([bias_range(ratios, len(clear))[0] for ratios in clear.values()]),
        Criterion(BOUND, 0, "Monte Carlo error: taken off the value, by the sign test", "<"),
        f"The largest measured is {median_bias(clear[worst]):+.1%}, for {worst}.{faint}",
    )


def uncorrected(found: Ratios) -> Claim:
    clear = clear_cells(found, 2, "r_a") | clear_cells(found, 3, "r_a")
    return ATLAS.holds(
        "sizes.raw",
        "The median bias of the uncorrected r_a, in the model where it is least",
        f"over {BOUND:.0%}",
        np.min([bias_range(ratios, len(clear))[0] for ratios in clear.values()]),
        Criterion(BOUND, 0, "Monte Carlo error: taken off the value, by the sign test", ">"),
    )


def draw_bias(found: Ratios) -> Figure:
    figure, axes = panels(1, 2)
    figure.set_size_inches(9, 7.8)
    for dim, ax in zip((2, 3), axes, strict=True):
        cells = [cell for cell in found if cell.dim == dim]
        bias = np.array([[median_bias(found[cell][key]) for key in COLUMNS] for cell in cells])
        draw_table(ax, cells, list(COLUMNS.values()), 100 * bias, np.tanh(3 * bias), "+z.1f")
        ax.set_title(f"Median bias in {dim}D (%)")
    return figure


def draw_scatter(found: Ratios) -> Figure:
    figure, axes = panels(1, 2)
    figure.set_size_inches(9, 7.8)
    keys = "peak", "exponential", "fit"
    labels = [f"{what}:\n{COLUMNS[key]}" for what in ("scatter", "no estimate") for key in keys]
    for dim, ax in zip((2, 3), axes, strict=True):
        cells = [cell for cell in found if cell.dim == dim]
        spread = [[scatter(found[cell][key]) for key in keys] for cell in cells]
        missing = [[np.isnan(found[cell][key]).mean() for key in keys] for cell in cells]
        shares = np.hstack([spread, missing])
        draw_table(ax, cells, labels, 100 * shares, np.tanh(3 * shares), ".1f")
        ax.set_title(f"Scatter and failures in {dim}D (%)")
    return figure

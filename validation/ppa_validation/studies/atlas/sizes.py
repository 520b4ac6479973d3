"""Each estimator of cluster size, against each model, crowding and dimension."""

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


def measure(settings: Settings) -> dict[Cell, dict[str, Floats]]:
    """The estimates over the truth, by cell and column, with NaN where there was none."""
    n, n_fits, found = settings.size(quick=36, full=400), settings.size(quick=2, full=50), {}
    for cell in CELLS:
        setting = cell.process, cell.window
        samples = settings.simulate(partial(quick_estimates, cell), *setting, n)
        samples[:, -1] /= cluster_model(cell.model, cell.dim).quantile(0.5)
        fits = settings.simulate(partial(fitted_scale, cell), *setting, n_fits)
        found[cell] = dict(zip(COLUMNS, [*samples.T, fits], strict=True))
    return found


def median_bias(ratios: Floats) -> float:
    """That of the patterns that gave an estimate."""
    return float(np.nanmedian(ratios) - 1) if np.isfinite(ratios).any() else np.nan


def least_bias(ratios: Floats) -> float:
    """The least size of the median bias that chance allows, by the sign test over all cells."""
    ordered = np.sort(ratios[np.isfinite(ratios)])
    rank = int(stats.binom.ppf(FALSE_FAILURE / (2 * len(CELLS)), len(ordered), 0.5))
    return float(max(ordered[rank - 1] - 1, 1 - ordered[-rank], 0)) if rank else np.nan


def run(settings: Settings) -> Findings:
    found = measure(settings)
    claims = [corrected(found, dim, method) for dim in (2, 3) for method in ("peak", "exponential")]
    claims.append(
        ATLAS.holds(
            "sizes.raw",
            "The bias of the uncorrected r_a that is proven in the model where it is least",
            f"over {BOUND:.0%}",
            np.min([least_bias(found[cell]["r_a"]) for cell in CELLS if not cell.faint]),
            Criterion(BOUND, 0, "Monte Carlo error: taken off the value, by the sign test", ">"),
            "Without the three cells whose peak is faint.",
        )
    )
    first = found[CELLS[0]]
    caption = (
        f"The median bias of each estimate of the scale, in percent, for {DESCRIPTION}. Each cell "
        f"has {len(first['peak'])} patterns, and {len(first['fit'])} for minimum contrast. "
        "“As if Gaussian” is the bias of the radius that holds half of a cluster."
    )
    return Findings(claims, [Plate("atlas-sizes", caption, draw(found))])


def corrected(found: dict[Cell, dict[str, Floats]], dim: int, method: str) -> Claim:
    ratios = {cell: found[cell][method] for cell in CELLS if cell.dim == dim}
    clear = {cell: values for cell, values in ratios.items() if not cell.faint}
    worst = max(clear, key=lambda cell: abs(median_bias(clear[cell])))
    faint = "; ".join(
        f"{cell}, {median_bias(values):+.1%} with no estimate for {np.isnan(values).mean():.0%}"
        for cell, values in ratios.items()
        if cell.faint
    )
    return ATLAS.holds(
        f"sizes.{dim}d.{method}",
        f"The largest proven median bias of the size corrected from the {method}, in {dim}D",
        f"under {BOUND:.0%}",
        np.max([least_bias(values) for values in clear.values()]),
        Criterion(BOUND, 0, "Monte Carlo error: taken off the value, by the sign test", "<"),
        f"The largest measured is {median_bias(clear[worst]):+.1%}, for {worst}. "
        f"Left out for their faint peak: {faint}.",
    )


def draw(found: dict[Cell, dict[str, Floats]]) -> Figure:
    figure, axes = panels(1, 2)
    figure.set_size_inches(8.4, 7.4)
    for dim, ax in zip((2, 3), axes, strict=True):
        cells = [cell for cell in CELLS if cell.dim == dim]
        bias = np.array([[median_bias(found[cell][key]) for key in COLUMNS] for cell in cells])
        draw_table(ax, 100 * bias, np.tanh(3 * bias), list(COLUMNS.values()), "+z.1f")
        ax.set_title(f"Median bias in {dim}D (%)")
    return figure

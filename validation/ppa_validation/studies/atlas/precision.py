"""How near each estimator of the scale comes to the limit of precision."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from ppa_core.errors import collected_warnings
from ppa_core.types import Floats
from ppa_estimators import infer_clusters
from ppa_theory import cluster_model
from ppa_validation.claims import Claim, Criterion
from ppa_validation.montecarlo import critical_score, standard_error, within_error
from ppa_validation.parameters import parameter
from ppa_validation.studies.atlas import sizes
from ppa_validation.studies.atlas.setting import (
    ATLAS,
    CLUSTERS,
    CROWDINGS,
    POINTS_PER_CLUSTER,
    Cell,
    Grid,
    draw_tables,
)
from ppa_validation.study import Findings, Plate, Settings

COLUMNS = {key: sizes.COLUMNS[key] for key in ("peak", "exponential", "fit")} | {
    "likelihood": "likelihood"
}
#: The aim for the likelihood: an RMSE of 2.2% where the limit is 1.6%.
AIM = 2.2 / 1.6
MAX_SWEEPS = 400

#: Each estimate's error in units of the limit, by cell and column, with NaN where there was none.
Errors = dict[Cell, dict[str, Floats]]


@dataclass(frozen=True)
class Parameters(Grid):
    crowding: tuple[float, ...] = parameter(
        CROWDINGS[:1],
        "The crowding. The limit is for clusters that lie apart",
        1e-4,
        0.2,
        rising=True,
    )
    patterns: int = parameter(60, "Patterns in a cell", 10, 10_000, full=400)
    fits: int = parameter(12, "Patterns in a cell for minimum contrast", 2, 10_000, full=100)


def limit(cell: Cell) -> float:
    model = cluster_model(cell.model, cell.dim)
    return model.precision_limit(clusters=cell.clusters, mu=cell.mu).rmse


def inferred_scale(cell: Cell, rng: np.random.Generator) -> list[float]:
    """The scale by likelihood, and 1 if its chains agreed. It counts even if they did not."""
    pattern = cell.process.sample(cell.window, rng)
    with collected_warnings():
        found = infer_clusters(pattern, cell.model, max_sweeps=MAX_SWEEPS, rng=rng)
    return [found.scale.value, found.converged]


def by_likelihood(cell: Cell, settings: Settings) -> tuple[Floats, Floats]:
    """The errors of the likelihood, and for each pattern whether its chains converged."""
    n = 30 if cell.model == "gaussian" else 10
    scales, converged = settings.repeat(partial(inferred_scale, cell), n).T
    return (scales - 1) / limit(cell), converged


def measure(cell: Cell, settings: Settings, given: Parameters) -> dict[str, Floats]:
    """The errors of the estimators that read K."""
    setting = cell.process, cell.window
    n, n_fits = given.patterns, given.fits
    peak, exponential = settings.simulate(partial(sizes.corrected, cell), *setting, n).T
    fit = settings.simulate(partial(sizes.fitted_scale, cell), *setting, n_fits)
    scales = {"peak": peak, "exponential": exponential, "fit": fit}
    return {key: (values - 1) / limit(cell) for key, values in scales.items()}


def rms(errors: Floats) -> tuple[float, float]:
    """The root of the mean square of the finite `errors`, and its standard error."""
    squares = errors[np.isfinite(errors)] ** 2
    if len(squares) < 2:
        return np.nan, np.nan
    root = float(np.sqrt(squares.mean()))
    return root, float(standard_error(squares) / (2 * root))


def labelled_scale(dim: int, rng: np.random.Generator) -> float:
    """The most likely σ of whole Gaussian clusters with known members, the centres summed out."""
    counts = rng.poisson(POINTS_PER_CLUSTER, CLUSTERS)
    counts = counts[counts > 0]
    points = rng.normal(size=(counts.sum(), dim))
    centres = np.add.reduceat(points, counts.cumsum() - counts) / counts[:, None]
    squares = ((points - centres.repeat(counts, axis=0)) ** 2).sum()
    return float(np.sqrt(squares / (dim * (counts - 1).sum())))


def attained(dim: int, settings: Settings) -> Claim:
    n, cell = settings.size(quick=10_000, full=40_000), Cell(dim, "gaussian", CROWDINGS[0])
    scales = np.array([labelled_scale(dim, settings.rng) for _ in range(n)])
    ratio, error = rms((scales - 1) / limit(cell))
    return ATLAS.for_any().holds(
        f"precision.{dim}d.attained",
        f"The RMSE of σ over its limit in {dim}D, by maximum likelihood with the true labels",
        "formula",
        ratio,
        within_error(1, error, n),
    )


def against(bound: float, n: int, comparisons: int, *, above: bool) -> Criterion:
    """That an RMS of `n` normal errors is `above` or below `bound`, but for Monte Carlo error."""
    error = bound / np.sqrt(2 * n)
    reason = f"Monte Carlo error: {comparisons} × {n} patterns, in favour of the claim"
    margin = critical_score(n, comparisons) * error
    return Criterion(bound, -margin, reason, ">" if above else "<", error)


def unbeaten(found: Errors) -> Claim:
    ratios = {cell: rms(found[cell]["peak"])[0] for cell in found}
    cell = list(ratios)[np.argmin(list(ratios.values()))]
    return ATLAS.holds(
        "precision.unbeaten",
        "The RMSE of the corrected peak over the limit, for the model where it is least",
        "1 or more",
        ratios[cell],
        against(1, len(found[cell]["peak"]), len(found), above=True),
        f"That is {cell}.",
    )


def near_the_limit(found: Errors) -> Claim:
    claim = (
        "precision.likelihood",
        "The RMSE of σ by likelihood over its limit, for Gaussian clusters in 2D and 3D",
        f"under {AIM:.3f}",
    )
    if not (gaussian := [found[c]["likelihood"] for c in found if c.model == "gaussian"]):
        return ATLAS.left_out(*claim)
    errors = np.concatenate(gaussian)
    return ATLAS.holds(
        *claim,
        np.sqrt(np.mean(errors**2)),  # a pattern without an estimate fails it
        against(AIM, len(errors), 1, above=False),
    )


def run(settings: Settings, given: Parameters) -> Findings:
    claims = [attained(dim, settings) for dim in (2, 3)]
    found = {cell: measure(cell, settings, given) for cell in given.cells}
    claims.append(unbeaten(found))
    caption = (
        "The RMSE of each estimate of the scale over the limit of precision, for "
        f"{given.description}. The limit is exact for Gaussian clusters and a lower bound for the "
        f"others. For the disk it takes the centres as known. Each cell has {given.patterns} "
        f"patterns, and {given.fits} for minimum contrast. "
    )
    if not settings.full:  # the chains take seconds for each pattern
        caption += "So few leave it noisy; the full tier has more, and adds the likelihood."
        return Findings(claims, [Plate("atlas-precision", caption, draw(found))])
    agreed = []
    for cell in found:
        found[cell]["likelihood"], converged = by_likelihood(cell, settings)
        agreed += converged.tolist()
    caption += (
        "The likelihood has 30 for Gaussian clusters and 10 for the others. Its chains agreed "
        f"within {MAX_SWEEPS} sweeps in {np.mean(agreed):.0%} of them."
    )
    plate = Plate("atlas-precision", caption, draw(found))
    return Findings([*claims, near_the_limit(found)], [plate])


def draw(found: Errors) -> Figure:
    labels = [COLUMNS[key] for key in next(iter(found.values()))]
    ratios = np.array([[rms(errors)[0] for errors in found[cell].values()] for cell in found])
    shades = np.tanh(np.log(ratios) / 2)
    return draw_tables("RMSE over the limit in {dim}D", list(found), labels, ratios, shades, ".1f")

"""How often the 95% interval of a corrected size holds the truth."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from ppa_core.types import Floats
from ppa_estimators import Estimate, corrected_sizes
from ppa_validation.claims import Claim, Criterion
from ppa_validation.montecarlo import FALSE_FAILURE, share_error
from ppa_validation.parameters import parameter
from ppa_validation.studies.atlas.setting import ATLAS, Cell, Grid, draw_tables
from ppa_validation.study import Findings, Plate, Settings

COLUMNS = [(name, method) for name in ("scale", "kappa") for method in ("peak", "exponential")]
#: The fewest bootstrap patterns that give a 95% interval. More make its ends steadier.
N_BOOT = 39
LEAST_COVERAGE = 0.9


@dataclass(frozen=True)
class Parameters(Grid):
    patterns: int = parameter(16, "Patterns in a cell", 4, 10_000, full=100)


def hit(found: Estimate, truth: float) -> float:
    """1 if the interval contains the truth, 0 if not, and NaN if there is no estimate."""
    return np.nan if np.isnan(found.value) else float(found.lower <= truth <= found.upper)


def covered(cell: Cell, rng: np.random.Generator) -> list[float]:
    """A `hit` for each column."""
    pattern, hits = cell.process.sample(cell.window, rng), []
    sizes = corrected_sizes(pattern, cell.r_max, models=cell.model, n_boot=N_BOOT, rng=rng)
    for name, method in COLUMNS:
        found, truth = getattr(sizes[cell.model, method], name), getattr(cell.process, name)
        hits.append(hit(found, truth))
    return hits


def measure(settings: Settings, given: Parameters) -> Floats:
    """The results by cell, replicate and column."""
    return np.array(
        [settings.repeat(partial(covered, cell), given.patterns) for cell in given.cells]
    )


def coverage(hits: Floats) -> Floats:
    """The share of the intervals that hold the truth, over the second last axis."""
    counts = np.isfinite(hits).sum(axis=-2)
    return np.asarray(np.nansum(hits, axis=-2) / np.where(counts, counts, np.nan))


def run(settings: Settings, given: Parameters) -> Findings:
    hits = measure(settings, given)
    claims = [pooled(hits, column) for column in range(len(COLUMNS))]
    if not settings.full and given == Parameters():  # so few patterns say little about one cell
        return Findings(claims, [])
    caption = (
        f"The share of 95% intervals that hold the truth, in percent, for {given.description}. "
        f"Each cell has {given.patterns} patterns, so its standard error is about "
        f"{100 * share_error(0.95, given.patterns):.0f} points."
    )
    return Findings(
        [*claims, weakest(hits, given.cells)],
        [Plate("atlas-intervals", caption, draw(hits, given.cells))],
    )


def pooled(hits: Floats, column: int) -> Claim:
    (name, method), own = COLUMNS[column], hits[..., column]
    n = int(np.isfinite(own).sum())
    share = float(np.nanmean(own))
    return ATLAS.holds(
        f"intervals.{name}.{method}",
        f"The coverage of the 95% interval for {name} from the {method}, over all models",
        f"{LEAST_COVERAGE:.0%} or more",
        share,
        Criterion(
            LEAST_COVERAGE,
            0,
            f"the bound itself, in {n} intervals",
            ">",
            share_error(LEAST_COVERAGE, n),
        ),
        f"Another {own.size - n} patterns gave no estimate, and so no interval.",
    )


def weakest(hits: Floats, cells: tuple[Cell, ...]) -> Claim:
    counts = np.isfinite(hits).sum(axis=1)
    chances = stats.binom.cdf(np.nansum(hits, axis=1), counts, LEAST_COVERAGE)
    cell, column = np.unravel_index(chances.argmin(), chances.shape)
    n = counts[cell, column]
    least = stats.binom.ppf(FALSE_FAILURE / chances.size, n, LEAST_COVERAGE) / n
    reason = f"Monte Carlo error: {chances.size} binomial tests"
    return ATLAS.holds(
        "intervals.weakest",
        "The coverage in the cell where it falls furthest short",
        f"{LEAST_COVERAGE:.0%} or more",
        coverage(hits)[cell, column],
        Criterion(least - 0.5 / n, 0, reason, ">", share_error(least, n)),
        f"That is {' from the '.join(COLUMNS[column])}, for {cells[cell]}.",
    )


def draw(hits: Floats, cells: tuple[Cell, ...]) -> Figure:
    labels, shares = [f"{name},\n{method}" for name, method in COLUMNS], coverage(hits)
    shades = ((0.95 - shares) * 10).clip(-1, 1)
    return draw_tables("Coverage in {dim}D (%)", cells, labels, 100 * shares, shades, ".0f")

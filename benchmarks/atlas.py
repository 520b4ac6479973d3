"""The accuracy of the size estimators and the edge corrections, as the tables of docs/atlas.md.

`--write` puts the tables into that page. Name some of the `PARTS` to run only those. Most trials
are those of `ppa validate atlas --full`, with other seeds. The exit status is 1 if a row is out
of bounds.
"""

import sys
from collections.abc import Iterable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import sympy as sp
from scipy import stats

from page_tables import Tables, run_parts, seed_of
from ppa_core import Box
from ppa_core.parallel import process_pool, thread_count
from ppa_core.types import Floats
from ppa_estimators import corrected_sizes
from ppa_estimators.sizes.inversion import METHODS
from ppa_sim import ClusterProcess
from ppa_theory import ClusterModel
from ppa_validation.montecarlo import FALSE_FAILURE, of_mean, standard_error
from ppa_validation.parameters import declared_in
from ppa_validation.studies.atlas import edges, intervals, precision, sizes
from ppa_validation.studies.atlas.setting import CELLS, CROWDINGS, Cell
from ppa_validation.studies.atlas.size_claims import BOUND, MISSES, SINGLE, bias_error, median_bias
from ppa_validation.study import Settings

PAGE = Path(__file__).parents[1] / "docs" / "atlas.md"
CROWDED_PATTERNS, TWO_SCALE_PATTERNS = 4000, 200
#: In 3D, the likelihood of these models takes too long for a table.
LONG_TAILS = "cauchy", "vargamma"
#: The dimension, the height and the width of the halo, the scale, and the largest radius.
TWO_SCALES = {
    "A flat top": (2, 0.05, 5, 0.01, 0.25),
    "Two peaks of one height": (2, 0.01, 10, 0.0027, 0.15),
    "Its highest peak beyond `r_max`": (2, 0.002, 20, 0.0007, 0.012),
    "A flat top, in 3D": (3, 0.01, 5, 0.0075, 0.2),
}


def seeded(out: Tables, name: str) -> Settings:
    return Settings(True, np.random.default_rng(seed_of(name)), out.executor)


def in_full(parameters: type) -> Any:
    """A study's `Parameters` with the values that `--full` gives them."""
    declared = declared_in(parameters, "atlas")
    return parameters(**{each.name: each.published(True) for each in declared})


def name_of(cell: Cell) -> str:
    model = "ball" if (cell.dim, cell.model) == (3, "disk") else cell.model
    more = "" if cell in CELLS else f", {cell.clusters:,} clusters"
    return f"{cell.dim}D {model}{more}"


def percent(share: float, form: str = ".0f") -> str:
    """A dash if the `share` is undefined. A negative zero loses its sign."""
    return format(100 * share, form.replace(".", "z.")) if np.isfinite(share) else "-"


def percents(shares: Iterable[float]) -> str:
    return ", ".join(map(percent, shares))


def marked_bias(ratios: Floats) -> str:
    """The median bias, in bold if it is beyond the atlas's bound."""
    text = percent(bias := median_bias(ratios), "+.1f")
    return f"**{text}**" if abs(bias) > BOUND else text


def covers(hits: Floats) -> bool:
    """Whether each column of `hits` is compatible with the least coverage that is claimed."""
    counts = np.nansum(hits, axis=0), np.isfinite(hits).sum(axis=0)
    return bool(stats.binom.cdf(*counts, intervals.LEAST_COVERAGE).min() > FALSE_FAILURE)


def bias_and_scatter(out: Tables) -> None:
    columns = ["r_a", "Normalised", "Length", "Peak", "Exponential", "Fit", "As Gaussian"]
    out.start("Median bias", ["Model", "Crowding", *columns])
    found = sizes.measure(seeded(out, "sizes"), in_full(sizes.Parameters))
    for cell, ratios in found.items():
        bias = {key: median_bias(values) for key, values in ratios.items()}
        row = [percent(bias[key], "+.0f") for key in ("r_a", "normalized", "length")]
        row += [marked_bias(ratios[method]) for method in METHODS]
        row += [percent(bias["fit"], "+.1f"), percent(bias["gaussian"], "+.0f")]
        out.add([name_of(cell), str(cell.crowding), *row])

    columns = ["Scatter: Peak, Exponential, Fit", "No estimate: Peak, Exponential"]
    columns += [f"Coverage of {what}: Peak, Exponential" for what in ("the scale", "κ")]
    out.start("Scatter, failures and coverage", ["Model", "Crowding", *columns])
    hits = intervals.measure(seeded(out, "intervals"), in_full(intervals.Parameters))
    for cell, own in zip(CELLS, hits, strict=True):
        scatter = [sizes.scatter(found[cell][key]) for key in (*METHODS, "fit")]
        missing = [np.isnan(found[cell][method]).mean() for method in METHODS]
        row = map(percents, [scatter, missing, *intervals.coverage(own).reshape(2, -1)])
        out.add([name_of(cell), str(cell.crowding), *row], met=covers(own))


def crowded(out: Tables) -> None:
    columns = ["Patterns", "Peak", "Exponential", "Error of a single Peak estimate"]
    out.start("Crowded clusters", ["Model", "Crowding", *columns])
    for cell in [*(cell for cell in CELLS if cell.crowding == CROWDINGS[-1]), SINGLE["best"][0]]:
        task, settings = partial(sizes.corrected, cell), seeded(out, str(cell))
        peak, exponential = settings.simulate(task, cell.process, cell.window, CROWDED_PATTERNS).T
        row = [f"{marked_bias(x)} ± {percent(bias_error(x), '.1f')}" for x in (peak, exponential)]
        row += [f"{100 * np.nanquantile(np.abs(peak - 1), 0.9):.2g}"]
        # The claims compare their few patterns with the recorded misses, which must stay true.
        recorded, error = MISSES.get((cell, "peak"), (0, np.inf))
        met = abs(median_bias(peak) - recorded) < 4 * np.hypot(error, bias_error(peak))
        out.add([name_of(cell), str(cell.crowding), f"{len(peak):,}", *row], met=met)


def limits(out: Tables) -> None:
    columns = ["Peak", "Exponential", "Fit", "Likelihood", "Likelihood: patterns, converged"]
    out.start("Distance from the limit", ["Model", "Limit (%)", *columns])
    given = in_full(precision.Parameters)
    for cell in given.cells:
        settings = seeded(out, f"limit of {cell}")
        errors = precision.measure(cell, settings, given).values()
        row = [rounded(precision.rms(each)[0]) for each in errors]
        if cell.dim == 3 and cell.model in LONG_TAILS:
            row += ["-", "-"]
        else:
            inferred, converged = precision.by_likelihood(cell, settings)
            row += [" ± ".join(map(rounded, precision.rms(inferred)))]
            row += [f"{len(converged)}, {converged.sum():.0f}"]
        out.add([name_of(cell), rounded(100 * precision.limit(cell)), *row])


def rounded(value: float) -> str:
    """To two significant digits, with no exponent."""
    return f"{value:#.2g}" if value < 9.95 else f"{float(f'{value:.2g}'):.0f}"


@cache
def two_scale_model(dim: int, height: float, width: float) -> ClusterModel:
    r = sp.Symbol("r")
    kernel = sp.exp(-(r**2) / 2) + height * sp.exp(-((r / width) ** 2) / 2)
    return ClusterModel.from_kernel(kernel, r, dim)


def two_scale_trial(name: str, rng: np.random.Generator) -> list[float]:
    """The peak method's scale over the truth, and whether each method's interval covers."""
    dim, height, width, scale, r_max = TWO_SCALES[name]
    model, window = two_scale_model(dim, height, width), Box(np.zeros(dim), np.ones(dim))
    pattern = ClusterProcess(model, kappa=100, scale=scale, mu=10).sample(window, rng)
    found = corrected_sizes(pattern, r_max, models=model, n_boot=intervals.N_BOOT, rng=rng)
    peak, exponential = (found[model.name, method].scale for method in METHODS)
    return [peak.value / scale, intervals.hit(peak, scale), intervals.hit(exponential, scale)]


def two_scales(out: Tables) -> None:
    columns = ["Patterns", "No estimate: Peak, Exponential", "Coverage: Peak, Exponential"]
    columns += ["Peak estimate / truth, in nine of ten patterns"]
    out.start("Kernels with two scales", ["H has", "a, b", "Scale", "`r_max`", *columns])
    for name, (_, height, width, scale, r_max) in TWO_SCALES.items():
        # Each worker would have to derive the model again.
        trial = partial(two_scale_trial, name)
        found = np.array(out.repeat(name, trial, TWO_SCALE_PATTERNS, here=True))
        hits, (low, high) = found[:, 1:], np.nanquantile(found[:, 0], [0.05, 0.95])
        row = [name, f"{height}, {width}", str(scale), str(r_max), str(len(found))]
        row += [percents(np.isnan(hits).mean(axis=0)), percents(intervals.coverage(hits))]
        out.add([*row, f"{low:.2f} to {high:.2f}"], met=covers(hits))


def edge_corrections(out: Tables) -> None:
    given, ohser = edges.Parameters(), edges.ROW["ohser"]
    out.start("Edge corrections", ["Window", "Correction", *(f"r = {r:g}" for r in given.radii)])
    for name, window in edges.windows(given).items():
        settings = seeded(out, name)
        samples = edges.measure(settings, given, name, window)
        ratios, errors = of_mean(lambda m: m[:-1] / m[ohser], samples, settings.rng)
        ratios[ohser] = samples[:, ohser].mean(axis=0)
        errors[ohser] = standard_error(samples[:, ohser])
        for correction, k in edges.ROW.items():
            row = [
                f"{percent(ratio - 1, '+.1f')} ± {percent(error, '.1f')}".replace("- ± -", "-")
                for ratio, error in zip(ratios[k], errors[k], strict=True)
            ]
            if correction in ("volume", "none"):
                theory = edges.predicted(given, window, correction) - 1
                row = [f"{a} ({percent(b, '+.1f')})" for a, b in zip(row, theory, strict=True)]
            label = f"{name.capitalize()}, {len(samples):,} patterns" if k == 0 else ""
            out.add([label, f"`{correction}`", *row])


PARTS = {
    "sizes": bias_and_scatter,
    "crowded": crowded,
    "limits": limits,
    "two-scales": two_scales,
    "edges": edge_corrections,
}

if __name__ == "__main__":
    with process_pool(thread_count()) as pool:
        sys.exit(not run_parts(PARTS, Tables(PAGE, pool)))

"""The sizes of clusters: by the shape that fits best and, on request, from H, K and g."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from ppa.doubts import spatial_doubts
from ppa.examine import Stages
from ppa.inputs.cells import Regions
from ppa.options.commands.analyze import AnalyzeOptions
from ppa.report.inferred import display_of, fit_record
from ppa.sections import Findings, Record, Section, plain
from ppa_core import Note, Pattern, PpaError
from ppa_core.checks import check_choice
from ppa_estimators import CorrectedSizes, Curve, best_shape, corrected_sizes, fit_exponential_pcf
from ppa_estimators.fitting.cluster import Fit, fit_to_curve
from ppa_estimators.likelihood.infer import check_sweeps
from ppa_estimators.sizes.corrected import KERNEL_MODELS, SEARCH_RANGE, contradiction, tail_rank
from ppa_sim.models import resolve_model

LEVEL = 0.95
MOST_POINTS = 20_000  # beyond this the chains would take most of the run
#: The section where there are no clusters to measure.
NONE = Section("sizes", {"shape": None, "sizes": None, "fits": []})


def check_sizes(options: AnalyzeOptions) -> None:
    """Refuse before the work what would fail after it."""
    tail_rank(options.n_boot or 0, LEVEL)
    check_sweeps(options.max_sweeps)
    _shapes(options)


def may_fit_shapes(pattern: Pattern, options: AnalyzeOptions) -> bool:
    """Whether shapes will be fitted if the points turn out to be clustered."""
    return bool(_shapes(options)) and (options.shapes is not None or pattern.n <= MOST_POINTS)


def measure(
    pattern: Pattern,
    regions: Regions | None,
    found: Findings,
    options: AnalyzeOptions,
    executor: Executor,
    stages: Stages,
    compiled: Callable[[], object],
) -> Section:
    """The sizes of the clusters that `examine` has `found`. `compiled()` waits for the sampler."""
    record, displays = dict(NONE.record), dict[str, Any]()
    running: dict[str, Any] = {"rng": options.seed, "executor": executor}
    if options.n_boot is not None and found.displays["h"].tested.sum() >= 3:
        fits = _fits(pattern, found.displays["k"], found.record["correction"])
        record["fits"] = list(map(_fit_record, fits))
        displays["exponential_fit"] = fits[-1] if fits[-1].converged else None
        if (r_max := _range(pattern, found.displays["h"].observed)) is not None:
            with stages("Sizing") as progress:
                more: dict[str, Any] = {"n_boot": options.n_boot, "progress": progress}
                sizes = corrected_sizes(pattern, r_max, level=LEVEL, **more, **running)
            record["sizes"], displays["sizes"] = _sizes_record(sizes, r_max), sizes
    if spatial_doubts(pattern, regions):
        displays |= {"is_uneven": True, "unfitted": plain(Note("shapes-need-even-density"))}
    elif found.record["exclusion"] and options.shapes is None:
        displays["unfitted"] = plain(Note("shapes-need-points"))
    elif _shapes(options):
        compiled()
        with stages("Fitting shapes") as progress:
            record["shape"], shown = fit_shapes(pattern, options, progress=progress, **running)
        displays |= shown
    return Section("sizes", record, displays=displays)


def fit_shapes(
    pattern: Pattern, options: AnalyzeOptions, **running: Any
) -> tuple[Record | None, dict[str, Any]]:
    """The record and the displays of the best shape, or why it is `unfitted`."""
    if not may_fit_shapes(pattern, options):
        return None, {"unfitted": plain(Note("shapes-only-if-asked", most=MOST_POINTS))}
    running |= {"n_sim": options.n_sim, "alpha": options.alpha, "max_sweeps": options.max_sweeps}
    try:
        best = best_shape(pattern, _shapes(options), **running)
    except PpaError as error:
        return None, {"unfitted": plain(Note("no-shape-fitted", cause=error.note))}
    if best.test is None:
        return None, {"unfitted": plain(Note("no-clusters-to-fit"))}
    record = {**best.found.to_dict(), **fit_record(best.test), "scores": best.scores}
    return record, {"shape": display_of(best.found), "shape_test": best.test}


def _shapes(options: AnalyzeOptions) -> list[str]:
    names = [name.strip() for name in (options.shapes or "all").split(",")]
    if names in (["all"], ["none"]):
        return list(KERNEL_MODELS) if names == ["all"] else []
    for name in names:
        check_choice(name, "shape", KERNEL_MODELS)
    return list(dict.fromkeys(names))


def _fits(pattern: Pattern, k: Curve, correction: str) -> list[Fit]:
    fits: list[Fit] = []
    for name in KERNEL_MODELS:
        fit = fit_to_curve(k, pattern.intensity, resolve_model(name, pattern.dim))
        problem = fit.converged and contradiction(fit.kappa, pattern.window)
        fits.append(replace(fit, converged=False, message=problem) if problem else fit)
    return [*fits, fit_exponential_pcf(pattern, k.r, correction=correction)]


def _fit_record(fit: Fit) -> Record:
    outcome = {"contrast": fit.contrast, "converged": fit.converged, "message": fit.message}
    return {"model": fit.name, **fit.parameters, **outcome}


def _range(pattern: Pattern, h: Curve) -> float | None:
    """The largest radius for the corrected sizes, unless `h` has no peak within its radii."""
    if not (peak := h.peak()).interior:
        return None
    # The peak is averaged over its surroundings, which may lie beyond the radii tested.
    limit = max(h.r.max(), np.ptp(pattern.window.bounds, axis=0).max() / 2)
    return float(min(SEARCH_RANGE * peak.radius, limit))


def _sizes_record(found: CorrectedSizes, r_max: float) -> Record:
    spans = None
    if any(size.method == "peak" and not size.problem for size in found.sizes):
        spans = {name: found.across_models(name) for name in ("radius", "kappa", "mu")}
    return {
        "r_max": r_max,
        "level": found.level,
        "n_boot": found.n_boot,
        "across_models": spans,
        "estimates": [size.to_dict() for size in found.sizes],
    }

"""The estimates of the size of clusters from H, K and g, which `analyze` gives on request."""

from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from ppa.doubts import spatial_doubts
from ppa.examine import Stages
from ppa.inputs.cells import Regions
from ppa.options.commands.analyze import AnalyzeOptions
from ppa.sections import Findings, Record, Section
from ppa_core import Pattern
from ppa_estimators import CorrectedSizes, Curve, corrected_sizes, fit_exponential_pcf
from ppa_estimators.fitting.cluster import Fit, fit_to_curve
from ppa_estimators.sizes.corrected import KERNEL_MODELS, SEARCH_RANGE, contradiction, tail_rank
from ppa_sim.models import resolve_model

LEVEL = 0.95
#: The section where there are none.
NONE = Section("sizes", {"sizes": None, "fits": []})


def check_sizes(options: AnalyzeOptions) -> None:
    """Refuse before the work what would fail after it."""
    tail_rank(options.n_boot or 0, LEVEL)


def measure(
    pattern: Pattern,
    regions: Regions | None,
    found: Findings,
    options: AnalyzeOptions,
    executor: Executor,
    stages: Stages,
) -> Section:
    """The section of the sizes, for the clusters that `examine` has `found`."""
    if options.n_boot is None or found.displays["h"].tested.sum() < 3:
        return NONE
    fits = _fits(pattern, found.displays["k"], found.record["correction"])
    record: Record = {"sizes": None, "fits": list(map(_fit_record, fits))}
    displays: dict[str, Any] = {}
    if (r_max := _range(pattern, found.displays["h"].observed)) is not None:
        with stages("Sizing") as progress:
            running: dict[str, Any] = {"executor": executor, "progress": progress}
            running |= {"n_boot": options.n_boot, "rng": options.seed}
            sizes = corrected_sizes(pattern, r_max, level=LEVEL, **running)
        record["sizes"], displays["sizes"] = _sizes_record(sizes, r_max), sizes
    if spatial_doubts(pattern, regions):
        displays["is_uneven"] = True
    return Section("sizes", record, displays=displays)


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

"""From points to a verdict: the tests, and for clusters their sizes."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from ppa.analyses.analyze.findings import Analysis, Context, Curves
from ppa.analyses.analyze.further import doubts_of_pair, further_tests
from ppa.analyses.analyze.inputs import Inputs
from ppa.analyses.analyze.pair import PairAnalysis
from ppa.analyses.analyze.shape import ShapeSection, fit_shapes, may_fit_shapes, shapes_of
from ppa.analyses.analyze.sizes import LEVEL, Sizes
from ppa.analyses.analyze.surface import SurfaceSection
from ppa.inputs.tables import input_files, name_of
from ppa.options.commands.analyze import AnalyzeOptions
from ppa.options.fields import takes
from ppa.result import AnalyzeResult
from ppa.run import Run, Tell, silent
from ppa_core import PpaError
from ppa_core.errors import MachineFault, collected_warnings, warn
from ppa_core.types import Floats
from ppa_estimators import (
    Curve,
    colocalize,
    default_radii,
    fit_exponential_pcf,
    local_values,
    pair_correlation,
    ripley_k,
)
from ppa_estimators.fitting.cluster import fit_to_curve
from ppa_estimators.fitting.fit import Fit
from ppa_estimators.groups.image_tests import image_tests
from ppa_estimators.inference.simulation import check_curves, check_level
from ppa_estimators.likelihood.infer import check_sweeps
from ppa_estimators.likelihood.precompile import compiling_sampler
from ppa_estimators.pairs.ripley import PairOptions, k_to_l
from ppa_estimators.sizes.corrected import KERNEL_MODELS, contradiction, tail_rank
from ppa_sim import WithinRegions
from ppa_sim.models import resolve_model


@takes(AnalyzeOptions)
def analyze(options: AnalyzeOptions) -> AnalyzeResult:
    """Test whether points cluster and at what scale or, with `other`, whether two kinds colocalize.

    `points` is a path, a PointTable, a Pattern, an (n, d) array, a DataFrame or an AnnData. The
    options are the flags of `ppa analyze`, and take the flag's text or the object it stands for.
    """
    return run(options, silent)


def run(options: AnalyzeOptions, tell: Tell) -> AnalyzeResult:
    check_level(options.n_sim, options.alpha)
    check_curves(options.n_sim, options.n_radii)
    tail_rank(options.n_boot, LEVEL)  # too few should fail before the work
    check_sweeps(options.max_sweeps)
    shapes_of(options)
    with collected_warnings() as cautions:
        inputs = Inputs(options)
        tell("\n".join(inputs.notes))
        sources = options.points, options.other, options.window, options.particle_shape
        files = input_files(options, *sources, options.density, options.structure)
        ahead = {"molecules": inputs.other is None and inputs.frames[0] is not None}
        ahead["surface"] = inputs.on_surface
        this = Run("analyze", options, files, seed=options.seed, ahead=ahead)
        local = None
        if options.per_particle is not None:
            radius, metric = options.per_particle, options.metric
            local = local_values(inputs.patterns[0], radius, other=inputs.other, metric=metric)
        names = [name_of(options.points)]
        names += [name_of(options.other, other=True)] * (options.other is not None)
        context = Context(names, inputs.null_description, inputs.notes, cautions, local)
        context = replace(context, surface=SurfaceSection.of(inputs))
        with compiling_sampler() if may_fit_shapes(inputs) else nullcontext(tuple) as compiled:
            findings = _analyse(inputs, context, this, compiled)
    return this.finish(AnalyzeResult, findings)


def _analyse(inputs: Inputs, context: Context, this: Run, compiled: Callable[[], object]) -> Curves:
    options = inputs.options
    pattern, other = inputs.patterns[0], inputs.other
    metric, membrane, correction = options.metric, options.membrane, options.edge_correction
    r = _radii(inputs)
    pairs: PairOptions = {"other": other, "correction": correction, "metric": metric}
    g = pair_correlation(pattern, r, **pairs)  # it reaches further than K, so its tables serve both
    k = ripley_k(pattern, r, membrane=membrane, **pairs)
    l_curve = k_to_l(k)
    uneven = inputs.is_uneven

    with this.working("Simulating") as (pool, progress):
        settings: dict[str, Any] = {
            "null": inputs.null,
            "correction": correction,
            "metric": metric,
            "membrane": membrane,
            "n_sim": options.n_sim,
            "alpha": options.alpha,
            "ordering": options.curve_ordering,
            "rng": options.seed,
            "executor": pool,
            "progress": progress,
        }
        if other is not None:
            result = colocalize(pattern, other, r, **settings)
            context = replace(context, doubts=doubts_of_pair(inputs))
            return PairAnalysis(
                context, pattern, result.cross, k, l_curve, g, other, result, uneven=uneven
            )
        tests = image_tests(pattern, r, width=g.width or 0, **settings)

    sections, doubts = further_tests(inputs, r, this)
    fits: list[Fit] = []
    sizes = shape = None
    if tests.h.above and tests.h.tested.sum() >= 3 and inputs.is_plain:
        models = [resolve_model(name, pattern.dim) for name in KERNEL_MODELS]
        for fit in (fit_to_curve(k, pattern.intensity, model) for model in models):
            problem = fit.converged and contradiction(fit.kappa, pattern.window)
            fits.append(replace(fit, converged=False, message=problem) if problem else fit)
        fits.append(fit_exponential_pcf(pattern, r, correction=correction or "ohser"))
        with this.working("Sizing") as (pool, progress):
            sizes = Sizes.measure(
                pattern,
                tests.h.observed,
                n_boot=options.n_boot,
                rng=options.seed,
                executor=pool,
                progress=progress,
            )
        if not doubts:
            compiled()
            shape = fit_shapes(pattern, options, this)
    sections += [shape] if isinstance(shape, ShapeSection) else []
    return Analysis(
        replace(context, doubts=doubts),
        pattern,
        tests.h,
        k,
        l_curve,
        g,
        tests.nearest,
        fits,
        sizes,
        sections,
        _inhomogeneous(inputs, r, g.width),
        shape if isinstance(shape, str) else None,
        uneven=uneven,
    )


def _radii(inputs: Inputs) -> Floats:
    """A null that keeps the count of each part has little to say beyond half of one."""
    options, pattern = inputs.options, inputs.patterns[0]
    chosen: dict[str, Any] = {
        "count": options.n_radii,
        "other": inputs.other,
        "metric": options.metric,
    }
    r = default_radii(pattern, r_max=options.r_max, **chosen)
    if options.r_max is not None or not options.is_local:
        return r
    part = options.even_within or np.inf
    if isinstance(null := inputs.uneven_null(pattern), WithinRegions):
        held = [null.windows[k] for k in np.unique(null.labels[null.labels >= 0])]
        widths = [np.sort(np.ptp(each.bounds, axis=0))[-2] for each in held if each]
        part = float(np.median(widths or [np.inf]))
    return (
        r if r[-1] <= part / 2 else default_radii(pattern, r_max=float(f"{part / 2:.2g}"), **chosen)
    )


def _inhomogeneous(inputs: Inputs, r: Floats, width: float | None) -> list[Curve]:
    """K, L and g relative to the image of --density, or to an estimate at --even-within."""
    options, pattern = inputs.options, inputs.patterns[0]
    if options.metric != "euclidean" or options.membrane:
        return []
    uneven: PairOptions = {"intensity": inputs.image}
    if options.even_within is not None:
        uneven = {"intensity": "estimated", "bandwidth": options.even_within}
    if uneven["intensity"] is None:
        return []
    try:
        k = ripley_k(pattern, r, **uneven)
        return [k, k_to_l(k), pair_correlation(pattern, r, width=width, **uneven)]
    except MachineFault:
        raise
    except PpaError as error:
        warn(f"There is no inhomogeneous K. {error}")
        return []

"""From points to a verdict: the tests, and for clusters their sizes."""

from typing import Any

from ppa.analyses.analyze.findings import Analysis, Context, Curves
from ppa.analyses.analyze.inputs import Inputs
from ppa.analyses.analyze.options import AnalyzeOptions
from ppa.analyses.analyze.pair import PairAnalysis
from ppa.analyses.analyze.sizes import LEVEL, Sizes
from ppa.analyses.running import Run, Tell, silent
from ppa.inputs.cautions import collected_warnings
from ppa.inputs.tables import input_files, name_of
from ppa.options.declaring import takes
from ppa.reports.result import AnalyzeResult
from ppa_estimators import (
    colocalize,
    default_radii,
    fit_exponential_pcf,
    local_values,
    pair_correlation,
    ripley_k,
)
from ppa_estimators.fitting.cluster import fit_to_curve
from ppa_estimators.fitting.fit import Fit
from ppa_estimators.inference.randomness import randomness_tests
from ppa_estimators.inference.simulation import check_curves, check_level
from ppa_estimators.pairs.ripley import PairOptions, k_to_l
from ppa_estimators.sizes.corrected import KERNEL_MODELS, tail_rank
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
    with collected_warnings() as cautions:
        inputs = Inputs(options)
        tell("\n".join(inputs.notes))
        sources = options.points, options.other, options.window, options.particle_shape
        files = input_files(options, *sources, options.density)
        this = Run("analyze", options, files, seed=options.seed)
        local = None
        if options.per_particle is not None:
            radius, metric = options.per_particle, options.metric
            local = local_values(inputs.patterns[0], radius, other=inputs.other, metric=metric)
        names = [name_of(options.points)]
        names += [name_of(options.other, other=True)] * (options.other is not None)
        context = Context(names, inputs.null_description, inputs.notes, cautions, local)
        findings = _analyse(inputs, context, this)
    return this.finish(AnalyzeResult, findings)


def _analyse(inputs: Inputs, context: Context, this: Run) -> Curves:
    options = inputs.options
    pattern, other = inputs.patterns[0], inputs.other
    metric, membrane, correction = options.metric, options.membrane, options.edge_correction
    r = default_radii(
        pattern, count=options.n_radii, r_max=options.r_max, other=other, metric=metric
    )
    pairs: PairOptions = {"other": other, "correction": correction, "metric": metric}
    k = ripley_k(pattern, r, membrane=membrane, **pairs)
    l_curve = k_to_l(k)
    g = pair_correlation(pattern, r, **pairs)
    uneven = options.density is not None or options.null == "labelling"

    with this.working("Simulating") as (pool, progress):
        settings: dict[str, Any] = {
            "null": inputs.null,
            "correction": correction,
            "metric": metric,
            "membrane": membrane,
            "n_sim": options.n_sim,
            "alpha": options.alpha,
            "rng": options.seed,
            "executor": pool,
            "progress": progress,
        }
        if other is not None:
            result = colocalize(pattern, other, r, **settings)
            return PairAnalysis(
                context, pattern, result.cross, k, l_curve, g, other, result, uneven=uneven
            )
        tests = randomness_tests(pattern, r, **settings)

    fits: list[Fit] = []
    sizes = None
    # The models are of round clusters, scattered evenly in open space.
    plain = metric == "euclidean" and not membrane and not uneven
    if tests.h.above and tests.h.tested.sum() >= 3 and plain:
        models = [resolve_model(name, pattern.dim) for name in KERNEL_MODELS]
        fits += [fit_to_curve(k, pattern.intensity, model) for model in models]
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
    return Analysis(
        context, pattern, tests.h, k, l_curve, g, tests.nearest, fits, sizes, uneven=uneven
    )

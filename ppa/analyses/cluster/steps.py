"""From points to the clusters of each channel."""

from ppa.analyses.cluster.bayes import InferredSegmentation
from ppa.analyses.cluster.findings import Segmentation
from ppa.analyses.cluster.voronoi import VoronoiSegmentation
from ppa.doubts import REGIONS, UNEVEN, Doubt, distinct, spatial_doubts, untested_blinks
from ppa.inputs.frames import frames_of
from ppa.inputs.local_nulls import regions_of
from ppa.inputs.patterns import Observed
from ppa.inputs.tables import input_files, name_of
from ppa.options.commands.cluster import ClusterOptions
from ppa.options.fields import takes
from ppa.result import ClusterResult
from ppa.run import Run, Tell, silent
from ppa_core import Pattern, PpaError
from ppa_core.checks import as_generator, check_choice
from ppa_core.errors import collected_warnings
from ppa_core.surfaces.surface import check_flat
from ppa_core.types import Ints
from ppa_estimators import (
    GoodnessOfFit,
    InferredClusters,
    Molecules,
    VoronoiClusters,
    goodness_of_fit,
    merge_blinks,
    voronoi_clusters,
    voronoi_colocalization,
)
from ppa_estimators.inference.simulation import check_level
from ppa_estimators.likelihood.infer import Inference
from ppa_estimators.sizes.corrected import kernel_models
from ppa_estimators.voronoi.clusters import DEFAULT_FACTOR, METHODS

_MERGE = "--merge-blinks merges them first."
_OF_BAYES = "model", "max_sweeps"
_OF_VORONOI = "min_count", "rim", "factor", "cut_distance", "inner_factor", "null", "cells"
_FIT_LEVEL = 0.05
_REMEDIES = {
    REGIONS: "Take one region at a time (--window, --label).",
    UNEVEN: "Take a part in which it is even (--box), or use --method tesseler --inner-factor 2.",
}


@takes(ClusterOptions)
def cluster(options: ClusterOptions) -> ClusterResult:
    """Find which points form each cluster, from their Voronoi cells or by their likelihood.

    `points` is what `analyze` takes, and the options are the flags of `ppa cluster`.
    """
    return run(options, silent)


def run(options: ClusterOptions, tell: Tell) -> ClusterResult:
    _check(options)
    with collected_warnings() as cautions:
        observed = Observed(options)
        check_flat(observed.patterns[0].window, "ppa cluster")
        frames = [_frames(observed, k, options) for k in range(len(observed.patterns))]
        tell("\n".join(observed.notes))
        files = input_files(options, options.points, options.other, options.window)
        this = Run("cluster", options, files, seed=options.seed)
        seen = list(zip(observed.patterns, frames, strict=True))
        merged = [_merged(*each, options.gap) for each in seen] if options.merge_blinks else []
        patterns = [each.pattern for each in merged] or observed.patterns
        doubts: list[Doubt] = []
        for k, (pattern, times) in enumerate(seen):
            doubts += [] if merged else untested_blinks(pattern, times, _MERGE)
            doubts += spatial_doubts(patterns[k], regions_of(observed, k), remedies=_REMEDIES)
        name, rows, notes = name_of(options.points), observed.rows, observed.notes
        common = name, patterns, rows, notes, cautions, merged, distinct(doubts)
        findings: Segmentation
        if options.method == "bayes":
            inferred, tests = zip(*(_infer(each, options, this) for each in patterns), strict=True)
            findings = InferredSegmentation(*common, list(inferred), list(tests))
        else:
            paired, pair = len(patterns) > 1, None
            channels = [_cluster(pattern, options, paired, this) for pattern in patterns]
            factor = DEFAULT_FACTOR if options.factor is None else options.factor
            if paired:
                pair = voronoi_colocalization(*(c.tessellation for c in channels), factor=factor)
            findings = VoronoiSegmentation(*common, channels, pair, factor, options.cells)
    return this.finish(ClusterResult, findings)


def _check(options: ClusterOptions) -> None:
    check_choice(options.method, "method", (*METHODS, "bayes"))
    for name in _OF_VORONOI if options.method == "bayes" else _OF_BAYES:
        if getattr(options, name) != getattr(ClusterOptions, name):
            raise PpaError(
                f"--{name.replace('_', '-')} has no effect with --method {options.method}. Leave "
                f"it out, or use {'--method bayes' if name in _OF_BAYES else 'a Voronoi method'}."
            )
    if options.model is not None:
        check_level(options.n_sim, _FIT_LEVEL)
    if options.cells is not None:
        check_choice(options.cells, "value of --cells", ("all", "clustered"))
    if options.gap is not None and not options.merge_blinks:
        raise PpaError("--gap says which blinks to merge. Add --merge-blinks.")


def _frames(observed: Observed, k: int, options: ClusterOptions) -> Ints | None:
    frames, notes = frames_of(observed.kept(k), options, needed=options.merge_blinks)
    observed.notes += [note for note in notes if note not in observed.notes]
    return frames


def _merged(pattern: Pattern, frames: Ints | None, gap: int | None) -> Molecules:
    assert frames is not None
    return merge_blinks(pattern, frames, gap=gap)


def _infer(
    pattern: Pattern, options: ClusterOptions, this: Run
) -> tuple[InferredClusters, GoodnessOfFit | None]:
    model = None if options.model is None else kernel_models(options.model, pattern.dim)[0]
    rng = as_generator(options.seed)
    with this.working("Sampling") as (pool, progress):
        inference = Inference(pattern, rng, alpha=options.alpha, max_sweeps=options.max_sweeps)
        found = inference.infer(model, progress)
        if model is None or not found.n_clusters:
            return found, None
        test = goodness_of_fit(found, n_sim=options.n_sim, alpha=_FIT_LEVEL, rng=rng, executor=pool)
        return found, test


def _cluster(pattern: Pattern, options: ClusterOptions, paired: bool, this: Run) -> VoronoiClusters:
    with this.working("Tessellating") as (pool, progress):
        return voronoi_clusters(
            pattern,
            options.method,
            min_count=options.min_count,
            rim=options.rim,
            factor=None if paired and options.method != "tesseler" else options.factor,
            cut_distance=options.cut_distance,
            inner_factor=options.inner_factor,
            null=options.null,
            alpha=options.alpha,
            n_sim=options.n_sim,
            rng=options.seed,
            executor=pool,
            progress=progress,
        )

"""From points to the clusters of each channel."""

from ppa.analyses.cluster.findings import Segmentation
from ppa.analyses.cluster.options import ClusterOptions
from ppa.analyses.doubts import REGIONS, UNEVEN, Doubt, blinking_doubt, distinct, spatial_doubts
from ppa.analyses.running import Run, Tell, silent
from ppa.inputs.cautions import collected_warnings
from ppa.inputs.frames import frames_of
from ppa.inputs.local_nulls import regions_of
from ppa.inputs.patterns import Observed
from ppa.inputs.tables import input_files, name_of
from ppa.options.declaring import takes
from ppa.reports.result import ClusterResult
from ppa_core import Pattern, PpaError
from ppa_core.checks import check_choice
from ppa_core.types import Ints
from ppa_estimators import (
    Molecules,
    VoronoiClusters,
    measure_blinks,
    merge_blinks,
    voronoi_clusters,
    voronoi_colocalization,
)
from ppa_estimators.voronoi.clusters import DEFAULT_FACTOR

_MERGE = "--merge-blinks merges them first."
_REMEDIES = {
    REGIONS: "Take one region at a time (--window, --label).",
    UNEVEN: "Take a part in which it is even (--box), or use --method tesseler --inner-factor 2.",
}


@takes(ClusterOptions)
def cluster(options: ClusterOptions) -> ClusterResult:
    """Find which points form each cluster, from their Voronoi cells.

    `points` is what `analyze` takes, and the options are the flags of `ppa cluster`.
    """
    return run(options, silent)


def run(options: ClusterOptions, tell: Tell) -> ClusterResult:
    if options.cells is not None:
        check_choice(options.cells, "value of --cells", ("all", "clustered"))
    factor = DEFAULT_FACTOR if options.factor is None else options.factor
    with collected_warnings() as cautions:
        observed = Observed(options)
        frames = [_frames(observed, k, options) for k in range(len(observed.patterns))]
        tell("\n".join(observed.notes))
        files = input_files(options, options.points, options.other, options.window)
        this = Run("cluster", options, files, seed=options.seed)
        paired = observed.other is not None
        seen = list(zip(observed.patterns, frames, strict=True))
        merged = [_merged(*each, options.gap) for each in seen] if options.merge_blinks else []
        patterns = [each.pattern for each in merged] or observed.patterns
        doubts: list[Doubt] = []
        for k, (pattern, times) in enumerate(seen):
            if times is not None and not merged:
                doubts += blinking_doubt(measure_blinks(pattern, times, gap=options.gap), _MERGE)
            doubts += spatial_doubts(patterns[k], regions_of(observed, k), remedies=_REMEDIES)
        channels = [_cluster(pattern, options, paired, this) for pattern in patterns]
        pair = None
        if paired:
            pair = voronoi_colocalization(*(c.tessellation for c in channels), factor=factor)
    name, rows, notes = name_of(options.points), observed.rows, observed.notes
    findings = Segmentation(
        name, channels, rows, pair, factor, options.cells, notes, cautions, merged, distinct(doubts)
    )
    return this.finish(ClusterResult, findings)


def _frames(observed: Observed, k: int, options: ClusterOptions) -> Ints | None:
    frames, notes = frames_of(observed.kept(k), options, needed=options.merge_blinks)
    observed.notes += [note for note in notes if note not in observed.notes]
    return frames


def _merged(pattern: Pattern, frames: Ints | None, gap: int | None) -> Molecules:
    assert frames is not None
    try:
        return merge_blinks(pattern, frames, gap=gap)
    except PpaError as error:
        raise type(error)(str(error).replace("give the gap", "give --gap")) from None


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

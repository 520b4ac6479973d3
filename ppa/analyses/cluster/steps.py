"""From points to the clusters of each channel."""

from ppa.analyses.cluster.findings import Segmentation
from ppa.analyses.cluster.options import ClusterOptions
from ppa.analyses.running import Run, Tell, silent
from ppa.inputs.cautions import collected_warnings
from ppa.inputs.patterns import Observed
from ppa.inputs.tables import input_files, name_of
from ppa.options.declaring import takes
from ppa.reports.result import ClusterResult
from ppa_core import Pattern
from ppa_core.checks import check_choice
from ppa_estimators import VoronoiClusters, voronoi_clusters, voronoi_colocalization
from ppa_estimators.voronoi.clusters import DEFAULT_FACTOR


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
        tell("\n".join(observed.notes))
        files = input_files(options, options.points, options.other, options.window)
        this = Run("cluster", options, files, seed=options.seed)
        paired = observed.other is not None
        channels = [_cluster(pattern, options, paired, this) for pattern in observed.patterns]
        pair = None
        if paired:
            pair = voronoi_colocalization(*(c.tessellation for c in channels), factor=factor)
    name, rows, notes = name_of(options.points), observed.rows, observed.notes
    findings = Segmentation(name, channels, rows, pair, factor, options.cells, notes, cautions)
    return this.finish(ClusterResult, findings)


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

"""From many images to their groups, and the differences between those."""

from collections.abc import Iterable
from pathlib import Path

from ppa.analyses.batch.findings import StudyFindings
from ppa.analyses.batch.manifest import Entry
from ppa.analyses.batch.pooling import Pooling
from ppa.analyses.batch.study import Study
from ppa.analyses.batch.workers import open_workers
from ppa.inputs.local_nulls import check_local
from ppa.inputs.nulls import check_packing
from ppa.inputs.tables import input_files, name_of
from ppa.options.commands.batch import BatchOptions
from ppa.options.fields import takes
from ppa.progress import progress_bar
from ppa.report.wording import counted
from ppa.result import BatchResult
from ppa.run import Run, Tell, parameters_of, silent
from ppa.store.checkpoints import file_of
from ppa_core import PpaError
from ppa_core.checks import as_count, as_generator, check_choice
from ppa_core.parallel import check_replicates, worker_count
from ppa_estimators import CORRECTIONS
from ppa_estimators.geodesic.survey import METRICS
from ppa_estimators.inference.simulation import VALUE_BYTES, check_curves, check_level

_DISTANCES_BYTES = 24_000  # what one simulation keeps for G and F


@takes(BatchOptions)
def batch(options: BatchOptions) -> BatchResult:
    """Analyse many images, pool them by group and compare the groups.

    `source` is a manifest or one table with the points of many images, as a file or a DataFrame. It
    may also be a list or a dict of anything that `analyze` takes, or a manifest's rows as dicts.
    The options are the flags of `ppa batch`. With `out`, each image is saved as it ends, and the
    same call resumes. An image that cannot be analysed is listed in the result's `skipped`.
    """
    return run(options, silent)


def run(options: BatchOptions, tell: Tell) -> BatchResult:
    _check(options)
    with progress_bar("Reading", options.progress) as progress:
        study = Study(options, progress)
    this = Run(
        "batch",
        options,
        _files(options, study.good),
        seed=options.seed,
        parameters=parameters_of(options, "workers", "scheduler"),
        guarded=[*_files(options, study.entries), *map(Path, filter(None, [options.scheduler]))],
    )
    if this.folder is not None:
        this.folder.admit([file_of(entry.name) for entry in study.pending])
    _compute(study, tell)
    study.check_any_left()
    this.keep_inputs(_files(options, study.good))
    # What kept an image out may pass, as when its drive is mounted again.
    kept = study.store.of(entry.name for entry in study.entries if entry.name not in study.left_out)
    name = name_of(options.source) if isinstance(options.source, Path) else "the images"
    return this.finish(BatchResult, StudyFindings(name, Pooling(study).pooled(), study.notes, kept))


def _files(options: BatchOptions, entries: Iterable[Entry]) -> list[Path]:
    own = (each for entry in entries for each in (entry.options.points, entry.options.window))
    return input_files(options, options.source, options.particle_shape, *own)


def _compute(study: Study, tell: Tell) -> None:
    options, saved = study.options, len(study.good) - len(study.pending)
    tell("\n".join([*study.notes, f"{len(study.pending):,} to compute, {saved:,} saved earlier."]))
    if study.outdated:
        tell(
            f"Replacing {counted(study.outdated, 'saved result')} of other inputs, other options "
            "or an outdated method, or damaged."
        )
    if study.pending:
        with open_workers(worker_count(options.workers), options.scheduler) as workers:
            if workers.count() == 0:
                tell("Waiting for workers to join the scheduler.")
            with progress_bar("Analysing images", options.progress) as progress:
                study.compute(workers, progress)


def _check(options: BatchOptions) -> None:
    """Refuse now what would otherwise fail in every image."""
    check_level(options.n_sim, options.alpha)
    check_curves(options.n_sim, options.n_radii)
    if options.metric == "euclidean":
        check_replicates(options.n_sim, _DISTANCES_BYTES)
    check_level(
        options.n_perm, options.alpha, "permutations", bytes_each=VALUE_BYTES * options.n_radii
    )
    check_choice(options.metric, "metric", METRICS)
    check_choice(options.correction or "ohser", "correction", CORRECTIONS)
    check_packing(options)
    check_local(options)
    as_generator(options.seed)
    if options.hull and (options.window is not None or options.box is not None):
        raise PpaError("--hull, --box and --window each set the region. Give one of them.")
    if options.workers is not None:
        as_count(options.workers, "--workers", minimum=1)
        if options.scheduler is not None:
            raise PpaError("--workers is for local processes. Leave it out, or --scheduler.")

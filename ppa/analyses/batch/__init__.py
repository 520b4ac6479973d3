"""`ppa batch`: every image is examined, each group is pooled, and the groups are compared."""

from pathlib import Path

import pandas as pd

from ppa.analyses.batch import cautions
from ppa.analyses.batch.groups import Pooled
from ppa.analyses.batch.study import Study
from ppa.analyses.batch.workers import open_workers
from ppa.design import check_design
from ppa.image import files_read
from ppa.inputs.tables import name_of
from ppa.options.commands.batch import BatchOptions
from ppa.options.fields import takes
from ppa.report.wording import counted
from ppa.result import BatchResult
from ppa.run import Run, Tell, parameters_of, silent
from ppa.sections import Section, in_flags, plain
from ppa.store.checkpoints import file_of
from ppa_core import Note, PpaError
from ppa_core.checks import as_count
from ppa_core.io.output.progress import progress_bar
from ppa_core.notes import option
from ppa_core.parallel import check_replicates, worker_count
from ppa_estimators.inference.simulation import VALUE_BYTES, check_level

_DISTANCES_BYTES = 24_000  # what one simulation keeps for G and F


@takes(BatchOptions)
def batch(options: BatchOptions, tell: Tell = silent) -> BatchResult:
    """Analyse many images, pool the results of each group, and compare the groups.

    A manifest or a table of points may be a file or a DataFrame. `source` may also be a list or a
    dict of anything that `analyze` takes, or a list with one dict for each row of a manifest.

    The options are the flags of `ppa batch`. Each takes the flag's text or a Python object. With
    `out`, each image is saved as soon as it is done, so the same call continues a stopped run.

    Returns
    -------
    BatchResult
        The `verdicts` of the groups, and tables of the images, the groups and their comparisons.
        `skipped` gives the reason for each image that could not be analysed.

    Examples
    --------
    >>> clusters = ppa.ClusterProcess("gaussian", kappa=20, scale=0.01, mu=10)
    >>> images = [clusters.sample(ppa.Box((0, 0), (1, 1)), rng=seed) for seed in range(3)]
    >>> ppa.batch(images, shapes="none", n_sim=39, n_perm=39, workers=1).verdicts
    {'all': 'clustered'}
    """
    _check(options)
    with progress_bar("Reading", options.progress) as progress:
        study = Study(options, progress)
    this = Run(
        "batch",
        options,
        files_read(options.source, options, study.good),
        writes=_files(study),
        parameters=parameters_of(options, "workers", "scheduler"),
        guarded=[
            *files_read(options.source, options, study.entries),
            *map(Path, filter(None, [options.scheduler])),
        ],
    )
    if this.folder is not None:
        this.folder.admit([file_of(entry.name) for entry in study.pending])
    _compute(study, tell)
    study.check_any_left()
    this.keep_inputs(files_read(options.source, options, study.good))
    # What kept an image out may pass, as when its drive is mounted again.
    left_out = {name for name, (status, _) in study.absent.items() if status == "left out"}
    kept = study.store.of(entry.name for entry in study.entries if entry.name not in left_out)
    return this.finish(BatchResult, _sections(study), checkpoints=kept)


def _check(options: BatchOptions) -> None:
    """Refuse now what would otherwise fail in every image."""
    check_design(options)
    if options.metric == "euclidean":
        check_replicates(options.n_sim, _DISTANCES_BYTES)
    each = VALUE_BYTES * options.n_radii
    check_level(options.n_perm, options.alpha, "permutations", bytes_each=each)
    if options.hull and (options.window is not None or options.box is not None):
        raise PpaError("hull-and-window")
    if options.workers is not None:
        as_count(options.workers, option("workers"), minimum=1)
        if options.scheduler is not None:
            raise PpaError("workers-and-scheduler")


def _files(study: Study) -> list[str]:
    plan = study.planned[study.good[0].name]
    stems = ["images", "image_curves", "groups", "group_curves", "comparisons", "skipped"]
    if plan.has_other:
        stems.append("tests")
    elif study.options.per_region:
        stems.append("regions")
    if plan.has_structure:
        stems.append("structure")
    return [f"{stem}.csv" for stem in stems]


def _compute(study: Study, tell: Tell) -> None:
    options, pending = study.options, len(study.pending)
    tell([Note("images-to-compute", count=pending, saved=len(study.good) - pending)])
    if study.outdated:
        tell([Note("checkpoints-replaced", results=counted(study.outdated, "saved result"))])
    if study.pending:
        with open_workers(worker_count(options.workers), options.scheduler) as workers:
            if workers.count() == 0:
                tell([Note("waiting-for-workers")])
            with progress_bar("Analysing images", options.progress) as progress:
                study.compute(workers, progress)


def _sections(study: Study) -> list[Section]:
    pooled, notes, source = Pooled(study), {}, study.options.source
    for name, saved in pooled.saved.items():
        notes[name] = in_flags([*study.planned[name].notes, *saved.warnings])
        if problem := saved.record.get("molecules", {}).get("problem"):
            notes[name].append(Note("molecules-unsettled", problem=problem))
        elif saved.record.get("molecules", {}).get("may_be_sites"):
            notes[name].append(Note("may-be-sites"))
    warnings = [*cautions.limits_of(pooled, study.options.n_sim), *cautions.gathered(notes)]
    displays = {"name": name_of(source) if isinstance(source, Path) else "the images"}
    columns = ["image", "group", "status", "reason"]
    absent = [
        dict(zip(columns, plain([entry.name, entry.group, *study.absent[entry.name]]), strict=True))
        for entry in study.entries
        if entry.name in study.absent
    ]
    return [
        Section("input", displays=displays, notes=study.notes, warnings=warnings),
        pooled.section(notes),
        cautions.doubts_of(pooled),
        Section("skipped", {"skipped": absent}, {"skipped": pd.DataFrame(absent, columns=columns)}),
    ]

"""Running whole studies side by side, each in one process."""

from concurrent.futures import as_completed
from dataclasses import replace

from ppa.analyses.validate.findings import Picture
from ppa.options.commands.validate import ValidateOptions
from ppa.report.pages import for_print, png
from ppa_core.parallel import process_pool, worker_count
from ppa_core.types import Progress
from ppa_validation import Validation, validate
from ppa_validation.study import Findings


def run_studies(
    studies: list[str], options: ValidateOptions, progress: Progress
) -> tuple[Validation, dict[str, list[Picture]]]:
    """The claims, and the pictures of each study. Neither depends on the number of workers."""
    workers = min(worker_count(options.workers), len(studies))
    done: dict[str, tuple[Findings, list[Picture]]] = {}
    progress(0, len(studies))
    if workers == 1:
        for name in studies:
            done[name] = _run_study(name, options)
            progress(len(done), len(studies))
    else:
        with process_pool(workers) as pool:
            # The first studies are short ones, so they go last and fill the gaps.
            names = {pool.submit(_run_study, name, options): name for name in reversed(studies)}
            for future in as_completed(names):
                done[names[future]] = future.result()
                progress(len(done), len(studies))
    findings = {name: done[name][0] for name in studies}
    return Validation(findings), {name: done[name][1] for name in studies}


def _run_study(name: str, options: ValidateOptions) -> tuple[Findings, list[Picture]]:
    found = validate(name, full=options.full, data=options.data, rng=options.seed).findings[name]
    pictures = [Picture(plate.name, plate.caption, png(plate.figure)) for plate in found.plates]
    if (kind := options.figures) is not None:
        printed = (for_print(plate.figure, kind) for plate in found.plates)
        pictures = [each._replace(printed=next(printed)) for each in pictures]
    return replace(found, plates=[]), pictures

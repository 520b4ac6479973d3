"""Running an estimator on the patterns of each setting."""

import itertools
import pickle
from contextlib import nullcontext

from ppa.analyses.bias import plan
from ppa.analyses.bias.findings import BiasFindings
from ppa.analyses.bias.options import BiasOptions
from ppa.analyses.progress import progress_bar
from ppa.analyses.running import Run, Tell
from ppa.inputs.cautions import collected_warnings
from ppa.inputs.processes import (
    build_process,
    build_window,
    describe_window,
    given_parameters,
    window_options,
)
from ppa.reports.processes import describe_process
from ppa.reports.repeating import INCIDENTAL
from ppa.reports.result import Result
from ppa_core import PpaError, Window
from ppa_core.checks import as_count, as_generator, as_positive
from ppa_core.parallel import process_pool, worker_count
from ppa_estimators.sizes.corrected import part_of_progress
from ppa_sim import Process
from ppa_validation import BiasStudy, BiasSweep
from ppa_validation.lab.studies import measure
from ppa_validation.lab.truth import check_truth
from ppa_validation.lab.unbiased import FEWEST_REPLICATES


def run(options: BiasOptions, tell: Tell) -> Result:
    window, grid = build_window(options), plan.grid(options)
    if options.max_bias is not None:
        as_positive(options.max_bias, "--max-bias")
    settings = [dict(zip(grid, row, strict=True)) for row in itertools.product(*grid.values())]
    processes = [
        build_process(options.model.lower(), **given_parameters(options), **each)
        for each in settings
    ]
    with collected_warnings() as cautions:
        this, studies = _studies(options, processes, window)
    findings = BiasFindings(
        sweep=BiasSweep(tuple(settings), studies),
        max_bias=options.max_bias,
        absolute=options.absolute,
        max_failed=options.max_failed,
        truth=plan.truth_name(options),
        processes=[describe_process(process) for process in processes],
        window=describe_window(window),
        warnings=cautions,
    )
    return this.finish(Result, findings)


def _start(options: BiasOptions) -> Run:
    modules = map(plan.source_file, (options.estimator, options.truth or ""))
    files = [file for file in dict.fromkeys([options.window, *modules]) if file is not None]
    parameters = options.plain(*INCIDENTAL) | window_options(options)
    return Run("bias", options, files, seed=options.seed, parameters=parameters)


def _studies(
    options: BiasOptions, processes: list[Process], window: Window
) -> tuple[Run, tuple[BiasStudy, ...]]:
    estimators = [plan.estimator(options, process, window) for process in processes]
    truth, r, rng = plan.truth(options), plan.radii(options, window), as_generator(options.seed)
    n_rep = as_count(options.n_rep, "--n-rep", FEWEST_REPLICATES)
    workers = worker_count(as_count(options.workers, "--workers", 1))
    for process in processes:
        check_truth(truth, process, window)
    if workers > 1:
        _check_portable(estimators[0])
    this = _start(options)

    # The user's function may not be safe on threads, so several workers are processes.
    pool = process_pool(workers) if workers > 1 else nullcontext()
    studies = []
    with pool as executor, progress_bar("Simulating", options.progress) as progress:
        for k, (estimator, process) in enumerate(zip(estimators, processes, strict=True)):
            part = part_of_progress(progress, k, len(processes))
            studies.append(
                measure(estimator, process, window, truth, n_rep, r, rng, executor, part)
            )
    return this, tuple(studies)


def _check_portable(estimator: object) -> None:
    try:
        pickle.dumps(estimator)
    except (pickle.PicklingError, AttributeError, TypeError):
        raise PpaError(
            "The estimator cannot be sent to another process, as a lambda cannot. "
            "Define it with def at the top of its module, or leave out --workers."
        ) from None

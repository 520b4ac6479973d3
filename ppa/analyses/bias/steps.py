"""Running an estimator on the patterns of each setting."""

import itertools

from ppa.analyses.bias import plan
from ppa.analyses.bias.findings import BiasFindings
from ppa.inputs.functions import source_files, workers_for
from ppa.inputs.processes import (
    build_process,
    build_window,
    describe_window,
    given_parameters,
    window_options,
)
from ppa.options.commands.bias import BiasOptions
from ppa.progress import progress_bar
from ppa.report.command_line import INCIDENTAL
from ppa.report.processes import describe_process
from ppa.result import Result
from ppa.run import Run, Tell
from ppa_core import Window
from ppa_core.checks import as_count, as_generator, as_positive
from ppa_core.errors import collected_warnings
from ppa_estimators.sizes.corrected import part_of_progress
from ppa_sim import Process
from ppa_validation import BiasStudy, BiasSweep
from ppa_validation.lab.comparison import compared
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
    if "G" in (options.truth, *plan.names(options)):
        tell("G is read as the pair correlation g. The law of nearest distances is called nearest.")
    with collected_warnings() as cautions:
        this, studies = _studies(options, processes, window)
    findings = BiasFindings(
        sweep=BiasSweep(tuple(settings), tuple(each[0] for each in studies)),
        comparison=compared(plan.names(options), studies[0]) if options.against else None,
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
    modules = source_files(*plan.names(options), options.truth or "")
    parameters = options.plain(*INCIDENTAL) | window_options(options)
    files = [*filter(None, [options.window]), *modules]
    return Run("bias", options, files, seed=options.seed, parameters=parameters)


def _studies(
    options: BiasOptions, processes: list[Process], window: Window
) -> tuple[Run, list[list[BiasStudy]]]:
    """The run, and for each process a study of each estimator."""
    names = plan.names(options)
    estimators = [
        [plan.estimator(name, options, each, window) for name in names] for each in processes
    ]
    truth, r, rng = plan.truth(options), plan.radii(options, window), as_generator(options.seed)
    n_rep = as_count(options.n_rep, "--n-rep", FEWEST_REPLICATES)
    for process in processes:
        check_truth(truth, process, window, options.width)
    pool, this, studies = workers_for(options.workers), _start(options), []
    with pool as executor, progress_bar("Simulating", options.progress) as progress:
        for k, (own, process) in enumerate(zip(estimators, processes, strict=True)):
            setting = process, window, truth, n_rep, r, options.width
            part = part_of_progress(progress, k, len(processes))
            studies.append(measure(own, *setting, rng, executor, part))
    return this, studies

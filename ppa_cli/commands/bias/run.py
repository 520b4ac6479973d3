"""Running the studies and saving them."""

import itertools
import pickle
from contextlib import nullcontext

import typer

from ppa_cli.cautions import collected_warnings
from ppa_cli.commands.bias import plan
from ppa_cli.commands.bias.findings import Findings
from ppa_cli.commands.bias.request import Request
from ppa_cli.commands.simulate.processes import (
    build_process,
    build_window,
    describe_window,
    given_parameters,
    window_options,
)
from ppa_cli.commands.simulate.wording import describe_process
from ppa_cli.progress import progress_bar
from ppa_cli.report import command_line, embedded, png, saved_options, write_page, write_table
from ppa_core import PpaError, Window
from ppa_core.checks import as_count, as_generator, as_positive
from ppa_core.io.output.files import prepare_folder, write_result
from ppa_core.parallel import process_pool
from ppa_estimators.sizes.corrected import part_of_progress
from ppa_sim import Process
from ppa_validation import BiasStudy, BiasSweep
from ppa_validation.lab.studies import measure
from ppa_validation.lab.truth import check_truth
from ppa_validation.lab.unbiased import FEWEST_REPLICATES


def run(request: Request) -> None:
    out, window, grid = request.out, build_window(request), plan.grid(request)
    if request.max_bias is not None:
        as_positive(request.max_bias, "--max-bias")
    settings = [dict(zip(grid, row, strict=True)) for row in itertools.product(*grid.values())]
    processes = [
        build_process(request.model.lower(), **given_parameters(request), **each)
        for each in settings
    ]
    with collected_warnings() as cautions:
        sweep = BiasSweep(tuple(settings), _studies(request, processes, window))
    findings, table = Findings(request, sweep), sweep.to_frame()
    answer = [*findings.sentences(), *cautions]

    options = saved_options(request) | window_options(request)
    write_table(out / "bias.csv", table)
    write_page(
        out / "report.html",
        "bias.html",
        request=request,
        answer=answer,
        truth=plan.truth_name(request),
        processes=[describe_process(process) for process in processes],
        window=describe_window(window),
        table=table,
        image=embedded(png(findings.figure())),
        command=command_line(["bias", request.estimator], options | {"estimator": None}),
    )
    files = (
        request.window,
        plan.source_file(request.estimator),
        plan.source_file(request.truth or ""),
    )
    write_result(
        out,
        "bias",
        parameters=options,
        seed=request.seed,
        inputs=[file for file in dict.fromkeys(files) if file is not None],
        truth=plan.truth_name(request),
        passed=findings.passed,
        warnings=cautions,
        studies=[
            {"parameters": setting, "n_failed": study.n_failed, "errors": study.errors}
            | {"values": study.to_frame().to_dict("list")}
            for setting, study in zip(settings, sweep.studies, strict=True)
        ],
    )
    print(*answer, "", f"Wrote bias.csv, result.json and report.html to {out}", sep="\n")
    if findings.passed is False:
        raise typer.Exit(1)


def _studies(request: Request, processes: list[Process], window: Window) -> tuple[BiasStudy, ...]:
    estimators = [plan.estimator(request, process, window) for process in processes]
    truth, r, rng = plan.truth(request), plan.radii(request, window), as_generator(request.seed)
    n_rep = as_count(request.n_rep, "--n-rep", FEWEST_REPLICATES)
    workers = as_count(request.workers, "--workers", 1)
    for process in processes:
        check_truth(truth, process, window)
    if workers > 1:
        _check_portable(estimators[0])
    prepare_folder(request.out)

    # The user's function may not be safe on threads, so several workers are processes.
    pool = process_pool(workers) if workers > 1 else nullcontext()
    studies = []
    with pool as executor, progress_bar("Simulating") as progress:
        for k, (estimator, process) in enumerate(zip(estimators, processes, strict=True)):
            part = part_of_progress(progress, k, len(processes))
            studies.append(
                measure(estimator, process, window, truth, n_rep, r, rng, executor, part)
            )
    return tuple(studies)


def _check_portable(estimator: object) -> None:
    try:
        pickle.dumps(estimator)
    except (pickle.PicklingError, AttributeError, TypeError):
        raise PpaError(
            "The estimator cannot be sent to another process, as a lambda cannot. "
            "Define it with def at the top of its module, or leave out --workers."
        ) from None

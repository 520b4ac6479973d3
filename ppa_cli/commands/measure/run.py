"""Testing each cell and saving the results."""

from concurrent.futures import Executor, ThreadPoolExecutor

import numpy as np

from ppa_cli.cautions import collected_warnings
from ppa_cli.commands.measure.findings import Cell, Survey
from ppa_cli.commands.measure.inputs import Inputs, numbers
from ppa_cli.commands.measure.request import Request
from ppa_cli.progress import progress_bar
from ppa_cli.report import command_line, embedded, png, saved_options, write_page, write_table
from ppa_core import PpaError
from ppa_core.checks import as_count, as_generator, as_positive, check_choice
from ppa_core.io.names import printable
from ppa_core.io.output.files import prepare_folder, write_result
from ppa_core.parallel import thread_count
from ppa_core.types import Floats, Progress
from ppa_estimators.inference.simulation import check_level
from ppa_estimators.measures.index import check_omega, clustering_index
from ppa_estimators.measures.lags import CORRECTIONS
from ppa_estimators.measures.nulls import NULLS
from ppa_sim import BlockPermutation

_PIXELS = 20


def run(request: Request) -> None:
    out = request.out
    _check_options(request)
    with collected_warnings() as cautions:
        inputs = Inputs(request)
    print(*map(printable, inputs.notes), sep="\n", flush=True)
    prepare_folder(out)
    survey = Survey(inputs, _test_cells(inputs))
    if not survey.tested:
        first, count = survey.cells[0], len(survey.cells)
        lead = f"None of the {count} cells could be tested. Cell {first.label}: " * (count > 1)
        raise PpaError(lead + first.error)
    answer = [*survey.sentences(), *cautions]

    options = saved_options(request, "image")
    table = survey.to_frame()
    write_table(out / "cells.csv", table)
    write_table(out / "curves.csv", survey.curves())
    write_page(
        out / "report.html",
        "measure.html",
        answer=answer,
        request=request,
        survey=survey,
        image=embedded(png(survey.figure())),
        command=command_line(["measure", str(request.image)], options),
    )
    write_result(
        out,
        "measure",
        parameters=options,
        seed=request.seed,
        inputs=inputs.files,
        notes=inputs.notes,
        warnings=cautions,
        unit=inputs.image.unit,
        spacing=inputs.image.spacing,
        r=survey.r,
        cells=[cell.to_dict() for cell in survey.cells],
    )
    written = f"Wrote cells.csv, curves.csv, result.json, report.html to {out}"
    print("", *answer, "", *survey.lines(), "", written, sep="\n")


def _check_options(request: Request) -> None:
    """Refuse at once what would fail in every cell."""
    check_choice(request.null, "null", NULLS)
    check_choice(request.correction, "correction", CORRECTIONS)
    check_level(request.n_sim, request.alpha)
    check_omega(request.omega, request.n_sim)
    as_generator(request.seed)
    numbers(request.block, "--block")
    numbers(request.gap, "--gap")


def _test_cells(inputs: Inputs) -> list[Cell]:
    request = inputs.request
    r_max = _PIXELS * min(inputs.image.spacing) if request.r_max is None else request.r_max
    count = as_count(request.n_radii, "The number of radii", minimum=1)
    r = as_positive(r_max, "The largest radius") * np.arange(1, count + 1) / count
    cells: list[Cell] = []
    with ThreadPoolExecutor(thread_count()) as pool, progress_bar("Simulating") as bar:

        def progress(finished: int, total: int) -> None:
            bar(len(cells) * total + finished, len(inputs.cells) * total)

        for label in inputs.cells:
            with collected_warnings() as cautions:
                cell = Cell(label, cautions, cross=request.other_channel is not None)
                try:
                    _test(cell, inputs, r, pool, progress)
                except PpaError as error:
                    cell.error = str(error)
            cells.append(cell)
    return cells


def _test(cell: Cell, inputs: Inputs, r: Floats, pool: Executor, progress: Progress) -> None:
    request = inputs.request
    measure, *others = inputs.measures(cell.label)
    cell.describe(measure)
    size, gap = numbers(request.block, "--block"), numbers(request.gap, "--gap")
    cell.index = clustering_index(
        measure,
        r,
        other=others[0] if others else None,
        null=request.null if size is None else BlockPermutation(measure, size, gap),
        n_sim=request.n_sim,
        omega=request.omega,
        correction=request.correction,
        centered=request.centered,
        alpha=request.alpha,
        # Each label has its own stream, so a cell's result does not depend on the other cells.
        rng=np.random.SeedSequence(request.seed, spawn_key=(cell.label,)),
        executor=pool,
        progress=progress,
    )

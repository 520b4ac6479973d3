"""From an image to a verdict on each of its cells."""

from concurrent.futures import Executor
from pathlib import Path

import numpy as np

from ppa.analyses.measure.findings import Cell, Picture, Survey
from ppa.analyses.measure.inputs import Inputs
from ppa.inputs.boxes import numbers
from ppa.options.commands.measure import MeasureOptions
from ppa.options.fields import takes
from ppa.progress import progress_bar
from ppa.result import MeasureResult
from ppa.run import Run, Tell, silent, threads
from ppa_core import PpaError
from ppa_core.checks import as_count, as_generator, as_positive, check_choice
from ppa_core.errors import MachineFault, collected_warnings
from ppa_core.io.names import printable
from ppa_core.types import Floats, Progress
from ppa_estimators.inference.simulation import check_curves, check_level
from ppa_estimators.measures.index import check_omega, clustering_index
from ppa_estimators.measures.lags import CORRECTIONS
from ppa_estimators.measures.nulls import NULLS
from ppa_sim import BlockPermutation

_PIXELS = 20


@takes(MeasureOptions)
def measure(options: MeasureOptions) -> MeasureResult:
    """Test whether the intensity in each labelled cell of an image clusters.

    `image` is a path, a Measure, or an array indexed [y, x] or [z, y, x], with any channels before
    those. `mask` is a path, an array of labels or a Mask, and a spacing is taken to be in nm. The
    options are the flags of `ppa measure`.
    """
    return run(options, silent)


def run(options: MeasureOptions, tell: Tell) -> MeasureResult:
    _check_options(options)
    with collected_warnings() as cautions:
        inputs = Inputs(options)
    tell("\n".join(map(printable, inputs.notes)))
    files = [
        each for each in (options.image, options.mask, options.nuclei) if isinstance(each, Path)
    ]
    this = Run("measure", options, files, seed=options.seed)
    cells = _test_cells(inputs)
    if all(cell.index is None for cell in cells):
        lead = f"None of the {len(cells)} cells could be tested. Cell {cells[0].title}: "
        raise PpaError(lead * (len(cells) > 1) + cells[0].error)
    other = options.other_channel
    survey = Survey(
        image=Picture.of(inputs.image, inputs.cells.labels.values),
        cells=cells,
        channels=None if other is None else (options.channel, other),
        alpha=options.alpha,
        omega=options.omega,
        centered=options.centered,
        notes=inputs.notes,
        warnings=cautions,
    )
    return this.finish(MeasureResult, survey)


def _check_options(options: MeasureOptions) -> None:
    """Refuse at once what would fail in every cell."""
    check_choice(options.null, "null", NULLS)
    check_choice(options.correction, "correction", CORRECTIONS)
    check_level(options.n_sim, options.alpha)
    check_curves(options.n_sim, options.n_radii)
    check_omega(options.omega, options.n_sim)
    as_generator(options.seed)
    numbers(options.block, "--block")
    numbers(options.gap, "--gap")


def _test_cells(inputs: Inputs) -> list[Cell]:
    options = inputs.options
    r_max = _PIXELS * min(inputs.image.spacing) if options.r_max is None else options.r_max
    count = as_count(options.n_radii, "The number of radii", minimum=1)
    r = as_positive(r_max, "The largest radius") * np.arange(1, count + 1) / count
    cells: list[Cell] = []
    with progress_bar("Simulating", options.progress) as bar:

        def progress(finished: int, total: int) -> None:
            bar(len(cells) * total + finished, len(inputs.cells.chosen) * total)

        for label in inputs.cells.chosen:
            with collected_warnings() as cautions, threads() as pool:
                cell = Cell(label, cautions)
                cell.name = inputs.cells.names.get(label)
                try:
                    _test(cell, inputs, r, pool, progress)
                except MachineFault:
                    raise
                except PpaError as error:
                    cell.error = str(error)
            cells.append(cell)
    return cells


def _test(cell: Cell, inputs: Inputs, r: Floats, pool: Executor, progress: Progress) -> None:
    options = inputs.options
    measure, *others = inputs.measures(cell.label)
    cell.describe(measure)
    size, gap = numbers(options.block, "--block"), numbers(options.gap, "--gap")
    cell.index = clustering_index(
        measure,
        r,
        other=others[0] if others else None,
        null=options.null if size is None else BlockPermutation(measure, size, gap),
        n_sim=options.n_sim,
        omega=options.omega,
        correction=options.correction,
        centered=options.centered,
        alpha=options.alpha,
        # Each label has its own stream, so a cell's result does not depend on the other cells.
        rng=np.random.SeedSequence(options.seed, spawn_key=(cell.label,)),
        executor=pool,
        progress=progress,
    )

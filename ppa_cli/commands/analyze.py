"""`ppa analyze`: test one pattern against randomness, and describe its clusters."""

import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path

import numpy as np

from ppa_cli.boxes import describe_box, parse_box
from ppa_cli.commands.analysis import Analysis
from ppa_cli.progress import progress_bar
from ppa_cli.report import command_line, embedded, png, write_page, write_table
from ppa_core import Box, Grid, Pattern, PointTable, PpaError, PpaWarning, read_points
from ppa_core.io.output import prepare_folder, write_result
from ppa_core.parallel import thread_count
from ppa_estimators import (
    default_radii,
    envelope,
    fit_cluster_model,
    fit_exponential_pcf,
    pair_correlation,
    ripley_h,
    ripley_k,
    ripley_l,
)
from ppa_estimators.fitting.fit import Fit
from ppa_sim import CSR, Rounded, SpanningCSR

_FITTED_MODELS = ("gaussian", "disk", "cauchy", "vargamma")


@dataclass(frozen=True)
class Request:
    """The options of one run, under the names of their flags."""

    file: Path
    box: str | None
    outside: str
    r_max: float | None
    n_radii: int
    correction: str
    n_sim: int
    alpha: float
    columns: str | None
    unit: str | None
    pixel_size: float | None
    seed: int


def run(request: Request, out: Path) -> None:
    table = _read(request)
    grid = Grid.of(table.points)
    pattern = _place(table, grid, request)
    notes = _input_notes(table, pattern, grid, request)
    print("\n".join(notes), flush=True)

    prepare_folder(out)
    with _collected_warnings() as cautions:
        analysis = _analyse(pattern, grid, request)
    answer = [*analysis.sentences(), *cautions]

    options = asdict(request)
    file = str(options.pop("file"))
    write_table(out / "curves.csv", analysis.to_frame())
    write_page(
        out / "report.html",
        "analyze.html",
        name=request.file.name,
        answer=answer,
        notes=notes,
        analysis=analysis,
        bounding_box=request.box is None,
        image=embedded(png(analysis.figure())),
        command=command_line(["analyze", file], options),
    )
    write_result(
        out,
        "analyze",
        parameters=options,
        seed=request.seed,
        inputs=[request.file],
        notes=notes,
        warnings=cautions,
        **analysis.to_dict(),
    )
    print("", *answer, "", f"Wrote curves.csv, result.json and report.html to {out}", sep="\n")


def _read(request: Request) -> PointTable:
    columns = None
    if request.columns is not None:
        names = [name.strip() for name in request.columns.split(",")]
        columns = [int(name) if name.isdecimal() else name for name in names]
    return read_points(
        request.file, pixel_size=request.pixel_size, unit=request.unit, columns=columns
    )


def _place(table: PointTable, grid: Grid | None, request: Request) -> Pattern:
    box = Box.bounding(table.points) if request.box is None else parse_box(request.box)
    if request.box is None and grid is not None:  # a rounded position stands for its whole cell
        half = np.array(grid.step) / 2
        box = Box(box.lower - half, box.upper + half)
    try:
        return Pattern(table.points, box, unit=table.unit, outside=request.outside)
    except PpaError as error:
        raise PpaError(str(error).replace('outside="drop"', "--outside drop")) from None


def _input_notes(
    table: PointTable, pattern: Pattern, grid: Grid | None, request: Request
) -> list[str]:
    unit = f"in {table.unit}" if table.unit else "in an unknown unit (--unit names it)"
    notes = [
        f"Read {len(table.points):,} points from {request.file.name}: {pattern.dim}D, "
        f"columns {', '.join(table.columns)}, {unit}.",
        *table.notes,
    ]
    extent = describe_box(Box(*pattern.window.bounds))
    if request.box is None:
        notes.append(
            f"No window was given, so the bounding box is used: {extent}. Any part of it that "
            "points could not occupy will look like clustering (--box sets the window)."
        )
    else:
        notes.append(f"The window is {extent}.")
    for count, fate in ((pattern.n_dropped, "dropped"), (pattern.n_snapped, "moved onto its edge")):
        notes += [f"{count:,} point(s) outside it were {fate}."] if count else []
    if grid is not None:
        steps = " x ".join(f"{step:.6g}" for step in grid.step)
        notes.append(f"The positions lie on a grid of {steps}, so the random ones are rounded too.")
    return notes


def _analyse(pattern: Pattern, grid: Grid | None, request: Request) -> Analysis:
    r = default_radii(pattern, count=request.n_radii, r_max=request.r_max)
    correction = request.correction
    null = SpanningCSR(pattern.n) if request.box is None else CSR(pattern.n)
    with ThreadPoolExecutor(thread_count()) as pool, progress_bar("Simulating") as progress:
        test = envelope(
            pattern,
            partial(ripley_h, correction=correction),
            r,
            null=null if grid is None else Rounded(null, grid),
            n_sim=request.n_sim,
            alpha=request.alpha,
            rng=request.seed,
            executor=pool,
            progress=progress,
        )
    summaries = (ripley_k, ripley_l, pair_correlation)
    k, l_curve, g = (summary(pattern, r, correction=correction) for summary in summaries)

    fits: list[Fit] = []
    if test.above and test.tested.sum() >= 3:
        fits += [fit_cluster_model(pattern, m, r, correction=correction) for m in _FITTED_MODELS]
        fits.append(fit_exponential_pcf(pattern, r, correction=correction))
    return Analysis(pattern, test, k, l_curve, g, fits)


@contextmanager
def _collected_warnings() -> Iterator[list[str]]:
    """A list that holds, after the block, each distinct warning raised in it."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PpaWarning)
        yield messages
    messages += dict.fromkeys(f"Warning: {warning.message}" for warning in caught)

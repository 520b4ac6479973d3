"""Running the studies, printing their claims and saving their figures."""

import sys
from dataclasses import asdict
from importlib import import_module

import typer
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ppa_cli.commands.validate.request import Request
from ppa_cli.commands.validate.studies import run_studies
from ppa_cli.progress import progress_bar
from ppa_cli.report import command_line, embedded, write_page, write_table
from ppa_core.checks import as_generator
from ppa_core.io.output.files import prepare_folder, write_atomically, write_result
from ppa_validation import STUDIES, Validation, Verdict
from ppa_validation.runner import data_folder, select_studies

_STYLES = {
    Verdict.REPRODUCED: "green",
    Verdict.CORRECTED: "yellow",
    Verdict.STAND_IN: "cyan",
    Verdict.FAILED: "bold red",
}


def run(request: Request) -> None:
    if request.list_only:
        _list_studies()
    elif not _check(request):
        raise typer.Exit(1)


def _list_studies() -> None:
    for name in STUDIES:
        print(f"{name:36}{import_module(f'ppa_validation.studies.{name}').__doc__}")


def _check(request: Request) -> bool:
    """Return whether every claim held."""
    names, full, seed, out = request.studies or [], request.full, request.seed, request.out
    studies = select_studies(names)
    data_folder(request.data)
    as_generator(seed)
    prepare_folder(out)
    with progress_bar("Checking claims") as progress:
        result, pictures = run_studies(studies, request, progress)

    images = {each.file: each.png for drawn in pictures.values() for each in drawn}
    for name, image in images.items():
        write_atomically(out / name, image)
    command = command_line(["validate", *names], {"full": full, "data": request.data, "seed": seed})
    for page, addresses in (
        ("index.html", {name: name for name in images}),
        ("report.html", {name: embedded(image) for name, image in images.items()}),
    ):
        write_page(
            out / page,
            "validate.html",
            result=result,
            pictures=pictures,
            images=addresses,
            show=_show,
            command=command,
        )
    write_table(out / "claims.csv", result.to_frame())
    write_result(
        out,
        "validate",
        parameters={"studies": studies, "full": full, "data": request.data and str(request.data)},
        seed=seed,
        passed=result.passed,
        claims=[claim.to_dict() for claim in result.claims],
        not_run=[asdict(claim) for claim in result.not_run],
        figures=list(images),
    )
    _print_claims(result)
    for reason in dict.fromkeys(claim.reason for claim in result.not_run):
        print(f"Not run: {reason}")
    print(
        f"{result.summary}.\nThe claims, their reasons and the figures are in {out / 'report.html'}"
    )
    return result.passed


def _show(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.7g}"


def _print_claims(result: Validation) -> None:
    table = Table(box=None, pad_edge=False)
    for heading in ("claim", "published", "computed", "criterion", "verdict"):
        table.add_column(heading, overflow="fold")
    for claim in result.claims:
        cells = claim.id, _show(claim.published), _show(claim.computed), str(claim.criterion)
        table.add_row(*cells, Text(claim.verdict, _STYLES[claim.verdict]))
    for skipped in result.not_run:
        table.add_row(skipped.id, _show(skipped.published), "", "", Text("not run", "dim"))
    Console(width=None if sys.stdout.isatty() else 200, markup=False, highlight=False).print(table)

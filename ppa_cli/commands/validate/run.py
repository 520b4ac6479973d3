"""Running the studies, printing their claims and saving their figures."""

import sys
from importlib import import_module
from pathlib import Path

import typer
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ppa_cli.commands.validate.request import Request
from ppa_cli.progress import progress_bar
from ppa_cli.report import command_line, embedded, png, write_page, write_table
from ppa_core.io.output import prepare_folder, write_atomically, write_result
from ppa_validation import STUDIES, Validation, Verdict, validate
from ppa_validation.runner import select_studies

_STYLES = {
    Verdict.REPRODUCED: "green",
    Verdict.CORRECTED: "yellow",
    Verdict.STAND_IN: "cyan",
    Verdict.FAILED: "bold red",
}


def run(request: Request) -> None:
    if request.list_only:
        _list_studies()
    elif not _check(request.studies or [], request.full, request.seed, request.out):
        raise typer.Exit(1)


def _list_studies() -> None:
    for name in STUDIES:
        print(f"{name:36}{import_module(f'ppa_validation.studies.{name}').__doc__}")


def _check(names: list[str], full: bool, seed: int, out: Path) -> bool:
    """Return whether every claim held."""
    studies = select_studies(names)
    prepare_folder(out)
    with progress_bar("Checking claims") as progress:
        result = validate(*studies, full=full, rng=seed, progress=progress)

    images = {f"{plate.name}.png": png(plate.figure) for plate in result.plates}
    for name, image in images.items():
        write_atomically(out / name, image)
    command = command_line(["validate", *names], {"full": full, "seed": seed})
    for page, addresses in (
        ("index.html", {name: name for name in images}),
        ("report.html", {name: embedded(image) for name, image in images.items()}),
    ):
        write_page(
            out / page,
            "validate.html",
            result=result,
            images=addresses,
            show=_show,
            command=command,
        )
    write_table(out / "claims.csv", result.to_frame())
    write_result(
        out,
        "validate",
        parameters={"studies": studies, "full": full},
        seed=seed,
        passed=result.passed,
        claims=[claim.to_dict() for claim in result.claims],
        figures=list(images),
    )
    _print_claims(result)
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
    Console(width=None if sys.stdout.isatty() else 200, markup=False, highlight=False).print(table)

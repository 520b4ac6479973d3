"""The options of `ppa validate`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ppa_cli.options import Out, Seed


@dataclass(frozen=True)
class Request:
    """Check the published claims and redraw their figures.

    Example: ppa validate shivanandan --full --out figures
    """

    studies: Annotated[
        list[str] | None, Argument(metavar="[STUDY]...", help="Studies or papers. [default: all]")
    ] = None
    full: Annotated[bool, Option("--full", help="Use the full numbers of simulations.")] = False
    data: Annotated[
        Path | None,
        Option(
            metavar="DIR",
            help="The sources' own files, for the claims that need them.",
        ),
    ] = None
    workers: Annotated[
        int | None, Option(help="Processes that run studies. [default: one for each core]")
    ] = None
    list_only: Annotated[bool, Option("--list", help="Name the studies and stop.")] = False
    seed: Seed = 0
    out: Out = Path("paper_figures")

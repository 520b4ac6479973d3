"""The commands and their options. Nothing heavy is imported here, so `--help` is instant."""

import inspect
import io
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from ppa_cli.commands.analyze.request import Request as AnalyzeRequest
from ppa_cli.options import BOX, Beta, Counts, Kappa, Mu, Out, Scale, Seed

app = typer.Typer(
    help="Point pattern analysis for microscopy, held against exact theory.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"ppa-toolkit {version('ppa-toolkit')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """The options that come before a command."""


@app.command(
    help=AnalyzeRequest.__doc__,
    epilog="Example: ppa analyze picks.csv --window membrane.mrc --metric geodesic --snap 1",
)
def analyze(**options: Any) -> None:
    from ppa_cli.commands.analyze.run import run

    run(AnalyzeRequest(**options))


# Typer takes the options from the signature, and these are the fields of the request.
analyze.__signature__ = inspect.signature(AnalyzeRequest)  # type: ignore[attr-defined]
analyze.__annotations__ = AnalyzeRequest.__annotations__


@app.command(epilog="Example: ppa simulate gaussian --kappa 50 --scale 0.01 --mu 20 --seed 1")
def simulate(
    model: Annotated[str, Argument(help="csr, gaussian, disk, cauchy, vargamma or ising.")],
    box: Annotated[str, Option(metavar=BOX, help="The window.")] = "0:1,0:1",
    n: Annotated[int | None, Option(help="The exact number of points, for csr.")] = None,
    intensity: Annotated[
        float | None, Option(help="Points per unit area or volume, for csr and ising.")
    ] = None,
    kappa: Kappa = None,
    scale: Scale = None,
    mu: Mu = None,
    beta: Beta = None,
    counts: Counts = None,
    spacing: Annotated[float | None, Option(help="The side of a lattice cell, for ising.")] = None,
    seed: Annotated[int | None, Option(help="The seed. [default: a new one, printed]")] = None,
    out: Out = Path("ppa-simulate"),
) -> None:
    """Simulate a point pattern, exactly up to the edges."""
    from ppa_cli.commands.simulate import run

    parameters = _given(
        n=n,
        intensity=intensity,
        kappa=kappa,
        scale=scale,
        mu=mu,
        beta=beta,
        counts=counts,
        spacing=spacing,
    )
    run(model.lower(), parameters, box, seed, out)


@app.command(epilog="Example: ppa theory gaussian --scale 20 --kappa 1e-5")
def theory(
    model: Annotated[str, Argument(help="gaussian, disk, cauchy, vargamma, ising or powerlaw.")],
    dim: Annotated[int, Option(help="2 or 3.")] = 2,
    latex: Annotated[bool, Option("--latex", help="Print the formulas as LaTeX.")] = False,
    scale: Scale = None,
    kappa: Kappa = None,
    amplitude: Annotated[
        float | None, Option(help="In place of --kappa, for ising and powerlaw.")
    ] = None,
    mu: Mu = None,
    beta: Beta = None,
    counts: Counts = None,
    exponent: Annotated[float | None, Option(help="The power law's s.")] = None,
    r_max: Annotated[
        float, Option(help="The range of the exponential fit, in units of the scale.")
    ] = float("inf"),
    side: Annotated[
        float | None, Option(help="With --n, for the normalised K: a square's side over the scale.")
    ] = None,
    n: Annotated[int | None, Option(help="With --side: the number of points.")] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Also save the results here.")] = None,
) -> None:
    """Derive a cluster model's formulas, and the bias of its size estimates."""
    from ppa_cli.commands.theory import Request, run

    strength = _given(kappa=kappa, amplitude=amplitude, mu=mu, beta=beta, counts=counts)
    run(Request(model, dim, exponent, scale, strength, r_max, side, n), latex, out)


@app.command(epilog="Example: ppa validate shivanandan --full --out figures")
def validate(
    studies: Annotated[
        list[str] | None, Argument(metavar="[STUDY]...", help="Studies or papers. [default: all]")
    ] = None,
    full: Annotated[bool, Option("--full", help="Use the full numbers of simulations.")] = False,
    list_only: Annotated[bool, Option("--list", help="Name the studies and stop.")] = False,
    seed: Seed = 0,
    out: Out = Path("paper_figures"),
) -> None:
    """Check the published claims and redraw their figures."""
    from ppa_cli.commands.validate import list_studies, run

    if list_only:
        list_studies()
    elif not run(studies or [], full, seed, out):
        raise typer.Exit(1)


def _given(**options: float | str | None) -> dict[str, float | str]:
    return {name: value for name, value in options.items() if value is not None}


def main() -> None:
    """Run `ppa`. Bad input prints one line and exits with 2, and a failed claim exits with 1."""
    for stream in (sys.stdout, sys.stderr):  # a narrow encoding should cost a symbol, not the run
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="ppa")
    except ValueError as error:
        from ppa_core import PpaError

        if not isinstance(error, PpaError):
            raise
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)

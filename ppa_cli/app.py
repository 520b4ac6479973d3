"""The commands and their options. Nothing heavy is imported here, so `--help` is instant."""

import inspect
import io
import sys
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from ppa_cli.options import BOX, Beta, Counts, Kappa, Mu, Out, Scale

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


def _add_command(name: str) -> None:
    """Offer the package `commands.<name>` as a command.

    The fields of its `request.Request` are the options, and the docstring is the help. Its
    `run.run(request)` is imported only when it is called.
    """
    request = import_module(f"ppa_cli.commands.{name}.request").Request
    description, _, example = inspect.cleandoc(request.__doc__).partition("Example:")

    def command(**options: Any) -> None:
        import_module(f"ppa_cli.commands.{name}.run").run(request(**options))

    signature = inspect.signature(request)
    command.__signature__ = signature  # type: ignore[attr-defined]
    command.__annotations__ = {key: p.annotation for key, p in signature.parameters.items()}
    app.command(name, help=description, epilog=f"Example:{example}")(command)


for _name in ("analyze", "cluster", "measure", "batch", "bias", "info", "validate"):
    if (Path(__file__).parent / "commands" / _name / "request.py").exists():
        _add_command(_name)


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

"""The commands and their options. Nothing heavy is imported here, so `--help` is instant."""

import io
import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

app = typer.Typer(
    help="Point pattern analysis for microscopy, held against exact theory.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Out = Annotated[Path, Option(metavar="DIR", help="The folder for the results.")]
Seed = Annotated[int, Option(help="The seed of the simulations.")]
Scale = Annotated[float | None, Option(help="The cluster size: sigma, R, omega, eta, xi or r0.")]
Kappa = Annotated[float | None, Option(help="Clusters per unit area or volume.")]
Mu = Annotated[float | None, Option(help="The mean number of points in a cluster.")]
Beta = Annotated[float | None, Option(help="The clustered share of the points. [default: 1]")]
Counts = Annotated[
    str | None, Option(help="Cluster sizes: poisson, geometric or fixed. [default: poisson]")
]
BOX = "X0:X1,Y0:Y1[,Z0:Z1]"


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


@app.command(epilog="Example: ppa analyze locs.csv --unit nm --box 0:3000,0:3000 --r-max 300")
def analyze(
    file: Annotated[Path, Argument(help="A text table with columns x, y and perhaps z.")],
    box: Annotated[
        str | None,
        Option(
            metavar=BOX, help="The observed region, in nm if known. [default: the bounding box]"
        ),
    ] = None,
    outside: Annotated[str, Option(help="Points outside the box: error, drop or snap.")] = "error",
    r_max: Annotated[
        float | None, Option(help="The largest radius. [default: chosen from the data]")
    ] = None,
    n_radii: Annotated[int, Option(help="The number of radii.")] = 100,
    correction: Annotated[
        str, Option(help="ohser, translation, isotropic, border, volume or none.")
    ] = "ohser",
    n_sim: Annotated[int, Option(help="The number of random patterns to compare with.")] = 199,
    alpha: Annotated[float, Option(help="The level of the global test.")] = 0.05,
    columns: Annotated[
        str | None, Option(metavar="X,Y[,Z]", help="The coordinate columns, by name or from 0.")
    ] = None,
    unit: Annotated[str | None, Option(help="The file's unit: nm, um, mm, A or px.")] = None,
    pixel_size: Annotated[float | None, Option(help="The size of a pixel, in nm.")] = None,
    seed: Seed = 0,
    out: Out = Path("ppa-analyze"),
) -> None:
    """Test whether points cluster, and at what scale."""
    from ppa_cli.commands.analyze import Request, run

    run(
        Request(
            file=file,
            box=box,
            outside=outside,
            r_max=r_max,
            n_radii=n_radii,
            correction=correction,
            n_sim=n_sim,
            alpha=alpha,
            columns=columns,
            unit=unit,
            pixel_size=pixel_size,
            seed=seed,
        ),
        out,
    )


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

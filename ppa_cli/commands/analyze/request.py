"""The options of `ppa analyze`. Typer reads this class, so it imports nothing heavy."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Option

from ppa_cli.inputs.request import PatternRequest
from ppa_cli.options import Out, Seed


@dataclass(frozen=True)
class Request(PatternRequest):
    """Test whether points cluster, and at what scale.

    Example: ppa analyze picks.csv --window membrane.mrc --metric geodesic --snap 1
    """

    metric: Annotated[str, Option(help="euclidean, or in a mask geodesic or geodesic-skfmm.")] = (
        "euclidean"
    )
    correction: Annotated[
        str | None,
        Option(
            help="ohser, translation, isotropic, border, volume or none. "
            "[default: ohser; volume if geodesic or a membrane]"
        ),
    ] = None
    membrane: Annotated[bool, Option("--membrane", help="Scale K, L and H as in 2D.")] = False
    r_max: Annotated[
        float | None, Option(help="The largest radius. [default: chosen from the data]")
    ] = None
    n_radii: Annotated[int, Option(help="The number of radii.")] = 100

    particle_radius: Annotated[
        float | None, Option(help="Compare with random spheres that do not overlap.")
    ] = None
    particle_shape: Annotated[
        Path | None, Option(help="Compare with randomly turned copies of this closed mesh.")
    ] = None
    packing: Annotated[
        str, Option(help="How those are placed: sequential, or equilibrium if crowded.")
    ] = "sequential"
    n_sim: Annotated[int, Option(help="The number of random patterns to compare with.")] = 199
    alpha: Annotated[float, Option(help="The level of the global test.")] = 0.05
    seed: Seed = 0

    per_particle: Annotated[
        float | None,
        Option(metavar="R", help="Also save each point's neighbours within R, as CSV and VTP."),
    ] = None
    out: Out = Path("ppa-analyze")

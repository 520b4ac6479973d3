"""The options of `ppa analyze`. Typer reads this class, so it imports nothing heavy."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ppa_cli.options import BOX, Out, Seed


@dataclass(frozen=True)
class Request:
    """Test whether points cluster, and at what scale."""

    file: Annotated[Path, Argument(help="A text table with columns x, y and perhaps z.")]
    other: Annotated[
        Path | None, Option(help="A second table: test how close its points lie to the first's.")
    ] = None
    columns: Annotated[
        str | None, Option(metavar="X,Y[,Z]", help="The coordinate columns, by name or from 0.")
    ] = None
    unit: Annotated[str | None, Option(help="The tables' unit: nm, um, mm, A or px.")] = None
    pixel_size: Annotated[float | None, Option(help="The size of a pixel, in nm.")] = None

    box: Annotated[
        str | None,
        Option(
            metavar=BOX, help="The observed region, in nm if known. [default: the bounding box]"
        ),
    ] = None
    window: Annotated[
        Path | None, Option(help="The observed region as a mask (MRC, TIFF) or a closed mesh.")
    ] = None
    label: Annotated[int | None, Option(help="The mask's label. [default: all but 0]")] = None
    voxel_size: Annotated[
        str | None,
        Option(metavar="S|X,Y,Z", help="The mask's voxel size in nm, over its header's."),
    ] = None
    mesh_unit: Annotated[
        str | None, Option(help="The unit of mesh files. [default: that of the results]")
    ] = None
    outside: Annotated[str, Option(help="Points outside the window: error, drop or snap.")] = (
        "error"
    )
    snap: Annotated[
        float | None, Option(metavar="DISTANCE", help="Move points this close into the window.")
    ] = None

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

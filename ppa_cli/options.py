"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Option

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

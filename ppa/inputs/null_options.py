"""The options of every analysis that tests against random points."""

from dataclasses import dataclass
from typing import Annotated

from ppa.options import kinds
from ppa.options.declaring import Option, Options
from ppa.options.shared import Seed


@dataclass(frozen=True, kw_only=True, eq=False)
class NullOptions(Options):
    """How distances are measured, and what the points are compared with."""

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
    membrane: Annotated[bool, Option(help="Scale K, L and H as in 2D.")] = False
    r_max: Annotated[
        float | None, Option(help="The largest radius. [default: chosen from the data]")
    ] = None
    n_radii: Annotated[int, Option(help="The number of radii.")] = 100

    particle_radius: Annotated[
        float | None, Option(help="Compare with random spheres that do not overlap.")
    ] = None
    particle_shape: Annotated[
        kinds.Shape, Option(help="Compare with randomly turned copies of this closed mesh.")
    ] = None
    packing: Annotated[
        str, Option(help="How those are placed: sequential, or equilibrium if crowded.")
    ] = "sequential"
    n_sim: Annotated[int, Option(help="The number of random patterns to compare with.")] = 199
    alpha: Annotated[float, Option(help="The level of the tests.")] = 0.05
    seed: Seed = 0

    @property
    def edge_correction(self) -> str | None:
        """The correction that was asked for, or that a membrane needs."""
        return self.correction or ("volume" if self.membrane else None)

    @property
    def has_particles(self) -> bool:
        """Whether the random points have a size."""
        return self.particle_radius is not None or self.particle_shape is not None

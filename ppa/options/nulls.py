"""The options of every analysis that tests against random points."""

from dataclasses import dataclass
from typing import Annotated

from ppa.options import kinds
from ppa.options.fields import Option, Options
from ppa.options.shared import Seed


@dataclass(frozen=True, kw_only=True, eq=False)
class NullOptions(Options):
    """How distances are measured, and what the points are compared with."""

    metric: Annotated[
        str,
        Option(help="euclidean, or in a mask geodesic or geodesic-skfmm. A surface has its own."),
    ] = "euclidean"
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
        float | None, Option(help="Compare with random spheres, or discs, that do not overlap.")
    ] = None
    particle_shape: Annotated[
        kinds.Shape, Option(help="Compare with randomly turned copies of this closed mesh.")
    ] = None
    packing: Annotated[
        str, Option(help="How those are placed: sequential, or equilibrium if crowded.")
    ] = "sequential"
    even_within: Annotated[
        float | None,
        Option(
            metavar="LENGTH", help="Compare with a density that is even only within this length."
        ),
    ] = None
    per_region: Annotated[
        bool,
        Option(help="Keep the count of each label, outline or piece of the window, or cell_id."),
    ] = False
    region_column: Annotated[
        str | None, Option(metavar="COLUMN", help="Take those regions from this column.")
    ] = None
    ordering: Annotated[
        str | None,
        Option(
            metavar="erl|area",
            help="How the global test ranks curves; area finds narrow effects sooner. "
            "[default: erl; area for molecules, --even-within, --per-region and --structure]",
        ),
    ] = None
    n_sim: Annotated[int, Option(help="The number of random patterns to compare with.")] = 199
    alpha: Annotated[float, Option(help="The level of the tests.")] = 0.05
    seed: Seed = 0

    @property
    def edge_correction(self) -> str | None:
        """The correction that was asked for, or that a membrane needs."""
        return self.correction or ("volume" if self.membrane else None)

    @property
    def is_local(self) -> bool:
        """Whether the null keeps the count of each part of the window."""
        return self.per_region or self.even_within is not None

    @property
    def curve_ordering(self) -> str:
        """The ordering of the test of the points."""
        return ("area" if self.is_local else "erl") if self.ordering is None else self.ordering

    @property
    def has_particles(self) -> bool:
        """Whether the random points have a size."""
        return self.particle_radius is not None or self.particle_shape is not None

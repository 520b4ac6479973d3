"""The options of the tests against random points, which `analyze` and `batch` share."""

from typing import Annotated

from ppa.options import kinds
from ppa.options.fields import Option, Options
from ppa.options.points import FrameOptions, ImageOptions, WindowOptions
from ppa.options.shared import LevelOptions, MaxSweeps


class DistanceOptions(Options):
    """How distances are measured, and at which radii."""

    heading = "Distances"

    metric: Annotated[
        str,
        Option(help="euclidean, or in a mask geodesic or geodesic-skfmm. A surface has its own."),
    ] = "euclidean"
    correction: Annotated[
        str | None,
        Option(
            help="ohser, translation, isotropic, border, volume or none. volume is that of PyOrg, "
            "and overstates clusters. [default: ohser]"
        ),
    ] = None
    membrane: Annotated[bool, Option(help="Scale K, L and H as in 2D.")] = False
    r_max: Annotated[
        float | None, Option(help="The largest radius. [default: chosen from the data]")
    ] = None
    n_radii: Annotated[int, Option(help="The number of radii.")] = 100
    width: Annotated[
        float | None,
        Option(help="The width of the shells of g. [default: --r-max / 20, or less if crowded]"),
    ] = None


class RegionOptions(Options):
    """The nulls that keep each part of the window as it is."""

    heading = "The null model"

    even_within: Annotated[
        float | None,
        Option(metavar="LENGTH", help="Keep each point, or mark, in its block of this length."),
    ] = None
    per_region: Annotated[
        bool,
        Option(help="Keep each in its label, outline or piece of the window, or in its cell_id."),
    ] = False
    region_column: Annotated[
        str | None, Option(metavar="COLUMN", help="Take those regions from this column.")
    ] = None

    @property
    def is_local(self) -> bool:
        """Whether the null keeps the count of each part of the window."""
        return self.per_region or self.even_within is not None

    @property
    def keeps_regions(self) -> bool:
        """Whether the parts of the window are to be kept apart."""
        return self.per_region


class NullOptions(RegionOptions):
    """What the points are compared with."""

    particle_radius: Annotated[
        float | None, Option(help="Compare with random spheres, or discs, that do not overlap.")
    ] = None
    particle_shape: Annotated[
        kinds.Shape, Option(help="Compare with randomly turned copies of this closed mesh.")
    ] = None
    packing: Annotated[
        str, Option(help="How those are placed: sequential, or equilibrium if crowded.")
    ] = "sequential"
    null: Annotated[
        str | None,
        Option(
            help="uniform tests against uniform points in the window. For two patterns also: "
            "fixed-first and fixed-other keep one, labelling permutes the labels, and toroidal "
            "shifts one in a box. [default: any smooth density and outline, and for two kinds "
            "any pattern of their own]"
        ),
    ] = None
    other_radius: Annotated[
        float | None, Option(help="The radius of the second kind. [default: --particle-radius]")
    ] = None
    density: Annotated[
        kinds.Density,
        Option(metavar="IMAGE", help="Draw the random points in proportion to this TIFF or MRC."),
    ] = None
    density_channel: Annotated[int | None, Option(help="That image's channel, from 0.")] = None
    density_pixel_size: Annotated[
        float | None, Option(help="Its pixel size. [default: its header's, or --pixel-size]")
    ] = None
    ordering: Annotated[
        str | None,
        Option(
            metavar="area|erl",
            heading=LevelOptions.heading,
            help="How the global test ranks curves. erl is the extreme rank length. "
            "[default: area]",
        ),
    ] = None

    @property
    def has_particles(self) -> bool:
        """Whether the random points have a size."""
        return self.particle_radius is not None or self.particle_shape is not None


class StructureOptions(Options):
    """A structure that the points may gather at."""

    heading = "Distance to a structure"

    structure: Annotated[
        kinds.Region,
        Option(help="Also test the density against the distance to this mask, mesh or outline."),
    ] = None
    structure_label: Annotated[
        kinds.NameOrNumber, Option(help="That mask's label, or outline's name. [default: all]")
    ] = None
    structure_voxel_size: Annotated[
        kinds.PerAxis,
        Option(metavar="S|X,Y,Z", help="Its voxel size in nm. [default: its header's]"),
    ] = None


class ShapeOptions(Options):
    """How clusters get their size."""

    heading = "Sizes of clusters"

    shapes: Annotated[
        kinds.Shapes,
        Option(
            help="The shapes of cluster to fit: all, none, or some of gaussian, disk, cauchy, "
            "vargamma, ring and your own mine.py:name. [default: all]"
        ),
    ] = None
    max_sweeps: MaxSweeps = None


class ExamineOptions(
    ShapeOptions,
    LevelOptions,
    StructureOptions,
    NullOptions,
    DistanceOptions,
    FrameOptions,
    ImageOptions,
):
    """All that takes one image to its answer."""

    hull: Annotated[
        bool,
        Option(
            help="Without a window, use the convex hull of the points.",
            heading=WindowOptions.heading,
        ),
    ] = False

    @property
    def names_null(self) -> bool:
        """Whether the verdict is to be that of one simulated null."""
        is_given = self.null is not None or self.density is not None
        return is_given or self.is_local or self.has_particles

    @property
    def needs_true_window(self) -> bool:
        return self.names_null

    @property
    def wants_hull(self) -> bool:
        return self.hull

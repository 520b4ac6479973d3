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
        Option(
            help="How to measure distances: euclidean (straight lines), or geodesic or "
            "geodesic-skfmm (shortest paths inside a mask). On a surface, distances always follow "
            "the surface."
        ),
    ] = "euclidean"
    correction: Annotated[
        str | None,
        Option(
            help="The edge correction: ohser, translation, isotropic, border, volume or none. "
            "volume is PyOrg's correction, and overstates clustering. [default: ohser]"
        ),
    ] = None
    membrane: Annotated[
        bool, Option(help="The window is a thin membrane, so normalise K, L and H as in 2D.")
    ] = False
    r_max: Annotated[
        float | None,
        Option(
            help="The largest radius to test. Choose it before you look at the result. [default: "
            "chosen from the data]"
        ),
    ] = None
    n_radii: Annotated[
        int, Option(help="The number of radii at which the curves are computed.")
    ] = 100
    width: Annotated[
        float | None,
        Option(
            help="The bin width of the pair correlation function g. [default: --r-max / 20, or "
            "less for dense points]"
        ),
    ] = None


class RegionOptions(Options):
    """The null models that keep the number of points in each part of the window."""

    heading = "The null model"

    even_within: Annotated[
        float | None,
        Option(
            metavar="LENGTH",
            help="Assume that the density is even only over this length. The null model then moves "
            "each point, or mark, only within its block of this size.",
        ),
    ] = None
    per_region: Annotated[
        bool,
        Option(
            help="Let each region have its own density. The null model then moves each point, or "
            "mark, only within its region. The regions are the labels, outlines or separate pieces "
            "of the window, or the cells in a column such as cell_id."
        ),
    ] = False
    region_column: Annotated[
        str | None,
        Option(
            metavar="COLUMN", help="With --per-region: the column that names each point's region."
        ),
    ] = None

    @property
    def is_local(self) -> bool:
        """Whether the null keeps the count of each part of the window."""
        return self.per_region or self.even_within is not None

    @property
    def keeps_regions(self) -> bool:
        """Whether the regions of the window are analysed separately."""
        return self.per_region


class NullOptions(RegionOptions):
    """What the points are compared with."""

    particle_radius: Annotated[
        float | None,
        Option(
            help="Compare with randomly placed spheres (discs in 2D) of this radius, which cannot "
            "overlap."
        ),
    ] = None
    particle_shape: Annotated[
        kinds.Shape,
        Option(
            help="Compare with randomly placed and rotated copies of this closed mesh, which "
            "cannot overlap."
        ),
    ] = None
    packing: Annotated[
        str,
        Option(
            help="How the random particles are placed: sequential (one by one), or equilibrium, "
            "which suits crowded particles."
        ),
    ] = "sequential"
    null: Annotated[
        str | None,
        Option(
            help="Test against one named null model. uniform places the points at random in the "
            "window. For two kinds of points there are also fixed-first and fixed-other, which "
            "keep that kind in place; labelling, which randomly permutes the kinds; and toroidal, "
            "which shifts one kind in a box. [default: a test that allows for any smooth density "
            "and outline, and for each kind's own clusters]"
        ),
    ] = None
    other_radius: Annotated[
        float | None,
        Option(help="The radius of the second kind of particle. [default: --particle-radius]"),
    ] = None
    density: Annotated[
        kinds.Density,
        Option(
            metavar="IMAGE",
            help="Place the random points with a density proportional to this image (TIFF or MRC).",
        ),
    ] = None
    density_channel: Annotated[
        int | None, Option(help="The channel of the --density image, counted from 0.")
    ] = None
    density_pixel_size: Annotated[
        float | None,
        Option(
            help="The pixel size of the --density image in nm. [default: from its header, or else "
            "--pixel-size]"
        ),
    ] = None
    ordering: Annotated[
        str | None,
        Option(
            metavar="area|erl",
            heading=LevelOptions.heading,
            help="How the global envelope test ranks the curves: by the area measure, or by "
            "extreme rank length (erl). [default: area]",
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
        Option(
            help="Also test whether the density of points depends on the distance to this "
            "structure: a mask, a mesh or outlines."
        ),
    ] = None
    structure_label: Annotated[
        kinds.NameOrNumber,
        Option(
            help="Use only this label, or the outline with this name, of --structure. [default: "
            "all]"
        ),
    ] = None
    structure_voxel_size: Annotated[
        kinds.PerAxis,
        Option(
            metavar="S|X,Y,Z",
            help="The voxel size of --structure in nm. [default: from its header]",
        ),
    ] = None


class ShapeOptions(Options):
    """How clusters get their size."""

    heading = "Sizes of clusters"

    shapes: Annotated[
        kinds.Shapes,
        Option(
            help="The cluster shapes to fit for the size estimate: all, none, or a list with "
            "commas from gaussian, disk, cauchy, vargamma, ring and your own file.py:name. "
            "[default: all]"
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
    """All options for analysing one image."""

    hull: Annotated[
        bool,
        Option(
            help="Use the convex hull of the points as the window.",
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

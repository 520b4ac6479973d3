"""The options of every analysis that reads points."""

from dataclasses import KW_ONLY
from typing import Annotated

from ppa.options import kinds
from ppa.options.fields import Argument, Option, Options
from ppa.options.shared import BOX

_CONDITION = "COLUMN=VALUE"

Label = Annotated[
    kinds.NameOrNumber,
    Option(help="The mask's label, or an outline's name or number. [default: all]"),
]
Plane = Annotated[int | None, Option(help="One plane of the window's stack, from 0.")]
VoxelSize = Annotated[
    kinds.PerAxis,
    Option(metavar="S|X,Y,Z", help="The window's voxel size in nm, over its header's."),
]


class SecondKindOptions(Options):
    """A second kind of point."""

    heading = "A second kind of point"

    other: Annotated[kinds.OtherPoints, Option(help="More points, to compare with the first.")] = (
        None
    )
    other_where: Annotated[
        kinds.Conditions,
        Option(
            metavar=_CONDITION,
            help="The rows of the second pattern, from --other or else the same file. "
            "It replaces --where for the columns that it names.",
        ),
    ] = None


class TableOptions(Options):
    """How files of points are read."""

    heading = "Reading the points"

    where: Annotated[
        kinds.Conditions,
        Option(
            metavar=_CONDITION,
            help="Take only these rows; also !=, <, <=, > and >=. May be repeated.",
        ),
    ] = None
    columns: Annotated[
        kinds.Columns, Option(metavar="X,Y[,Z]", help="The coordinate columns, by name or from 0.")
    ] = None
    unit: Annotated[str | None, Option(help="The coordinates' unit: nm, um, mm, A or px.")] = None
    pixel_size: Annotated[float | None, Option(help="The size of a pixel, in nm.")] = None
    z_step: Annotated[
        float | None, Option(help="The distance between planes, in nm. [default: the pixel size]")
    ] = None
    tomogram_size: Annotated[
        kinds.SizeOrFile,
        Option(
            metavar="X,Y,Z|FILE",
            help="For centred or fractional coordinates: tilt-series pixels, or a tomograms.star.",
        ),
    ] = None
    decimal: Annotated[
        str | None, Option(metavar=".|,", help="The decimal mark, where a table leaves it open.")
    ] = None
    hyperstack: Annotated[
        kinds.PerAxis,
        Option(
            metavar="C[,Z]",
            help="For ImageJ's points: the channels of their stack, and the slices of a movie.",
        ),
    ] = None
    merge_duplicates: Annotated[
        kinds.SwitchOrDistance,
        Option(
            metavar="[DISTANCE|off]",
            help="Keep one of the points that share a position, or that lie within a distance; "
            "off keeps every row. [default: one of the rows that are clearly one particle]",
        ),
    ] = None
    skip_nan: Annotated[
        bool, Option(help="Leave out the rows whose position is empty or NaN, and count them.")
    ] = False
    encoding: Annotated[
        str | None, Option(help="The code page of a text file, as in cp1251. [default: detected]")
    ] = None


class WindowOptions(Options):
    """The observed region, and what becomes of points outside it."""

    heading = "The window"

    box: Annotated[
        kinds.Ranges,
        Option(
            metavar=BOX, help="The observed region, in nm if known. [default: the bounding box]"
        ),
    ] = None
    window: Annotated[
        kinds.Region,
        Option(help="The observed region: a mask, a mesh, or outlines."),
    ] = None
    label: Label = None
    plane: Plane = None
    voxel_size: VoxelSize = None
    mask_origin: Annotated[
        str | None,
        Option(
            metavar="header|zero",
            help="Whether a mask's first voxel lies at the origin in its header, or at 0.",
        ),
    ] = None
    window_shift: Annotated[
        kinds.PerAxis,
        Option(metavar="X,Y[,Z]", help="Move the window's file by this much, in nm if known."),
    ] = None
    exchange_xy: Annotated[
        str | None,
        Option(
            metavar="offsets|all|none",
            help="In which of PyOrg's offsets and masks x and y are exchanged. "
            "[default: as the particles show]",
        ),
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
    surface: Annotated[
        str | None,
        Option(
            metavar="PART",
            help="Take the window as a surface, and measure along it: whole, or of a thin membrane "
            "mid, front, back or the picked face. [default: with --project, whole; of a mask, mid]",
        ),
    ] = None
    project: Annotated[
        float | None,
        Option(
            metavar="DISTANCE",
            help="Project the points this close onto the surface, and leave out the rest.",
        ),
    ] = None
    side: Annotated[
        str | None,
        Option(metavar="front|back", help="Take only the points on this side of the surface."),
    ] = None
    simplify: Annotated[
        int | None, Option(metavar="FACES", help="Reduce the surface to so many triangles.")
    ] = None
    #: Whether x and y are exchanged in the window's mask. Only PyOrg's files ask for that.
    is_window_swapped: bool = False

    @property
    def wants_hull(self) -> bool:
        """Whether the window is to be the convex hull of the points."""
        return False

    @property
    def needs_true_window(self) -> bool:
        """Whether a window that is too wide would change the verdict."""
        return True

    @property
    def keeps_regions(self) -> bool:
        """Whether the parts of the window are to be kept apart."""
        return False

    @property
    def wants_surface(self) -> bool:
        """Whether the window is to be taken as a surface."""
        return (self.surface, self.project, self.side, self.simplify) != (None,) * 4


class FrameOptions(Options):
    """How blinks are told from molecules, and how well each was localised."""

    heading = "Blinking molecules"

    frame_column: Annotated[
        str | None,
        Option(
            metavar="COLUMN|none", help="The frame of each localisation. [default: found by name]"
        ),
    ] = None
    uncertainty_column: Annotated[
        str | None,
        Option(
            metavar="COLUMN|none",
            help="The standard error of each position, which is taken out of the size of clusters. "
            "Or several columns, as X,Y or XY,Z or X,Y,Z. [default: found by name]",
        ),
    ] = None
    gap: Annotated[
        int | None,
        Option(
            metavar="FRAMES",
            help="The longest that one molecule is seen for. [default: from the data]",
        ),
    ] = None

    @property
    def needs_frames(self) -> bool:
        """Whether a table without frames is of no use."""
        return False


class ImageOptions(WindowOptions, TableOptions, SecondKindOptions):
    """All that makes one or two patterns of a source."""

    pool: Annotated[
        bool,
        Option(
            help="Take several tomograms or time points as one pattern.",
            heading=TableOptions.heading,
        ),
    ] = False

    @property
    def has_two_kinds(self) -> bool:
        """Whether there is a second pattern."""
        return self.other is not None or bool(self.other_where)


class PointsOptions(Options, kw_only=False):
    """The points that an analysis takes."""

    points: Annotated[
        kinds.Points,
        Argument(name="file", help="Points in any known format; `ppa info` shows how they read."),
    ]


class GroupOptions(Options):
    """How the images of one source fall into groups."""

    heading = "Many images"

    group_by: Annotated[
        str | None,
        Option(metavar="COLUMN", help="The column of a file of points that names each group."),
    ] = None


class ManyImagesOptions(GroupOptions, kw_only=False):
    """The points of one image or of many, whose groups are compared."""

    points: Annotated[
        kinds.Images,
        Argument(name="file", help="Points of one image or of many, or a manifest of images."),
    ]
    _: KW_ONLY
    n_perm: Annotated[
        int, Option(help="The number of permutations of whole images between two groups.")
    ] = 1999

"""The options of every analysis that reads points."""

from dataclasses import KW_ONLY
from typing import Annotated

from ppa.options import kinds
from ppa.options.fields import Argument, Option, Options
from ppa.options.shared import BOX

_CONDITION = "COLUMN=VALUE"

Label = Annotated[
    kinds.NameOrNumber,
    Option(
        help="Use only this label of the mask, or the outline with this name or number. [default: "
        "all]"
    ),
]
Plane = Annotated[
    int | None,
    Option(
        help="Use only this channel or time point of the window's file, counted from 0. If it has "
        "neither, this picks a slice."
    ),
]
VoxelSize = Annotated[
    kinds.PerAxis,
    Option(
        metavar="S|X,Y,Z",
        help="The voxel size of the window's file in nm: one number, or one for each axis. "
        "[default: from its header]",
    ),
]


class SecondKindOptions(Options):
    """A second kind of point."""

    heading = "A second kind of point"

    other: Annotated[
        kinds.OtherPoints,
        Option(help="A second kind of points, to test whether the two kinds colocalize."),
    ] = None
    other_where: Annotated[
        kinds.Conditions,
        Option(
            metavar=_CONDITION,
            help="Select the rows of the second kind, from --other or else from the same file. For "
            "the columns that it names, it replaces --where.",
        ),
    ] = None


class TableOptions(Options):
    """How files of points are read."""

    heading = "Reading the points"

    where: Annotated[
        kinds.Conditions,
        Option(
            metavar=_CONDITION,
            help="Use only the rows that meet this condition, such as channel=1 or 'score>0.5'. "
            "The signs are =, !=, <, <=, > and >=. May be repeated.",
        ),
    ] = None
    columns: Annotated[
        kinds.Columns,
        Option(
            metavar="X,Y[,Z]",
            help="The columns with the coordinates, by name or by number from 0. [default: found "
            "by name]",
        ),
    ] = None
    unit: Annotated[
        str | None,
        Option(help="The unit of the coordinates: nm, um, mm, A or px. [default: from the file]"),
    ] = None
    pixel_size: Annotated[
        float | None,
        Option(
            help="The size of a pixel in nm, for coordinates in pixels. [default: from the file]"
        ),
    ] = None
    z_step: Annotated[
        float | None,
        Option(
            help="The distance between planes in nm, if z counts planes. [default: the pixel size]"
        ),
    ] = None
    tomogram_size: Annotated[
        kinds.SizeOrFile,
        Option(
            metavar="X,Y,Z|FILE",
            help="The size of the tomogram in tilt-series pixels, or a tomograms.star that lists "
            "it. It places coordinates that count from the tomogram's centre, or are fractions of "
            "its size.",
        ),
    ] = None
    decimal: Annotated[
        str | None,
        Option(
            metavar=".|,",
            help="The decimal mark of a text table, if numbers such as 1,234 are ambiguous.",
        ),
    ] = None
    hyperstack: Annotated[
        kinds.PerAxis,
        Option(
            metavar="C[,Z]",
            help="For points marked in ImageJ: the number of channels of the stack. For a movie, "
            "also give its number of slices.",
        ),
    ] = None
    merge_duplicates: Annotated[
        kinds.SwitchOrDistance,
        Option(
            metavar="[DISTANCE|off]",
            help="Keep only the first of the points that share a position or, with a distance, "
            "that lie within that distance. off keeps every row. [default: merge only rows that "
            "are clearly the same particle]",
        ),
    ] = None
    skip_nan: Annotated[
        bool,
        Option(help="Skip the rows whose position is empty or NaN. Otherwise they are an error."),
    ] = False
    encoding: Annotated[
        str | None,
        Option(
            help="The encoding of a text file, such as cp1251. [default: Unicode, or else "
            "Windows-1252]"
        ),
    ] = None


class WindowOptions(Options):
    """The observed region, and what becomes of points outside it."""

    heading = "The window"

    box: Annotated[
        kinds.Ranges,
        Option(
            metavar=BOX,
            help="The window as a box, with a range for each axis, in nm if the unit is known. "
            "[default: the bounding box of the points]",
        ),
    ] = None
    window: Annotated[
        kinds.Region,
        Option(
            help="The window, which is the region where points could have been seen: a mask, a "
            "mesh or outlines."
        ),
    ] = None
    label: Label = None
    plane: Plane = None
    voxel_size: VoxelSize = None
    mask_origin: Annotated[
        str | None,
        Option(
            metavar="header|zero",
            help="Where the mask's first voxel lies: at the origin in its header, or at zero.",
        ),
    ] = None
    window_shift: Annotated[
        kinds.PerAxis,
        Option(
            metavar="X,Y[,Z]",
            help="Move the window from --window by this vector, in nm if the unit is known.",
        ),
    ] = None
    exchange_xy: Annotated[
        str | None,
        Option(
            metavar="offsets|all|none",
            help="For PyOrg's files: whether x and y are exchanged in the masks' offsets, in both "
            "the offsets and the masks (all), or nowhere. [default: the choice that fits the "
            "particles]",
        ),
    ] = None
    mesh_unit: Annotated[
        str | None,
        Option(
            help="The unit of the coordinates in mesh files, such as A or nm. [default: the unit "
            "of the results]"
        ),
    ] = None
    outside: Annotated[
        str,
        Option(
            help="What to do with points outside the window: stop with an error, drop them, or "
            "snap them to the nearest position inside."
        ),
    ] = "error"
    snap: Annotated[
        float | None,
        Option(
            metavar="DISTANCE",
            help="Move points into the window if they are at most this far outside it.",
        ),
    ] = None
    surface: Annotated[
        str | None,
        Option(
            metavar="PART",
            help="Treat the window as a surface, and measure distances along it. Give whole, or "
            "one surface of a thin membrane: mid, front (convex), back (concave), or picked (the "
            "side with most points). [default: with --project, whole for a mesh and mid for a "
            "mask]",
        ),
    ] = None
    project: Annotated[
        float | None,
        Option(
            metavar="DISTANCE",
            help="Project the points within this distance onto the surface, and leave out the "
            "others.",
        ),
    ] = None
    side: Annotated[
        str | None,
        Option(
            metavar="front|back",
            help="With --project: use only the points on this side of the surface.",
        ),
    ] = None
    simplify: Annotated[
        int | None,
        Option(
            metavar="FACES", help="Simplify the surface to this many triangles, which is faster."
        ),
    ] = None
    exact_paths: Annotated[
        bool,
        Option(
            help="On a surface of over 20,000 triangles, measure every distance on the surface "
            "itself, which can take many minutes. [default: use a coarse copy where that changes "
            "K by less than 0.5%]"
        ),
    ] = False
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
        """Whether the regions of the window are analysed separately."""
        return False

    @property
    def wants_surface(self) -> bool:
        """Whether the window is to be taken as a surface."""
        return (self.surface, self.project, self.side, self.simplify) != (None,) * 4


class FrameOptions(Options):
    """The frames and the uncertainties of localisations."""

    heading = "Blinking molecules"

    frame_column: Annotated[
        str | None,
        Option(
            metavar="COLUMN|none",
            help="The column with the frame of each localisation. none ignores the frames. "
            "[default: found by name]",
        ),
    ] = None
    uncertainty_column: Annotated[
        str | None,
        Option(
            metavar="COLUMN|none",
            help="The column with the standard error of each position. Cluster sizes are corrected "
            "for this error. Several columns may be given, as X,Y or XY,Z or X,Y,Z. [default: "
            "found by name]",
        ),
    ] = None
    gap: Annotated[
        int | None,
        Option(
            metavar="FRAMES",
            help="The longest time, in frames, over which one molecule can appear. [default: "
            "estimated from the data]",
        ),
    ] = None

    @property
    def needs_frames(self) -> bool:
        """Whether the analysis cannot run without frames."""
        return False


class ImageOptions(WindowOptions, TableOptions, SecondKindOptions):
    """All options for reading one or two patterns and their window."""

    pool: Annotated[
        bool,
        Option(
            help="Lay all tomograms, images or time points of the file over each other, as one "
            "pattern.",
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
        Argument(
            name="file",
            help="The points, in any supported format. `ppa info` shows how a file is read.",
        ),
    ]


class GroupOptions(Options):
    """How the images of one source fall into groups."""

    heading = "Many images"

    group_by: Annotated[
        str | None,
        Option(
            metavar="COLUMN",
            help="The column that gives the group of each image, such as its treatment.",
        ),
    ] = None


class ManyImagesOptions(GroupOptions, kw_only=False):
    """The points of one image or of many, whose groups are compared."""

    points: Annotated[
        kinds.Images,
        Argument(
            name="file",
            help="The points of one image or of many, or a manifest that lists the images.",
        ),
    ]
    _: KW_ONLY
    n_perm: Annotated[
        int,
        Option(
            help="The number of permutations of the images' group labels, for comparing two groups."
        ),
    ] = 1999

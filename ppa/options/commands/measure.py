"""The options of `ppa measure`."""

from typing import Annotated

from ppa.options import kinds
from ppa.options.fields import Argument, Option, Options
from ppa.options.shared import LevelOptions, RunOptions

_BY_AXIS = "N|X,Y[,Z]"


class IntensityOptions(Options):
    """What is read of an image."""

    heading = "The image and its cells"

    mask: Annotated[
        kinds.Labels,
        Option(
            metavar="CELLS",
            help="The cells: a label image, or outlines from ImageJ, GeoJSON or Xenium. [default: "
            "the whole image is one cell]",
        ),
    ] = None
    channel: Annotated[int | None, Option(help="The channel to test, counted from 0.")] = None
    other_channel: Annotated[
        int | None,
        Option(
            help="Test whether the first channel is concentrated near this channel, counted from 0."
        ),
    ] = None
    time: Annotated[int | None, Option(help="The time point to test, counted from 0.")] = None
    plane: Annotated[
        int | None, Option(help="Test only this plane of a stack, counted from 0.")
    ] = None
    label: Annotated[
        kinds.NameOrNumber,
        Option(help="Test only this cell. Give its label number, or the name of its outline."),
    ] = None
    pixel_size: Annotated[
        float | None, Option(help="The size of a pixel in nm. [default: from the file's header]")
    ] = None
    z_step: Annotated[
        float | None,
        Option(help="The distance between planes in nm. [default: from the file's header]"),
    ] = None
    voxel_size: Annotated[
        kinds.PerAxis,
        Option(
            metavar="S|X,Y[,Z]",
            help="The size of a voxel in nm: one number, or one for each axis. [default: from the "
            "file's header]",
        ),
    ] = None
    background: Annotated[
        float | None,
        Option(
            help="Subtract this value from every pixel. With --null or --block, negative results "
            "are set to 0."
        ),
    ] = None
    project: Annotated[bool, Option(help="Sum a stack along z, and test the 2D projection.")] = (
        False
    )
    nuclei: Annotated[
        kinds.Labels,
        Option(
            help="A label image or outlines of the nuclei. They are left out, so that only the "
            "cytoplasm is tested."
        ),
    ] = None
    strip: Annotated[
        float | None,
        Option(
            metavar="FRACTION",
            help="With --nuclei: test only the outer strip of each cell. 0.1 takes the outer tenth "
            "of its radius.",
        ),
    ] = None


class IndexOptions(LevelOptions):
    """The clustering index of a cell, and its null."""

    null: Annotated[
        str | None,
        Option(
            help="Test against a null model with independent pixels: permutation, resampling, "
            "gamma, dirichlet or mark-sum. These take optical blur for clustering. [default: "
            "random molecules, blurred as the image is]"
        ),
    ] = None
    block: Annotated[
        kinds.PerAxis,
        Option(
            metavar=_BY_AXIS,
            help="Test against random permutations of blocks that are this many voxels wide.",
        ),
    ] = None
    gap: Annotated[
        kinds.PerAxis,
        Option(
            metavar=_BY_AXIS,
            help="With --block: the number of voxels left out between blocks. Use twice the FWHM "
            "of the point spread function. [default: the same as --block]",
        ),
    ] = None
    correction: Annotated[
        str, Option(help="With --null or --block: the edge correction, none or translation.")
    ] = "none"
    centered: Annotated[
        bool,
        Option(
            help="With --null or --block: subtract the mean first, so that a bright rim does not "
            "count as dispersion."
        ),
    ] = False
    r_max: Annotated[
        float | None,
        Option(
            help="The largest radius to test, in nm if the pixel size is known. [default: 20 "
            "pixels]"
        ),
    ] = None
    n_radii: Annotated[int, Option(help="The number of radii to test.")] = 20
    omega: Annotated[
        float,
        Option(
            help="Scales the clustering index H*, which is -1 and +1 at the quantiles omega and 1 "
            "- omega of the null model."
        ),
    ] = 0.05

    @property
    def names_null(self) -> bool:
        """Whether the verdict is to be that of one simulated null."""
        return self.null is not None or self.block is not None


class MeasureOptions(IndexOptions, IntensityOptions, RunOptions, kw_only=False):
    """Test whether a stain is clustered in each cell of an intensity image.

    Example: ppa measure cells.tif --mask labels.tif --channel 0
    """

    image: Annotated[
        kinds.Picture, Argument(help="The intensity image: TIFF, MRC, PNG or OME-Zarr.")
    ]

    first = ("mask", "channel", "other_channel", "nuclei", "pixel_size", "out")
    default_out = "ppa-measure"

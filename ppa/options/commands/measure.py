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
            help="An image of labels, or outlines (ImageJ, GeoJSON, Xenium). "
            "[default: the whole image]",
        ),
    ] = None
    channel: Annotated[int | None, Option(help="The channel to test, counting from 0.")] = None
    other_channel: Annotated[
        int | None, Option(help="Test whether the channel gathers near this one.")
    ] = None
    time: Annotated[int | None, Option(help="The time point to test, counting from 0.")] = None
    plane: Annotated[int | None, Option(help="Test one plane of a stack, from 0.")] = None
    label: Annotated[
        kinds.NameOrNumber, Option(help="Test this cell alone: its number, or an outline's name.")
    ] = None
    pixel_size: Annotated[
        float | None, Option(help="The size of a pixel in nm, over the header's.")
    ] = None
    z_step: Annotated[
        float | None, Option(help="The distance between planes in nm, over the header's.")
    ] = None
    voxel_size: Annotated[
        kinds.PerAxis, Option(metavar="S|X,Y[,Z]", help="The voxel size in nm, over the header's.")
    ] = None
    background: Annotated[
        float | None,
        Option(help="Subtract this. With --null or --block, what falls below 0 becomes 0."),
    ] = None
    project: Annotated[bool, Option(help="Sum a stack along z.")] = False
    nuclei: Annotated[
        kinds.Labels, Option(help="Labels or outlines of nuclei, to leave them out.")
    ] = None
    strip: Annotated[
        float | None,
        Option(metavar="FRACTION", help="With --nuclei: test this outer share of the radius."),
    ] = None


class IndexOptions(LevelOptions):
    """The clustering index of a cell, and its null."""

    null: Annotated[
        str | None,
        Option(
            help="permutation, resampling, gamma, dirichlet or mark-sum, for independent pixels. "
            "[default: random molecules under the image's own blur]"
        ),
    ] = None
    block: Annotated[
        kinds.PerAxis,
        Option(metavar=_BY_AXIS, help="Test against permuted blocks of this many voxels."),
    ] = None
    gap: Annotated[
        kinds.PerAxis,
        Option(
            metavar=_BY_AXIS,
            help="Voxels between blocks: twice the PSF's FWHM. [default: as --block]",
        ),
    ] = None
    correction: Annotated[str, Option(help="With --null or --block: none or translation.")] = "none"
    centered: Annotated[
        bool, Option(help="With --null or --block: do not count a bright rim as dispersion.")
    ] = False
    r_max: Annotated[
        float | None, Option(help="The largest radius, in nm if known. [default: 20 pixels]")
    ] = None
    n_radii: Annotated[int, Option(help="The number of radii.")] = 20
    omega: Annotated[float, Option(help="The quantile of the null at which H* is ±1.")] = 0.05

    @property
    def names_null(self) -> bool:
        """Whether the verdict is to be that of one simulated null."""
        return self.null is not None or self.block is not None


class MeasureOptions(IndexOptions, IntensityOptions, RunOptions, kw_only=False):
    """Test whether the intensity in each labelled cell clusters.

    Example: ppa measure cells.tif --mask labels.tif --channel 0
    """

    image: Annotated[kinds.Picture, Argument(help="A TIFF, MRC, PNG or OME-Zarr image.")]

    first = ("mask", "channel", "other_channel", "nuclei", "pixel_size", "out")
    default_out = "ppa-measure"

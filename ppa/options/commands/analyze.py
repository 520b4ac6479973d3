"""The options of `ppa analyze`."""

from dataclasses import dataclass
from typing import Annotated

from ppa.options import kinds
from ppa.options.fields import Option
from ppa.options.nulls import NullOptions
from ppa.options.points import FrameOptions, PatternOptions
from ppa.options.shared import MaxSweeps, RunOptions


@dataclass(frozen=True, kw_only=True, eq=False)
class AnalyzeOptions(NullOptions, FrameOptions, PatternOptions, RunOptions):
    """Test whether points cluster and at what scale, or whether two kinds colocalize.

    Example: ppa analyze picks.csv --window membrane.mrc --metric geodesic --snap 1
    """

    null: Annotated[
        str,
        Option(
            help="For two patterns: uniform redraws both, fixed-first and fixed-other keep one, "
            "labelling deals out the labels again, and toroidal shifts one in a box."
        ),
    ] = "uniform"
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

    shapes: Annotated[
        str | None,
        Option(
            help="The shapes of cluster to fit: all, none, or some of gaussian, disk, cauchy and "
            "vargamma. [default: all, up to 20,000 points]"
        ),
    ] = None
    max_sweeps: MaxSweeps = None
    n_boot: Annotated[
        int, Option(help="Simulations for the intervals of the corrected sizes; 0 leaves them out.")
    ] = 199
    per_particle: Annotated[
        float | None,
        Option(metavar="R", help="Also save each point's neighbours within R, as CSV and VTP."),
    ] = None

    default_out = "ppa-analyze"

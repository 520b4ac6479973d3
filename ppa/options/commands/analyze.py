"""The options of `ppa analyze`."""

from typing import Annotated

from ppa.options.fields import Option
from ppa.options.nulls import ExamineOptions, ShapeOptions
from ppa.options.points import PointsOptions
from ppa.options.shared import RunOptions


class AnalyzeOptions(ExamineOptions, PointsOptions, RunOptions):
    """Test whether points cluster and at what scale, or whether two kinds colocalize.

    Only the file is required. All lengths are in nm if the file's unit is known, and otherwise in
    the file's own unit.

    Example: ppa analyze picks.csv --window membrane.mrc --metric geodesic --snap 1
    """

    heading = ShapeOptions.heading
    first = ("window", "box", "hull", "where", "pixel_size", "other_where", "r_max", "out")

    n_boot: Annotated[
        int | None,
        Option(
            help="Also estimate the cluster size by the other methods. This many simulations, such "
            "as 199, give their confidence intervals. With 0 there are no intervals."
        ),
    ] = None
    per_particle: Annotated[
        float | None,
        Option(
            metavar="R",
            help="Also save the number of neighbours of each point within this distance, as CSV "
            "and for ParaView.",
            heading=RunOptions.heading,
        ),
    ] = None

    default_out = "ppa-analyze"

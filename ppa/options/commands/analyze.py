"""The options of `ppa analyze`."""

from typing import Annotated

from ppa.options.fields import Option
from ppa.options.nulls import ExamineOptions, ShapeOptions
from ppa.options.points import PointsOptions
from ppa.options.shared import RunOptions


class AnalyzeOptions(ExamineOptions, PointsOptions, RunOptions):
    """Test whether points cluster and at what scale, or whether two kinds colocalize.

    Example: ppa analyze picks.csv --window membrane.mrc --metric geodesic --snap 1
    """

    heading = ShapeOptions.heading
    first = ("window", "box", "hull", "where", "pixel_size", "other_where", "r_max", "out")

    n_boot: Annotated[
        int | None,
        Option(
            help="Also give the other estimates of the size, with intervals from so many "
            "simulations, such as 199. With 0 they have no intervals."
        ),
    ] = None
    per_particle: Annotated[
        float | None,
        Option(
            metavar="R",
            help="Also save each point's neighbours within R, as CSV and VTP.",
            heading=RunOptions.heading,
        ),
    ] = None

    default_out = "ppa-analyze"

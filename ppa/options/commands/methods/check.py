"""The options of `ppa check`."""

from typing import Annotated

from ppa.options.fields import Argument, Option
from ppa.options.shared import RunOptions, Seed, Workers


class CheckOptions(RunOptions):
    """Check your own estimator, test or segmentation, and name its likely mistakes.

    An estimator takes a Pattern and the radii, and returns one value for each radius. A test takes
    a Pattern and returns a p-value. A segmentation takes a Pattern and returns the cluster number
    of each point, with -1 for background. The exit status is 1 if a check fails.

    Example: ppa check mine:my_k --statistic K --dims 2 --windows box
    """

    estimator: Annotated[
        str, Argument(help="The function to check, as module:function or file.py:function.")
    ]
    kind: Annotated[
        str, Option(metavar="KIND", help="What the function is: estimator, test or segmentation.")
    ] = "estimator"
    statistic: Annotated[
        str | None,
        Option(
            help="For an estimator: the function that it estimates, K, L, H, g, G, F or J. "
            "[default: K]"
        ),
    ] = None
    dims: Annotated[str, Option(metavar="2|3|2,3", help="Check in 2D, in 3D or in both.")] = "2,3"
    windows: Annotated[
        str | None,
        Option(
            metavar="KIND[,KIND...]",
            help="For an estimator: the windows to check it in. Give kinds (box, polygon, mask) or "
            "single shapes (square, long, thin, concave, holed). [default: all]",
        ),
    ] = None
    width: Annotated[
        float | None,
        Option(
            help="For an estimator of g: the fixed width of its bins. The test windows are about 1 "
            "wide."
        ),
    ] = None
    conditions: Annotated[
        str | None,
        Option(
            metavar="NAME[,NAME...]",
            help="For a test or a segmentation: the kinds of specimen that it should handle. "
            "Choose from even, windows, coordinates, outlines, trends, membranes, regions, "
            "rounding, blinks, particles and shapes, or name single specimens. [default: all]",
        ),
    ] = None
    n_points: Annotated[
        int | None,
        Option(
            help="For a test or a segmentation: the number of molecules in each specimen. "
            "[default: 300]"
        ),
    ] = None
    alpha: Annotated[
        float | None,
        Option(
            help="For a test or a segmentation: the allowed false positive rate. [default: 0.05]"
        ),
    ] = None
    n_rep: Annotated[
        int | None,
        Option(
            help="For an estimator: the number of patterns in each check of bias. For a test or a "
            "segmentation: the smallest number of patterns on which a check can pass. [default: "
            "100 for an estimator, otherwise 12]"
        ),
    ] = None
    workers: Workers = 1
    seed: Seed = 0

    heading = "The checks"
    first = ("kind", "statistic", "dims", "windows", "conditions", "out")
    default_out = "ppa-check"

"""Options that several analyses share."""

from typing import Annotated, ClassVar

from ppa.options.fields import Option, Options
from ppa.options.kinds import Conditions, OptionalPath, Watcher

Seed = Annotated[int, Option(help="The random seed. The same seed gives the same result.")]
Workers = Annotated[
    int, Option(help="The number of parallel processes. The results do not depend on it.")
]
Scale = Annotated[
    float | None,
    Option(
        help="The size parameter of a cluster, such as sigma for gaussian or the radius for disk."
    ),
]
Kappa = Annotated[float | None, Option(help="The mean number of clusters per unit area or volume.")]
Mu = Annotated[float | None, Option(help="The mean number of points in a cluster.")]
Beta = Annotated[
    float | None,
    Option(
        help="The fraction of the points that belong to clusters. The rest are uniform. [default: "
        "1]"
    ),
]
Counts = Annotated[
    str | None,
    Option(
        help="The distribution of the number of points in a cluster: poisson, geometric or fixed. "
        "[default: poisson]"
    ),
]
Values = Annotated[
    Conditions,
    Option(
        metavar="NAME=VALUE",
        help="Set a free parameter of the model, as in width=0.1. May be repeated.",
    ),
]
MaxSweeps = Annotated[
    int | None,
    Option(
        help="The largest number of sweeps of the Markov chains that fit the clusters. Raise it if "
        "they do not converge. [default: 400 to 2000]"
    ),
]
SimulatedRMax = Annotated[
    float | None, Option(help="The largest radius. [default: a quarter of the window's width]")
]
Assume = Annotated[
    str | None,
    Option(
        help="The cluster shape that the estimators fit and corrected assume. "
        "[default: that of --model]"
    ),
]
BinWidth = Annotated[
    float | None,
    Option(
        help="For an estimator of g: the width of its bins. The true g is averaged over the same "
        "bins."
    ),
]
BOX = "X0:X1,Y0:Y1[,Z0:Z1]"


class LevelOptions(Options):
    """The size and the level of a Monte Carlo test."""

    heading = "The test"

    n_sim: Annotated[
        int,
        Option(
            help="The number of simulations of the null model. More simulations allow smaller "
            "p-values."
        ),
    ] = 199
    alpha: Annotated[float, Option(help="The significance level of the tests.")] = 0.05
    seed: Seed = 0


class RunOptions(Options):
    """Where the results go, and what is shown meanwhile. No number depends on these."""

    #: The command's default for `out`. A function writes nothing unless it is asked to.
    default_out: ClassVar[str | None] = None

    heading = "Output"

    out: Annotated[OptionalPath, Option(metavar="DIR", help="The folder for the results.")] = None
    overwrite: Annotated[
        bool,
        Option(
            help="Allow the results to replace files in that folder that ppa did not write. Input "
            "files are never replaced."
        ),
    ] = False
    figures: Annotated[
        str | None,
        Option(
            metavar="FORMAT",
            help="Also save each figure of the report in this format: svg, pdf or png.",
        ),
    ] = None
    progress: Annotated[
        Watcher,
        Option(
            is_flag=False,
            help="Whether to announce long work and show a progress bar. It may also be a "
            "function, which is called with (finished, total) during each stage.",
        ),
    ] = True

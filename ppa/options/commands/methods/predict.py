"""The options of `ppa predict`."""

from typing import Annotated

from ppa.options.fields import Argument, Option
from ppa.options.processes import ProcessOptions
from ppa.options.shared import RunOptions, Seed, SimulatedRMax, Workers


class PredictOptions(ProcessOptions, RunOptions):
    """Predict the bias and the scatter of K, or of an estimator that is computed from K.

    The prediction needs no simulated patterns. Your own function takes the radii and the values of
    K at those radii, and returns a number or an array.

    Example: ppa predict r_a --model gaussian --kappa 100 --scale 0.01 --mu 10 --r-max 0.08
    --crowding 0.005,0.01,0.03,0.1
    """

    estimator: Annotated[
        str | None,
        Argument(
            help="Your own estimator, as module:function or file.py:function. Or a built-in one: "
            "r_a, exponential or fit. [default: K itself]"
        ),
    ] = None
    model: Annotated[
        str,
        Option(
            help="The process: csr, a cluster model such as gaussian, or your own as module:name."
        ),
    ] = "csr"
    r_max: SimulatedRMax = None
    n_radii: Annotated[int, Option(help="The number of radii.")] = 100
    points: Annotated[
        int | None,
        Option(
            help="Predict for patterns that have exactly this many points. [default: the number is "
            "random]"
        ),
    ] = None
    crowding: Annotated[
        str | None,
        Option(
            metavar="C[,C...]",
            help="Also plot the bias and the scatter at each of these crowdings. The crowding is "
            "kappa * scale^dim for Poisson counts, and is varied through --kappa.",
        ),
    ] = None
    truth: Annotated[
        str | None,
        Option(
            help="With --crowding: the true value to compare with. Give scale, radius, kappa, mu, "
            "r_a or a number. [default: scale; for your own function, its result on the exact K]"
        ),
    ] = None
    n_rep: Annotated[
        int,
        Option(
            help="With --crowding: check the prediction on this many simulated patterns at each "
            "value."
        ),
    ] = 0
    max_curves: Annotated[
        int,
        Option(
            help="Stop refining the prediction once the estimator has been called on this many "
            "curves of K. Lower it for a slow estimator."
        ),
    ] = 4096
    workers: Workers = 1
    seed: Seed = 0

    heading = "The prediction"
    first = ("model", "kappa", "scale", "mu", "box", "r_max", "crowding", "n_rep", "out")
    default_out = "ppa-predict"

"""The options of `ppa power`."""

from typing import Annotated

from ppa.options.fields import Argument, Option
from ppa.options.processes import MODELS, ProcessOptions
from ppa.options.shared import RunOptions, Seed, SimulatedRMax, Workers


class PowerOptions(ProcessOptions, RunOptions):
    """Estimate the chance of detecting an effect, and how many points or images it needs.

    By default the test is the global envelope test of Ripley's H. Several images are pooled as in
    ppa batch.

    Example: ppa power gaussian --kappa 50 --scale 0.02 --mu 2 --beta 0.4 --vary images
    """

    model: Annotated[str, Argument(help=f"The process with the effect to detect: {MODELS}")]
    vary: Annotated[
        str | None,
        Option(
            help="Find how many points (in a larger window) or how many images are needed to reach "
            "--target. Give points or images."
        ),
    ] = None
    sizes: Annotated[
        str | None,
        Option(
            metavar="N[,N...]",
            help="With --vary: the numbers of points or images to try. [default: doubled until the "
            "power reaches --target]",
        ),
    ] = None
    target: Annotated[
        float, Option(help="The power to reach: the chance that the test detects the effect.")
    ] = 0.8
    alpha: Annotated[float, Option(help="The significance level of the test.")] = 0.05
    test: Annotated[
        str | None, Option(help="Use your own test, given as module:function or file.py:function.")
    ] = None
    r_max: SimulatedRMax = None
    n_radii: Annotated[int, Option(help="The number of radii.")] = 100
    n_sim: Annotated[
        int | None, Option(help="The number of simulations within each test. [default: 199]")
    ] = None
    n_rep: Annotated[int, Option(help="The number of simulated experiments for each size.")] = 200
    workers: Workers = 1
    seed: Seed = 0

    heading = "The experiments"
    first = ("vary", "target", "n", "kappa", "scale", "mu", "box", "out")
    default_out = "ppa-power"

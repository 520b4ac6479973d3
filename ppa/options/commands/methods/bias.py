"""The options of `ppa bias`."""

from typing import Annotated

from ppa.options.fields import Argument, Option, Options
from ppa.options.processes import MODELS, ProcessOptions
from ppa.options.shared import Assume, BinWidth, RunOptions, Seed, SimulatedRMax, Workers


class BoundOptions(Options):
    """How well the bias is measured, and how much of it is allowed."""

    heading = "The replicates, and the bound on the bias"

    max_bias: Annotated[
        float | None,
        Option(
            help="Exit with status 1 if the bias is larger than this fraction of the true value."
        ),
    ] = None
    absolute: Annotated[
        bool, Option(help="Read --max-bias in the estimator's own unit, and not as a fraction.")
    ] = False
    max_failed: Annotated[
        int,
        Option(
            help="With --max-bias: on how many patterns of each setting the estimator may fail."
        ),
    ] = 0
    n_rep: Annotated[int, Option(help="The number of patterns to simulate for each setting.")] = (
        1000
    )
    workers: Workers = 1
    seed: Seed = 0


class BiasOptions(BoundOptions, ProcessOptions, RunOptions):
    """Measure the bias of an estimator on simulated patterns whose true values are known.

    Your own function takes a Pattern. If it has a second argument, it also gets the radii. It
    returns a number, an array, a Curve or an Estimate.

    Example: ppa bias mine:my_k --truth K --model gaussian --kappa 200 --scale 0.01 --mu 5
    --max-bias 0.05
    """

    estimator: Annotated[
        str,
        Argument(
            help="Your own estimator, as module:function or file.py:function. Or a built-in one: "
            "k, l, h, g, nearest, empty, j, cross-k, k-known-intensity, r_a, normalized, "
            "exponential, fit, corrected or corrected-exponential. An edge correction may follow, "
            "as in k/border."
        ),
    ]
    against: Annotated[
        list[str] | None,
        Option(
            metavar="ESTIMATOR",
            help="Also run this estimator on the same patterns, and compare the two. May be "
            "repeated.",
        ),
    ] = None
    model: Annotated[str, Option(help=f"The process to simulate: {MODELS}")] = "csr"
    truth: Annotated[
        str | None,
        Option(
            help="The true value to compare with. From the theory: K, L, H, g, nearest (the G "
            "function), F, J, cross-K, intensity, scale, radius, radius_of_gyration, kappa, mu or "
            "r_a. From each pattern: n_clusters, seen_count or seen_gyration. Or a number, or "
            "module:function. [default: what the built-in estimator is meant to estimate]"
        ),
    ] = None
    r_max: SimulatedRMax = None
    n_radii: Annotated[
        int | None, Option(help="The number of radii. [default: 10, or 100 for a cluster size]")
    ] = None
    width: BinWidth = None
    correction: Annotated[
        str | None,
        Option(
            help="The edge correction of a built-in estimator. [default: that estimator's usual "
            "one]"
        ),
    ] = None
    assume: Assume = None
    n_boot: Annotated[
        int | None,
        Option(
            help="For the estimator corrected: the number of bootstrap patterns. This also "
            "measures how often its confidence interval contains the true value."
        ),
    ] = None
    sweep: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=A,B,...",
            help="Repeat the study with each of these values of a parameter. May be repeated.",
        ),
    ] = None

    heading = "The estimator"
    first = ("truth", "model", "n", "against", "sweep", "max_bias", "n_rep", "out")
    default_out = "ppa-bias"

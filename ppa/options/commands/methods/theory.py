"""The options of `ppa theory`."""

from typing import Annotated

from ppa.options.fields import Argument, Option
from ppa.options.kinds import PerAxis
from ppa.options.shared import Beta, Counts, Kappa, Mu, RunOptions, Scale, Values


class TheoryOptions(RunOptions):
    """Print the formulas of a cluster model, and the bias of its usual size estimates.

    With --scale and --kappa, the formulas are also evaluated.

    Example: ppa theory gaussian --scale 20 --kappa 1e-5
    """

    model: Annotated[
        str,
        Argument(
            help="The cluster model: gaussian, disk (or ball), cauchy, vargamma, ring, ising, "
            "powerlaw, or your own as file.py:name."
        ),
    ]
    dim: Annotated[
        int | None,
        Option(
            help="The dimension, 2 or 3. [default: 2; 3 with --project; your own model keeps its "
            "dimension]"
        ),
    ] = None
    latex: Annotated[bool, Option(help="Print the formulas as LaTeX.")] = False
    scale: Scale = None
    kappa: Kappa = None
    amplitude: Annotated[
        float | None,
        Option(
            help="For ising and powerlaw: the amplitude of the pair correlation. These models take "
            "it in place of --kappa."
        ),
    ] = None
    mu: Mu = None
    beta: Beta = None
    counts: Counts = None
    exponent: Annotated[float | None, Option(help="For powerlaw: its exponent s.")] = None
    set: Values = None
    stretch: Annotated[
        float | None, Option(help="Make the clusters this many times longer along the last axis.")
    ] = None
    error: Annotated[
        PerAxis,
        Option(
            metavar="S|X,Y[,Z]",
            help="The localisation error, as a standard deviation: one number, or one for each "
            "axis. It is in the unit of --scale. Without --scale, it is a multiple of the scale.",
        ),
    ] = None
    project: Annotated[bool, Option(help="Project a 3D model along z into 2D.")] = False
    blinks: Annotated[
        float | None,
        Option(
            help="The mean number of localisations of each molecule. It needs --mu and --error."
        ),
    ] = None
    blink_counts: Annotated[
        str | None,
        Option(
            metavar="DISTRIBUTION",
            help="The distribution of the number of localisations of a molecule, with the choices "
            "of --counts. [default: geometric]",
        ),
    ] = None
    efficiency: Annotated[
        float | None, Option(help="With --blinks: the fraction of the molecules that are labelled.")
    ] = None
    r_max: Annotated[
        float, Option(help="The largest radius of the exponential fit, as a multiple of the scale.")
    ] = float("inf")
    r_min: Annotated[
        float | None,
        Option(
            help="The smallest radius of the exponential fit, as a multiple of the scale. "
            "[default: 0]"
        ),
    ] = None
    psf: Annotated[
        bool,
        Option(
            help="With --error: fit the function of PC-PALM, which has a term for the localisation "
            "error."
        ),
    ] = False
    fit_formulas: Annotated[
        bool, Option(help="Also print the formulas of the exponential fit.")
    ] = False
    rule: Annotated[
        str | None,
        Option(
            metavar="EQUATION",
            help="Derive the radius that this equation picks, such as \"H''(r) = 0\". It may use "
            "r, K, L, H and g.",
        ),
    ] = None
    root: Annotated[
        str | None,
        Option(
            help="Which solution to take if --rule has several: first, last, highest or lowest."
        ),
    ] = None
    side: Annotated[
        float | None,
        Option(
            help="For the normalised K: the side of a square window, as a multiple of the scale. "
            "It needs --n."
        ),
    ] = None
    n: Annotated[
        int | None,
        Option(help="For the normalised K: the number of points in that window. It needs --side."),
    ] = None

    heading = "The model"
    first = ("dim", "scale", "kappa", "latex")

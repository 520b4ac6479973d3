"""The options of `ppa simulate`."""

from typing import Annotated

from ppa.options.fields import Argument, Option
from ppa.options.processes import MODELS, ProcessOptions
from ppa.options.shared import RunOptions


class SimulateOptions(ProcessOptions, RunOptions):
    """Simulate a point pattern from a model, and save it as a table.

    Example: ppa simulate gaussian --kappa 50 --scale 0.01 --mu 20 --error 0.002 --blinks 3
    """

    model: Annotated[
        str,
        Argument(
            help=f"What to simulate: {MODELS} Also specimen, for a realistic structure such as a "
            "cell, or image, for stained cells to try ppa measure on."
        ),
    ]
    kind: Annotated[
        str | None,
        Option(
            help="For specimen: the structure, such as cell, vesicle or spheres. [default: cell]"
        ),
    ] = None
    clustered: Annotated[
        float | None,
        Option(help="For specimen: the fraction of the points that lie in compact clusters."),
    ] = None
    paired: Annotated[
        float | None, Option(help="For specimen: the fraction of the points that come in pairs.")
    ] = None
    seed: Annotated[
        int | None, Option(help="The random seed. [default: a new one, which is printed]")
    ] = None

    first = ("n", "kappa", "scale", "mu", "box", "seed", "out")
    default_out = "ppa-simulate"

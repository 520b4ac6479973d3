"""The options of `ppa cluster`."""

from typing import Annotated

from ppa.options import kinds
from ppa.options.fields import Option, Options
from ppa.options.points import FrameOptions, ImageOptions, PointsOptions
from ppa.options.shared import MaxSweeps, RunOptions, Seed


class MethodOptions(Options):
    """How clusters are found."""

    merge_blinks: Annotated[
        bool,
        Option(help="List molecules, not localisations, and merge their blinks for any method."),
    ] = False
    method: Annotated[
        str | None,
        Option(
            help="mixture; bayes, which is slow but gives intervals; or clustervisu or tesseler, "
            "from Voronoi cells. [default: mixture]"
        ),
    ] = None
    model: Annotated[
        kinds.Model,
        Option(
            help="For bayes: gaussian, disk, cauchy, vargamma, ring, or your own mine.py:name. "
            "[default: sizes vary]"
        ),
    ] = None
    max_sweeps: MaxSweeps = None
    min_count: Annotated[
        int | None,
        Option(help="The fewest points of a cluster. [default: 2; for Voronoi, 3]"),
    ] = None
    rim: Annotated[
        float | None,
        Option(help="For Voronoi cells: add the neighbours within this many mean spacings."),
    ] = None
    factor: Annotated[
        float | None,
        Option(help="For tesseler and Manders: the least density, over the mean. [default: 2]"),
    ] = None
    cut_distance: Annotated[
        float | None, Option(help="For tesseler: the longest edge within an object.")
    ] = None
    inner_factor: Annotated[
        float | None, Option(help="For tesseler: a second level, over each object's density.")
    ] = None


class EvidenceOptions(Options):
    """The test that there are any."""

    heading = "The test"

    null: Annotated[
        str, Option(help="The sizes of random cells: generalized-gamma, gamma or monte-carlo.")
    ] = "generalized-gamma"
    alpha: Annotated[
        float, Option(help="The level of the test for clustering; 1 segments regardless.")
    ] = 0.01
    n_sim: Annotated[int, Option(help="The number of simulations, for monte-carlo or --model.")] = (
        99
    )
    seed: Seed = 0


class ClusterOptions(
    EvidenceOptions, MethodOptions, FrameOptions, ImageOptions, PointsOptions, RunOptions
):
    """Find which points form each cluster, and compare two channels' densities.

    Example: ppa cluster localisations.csv
    """

    cells: Annotated[
        str | None,
        Option(
            metavar="all|clustered",
            help="Also save these Voronoi cells for ParaView.",
            heading=RunOptions.heading,
        ),
    ] = None

    first = ("method", "merge_blinks", "window", "box", "pixel_size", "where", "out")
    default_out = "ppa-cluster"

    @property
    def needs_frames(self) -> bool:
        """Whether a table without frames is of no use."""
        return self.merge_blinks

    @property
    def needs_true_window(self) -> bool:
        return self.method != "mixture"

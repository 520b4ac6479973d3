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
        Option(
            help="Merge the repeated localisations of each molecule first, and list molecules in "
            "the results. This needs frames."
        ),
    ] = False
    method: Annotated[
        str | None,
        Option(
            help="How to find the clusters. mixture needs no tuning. bayes is slow, but gives "
            "intervals. clustervisu and tesseler use Voronoi cells. [default: mixture]"
        ),
    ] = None
    model: Annotated[
        kinds.Model,
        Option(
            help="For bayes: the shape of the clusters. Give gaussian, disk, cauchy, vargamma, "
            "ring, or your own as file.py:name. [default: clusters that differ in size]"
        ),
    ] = None
    max_sweeps: MaxSweeps = None
    min_count: Annotated[
        int | None,
        Option(
            help="The smallest number of points in a cluster. [default: 2, or 3 for the Voronoi "
            "methods]"
        ),
    ] = None
    rim: Annotated[
        float | None,
        Option(
            help="For the Voronoi methods: add to each cluster the neighbours within this "
            "distance, in units of the mean spacing of the points. Try 0.65."
        ),
    ] = None
    factor: Annotated[
        float | None,
        Option(
            help="For tesseler and for Manders' coefficient: a point counts as dense if its "
            "density is above this multiple of the mean. [default: 2]"
        ),
    ] = None
    cut_distance: Annotated[
        float | None,
        Option(help="For tesseler: do not join points that are further apart than this distance."),
    ] = None
    inner_factor: Annotated[
        float | None,
        Option(
            help="For tesseler: also find subclusters, where the density is above this multiple of "
            "the cluster's own."
        ),
    ] = None


class EvidenceOptions(Options):
    """The test of whether there are any clusters."""

    heading = "The test"

    null: Annotated[
        str,
        Option(
            help="For the Voronoi methods: the distribution of cell sizes that random points would "
            "give. Choose generalized-gamma, gamma or monte-carlo."
        ),
    ] = "generalized-gamma"
    alpha: Annotated[
        float,
        Option(
            help="The significance level of the test for clustering. Clusters are listed only if "
            "the test is significant. Give 1 to list them in any case."
        ),
    ] = 0.01
    n_sim: Annotated[
        int,
        Option(
            help="The number of simulations, for the monte-carlo null or for the test of --model."
        ),
    ] = 99
    seed: Seed = 0


class ClusterOptions(
    EvidenceOptions, MethodOptions, FrameOptions, ImageOptions, PointsOptions, RunOptions
):
    """Assign each point to a cluster or to the background.

    With two channels, it also compares their local densities. All lengths are in nm if the file's
    unit is known, and otherwise in the file's own unit.

    Example: ppa cluster localisations.csv
    """

    cells: Annotated[
        str | None,
        Option(
            metavar="all|clustered",
            help="Also save the Voronoi cells for ParaView: those of all points, or of the "
            "clustered points.",
            heading=RunOptions.heading,
        ),
    ] = None

    first = ("method", "merge_blinks", "window", "box", "pixel_size", "where", "out")
    default_out = "ppa-cluster"

    @property
    def needs_frames(self) -> bool:
        return self.merge_blinks

    @property
    def needs_true_window(self) -> bool:
        return self.method != "mixture"

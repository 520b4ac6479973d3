"""The options of `ppa marks`."""

from dataclasses import field
from typing import Annotated

from ppa.options.fields import Option
from ppa.options.nulls import RegionOptions
from ppa.options.points import ImageOptions, ManyImagesOptions
from ppa.options.shared import LevelOptions, RunOptions


class MarksOptions(LevelOptions, RegionOptions, ImageOptions, ManyImagesOptions, RunOptions):
    """Test which types of points lie together, or whether neighbours have similar values.

    A mark is what a point carries: a type such as its gene, or a value such as its brightness.

    Example: ppa marks transcripts.csv --types gene
    """

    heading = "Marks and distances"
    first = ("types", "values", "per_region", "r_max", "group_by", "out")

    other: None = field(default=None, init=False)
    other_where: None = field(default=None, init=False)

    types: Annotated[
        str | None,
        Option(
            metavar="COLUMN",
            help="The column with each point's type. All pairs of types are tested. [default: the "
            "column of channels or genes]",
        ),
    ] = None
    values: Annotated[
        str | None,
        Option(
            metavar="COLUMN",
            help="The column with each point's value. The mark correlation tests whether "
            "neighbours have similar values.",
        ),
    ] = None
    min_count: Annotated[
        int, Option(help="Test only the types that have at least this many points.")
    ] = 10

    metric: Annotated[
        str,
        Option(
            help="How to measure distances: euclidean (straight lines), or geodesic (shortest "
            "paths inside a mask). On a surface, distances always follow the surface."
        ),
    ] = "euclidean"
    r_max: Annotated[
        float | None,
        Option(
            help="The largest distance to test. [default: the distance within which a point has "
            "about 50 neighbours]"
        ),
    ] = None
    n_radii: Annotated[
        int | None,
        Option(
            help="The number of distances to test. [default: 25 for values, and 10 for types with "
            "--null]"
        ),
    ] = None
    width: Annotated[
        float | None,
        Option(
            help="For values: the width of each distance bin. [default: two steps between radii]"
        ),
    ] = None
    max_curves: Annotated[
        int, Option(help="For types: curves.csv holds so many pairs, the clearest ones.")
    ] = 5000

    null: Annotated[
        str | None,
        Option(
            help="Test against one named null model. labelling randomly permutes the marks among "
            "the points. toroidal shifts each type as a whole, and needs a box. [default: a test "
            "that allows for each type's own clusters, and for trends in the values]",
            heading=RegionOptions.heading,
        ),
    ] = None

    @property
    def named_null(self) -> str | None:
        """The null that any option names."""
        return self.null or ("labelling" if self.is_local else None)

    @property
    def needs_true_window(self) -> bool:
        return self.named_null is not None

    default_out = "ppa-marks"

"""The options of `ppa marks`."""

from dataclasses import field
from typing import Annotated

from ppa.options.fields import Option
from ppa.options.nulls import RegionOptions
from ppa.options.points import ImageOptions, ManyImagesOptions
from ppa.options.shared import LevelOptions, RunOptions


class MarksOptions(LevelOptions, RegionOptions, ImageOptions, ManyImagesOptions, RunOptions):
    """Test which of many types lie together, or whether neighbours have like values.

    Example: ppa marks transcripts.csv --types gene
    """

    heading = "Marks and distances"
    first = ("types", "values", "per_region", "r_max", "group_by", "out")

    other: None = field(default=None, init=False)
    other_where: None = field(default=None, init=False)

    types: Annotated[
        str | None,
        Option(metavar="COLUMN", help="Test all pairs of these. [default: the channels or genes]"),
    ] = None
    values: Annotated[
        str | None, Option(metavar="COLUMN", help="Test these numbers by their mark correlation.")
    ] = None
    min_count: Annotated[int, Option(help="The fewest points of a type that is tested.")] = 10

    metric: Annotated[
        str, Option(help="euclidean, or in a mask geodesic. A surface has its own.")
    ] = "euclidean"
    r_max: Annotated[
        float | None, Option(help="The largest radius. [default: that which holds 50 neighbours]")
    ] = None
    n_radii: Annotated[
        int | None,
        Option(help="The number of radii. [default: 25 for values, 10 for types under a null]"),
    ] = None
    width: Annotated[
        float | None, Option(help="For values: that of the shells. [default: two steps of r]")
    ] = None

    null: Annotated[
        str | None,
        Option(
            help="labelling permutes the marks. For types in a box, toroidal shifts each. "
            "[default: each type keeps its own pattern, and values keep their trend]",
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

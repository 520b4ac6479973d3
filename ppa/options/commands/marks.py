"""The options of `ppa marks`."""

from dataclasses import dataclass, field
from typing import Annotated

from ppa.options.fields import Option
from ppa.options.points import ImageOptions, PointsOptions
from ppa.options.shared import RunOptions, Seed


@dataclass(frozen=True, kw_only=True, eq=False)
class MarksOptions(ImageOptions, PointsOptions, RunOptions):
    """Test which of many types lie together, or whether neighbours have like values.

    Example: ppa marks transcripts.csv --types gene --per-region
    """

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
        int | None, Option(help="The number of radii. [default: 10 for types, 25 for values]")
    ] = None
    width: Annotated[
        float | None, Option(help="For values: that of the shells. [default: two steps of r]")
    ] = None

    null: Annotated[
        str,
        Option(
            help="labelling deals out the marks again. For types in a box, toroidal shifts each."
        ),
    ] = "labelling"
    even_within: Annotated[
        float | None, Option(metavar="LENGTH", help="Keep each mark in its block of this length.")
    ] = None
    per_region: Annotated[
        bool,
        Option(help="Keep each mark in its label, outline or piece of the window, or cell_id."),
    ] = False
    region_column: Annotated[
        str | None, Option(metavar="COLUMN", help="Take those regions from this column.")
    ] = None
    n_sim: Annotated[int, Option(help="The number of simulations.")] = 199
    alpha: Annotated[float, Option(help="The level of the tests.")] = 0.05
    seed: Seed = 0

    default_out = "ppa-marks"

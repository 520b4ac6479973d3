"""The options of `ppa orientations`."""

from dataclasses import field
from typing import Annotated

from ppa.options import kinds
from ppa.options.fields import Option
from ppa.options.points import ImageOptions, ManyImagesOptions
from ppa.options.shared import LevelOptions, RunOptions


class OrientationsOptions(LevelOptions, ImageOptions, ManyImagesOptions, RunOptions):
    """Find where neighbours lie in a particle's own frame, and how they are turned.

    Example: ppa orientations run_data.star --symmetry C6 --average run_class001.mrc
    """

    heading = "Orientations"
    first = ("pixel_size", "symmetry", "r_max", "average", "group_by", "out")

    pool: bool = field(default=False, init=False)

    rotations: Annotated[
        kinds.Rotations,
        Option(
            is_flag=False,
            help="For points without angles: SciPy's Rotation, or a matrix for each row, from the "
            "particle's frame to the tomogram's.",
        ),
    ] = None
    symmetry: Annotated[
        str, Option(help="The point group, with RELION's axes: Cn, Dn, T, O, I1 or I2.")
    ] = "C1"
    r_max: Annotated[
        float | None, Option(help="The largest distance. [default: that which holds 8 neighbours]")
    ] = None
    null: Annotated[
        str | None,
        Option(
            help="shuffle deals out the orientations again, and spin only the turns about an axis; "
            "uniform and uniform-spin draw random ones. "
            "[default: both shuffle and spin must be rejected]"
        ),
    ] = None
    axis: Annotated[
        kinds.PerAxis,
        Option(
            metavar="x|y|z|X,Y,Z",
            help="The particle's axis that stands on the membrane, or runs along a filament. "
            "[default: from the data; for the angle to the normal, z]",
        ),
    ] = None

    from_site: Annotated[
        kinds.PerAxis,
        Option(
            metavar="X,Y,Z",
            help="Measure pairs and chains from this place in the particle's frame, such as the "
            "mRNA exit. It counts from the particle's middle, in nm if the unit is known. "
            "[default: the commonest contact]",
        ),
    ] = None
    to_site: Annotated[
        kinds.PerAxis,
        Option(
            metavar="X,Y,Z",
            help="Measure them to this place in the next particle's frame, such as the mRNA entry.",
        ),
    ] = None
    link_distance: Annotated[
        float | None,
        Option(help="Link sites this close into chains. [default: as far as few are chance]"),
    ] = None

    average: Annotated[
        kinds.Volume, Option(metavar="MRC", help="Centre the map of neighbours on this average.")
    ] = None
    map_voxel: Annotated[
        float | None, Option(help="The voxel size of that map. [default: --r-max / 32]")
    ] = None

    default_out = "ppa-orientations"

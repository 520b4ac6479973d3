"""The options of `ppa orientations`."""

from dataclasses import field
from typing import Annotated

from ppa.options import kinds
from ppa.options.fields import Option
from ppa.options.points import ImageOptions, ManyImagesOptions
from ppa.options.shared import LevelOptions, RunOptions


class OrientationsOptions(LevelOptions, ImageOptions, ManyImagesOptions, RunOptions):
    """Test how particles are placed and rotated relative to their neighbours.

    The particles need angles, as from subtomogram averaging. A particle's frame is the coordinate
    system of the average.

    Example: ppa orientations run_data.star --symmetry C6 --average run_class001.mrc
    """

    heading = "Orientations"
    first = ("pixel_size", "symmetry", "r_max", "average", "group_by", "out")

    pool: bool = field(default=False, init=False)

    rotations: Annotated[
        kinds.Rotations,
        Option(
            is_flag=False,
            help="The orientations of points that have no angles: a SciPy Rotation, or one 3 x 3 "
            "matrix for each point. Each rotates the particle's frame into the tomogram's.",
        ),
    ] = None
    symmetry: Annotated[
        str,
        Option(
            help="The point group of the particle, with the axes as in RELION: Cn, Dn, T, O, I1 or "
            "I2."
        ),
    ] = "C1"
    r_max: Annotated[
        float | None,
        Option(
            help="The largest distance between neighbours. [default: the distance within which a "
            "particle has about 8 neighbours]"
        ),
    ] = None
    null: Annotated[
        str | None,
        Option(
            help="Test against one named null model. shuffle randomly permutes the orientations "
            "among the particles, and spin permutes only their rotations about one axis. uniform "
            "and uniform-spin draw those at random instead. [default: several nulls, which must "
            "all be rejected]"
        ),
    ] = None
    axis: Annotated[
        kinds.PerAxis,
        Option(
            metavar="x|y|z|X,Y,Z",
            help="The axis of the particle that is normal to the membrane, or that runs along a "
            "filament. [default: found from the data; z for the angle to the membrane's normal]",
        ),
    ] = None

    from_site: Annotated[
        kinds.PerAxis,
        Option(
            metavar="X,Y,Z",
            help="Measure pairs and chains from this position on each particle, such as a "
            "ribosome's mRNA exit. Give it in the particle's frame, from its centre, in nm if the "
            "unit is known. [default: the most common contact]",
        ),
    ] = None
    to_site: Annotated[
        kinds.PerAxis,
        Option(
            metavar="X,Y,Z",
            help="Measure pairs and chains to this position on the next particle, such as a "
            "ribosome's mRNA entry. Give it like --from-site.",
        ),
    ] = None
    link_distance: Annotated[
        float | None,
        Option(
            help="Link two particles into a chain if their sites are within this distance. "
            "[default: as far as pairs are four times as common as by chance]"
        ),
    ] = None

    average: Annotated[
        kinds.OptionalPath,
        Option(
            metavar="MRC",
            help="The subtomogram average. The map of neighbours is centred on it, so that a "
            "viewer shows the two together.",
        ),
    ] = None
    map_voxel: Annotated[
        float | None,
        Option(help="The voxel size of the map of neighbours. [default: --r-max / 32]"),
    ] = None

    default_out = "ppa-orientations"

"""The options of `ppa batch`."""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated

from ppa.options import kinds
from ppa.options.fields import Argument, Option, Options
from ppa.options.nulls import NullOptions
from ppa.options.points import FrameOptions, TableOptions, WindowOptions
from ppa.options.shared import RunOptions


@dataclass(frozen=True, eq=False)
class _Study(Options):
    source: Annotated[
        kinds.Images,
        Argument(
            name="file",
            help="A manifest: CSV with the column points, and any of window, group, pixel_size, "
            "image, label and name. Or one file with the points of many images.",
        ),
    ]
    _: KW_ONLY
    group_by: Annotated[
        str | None,
        Option(metavar="COLUMN", help="The column of a file of points that names each group."),
    ] = None
    hull: Annotated[
        bool, Option(help="Without a window, use the convex hull of an image's points.")
    ] = False
    min_points: Annotated[int, Option(help="Leave out the images with fewer points.")] = 0


@dataclass(frozen=True, kw_only=True, eq=False)
class BatchOptions(NullOptions, FrameOptions, WindowOptions, TableOptions, _Study, RunOptions):
    """Analyse many images, pool them by group and compare the groups.

    Each image is saved as it finishes, and the same command resumes. In --window, {image} stands
    for an image's name. The exit status is 1 if any image had to be skipped.

    Example: ppa batch particles.star --pixel-size 0.196 --hull --particle-radius 4
    """

    width: Annotated[
        float | None, Option(help="The width of the shells of O and g. [default: --r-max / 20]")
    ] = None
    n_perm: Annotated[
        int, Option(help="The number of permutations, and of resamples, of whole images.")
    ] = 1999
    workers: Annotated[int | None, Option(help="Local processes. [default: one for each core]")] = (
        None
    )
    scheduler: Annotated[
        str | None,
        Option(metavar="ADDRESS", help="Run on this Dask scheduler, or that of a scheduler file."),
    ] = None

    default_out = "ppa-batch"

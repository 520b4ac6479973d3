"""The options of `ppa batch`."""

from dataclasses import field
from typing import Annotated

from ppa.options import kinds
from ppa.options.fields import Argument, Option, Options
from ppa.options.nulls import ExamineOptions
from ppa.options.points import GroupOptions
from ppa.options.shared import RunOptions


class _Study(Options, kw_only=False):
    source: Annotated[
        kinds.Images,
        Argument(
            name="file",
            help="A manifest: a table with the column points, and any of window, window_shift, "
            "group, pixel_size, image, label, name, other, density and structure. Or one file "
            "with the points of many images, or PyOrg's file of lists or of masks.",
        ),
    ]


class BatchOptions(GroupOptions, ExamineOptions, _Study, RunOptions):
    """Analyse many images, pool them by group and compare the groups.

    Each image is saved as it finishes, and the same command resumes. In --window, --other,
    --density and --structure, {image} stands for an image's name. The exit status is 1 if any
    image had to be skipped.

    Example: ppa batch particles.star --pixel-size 0.196 --hull --particle-radius 4
    """

    first = ("window", "box", "hull", "group_by", "where", "pixel_size", "r_max", "out")

    pool: bool = field(default=False, init=False)

    min_points: Annotated[int, Option(help="Leave out the images with fewer points.")] = 0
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

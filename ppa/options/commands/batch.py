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
            help="The images of the study. This is one file with the points of many images, or a "
            "manifest, or PyOrg's STAR file of lists or of masks. A manifest is a table with one "
            "row for each image. It needs the column points, and may have group, window, "
            "window_shift, pixel_size, image, label, name, other, density and structure.",
        ),
    ]


class BatchOptions(GroupOptions, ExamineOptions, _Study, RunOptions):
    """Analyse many images, pool the results of each group, and compare the groups.

    Each image is saved as soon as it is done, so repeating the command continues a stopped run. In
    the paths of --window, --other, --density and --structure, {image} is replaced by the name of
    each image. The exit status is 1 if an image had to be skipped.

    Example: ppa batch particles.star --pixel-size 0.196 --hull --particle-radius 4
    """

    first = ("window", "box", "hull", "group_by", "where", "pixel_size", "r_max", "out")

    pool: bool = field(default=False, init=False)

    min_points: Annotated[int, Option(help="Skip the images that have fewer points than this.")] = 0
    n_perm: Annotated[
        int,
        Option(
            help="The number of permutations for comparing groups, and of bootstrap samples for "
            "confidence intervals. Both use whole images."
        ),
    ] = 1999
    workers: Annotated[
        int | None,
        Option(help="The number of processes on this computer. [default: one for each core]"),
    ] = None
    scheduler: Annotated[
        str | None,
        Option(
            metavar="ADDRESS",
            help="Run on a Dask cluster. Give the address of its scheduler, or its scheduler file.",
        ),
    ] = None

    default_out = "ppa-batch"

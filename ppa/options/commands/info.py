"""The options of `ppa info`."""

from pathlib import Path
from typing import Annotated

from ppa.options.fields import Argument
from ppa.options.points import Label, Plane, TableOptions, VoxelSize


class InfoOptions(TableOptions):
    """Show how a file is read: its format, number of points, unit and extent.

    Example: ppa info run_data.star --where image=TS_01
    """

    file: Annotated[Path, Argument(help="A file of points, a mask, an image, a mesh or outlines.")]
    label: Label = None
    plane: Plane = None
    voxel_size: VoxelSize = None

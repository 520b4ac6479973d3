"""The options of `ppa info`."""

from pathlib import Path
from typing import Annotated

from ppa.options.fields import Argument
from ppa.options.points import Label, Plane, TableOptions, VoxelSize


class InfoOptions(TableOptions):
    """Show how a file is read: its format, count, dimension, unit and extent.

    Example: ppa info run_data.star --where image=TS_01
    """

    file: Annotated[Path, Argument(help="Points, a mask or image, a mesh, or outlines.")]
    label: Label = None
    plane: Plane = None
    voxel_size: VoxelSize = None

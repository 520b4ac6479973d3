"""The options of `ppa info`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from ppa.options.fields import Argument, Options
from ppa.options.points import Label, Plane, TableOptions, VoxelSize


@dataclass(frozen=True, kw_only=True, eq=False)
class _File(Options):
    file: Annotated[Path, Argument(help="Points, a mask or image, a mesh, or outlines.")]


@dataclass(frozen=True, kw_only=True, eq=False)
class InfoOptions(TableOptions, _File):
    """Show how a file is read: its format, count, dimension, unit and extent.

    Example: ppa info run_data.star --where image=TS_01
    """

    label: Label = None
    plane: Plane = None
    voxel_size: VoxelSize = None

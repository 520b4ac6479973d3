"""The options of `ppa info`. Typer reads this class, so it imports nothing heavy."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Argument

from ppa_cli.inputs.request import Label, Plane, TableOptions, VoxelSize


@dataclass(frozen=True)
class _File:
    file: Annotated[Path, Argument(help="Points, a mask or image, a mesh, or outlines.")]


@dataclass(frozen=True)
class Request(TableOptions, _File):
    """Show how a file is read: its format, count, dimension, unit and extent.

    Example: ppa info run_data.star --where image=TS_01
    """

    label: Label = None
    plane: Plane = None
    voxel_size: VoxelSize = None

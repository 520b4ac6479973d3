"""The options of every command that reads points. Nothing heavy is imported here."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ppa_cli.options import BOX


@dataclass(frozen=True)
class PatternRequest:
    """One or two files of points, and their window."""

    file: Annotated[Path, Argument(help="A text table with columns x, y and perhaps z.")]
    other: Annotated[Path | None, Option(help="A second table, to compare with the first.")] = None
    columns: Annotated[
        str | None, Option(metavar="X,Y[,Z]", help="The coordinate columns, by name or from 0.")
    ] = None
    unit: Annotated[str | None, Option(help="The tables' unit: nm, um, mm, A or px.")] = None
    pixel_size: Annotated[float | None, Option(help="The size of a pixel, in nm.")] = None

    box: Annotated[
        str | None,
        Option(
            metavar=BOX, help="The observed region, in nm if known. [default: the bounding box]"
        ),
    ] = None
    window: Annotated[
        Path | None, Option(help="The observed region as a mask (MRC, TIFF) or a closed mesh.")
    ] = None
    label: Annotated[int | None, Option(help="The mask's label. [default: all but 0]")] = None
    voxel_size: Annotated[
        str | None,
        Option(metavar="S|X,Y,Z", help="The mask's voxel size in nm, over its header's."),
    ] = None
    mesh_unit: Annotated[
        str | None, Option(help="The unit of mesh files. [default: that of the results]")
    ] = None
    outside: Annotated[str, Option(help="Points outside the window: error, drop or snap.")] = (
        "error"
    )
    snap: Annotated[
        float | None, Option(metavar="DISTANCE", help="Move points this close into the window.")
    ] = None

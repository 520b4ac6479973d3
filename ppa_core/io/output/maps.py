"""Volumes as MRC maps, for ChimeraX and the like."""

import tempfile
from os import PathLike
from pathlib import Path

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.io.images.mrc import open_mrc
from ppa_core.io.output.files import write_atomically, writing_to
from ppa_core.io.source import Source
from ppa_core.types import Floats


def write_map(
    path: str | PathLike[str], values: Floats, voxel: float, origin: Floats, unit: str | None
) -> None:
    """Write `values[z, y, x]`, whose first voxel is at `origin`. Lengths in nm become Å."""
    import mrcfile

    scale = 10 if unit == "nm" else 1
    with writing_to(Path(path)), tempfile.TemporaryDirectory() as folder:
        with mrcfile.new(scratch := Path(folder, "map.mrc"), values.astype(np.float32)) as file:
            file.voxel_size, file.header.origin = voxel * scale, tuple(origin * scale)
            file.header.label[0] = "ppa-toolkit"  # in place of the time, so that runs are alike
        content = scratch.read_bytes()
    write_atomically(Path(path), content)


def middle_of(path: str | PathLike[str]) -> tuple[float, ...]:
    """The position in nm of the voxel of an MRC volume whose indices are half its sides."""
    file = open_mrc(Source(Path(path)))
    if len(file.shape) != 3 or (spacing := file.calibration.spacing(3)) is None:
        raise PpaError("map-without-voxel-size", path=path)
    return tuple((file.calibration.corner(3) + np.array(file.shape[::-1]) // 2 * spacing).tolist())

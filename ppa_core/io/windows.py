"""Reading a window from a file."""

import warnings
from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppa_core.checks import as_floats, as_positive
from ppa_core.errors import PpaError, PpaWarning
from ppa_core.io.mrc import read_mrc
from ppa_core.io.stack import Stack
from ppa_core.io.tiff import TIFF_MAGIC, read_tiff
from ppa_core.io.vtk_files import MESH_READERS, read_triangles
from ppa_core.windows.mask import Mask
from ppa_core.windows.mesh import Mesh

_LABELS_NAMED = 12


class UnknownVoxelSize(PpaError):
    """The file does not tell how large its voxels are."""


def read_window(
    path: str | PathLike[str],
    *,
    label: int | None = None,
    pixel_size: float | Sequence[float] | None = None,
) -> Mask | Mesh:
    """Read a segmentation (MRC or TIFF) as a Mask in nm, or a closed surface as a Mesh.

    `label` picks the voxels with that value; without it, all that are not 0. `pixel_size`, in nm,
    is one number or (x, y, z), and overrides the header. Mesh files have no unit, so for them it
    is the length of one unit, and their coordinates stay as they are without it.
    """
    file = Path(path)
    try:
        with file.open("rb") as raw:
            magic = raw.read(4)
    except OSError as error:
        raise PpaError(f"Cannot read {file} ({error.strerror}). Check the path.") from None

    if file.suffix.lower() in MESH_READERS:
        if label is not None:
            raise PpaError(f"{file} is a mesh and has no labels. Leave the label out.")
        vertices, faces = read_triangles(file)
        return Mesh(
            vertices * as_positive(1 if pixel_size is None else pixel_size, "The unit of a mesh"),
            faces,
        )

    stack = read_tiff(file) if magic in TIFF_MAGIC else read_mrc(file)
    spacing = _spacing(file, stack, pixel_size)
    origin = np.add(stack.origin[: stack.dim], np.multiply(stack.start[: stack.dim], spacing))
    planes = _chosen(file, stack.planes, label)
    if stack.dim == 3:
        return Mask.from_planes(planes, spacing, origin)
    (plane,) = planes
    return Mask(plane, spacing, origin)


def _spacing(file: Path, stack: Stack, pixel_size: float | Sequence[float] | None) -> NDArray[Any]:
    if pixel_size is None and stack.spacing is None:
        raise UnknownVoxelSize(
            f"The voxel size of {file} is unknown: its header has none, or a placeholder. "
            "Give it in nm (--voxel-size), or give 1 to work in voxels."
        )
    spacing = as_floats(stack.spacing or 0 if pixel_size is None else pixel_size, "pixel_size")
    if spacing.shape not in ((), (stack.dim,)):
        raise PpaError(f"{file} is {stack.dim}D. Give one voxel size, or one for each axis.")
    return spacing


def _chosen(
    file: Path, planes: Iterator[NDArray[Any]], label: int | None
) -> Iterator[NDArray[Any]]:
    """Each plane's voxels with the label. At the end, complain if the choice is in doubt."""
    present: set[float] = set()
    found = False
    for stored in planes:
        # MRC has only signed bytes, so labels from 128 on come out negative.
        plane = stored.view(np.uint8) if stored.dtype == np.int8 and (label or 0) >= 0 else stored
        if len(present) <= _LABELS_NAMED and plane.any():
            present.update(np.unique(plane[plane != 0]).tolist())
        chosen = plane if label is None else plane == label
        found = found or bool(chosen.any())
        yield chosen
    named = ", ".join(f"{value:g}" for value in sorted(present)[:_LABELS_NAMED])
    named += ", ..." * (len(present) > _LABELS_NAMED)
    if label is not None and not found:
        raise PpaError(f"{file} has no voxel with label {label}. Choose from: {named or 'none'}.")
    if label is None and len(present) > 1:
        message = f"{file.name} has the labels {named}, and all are taken (--label picks one)."
        warnings.warn(message, PpaWarning, stacklevel=2)

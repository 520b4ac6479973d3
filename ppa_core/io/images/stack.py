"""What the image readers return."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from ppa_core.errors import PpaError


class UnknownVoxelSize(PpaError):
    """The file does not tell how large its voxels are."""


@dataclass(frozen=True)
class Stack:
    """An image as [y, x] planes, read one at a time. A 2D image is one plane.

    `spacing` is in nm, or None where the file does not tell. The centre of the first voxel is at
    `origin` + `start` · spacing.
    """

    planes: Iterator[NDArray[Any]]
    dim: int
    spacing: tuple[float, ...] | None
    origin: tuple[float, ...] = (0, 0, 0)
    start: tuple[float, ...] = (0, 0, 0)

"""Limits on size, so that a damaged header or a huge file fails at once and with a reason."""

import math
from collections.abc import Sequence
from pathlib import Path

from ppa_core.errors import PpaError
from ppa_core.memory import check_memory, in_gibibytes
from ppa_core.notes import Note

#: The largest table, unpacked: about 400 million rows of ThunderSTORM.
MOST_TABLE_BYTES = 32 * 2**30
#: The largest image: 30 times an unbinned tomogram of 4,096 x 5,760 x 3,000 voxels.
MOST_VOXELS = 2**41
#: Deflate, which gzip, zip and most TIFF and HDF5 files use, cannot pack more tightly than this.
MOST_PACKING = 1032


def check_table_size(path: Path, size: float) -> None:
    """Refuse a table of `size` bytes that is over the limit, or cannot be held with its cells."""
    remedy = Note("split-table")
    if size > MOST_TABLE_BYTES:
        raise PpaError(
            "table-too-large",
            path=path,
            size=in_gibibytes(size),
            limit=in_gibibytes(MOST_TABLE_BYTES),
            remedy=remedy,
        )
    check_memory(3 * size, f"Reading {path}", remedy)


def check_image_size(path: Path, shape: Sequence[int], itemsize: int) -> None:
    """Refuse an image that is over the limit, or of which one [y, x] plane cannot be worked on."""
    remedy = "Crop or bin it."
    if math.prod(shape) > MOST_VOXELS:
        raise PpaError(
            "image-too-large",
            path=path,
            shape=" x ".join(map(str, shape)),
            limit=MOST_VOXELS,
            remedy=remedy,
        )
    check_memory(math.prod(shape[-2:]) * (itemsize + 3), f"One plane of {path}", remedy)


def check_promise(path: Path, promised: float, held: float, kind: str = "file") -> None:
    """Refuse a file whose header states more bytes than the file can contain."""
    if promised > held:
        raise PpaError("file-cut-short", path=path, kind=kind, promised=promised, held=held)

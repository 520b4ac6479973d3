"""MRC volumes, plain or compressed, as the MRC2014 standard lays them out."""

import bz2
import gzip
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppa_core.errors import PpaError
from ppa_core.io.stack import Stack

_HEADER_BYTES, _ANGSTROM = 1024, 0.1


def read_mrc(path: Path) -> Stack:
    """The volume in [z, y, x] order. A voxel size of 0 or 1 Å is a placeholder, so unknown."""
    import mrcfile

    try:
        with warnings.catch_warnings():
            warnings.simplefilter(
                "ignore"
            )  # segmentation tools often leave the machine stamp blank
            with mrcfile.open(path, permissive=True, header_only=True) as file:
                header = file.header.copy()
        dtype = mrcfile.utils.data_dtype_from_header(header)
    except (ValueError, OSError, EOFError, AttributeError):
        raise _unreadable(path) from None
    shape = int(header.nz), int(header.ny), int(header.nx)
    if min(shape) < 1 or dtype.kind == "c" or header.nsymbt < 0:
        raise _unreadable(path)
    if any(angle not in (0, 90) for angle in header.cellb.item()):
        raise PpaError(f"The axes of {path} are not at right angles. Resample it on a square grid.")

    # mapc, mapr and maps say which of x, y and z runs along the columns, rows and sections.
    stored = [int(header.mapc), int(header.mapr), int(header.maps)]
    axes = np.argsort(stored) if sorted(stored) == [1, 2, 3] else np.arange(3)
    planes = _planes(path, _HEADER_BYTES + int(header.nsymbt), shape, dtype)
    if (axes != np.arange(3)).any():
        planes = iter(np.array(list(planes)).transpose(2 - axes[::-1]))
    dim = 2 if shape[2 - axes[2]] == 1 else 3

    samples = np.array([header.mx, header.my, header.mz], dtype=float)
    sizes = (np.array(header.cella.item()) / np.where(samples > 0, samples, np.inf))[:dim]
    known = (sizes > 0).all() and not np.allclose(sizes, 1)
    origin = np.array(header.origin.item())
    # Writers use either the origin or the index of the first voxel, and the origin wins.
    start = np.array([header.nxstart, header.nystart, header.nzstart])[axes] * (not origin.any())
    return Stack(
        planes, dim, _in_nm(sizes) if known else None, _in_nm(origin), tuple(start.tolist())
    )


def _in_nm(angstroms: NDArray[Any]) -> tuple[float, ...]:
    return tuple(
        float(f"{value * _ANGSTROM:.7g}") for value in angstroms
    )  # the digits of a float32


def _planes(
    path: Path, offset: int, shape: tuple[int, int, int], dtype: Any
) -> Iterator[NDArray[Any]]:
    """mrcfile would unpack a compressed volume whole, so the sections are streamed here."""
    with path.open("rb") as raw:
        magic = raw.read(3)
    opener: Any = gzip.open if magic[:2] == b"\x1f\x8b" else bz2.open if magic == b"BZh" else open
    try:
        with opener(path, "rb") as file:
            file.seek(offset)
            for _ in range(shape[0]):
                data = file.read(shape[1] * shape[2] * dtype.itemsize)
                yield np.frombuffer(data, dtype).reshape(shape[1:])
    except (ValueError, OSError, EOFError, MemoryError, OverflowError, zlib.error):
        raise _unreadable(path) from None


def _unreadable(path: Path) -> PpaError:
    return PpaError(
        f"{path} is not a whole MRC volume, nor a TIFF or a mesh (.vtp, .vtk, .ply, .obj, .stl). "
        "Check the file, or export it again."
    )

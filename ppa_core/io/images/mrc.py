"""MRC volumes, plain or compressed, as the MRC2014 standard lays them out."""

import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppa_core.errors import PpaError, PpaWarning
from ppa_core.io.images.stack import Stack, UnknownVoxelSize
from ppa_core.io.limits import MOST_PACKING, check_image_size, check_promise
from ppa_core.io.source import Source
from ppa_core.memory import check_memory

_HEADER_BYTES, _ANGSTROM = 1024, 0.1
#: In nm: the voxel size that a header holds in place of a true one.
PLACEHOLDER_VOXEL = _ANGSTROM
_MODES = {0: "i1", 1: "i2", 2: "f4", 6: "u2", 12: "f2"}


def is_mrc(source: Source) -> bool:
    """Whether the file starts with a header that makes sense."""
    parsed = _header(source)
    return parsed is not None and max(parsed[0].nx, parsed[0].ny, parsed[0].nz) < 2**24


def _header(source: Source) -> tuple[Any, np.dtype[Any]] | None:
    """The header and the type of a voxel.

    Segmentation tools often leave the map ID and the machine stamp blank or wrong, so the byte
    order is the one in which the sizes are smaller.
    """
    from mrcfile.dtypes import HEADER_DTYPE

    if len(source.head) < _HEADER_BYTES:
        return None
    found = []
    for order in "<>":
        header = np.rec.array(source.head, HEADER_DTYPE.newbyteorder(order), shape=1)[0]
        sizes = [int(header.nx), int(header.ny), int(header.nz)]
        if min(sizes) > 0 and int(header["mode"]) in _MODES and header.nsymbt >= 0:
            found.append((math.prod(sizes), header, np.dtype(order + _MODES[int(header["mode"])])))
    return min(found, key=lambda choice: choice[0])[1:] if found else None


def read_mrc(path: Path, *, straighten: bool = False) -> Stack:
    """The volume in [z, y, x] order. A voxel size of 0 or 1 Å is a placeholder, so unknown.

    Axes that are not at right angles are refused, unless the caller would `straighten` them.
    """
    source = Source(path)
    if (parsed := _header(source)) is None:
        raise PpaError(
            f"{path} is not a whole MRC volume or TIFF image. Check the file, or export it again."
        )
    header, dtype = parsed
    shape = int(header.nz), int(header.ny), int(header.nx)
    offset, size = _HEADER_BYTES + int(header.nsymbt), math.prod(shape) * dtype.itemsize
    packing = {"": 1, "gzip": MOST_PACKING}.get(source.packing, math.inf)
    check_promise(path, offset + size, source.stored_size * packing, "MRC volume")
    check_image_size(path, shape, dtype.itemsize)
    if any(angle != 0 and abs(angle - 90) > 1e-3 for angle in header.cellb.item()):
        skew = f"The axes of {path} are not at right angles"
        if not straighten:
            raise UnknownVoxelSize(
                f"{skew}. Resample it, or give a voxel size (--voxel-size) to take them as if so."
            )
        warnings.warn(f"{skew}, but are taken as if they were.", PpaWarning, stacklevel=2)

    # mapc, mapr and maps say which of x, y and z runs along the columns, rows and sections.
    stored = [int(header.mapc), int(header.mapr), int(header.maps)]
    axes = np.argsort(stored) if sorted(stored) == [1, 2, 3] else np.arange(3)
    planes = _planes(source, offset, shape, dtype)
    if (axes != np.arange(3)).any():
        check_memory(2 * size, f"Turning the axes of {path}", "Save it with x along the columns.")
        planes = iter(np.array(list(planes)).transpose(2 - axes[::-1]))
    dim = 2 if shape[2 - axes[2]] == 1 else 3

    samples = np.array([header.mx, header.my, header.mz], dtype=float)
    sizes = (np.array(header.cella.item()) / np.where(samples > 0, samples, np.inf))[:dim]
    known = ((sizes > 0) & np.isfinite(sizes)).all() and not np.allclose(sizes, 1)
    origin = np.array(header.origin.item())
    # Writers use either the origin or the index of the first voxel, and the origin wins.
    start = np.array([header.nxstart, header.nystart, header.nzstart])[axes] * (not origin.any())
    return Stack(
        planes, dim, _in_nm(sizes) if known else None, _in_nm(origin), tuple(start.tolist())
    )


def _in_nm(angstroms: NDArray[Any]) -> tuple[float, ...]:
    """To the seven digits of a float32."""
    return tuple(float(f"{value * _ANGSTROM:.7g}") for value in angstroms)


def _planes(
    source: Source, offset: int, shape: tuple[int, int, int], dtype: np.dtype[Any]
) -> Iterator[NDArray[Any]]:
    """mrcfile would unpack a compressed volume whole, so the sections are streamed here."""
    size = shape[1] * shape[2] * dtype.itemsize
    with source.open() as file:
        file.seek(offset)
        for k in range(shape[0]):
            if len(data := file.read(size)) < size:
                held = offset + k * size + len(data)
                check_promise(source.path, offset + shape[0] * size, held, "MRC volume")
            yield np.frombuffer(data, dtype).reshape(shape[1:])

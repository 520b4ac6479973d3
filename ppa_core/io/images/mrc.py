"""MRC volumes, plain or compressed, as the MRC2014 standard lays them out."""

import math
import struct
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppa_core.errors import PpaError
from ppa_core.io.images.calibration import Calibration
from ppa_core.io.images.file import ImageFile, Picks, Planes, planes_of
from ppa_core.io.limits import MOST_PACKING, check_image_size, check_promise
from ppa_core.io.source import Source
from ppa_core.memory import check_memory
from ppa_core.notes import Note
from ppa_core.types import Floats, Ints

_HEADER_BYTES, _ANGSTROM = 1024, 0.1
_MODES = {0: "i1", 1: "i2", 2: "f4", 6: "u2", 12: "f2"}
# From mrc_format.txt of IMOD: where its stamp and its flags lie, and two of those.
_IMOD_PLACE, _IMOD_STAMP, _SIGNED_BYTES, _STANDARD_ORIGIN = 152, 1146047817, 1, 4
_LOWEST_BYTE = -128

Decoder = Callable[[bytes], NDArray[Any]]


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


def open_mrc(source: Source) -> ImageFile:
    """The volume in [z, y, x] order."""
    path = source.path
    if (parsed := _header(source)) is None:
        raise PpaError("not-an-mrc-volume", path=path)
    header, dtype = parsed
    stored = int(header.nz), int(header.ny), int(header.nx)
    extended, size = int(header.nsymbt), math.prod(stored) * dtype.itemsize
    notes: list[Note] = []
    packing = {"": 1, "gzip": MOST_PACKING}.get(source.packing, math.inf)
    offset, most = _HEADER_BYTES + extended, source.stored_size * packing
    if extended and _HEADER_BYTES + size <= most and _ends_at(source, _HEADER_BYTES + size):
        offset = _HEADER_BYTES
        notes.append(Note("extended-header-lost", count=extended))
    check_promise(path, offset + size, most, "MRC volume")
    check_image_size(path, stored, dtype.itemsize)

    # mapc, mapr and maps say which of x, y and z runs along the columns, rows and sections.
    mapping = [int(header.mapc), int(header.mapr), int(header.maps)]
    axes = np.argsort(mapping) if sorted(mapping) == [1, 2, 3] else np.arange(3)
    counts = np.array(stored[::-1])[axes]
    stamp, flags = struct.unpack_from(f"{header.dtype['nx'].str[0]}2i", source.head, _IMOD_PLACE)
    imod = flags if stamp == _IMOD_STAMP else None
    decode: Decoder = partial(np.frombuffer, dtype=dtype)
    if dtype.itemsize == 1:
        decode = _byte_decoder(header, imod, source.head[offset : offset + size], notes)
    sizes, origin = _sizes(header, counts, notes), _origin(header, imod, notes)
    # Writers use either the origin or the index of the first voxel, and the origin wins.
    start = np.array([header.nxstart, header.nystart, header.nzstart])[axes]
    if any(origin):
        start[:] = 0
    skewed = any(angle != 0 and abs(angle - 90) > 1e-3 for angle in header.cellb.item())

    shape = tuple(counts[: 2 if counts[2] == 1 else 3][::-1].tolist())
    read = partial(_sections, source, offset, stored, size // stored[0], decode)
    if (axes != np.arange(3)).any():
        check_memory(
            2 * size, f"Reordering the axes of {path}", "Save it with x along the columns."
        )
        read = partial(_transposed, read, 2 - axes[::-1])
    calibration = Calibration(sizes, origin, tuple(start.tolist()), skewed)
    told = tuple(Note("about-header", name=path.name, remark=note) for note in notes)
    return ImageFile(path, "ZYX"[-len(shape) :], shape, read, calibration, told)


def _ends_at(source: Source, length: int) -> bool:
    """Whether the content is just so long. Denoisers copy a header without its extension."""
    with source.open() as file:
        file.seek(length - 1)
        return len(file.read(2)) == 1


def _byte_decoder(header: Any, imod: int | None, opening: bytes, notes: list[Note]) -> Decoder:
    """IMOD and Amira store a byte less 128, old programs store it unsigned, and others as it is.

    Headers are often copied from another file, so the first voxels have a say: where most of them
    are 0, that is the background.
    """
    if (header.dmax >= -_LOWEST_BYTE) if imod is None else not imod & _SIGNED_BYTES:
        return partial(np.frombuffer, dtype=np.uint8)
    sample = np.frombuffer(opening, np.int8)
    mostly_zero = 2 * np.count_nonzero(sample) < len(sample)
    if imod is None:
        shifted = (header.dmin == _LOWEST_BYTE or _LOWEST_BYTE in sample) and not mostly_zero
    else:
        from_zero = header.dmin == 0 and not (sample < 0).any()
        shifted = not (from_zero or (mostly_zero and header.dmin != _LOWEST_BYTE))
    if not shifted:
        return partial(np.frombuffer, dtype=np.int8)
    notes.append(Note("bytes-shifted"))
    return lambda data: np.frombuffer(data, np.uint8) ^ np.uint8(-_LOWEST_BYTE)


def _sizes(header: Any, counts: Ints, notes: list[Note]) -> tuple[float | None, ...]:
    """The cell over its number of samples. A size of 0 or 1 Å is a placeholder, so unknown."""
    cell = np.nan_to_num(header.cella.item(), posinf=0, neginf=0).clip(0)
    samples = np.array([header.mx, header.my, header.mz], dtype=float)
    sizes = cell / np.where(samples > 0, samples, np.inf)
    # With one sample, the cell is a pixel in a stack of images, and the whole volume in Amira.
    whole = np.where(samples == 1, cell / counts, sizes)
    dim = 2 if counts[2] == 1 else 3
    if _are_equal(whole[:dim]) and not _are_equal(sizes[:dim]):
        sizes = whole
        notes.append(Note("cell-divided"))
    elif samples[2] == 1 < counts[2] and not _are_equal(sizes) and whole[2] >= sizes[0] / 2:
        sizes[2] = 0  # either would be a likely depth
    placeholder = np.isclose(sizes, 1)
    if placeholder[2]:
        sizes[2] = 0
    if placeholder[:2].all() or not sizes[:2].all():
        return None, None, None
    return tuple(size or None for size in _in_nm(sizes))


def _are_equal(sizes: Floats) -> bool:
    return bool(np.allclose(sizes, sizes[0], rtol=1e-3, atol=0))


def _origin(header: Any, imod: int | None, notes: list[Note]) -> tuple[float, ...]:
    """IMOD subtracts the origin from a position, unless a flag says that it wrote the opposite."""
    origin = np.array(header.origin.item())
    if imod is None or imod & _STANDARD_ORIGIN or not origin.any():
        return _in_nm(origin)
    notes.append(Note("origin-reversed"))
    return _in_nm(0 - origin)


def _in_nm(angstroms: NDArray[Any]) -> tuple[float, ...]:
    """To the seven digits of a float32."""
    return tuple(float(f"{value * _ANGSTROM:.7g}") for value in angstroms)


def _sections(
    source: Source, offset: int, shape: tuple[int, ...], size: int, decode: Decoder, picks: Picks
) -> Planes:
    """mrcfile would unpack a compressed volume whole, so the sections are streamed here."""
    with source.open() as file:
        for k in picks.values() or range(shape[0]):
            file.seek(offset + k * size)
            if len(data := file.read(size)) < size:
                held = min(file.tell(), offset + k * size + len(data))
                check_promise(source.path, offset + shape[0] * size, held, "MRC volume")
            yield decode(data).reshape(shape[1:])


def _transposed(read: Callable[[Picks], Planes], order: Ints, picks: Picks) -> Planes:
    return planes_of(np.array(list(read({}))).transpose(order), picks)

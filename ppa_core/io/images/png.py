"""PNG images, in which Cellpose and many other programs save labels."""

import io
import struct
from functools import partial

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.io.images.file import ImageFile, planes_of
from ppa_core.io.limits import MOST_PACKING, check_image_size, check_promise
from ppa_core.io.source import Source
from ppa_core.notes import Note

_GREY, _PALETTE = 0, 3


def is_png(source: Source) -> bool:
    """Whether the file starts with the signature."""
    return source.head.startswith(b"\x89PNG\r\n\x1a\n")


def open_png(source: Source) -> ImageFile:
    """The values as stored: grey levels, or places in the palette. A PNG has no calibration."""
    # Image.open would refuse a large image, whatever the memory.
    from PIL.PngImagePlugin import PngImageFile

    path, content, notes = source.path, source.content(), []
    with source.parsing("PNG image"):
        width, height, bits, colours = struct.unpack_from(">IIBB", content, 16)
        check_promise(path, width * height * bits / 8, len(content) * MOST_PACKING, "PNG image")
        check_image_size(path, (height, width), 8)
        if bits == 16 and colours != _GREY:  # Pillow would keep the upper 8 bits alone
            raise PpaError("png-deep-colour", path=path)
        PngImageFile(io.BytesIO(content)).verify()  # loading alone skips the checksums
        image = PngImageFile(io.BytesIO(content))
        if image.n_frames > 1:
            raise PpaError("png-animation", path=path)
        values = np.asarray(image)
        if colours == _PALETTE and any((image.getpalette() or [])[:3]):
            notes.append(Note("palette-not-black", name=path.name))
    if values.dtype == bool:
        values = values.astype(np.uint8)
    elif colours == _GREY and bits < 8:  # Pillow stretches those to 255
        values = values // (255 // (2**bits - 1))
    if image.mode.endswith("A") and np.ptp(values[..., -1]) == 0:
        values = values[..., :-1]
    if values.ndim == 3 and (values == values[..., :1]).all():
        values = values[..., 0]
    axes = "YXS"[: values.ndim]
    return ImageFile(path, axes, values.shape, partial(planes_of, values), notes=tuple(notes))

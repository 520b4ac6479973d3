"""What the reader of each image format returns."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppa_core.io.images.calibration import Calibration
from ppa_core.notes import Note

#: The chosen index on some of a file's axes, by their place.
Picks = dict[int, int]
Planes = Iterator[NDArray[Any]]


@dataclass(frozen=True)
class ImageFile:
    """An image whose voxels are not read yet. `notes` say how its header was understood.

    `axes` has one of tifffile's letters for each length in `shape`: C for channels, S for colours,
    T for time, and Q or I for pages without a name. `read(picks)` gives the [y, x] planes that are
    left, one at a time.
    """

    path: Path
    axes: str
    shape: tuple[int, ...]
    read: Callable[[Picks], Planes]
    calibration: Calibration = field(default_factory=Calibration)
    notes: tuple[Note, ...] = ()
    #: Whether labels lie beside the image, and stand for it as a window.
    has_own_labels: bool = False


def planes_of(values: NDArray[Any], picks: Picks) -> Planes:
    """The planes of an image that is in memory."""
    chosen = values[tuple(picks.get(k, slice(None)) for k in range(values.ndim))]
    return iter(chosen.reshape(-1, *chosen.shape[-2:]))


def plane_numbers(shape: tuple[int, ...], picks: Picks) -> list[int]:
    """Which of the planes, counted in the order of the file, have these `picks`."""
    numbers = np.arange(np.prod(shape[:-2], dtype=np.int64)).reshape(*shape[:-2], 1, 1)
    return [plane.item() for plane in planes_of(numbers, picks)]


def as_labels(values: NDArray[Any]) -> NDArray[Any]:
    """MRC has only signed bytes, so labels from 128 on come out negative."""
    return values.view(np.uint8) if values.dtype in (np.int8, np.bool_) else values

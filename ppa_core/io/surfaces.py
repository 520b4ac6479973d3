"""Reading a surface from a file."""

from collections.abc import Sequence
from os import PathLike

from numpy.typing import ArrayLike

from ppa_core.errors import PpaError
from ppa_core.io.windows import open_window
from ppa_core.surfaces.surface import Surface
from ppa_core.windows.mask import Mask


def read_surface(
    path: str | PathLike[str],
    part: str | None = None,
    *,
    picks: ArrayLike | None = None,
    label: int | str | None = None,
    pixel_size: float | Sequence[float] | None = None,
) -> Surface:
    """Read an open or closed mesh, or a segmented membrane, as a Surface.

    `part` and `picks` are those of `Surface.part`. By default a mesh is taken whole, and a mask
    gives its middle. `label` and `pixel_size` are those of `read_window`.
    """
    window = open_window(path, label=label, pixel_size=pixel_size, surface=True).window
    if isinstance(window, Surface):
        return window.part(part or "whole", picks)
    if isinstance(window, Mask):
        return Surface.from_mask(window, part or "mid", picks)
    raise PpaError("outlines-as-surface", path=path)

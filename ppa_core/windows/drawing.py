"""Drawing a window behind its points."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ppa_core.surfaces.drawing import draw_surface
from ppa_core.surfaces.surface import Surface
from ppa_core.windows.faceted import FacetedWindow
from ppa_core.windows.window import Window

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PIXELS, _PROBES = 150, 2**18


def draw_window(ax: Axes, window: Window, axes: tuple[int, int] = (0, 1)) -> None:
    """Outline a 2D window, or shade a 3D one by its depth. A Box is left to the frame of `ax`."""
    from matplotlib.collections import LineCollection

    if isinstance(window, Surface):
        across, up = np.eye(3)[list(axes)]
        draw_surface(ax, window, np.array([across, up, np.cross(across, up)]))
    if not isinstance(window, FacetedWindow):
        return
    if window.dim == 2:
        ax.add_collection(LineCollection(list(window.boundary.faces), colors="0.4", linewidths=0.8))
        return
    ranges = np.transpose(window.bounds)[list(axes)]
    bins = np.ceil(_PIXELS * np.ptp(ranges, axis=1) / np.ptp(ranges, axis=1).max()).astype(int)
    depth = np.histogramdd(window.spread(_PROBES)[:, axes], bins, ranges.tolist())[0].T
    left, right, bottom, top = ranges.ravel()
    shade = np.sqrt(depth / depth.max())
    ax.imshow(
        shade, cmap="Greys", vmin=0, vmax=2, origin="lower", extent=(left, right, bottom, top)
    )

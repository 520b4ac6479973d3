"""The separate regions of a window, such as its cells, and the points that each holds."""

from collections.abc import Sequence

import numpy as np

from ppa_core.io.provenance import remembering
from ppa_core.surfaces.surface import Surface
from ppa_core.types import Floats, Ints
from ppa_core.windows.mask import Mask
from ppa_core.windows.polygon import Polygon
from ppa_core.windows.prism import Prism
from ppa_core.windows.window import Window


def ground(window: Window) -> Window:
    """The window whose parts are the regions: the base of a prism, and else `window` itself."""
    return window.base if isinstance(window, Prism) else window


def pieces(window: Window) -> dict[str, Window]:
    """The parts of a mask, polygon or surface that do not touch, from 1. Others have one."""
    parts: Sequence[Window] = [window]
    if isinstance(window, Mask):
        parts = [window.part(runs) for runs in window.runs.pieces()]
    elif isinstance(window, Surface) and (count := window.pieces.max() + 1) > 1:
        parts = [window.of_faces(faces) for faces in members(window.pieces, count)]
    elif isinstance(window, Polygon):
        import shapely

        parts = [Polygon.of(part) for part in shapely.get_parts(window.geometry)]
    return {str(k): remembering(part, window.read_from) for k, part in enumerate(parts, 1)}


def locate(regions: Sequence[Window], points: Floats) -> tuple[Ints, Ints]:
    """The first region that holds each point, or -1, and how many do. A 2D one holds any z."""
    labels, held = np.full(len(points), -1), np.zeros(len(points), dtype=np.int64)
    order = np.argsort(points[:, 0])
    x = points[order, 0]
    for number, region in reversed(list(enumerate(regions))):
        lower, upper = region.bounds
        slack = 1e-9 * (upper - lower).max()
        rows = order[x.searchsorted(lower[0] - slack) : x.searchsorted(upper[0] + slack, "right")]
        rows = rows[(points[rows, 1] >= lower[1] - slack) & (points[rows, 1] <= upper[1] + slack)]
        if rows.size:
            rows = rows[region.contains(points[rows, : region.dim])]
            labels[rows] = number
            held[rows] += 1
    return labels, held


def members(labels: Ints, count: int) -> list[Ints]:
    """The places in `labels` of each value from 0 to `count` - 1."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, labels[order].searchsorted(np.arange(count + 1)))[1:-1]

"""What a window that is not a box does to the cells: it cuts some, and a polygon clips them."""

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppa_core import Mask, Polygon
from ppa_core.parallel import thread_map
from ppa_core.types import Bools, Floats
from ppa_core.windows.faceted import FacetedWindow
from ppa_estimators.voronoi.cells import _boundary
from ppa_estimators.voronoi.cells.sites import Cells, Faces, Sites

_FACES_PER_CALL = 100_000
_BLOCKS_PER_SPACING, _MOST_BLOCKS = 5, 200  # along one axis


def cut_cells(sites: Sites, cells: Cells, window: FacetedWindow) -> Bools:
    """Whether the boundary of `window` meets each cell."""
    from scipy.sparse import csr_array

    one_way = csr_array((np.ones(len(cells.pairs), bool), cells.pairs.T), shape=(len(sites),) * 2)
    links, flags = one_way + one_way.T, cells.cut.copy()
    graph = _boundary.Graph(
        sites.positions, links.indptr.astype(np.int64), links.indices.astype(np.int32, copy=False)
    )
    extent = np.ptp(window.bounds, axis=0)
    spacing = (extent.prod() / len(sites)) ** (1 / sites.dim)
    side = float(max(spacing / _BLOCKS_PER_SPACING, extent.max() / _MOST_BLOCKS))
    visits = np.zeros(np.append(extent // side + 1, 1)[:3].astype(int), np.uint8)

    def flag(faces: Floats) -> None:
        _boundary.flag_cells(faces, graph, 2**10 * sites.step, side, visits, flags)

    if isinstance(window, Mask):  # its `boundary` takes far longer to build than the cells
        sides = list(itertools.product(range(window.dim), (-1, 1)))
        thread_map(lambda side: flag(window.inner_faces(*side)), sides)
    else:
        faces = window.boundary.faces - sites.lower
        thread_map(flag, np.array_split(faces, -(-len(faces) // _FACES_PER_CALL)))
    return flags


def clip_cells(sites: Sites, cells: Cells, cut: Bools, window: Polygon) -> Cells:
    """`cells` within `window`. Two that meet only outside it are no longer neighbours."""
    import shapely

    faces, region = sites.faces(cut), _local_region(sites, window)
    numbers, shapes = outlines(sites, faces, window)
    volumes = cells.volumes.copy()
    volumes[numbers] = shapely.area(shapes)

    shared = np.flatnonzero(faces.facing > faces.site)
    edges = _hulls(faces, shared)
    hidden = shared[~shapely.relate_pattern(edges, region, "T********")]
    key = np.array([len(sites), 1])
    lost = np.column_stack([faces.site[hidden], faces.facing[hidden]]) @ key
    return Cells(volumes, cut, cells.pairs[~np.isin(cells.pairs @ key, lost)])


def outlines(sites: Sites, faces: Faces, window: Polygon | None) -> tuple[NDArray[Any], Any]:
    """The sites of 2D `faces`, and their cells within `window` for Shapely, from `sites.lower`."""
    import shapely

    tops = np.flatnonzero(faces.is_outline)
    shapes = _hulls(faces, tops)
    if window is not None:
        shapes = shapely.intersection(shapes, _local_region(sites, window))
    return faces.site[tops], shapes


def _hulls(faces: Faces, chosen: NDArray[Any]) -> Any:
    """The `chosen` faces as convex hulls, which no rounding can make cross themselves."""
    import shapely

    part = faces.take(chosen)
    owners = np.repeat(np.arange(len(chosen)), np.diff(part.starts))
    return shapely.convex_hull(shapely.linestrings(part.corners, indices=owners))


def _local_region(sites: Sites, window: Polygon) -> Any:
    import shapely

    return shapely.transform(window.geometry, lambda corners: corners - sites.lower)

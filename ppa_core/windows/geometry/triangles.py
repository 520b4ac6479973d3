"""How the triangles of a mesh are joined."""

import numpy as np
from numpy.typing import ArrayLike

from ppa_core.checks import as_floats
from ppa_core.errors import PpaError
from ppa_core.types import Bools, Ints


def as_triangles(faces: ArrayLike, vertices: int) -> Ints:
    """`faces` as rows of three numbers below `vertices`."""
    array = as_floats(faces, "faces")
    if array.ndim != 2 or array.shape[1] != 3 or len(array) == 0:
        raise PpaError("faces-shape", shape=array.shape)
    if not ((array == array.round()) & (array >= 0) & (array < vertices)).all():
        raise PpaError("faces-range", least=array.min(), most=array.max(), last=vertices - 1)
    return array.astype(np.int64)


def used_vertices(faces: Ints) -> tuple[Ints, Ints]:
    """The vertices that the faces have, and the faces in terms of those."""
    is_used = np.bincount(faces.ravel()) > 0
    return np.flatnonzero(is_used), (is_used.cumsum() - 1)[faces]


def directed_edges(triangles: Ints) -> Ints:
    """The start and end of each edge of each triangle. Row 3f + k starts at corner k of f."""
    return np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=2).reshape(-1, 2)


def edge_uses(triangles: Ints) -> tuple[Ints, Ints]:
    """The number of the edge that each directed edge runs along, and how many run along each."""
    return np.unique(_edge_keys(triangles), return_inverse=True, return_counts=True)[1:]


def edge_pairs(triangles: Ints) -> tuple[Ints, Ints]:
    """The two directed edges that run along each edge of exactly two triangles."""
    order = np.argsort(keys := _edge_keys(triangles), kind="stable")
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1, append=-1))
    shared = starts[:-1][np.diff(starts) == 2]
    return order[shared], order[shared + 1]


def _edge_keys(triangles: Ints) -> Ints:
    """A number for each directed edge, which is the same in both directions."""
    starts, ends = triangles.ravel(), triangles[:, [1, 2, 0]].ravel()
    return np.asarray(
        np.minimum(starts, ends) * (starts.max(initial=0) + 1) + np.maximum(starts, ends)
    )


def components(first: Ints, second: Ints, count: int) -> Ints:
    """The number of the group of each of `count` items, if `first[k]` is joined to `second[k]`."""
    from scipy.sparse import coo_array, csgraph

    graph = coo_array((np.ones(len(first), dtype=bool), (first, second)), shape=(count, count))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1], dtype=np.int64)


def pieces_of(triangles: Ints) -> Ints:
    """The number of the piece that each triangle is in. They join by their edges."""
    first, second = edge_pairs(triangles)
    return components(first // 3, second // 3, len(triangles))


def two_colours(first: Ints, second: Ints, differ: Bools, count: int) -> tuple[Bools, Ints] | None:
    """A colour for each item, so that joined ones `differ` or not, and its group. None if none is.

    In a graph of every item in both colours, with links between those that agree, each group shows
    up as two components. One of them is kept.
    """
    starts = np.append(first, first + count)
    ends = np.append(second + count * differ, second + count * ~differ)
    one, other = components(starts, ends, 2 * count).reshape(2, count)
    return None if (one == other).any() else (one > other, np.minimum(one, other))


def consistent_flips(triangles: Ints) -> tuple[Bools, Ints]:
    """The faces to flip so that neighbours agree, and the number of the sheet that each is in."""
    starts, (first, second) = triangles.ravel(), edge_pairs(triangles)
    clash = starts[first] == starts[second]  # faces that agree run along their edge both ways
    if (found := two_colours(first // 3, second // 3, clash, len(triangles))) is None:
        raise PpaError("one-sided-mesh")
    return found

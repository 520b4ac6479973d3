"""The intrinsic geometry of a mesh: flat triangles, and how they are joined.

Edge 3f + k of face f runs from its corner k to the next one. It has a frame of its own, in which it
runs from (0, 0) to (length, 0) and the face's third corner, its apex, lies at (x, y) with y >= 0.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppa_core.types import Floats, Ints
from ppa_core.windows.geometry.triangles import components, edge_pairs

#: An edge runs from the vertex `start` to `end`, and the next one in its face comes `after` it.
#: `twin` is the same edge in the face beyond, or -1 at a border.
EDGE = np.dtype(
    [(name, "f8") for name in ("length", "x", "y")]
    + [("start", "u4"), ("end", "u4"), ("after", "u4"), ("twin", "i4")]
)

#: In radians: less than this is rounding.
FLAT = 1e-9


class Spots(NamedTuple):
    """Points of a mesh, each as its face and the weights of that face's three corners."""

    faces: Ints
    weights: Floats

    def take(self, rows: Any) -> "Spots":
        """Some of the points."""
        return Spots(self.faces[rows], self.weights[rows])


class Unfolded(NamedTuple):
    """The `edges`, and the fan of them that starts at each vertex v, `fans[ends[v]:ends[v + 1]]`.

    Each edge has a bearing within its fan, and its face takes up the `angles` from there on.
    `turns` is the whole angle of a fan: infinite at a border, since it never closes, and 0 if it is
    too small for a shortest path to bend there. Faces that only touch have a vertex each.
    """

    edges: NDArray[Any]
    bearings: Floats
    angles: Floats
    fans: NDArray[np.uint32]
    ends: Ints
    turns: Floats


def unfold(vertices: Floats, faces: Ints) -> Unfolded:
    """The inner geometry of `faces` that agree with their neighbours on which side is the front."""
    corners, edges = vertices[faces], np.zeros(faces.size, EDGE)
    along, across = ((np.roll(corners, -k, axis=1) - corners).reshape(-1, 3) for k in (1, 2))
    edges["length"] = np.linalg.norm(along, axis=1)
    edges["x"] = np.einsum("ij,ij->i", along, across) / edges["length"]
    edges["y"] = np.linalg.norm(np.cross(along, across), axis=1) / edges["length"]
    first, second = edge_pairs(faces)
    edges["twin"] = -1
    edges["twin"][first], edges["twin"][second] = second, first
    edges["after"] = after = np.roll(np.arange(faces.size).reshape(-1, 3), -1, axis=1).ravel()

    twins = edges["twin"].astype(np.int64)
    before = np.where(twins < 0, -1, after[twins])  # clockwise in its fan
    joined = np.flatnonzero(twins >= 0)
    edges["start"] = fan = components(joined, before[joined], len(edges))
    edges["end"] = fan[after]
    fans, ends = np.argsort(fan, kind="stable"), np.append(0, np.bincount(fan).cumsum())
    closed = np.bincount(fan, twins < 0) == 0
    before[fans[ends[:-1][closed]]] = -1

    angles = np.arctan2(edges["y"], edges["x"])
    whole = np.bincount(fan, angles)
    bends = whole > np.where(closed, 2 * np.pi + FLAT, np.pi - FLAT)
    turns = np.where(bends, np.where(closed, whole, np.inf), 0)
    return Unfolded(
        edges, _sums_before(angles, before), angles, fans.astype(np.uint32), ends, turns
    )


def _sums_before(values: Floats, before: Ints) -> Floats:
    """The sum of the `values` of all that come `before` each item, in steps that double."""
    sums = np.where(before < 0, 0, values[before])
    while (going := before >= 0).any():
        sums, before = sums + going * sums[before], np.where(going, before[before], -1)
    return sums

"""Walking straight ahead on a mesh."""

import numpy as np

from ppa_core.surfaces.unfolded import Spots, Unfolded
from ppa_core.types import Floats

# No walk of a sane length crosses more faces. One that is caught in a corner ends there.
_MOST_STEPS = 100_000


def walk(mesh: Unfolded, starts: Spots, headings: Floats, lengths: Floats) -> Spots:
    """Where walks of these `lengths` end. A heading is an angle to the first edge of the face.

    A walk crosses an edge as if the two faces lay flat, and bounces off a border like a billiard
    ball. So uniform starts with uniform headings have uniform ends, and each walk is as likely as
    its reverse. Positions and directions are complex numbers, in the frame of an edge.
    """
    length, twin, after = (mesh.edges[name] for name in ("length", "twin", "after"))
    apex = mesh.edges["x"] + 1j * mesh.edges["y"]
    edge, left = 3 * starts.faces, np.array(lengths, dtype=float)
    place = starts.weights[:, 1] * length[edge] + starts.weights[:, 2] * apex[edge]
    way, going = np.exp(1j * headings), np.arange(len(edge))
    for _ in range(_MOST_STEPS):
        if not going.size:
            break
        # The walk in the frame of each edge of its face. It leaves by the one that it misses least.
        edges, places, ways = [edge[going]], [place[going]], [way[going]]
        for _ in range(2):
            turn = np.conj(apex[edges[-1]] - length[edges[-1]]) / length[after[edges[-1]]]
            places.append((places[-1] - length[edges[-1]]) * turn)
            ways.append(ways[-1] * turn)
            edges.append(after[edges[-1]])
        e, p, w = np.array(edges), np.array(places), np.array(ways)
        ahead = p.imag.clip(0) / np.where(w.imag < 0, -w.imag, np.nan)
        meets = p.real + ahead * w.real
        misses = np.where(w.imag < 0, np.maximum(-meets, meets - length[e]), np.inf)
        through = misses.argmin(axis=0), np.arange(len(going))
        e, w, ahead = e[through], w[through], ahead[through]
        x, crosses, ends = meets[through].clip(0, length[e]), twin[e] >= 0, ahead >= left[going]

        done, going = going[ends], going[~ends]
        place[done] += left[done] * way[done]
        edge[going] = np.where(crosses, twin[e], e)[~ends]
        place[going] = np.where(crosses, length[e] - x, x)[~ends]
        way[going] = np.where(crosses, -w, w.conj())[~ends]
        left[going] -= ahead[~ends]

    weights, rows = np.empty((len(edge), 3)), np.arange(len(edge))
    up = (place.imag / np.maximum(apex[edge].imag, 1e-300)).clip(0, 1)
    along = ((place.real - up * apex[edge].real) / length[edge]).clip(0, 1 - up)
    for k, weight in enumerate((1 - up - along, along, up)):
        weights[rows, (edge + k) % 3] = weight
    return Spots(edge // 3, weights)

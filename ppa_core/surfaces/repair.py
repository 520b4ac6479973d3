"""Mending what is harmless in the mesh of a surface, and refusing the rest."""

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.notes import Note
from ppa_core.types import Bools, Floats, Ints
from ppa_core.windows.geometry.boundary import vector_areas
from ppa_core.windows.geometry.triangles import (
    components,
    consistent_flips,
    directed_edges,
    edge_pairs,
    edge_uses,
)

# Vertices closer than this share of the mesh's extent are one, but for the digits of a file.
_WELD = 5e-7
# A face is a sliver if its height is below this share of its longest edge.
_SLIVER = 1e-7
# Meshing leaves a few edges with a third face. A longer line of them is where two sheets meet.
_LONGEST_FLAW, _MOST_FLAWS = 3, 0.01
_FEWEST_FOR_SOUP = 20


def repaired(vertices: Floats, faces: Ints) -> tuple[Floats, Ints, list[Note]]:
    """The vertices that are used, faces that agree with their neighbours, and what was changed.

    A closed piece is turned to face outwards, and an open one as most of its area does.
    """
    faces, welded = _welded(vertices, faces)
    proper = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
    distinct = proper[np.sort(np.unique(np.sort(proper, axis=1), axis=0, return_index=True)[1])]
    if (thin := slivers(vertices[distinct])).all():
        raise PpaError("mesh-without-area")
    forks = _check_forks(distinct, len(vertices))
    flips = _flips(vertices, distinct)
    changes = {
        "duplicate vertices merged": welded,
        "collapsed faces dropped": len(faces) - len(proper),
        "repeated faces dropped": len(proper) - len(distinct),
        "slivers without area, kept only to join their neighbours": thin.sum(),
        "edges of more than two faces, which paths do not cross": forks,
        "faces turned over": flips.sum(),
    }
    told = "; ".join(f"{what}: {count:,}" for what, count in changes.items() if count)
    used, renumbered = np.unique(distinct, return_inverse=True)
    distinct = np.where(flips[:, None], renumbered[:, ::-1], renumbered)
    return vertices[used], distinct, [Note("mesh-repaired", changes=told)] if told else []


def slivers(corners: Floats) -> Bools:
    """Whether each triangle is a line, but for rounding."""
    longest = np.square(corners - np.roll(corners, 1, axis=1)).sum(axis=2).max(axis=1)
    return np.asarray(2 * np.linalg.norm(vector_areas(corners), axis=1) <= _SLIVER * longest)


def _welded(vertices: Floats, faces: Ints) -> tuple[Ints, int]:
    """Faces that name the first of all the vertices at one place, and how many others there are."""
    from scipy.spatial import KDTree

    used = np.unique(faces)
    places, place = np.unique(vertices[used], axis=0, return_inverse=True)
    close = KDTree(places).query_pairs(_WELD * np.ptp(places, axis=0).max(), output_type="ndarray")
    group = components(close[:, 0], close[:, 1], len(places))[place]
    firsts = used[np.unique(group, return_index=True)[1]]
    return firsts[group][used.searchsorted(faces)], len(used) - len(firsts)


def _check_forks(faces: Ints, vertices: int) -> int:
    """The number of edges with more than two faces, unless the surface branches there."""
    place, uses = edge_uses(faces)
    forks = directed_edges(faces)[np.unique(place, return_index=True)[1][uses > 2]]
    lines = components(forks[:, 0], forks[:, 1], vertices)[forks[:, 0]]
    if len(forks) > _MOST_FLAWS * len(uses) or np.bincount(lines).max(initial=0) > _LONGEST_FLAW:
        raise PpaError("mesh-branches", count=len(forks))
    return len(forks)


def _flips(vertices: Floats, faces: Ints) -> Bools:
    flips, sheet = consistent_flips(faces)
    sheet = np.unique(sheet, return_inverse=True)[1]
    sizes = np.bincount(sheet)
    if len(faces) >= _FEWEST_FOR_SOUP and np.count_nonzero(sizes[sheet] <= 2) > len(faces) / 2:
        raise PpaError("mesh-in-pieces", count=len(sizes))
    corners, signs = vertices[faces] - vertices.mean(axis=0), np.where(flips, -1, 1)
    closed = 2 * np.bincount(sheet[edge_pairs(faces)[0] // 3], minlength=len(sizes)) == 3 * sizes
    votes = np.where(
        closed[sheet], np.linalg.det(corners), np.linalg.norm(vector_areas(corners), axis=1)
    )
    return np.asarray(flips ^ (np.bincount(sheet, votes * signs) < 0)[sheet])

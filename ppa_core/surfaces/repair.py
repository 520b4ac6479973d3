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
    used_vertices,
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
    distinct = proper[np.sort(_distinct_rows(np.sort(proper, axis=1))[0])]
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
    used, renumbered = used_vertices(distinct)
    distinct = np.where(flips[:, None], renumbered[:, ::-1], renumbered)
    return vertices[used], distinct, [Note("mesh-repaired", changes=told)] if told else []


def slivers(corners: Floats) -> Bools:
    """Whether each triangle is a line, but for rounding."""
    a, b, c = (corners[:, k] - corners[:, k - 1] for k in range(3))
    longest = np.maximum(_squares(a), np.maximum(_squares(b), _squares(c)))
    return np.asarray(np.sqrt(_squares(np.cross(a, b))) <= _SLIVER * longest)


def _squares(vectors: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", vectors, vectors))


def _distinct_rows(rows: Floats | Ints) -> tuple[Ints, Ints]:
    """The first of each set of equal rows, and the set of each. `np.unique` is far slower."""
    order = np.lexsort(rows.T[::-1])
    is_new = np.append(True, np.diff(rows[order], axis=0).any(axis=1))[: len(rows)]
    sets = np.empty_like(order)
    sets[order] = is_new.cumsum() - 1
    return order[is_new], sets


def _welded(vertices: Floats, faces: Ints) -> tuple[Ints, int]:
    """Faces that name the first of all the vertices at one place, and how many others there are."""
    from scipy.spatial import KDTree

    used, renumbered = used_vertices(faces)
    distinct, place = _distinct_rows(vertices[used])
    tree = KDTree(places := vertices[used[distinct]], balanced_tree=False)
    close = tree.query_pairs(_WELD * np.ptp(places, axis=0).max(), output_type="ndarray")
    group = components(close[:, 0], close[:, 1], len(places))[place]
    firsts = used[np.unique(group, return_index=True)[1]]
    return firsts[group][renumbered], len(used) - len(firsts)


def _check_forks(faces: Ints, vertices: int) -> int:
    """The number of edges with more than two faces, unless the surface branches there."""
    place, uses = edge_uses(faces)
    if uses.max() <= 2:
        return 0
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

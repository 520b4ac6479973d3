"""Kernels over the pairs of neighbouring cells, and over Delaunay simplices."""

import numpy as np
from numpy.typing import NDArray

from ppa_core.jit import inlined_kernel, kernel, signed
from ppa_core.types import Bools, Floats, Ints

Rows = NDArray[np.int32]


@kernel
def sum_with_neighbors(values: Floats, pairs: Rows) -> Floats:
    """Each cell's value plus those of its neighbours."""
    sums = values.copy()
    for k in range(len(pairs)):
        sums[pairs[k, 0]] += values[pairs[k, 1]]
        sums[pairs[k, 1]] += values[pairs[k, 0]]
    return sums


@kernel
def join_cells(selected: Bools, pairs: Rows) -> Ints:
    """For each selected cell the lowest one that touching selected cells lead to, else -1."""
    roots = np.arange(len(selected))
    for k in range(len(pairs)):
        if selected[pairs[k, 0]] and selected[pairs[k, 1]]:
            _join(roots, signed(pairs[k, 0]), signed(pairs[k, 1]))
    for cell in range(len(roots)):
        roots[cell] = roots[roots[cell]]
    return np.where(selected, roots, -1)


@kernel
def join_simplices(simplices: Rows, sites: int) -> Ints:
    """For each simplex the lowest one that shared faces lead to. Each row must be sorted."""
    count, corners = simplices.shape
    # Group the faces by their lowest site, and name each by its other sites.
    ends = np.zeros(sites + 2, dtype=np.int64)
    for s in range(count):
        ends[simplices[s, 0] + 2] += corners - 1
        ends[simplices[s, 1] + 2] += 1
    ends, faces = ends.cumsum(), np.empty(count * corners, dtype=np.int64)
    for face in range(count * corners):
        slot = simplices[face // corners, 1 if face % corners == 0 else 0] + 1
        faces[ends[slot]] = face
        ends[slot] += 1

    roots = np.arange(count)
    for site in range(sites):
        group = faces[ends[site] : ends[site + 1]]
        names = np.array([_name(simplices, face) for face in group])
        order = names.argsort()
        for k in range(1, len(order)):
            if names[order[k]] == names[order[k - 1]]:
                _join(roots, group[order[k]] // corners, group[order[k - 1]] // corners)
    for s in range(count):
        roots[s] = roots[roots[s]]
    return roots


@kernel
def largest_at_corners(simplices: Rows, objects: Ints, volumes: Floats, sites: int) -> Ints:
    """For each site, the object of greatest volume among those of its simplices, else -1."""
    labels = np.full(sites, -1)
    for s in range(len(simplices)):
        for site in simplices[s]:
            if labels[site] < 0 or volumes[objects[s]] > volumes[labels[site]]:
                labels[site] = objects[s]
    return labels


@kernel
def measure_simplices(simplices: Rows, positions: Floats) -> tuple[Floats, Floats]:
    """The volume and the longest edge of each simplex."""
    dim, edges = positions.shape[1], np.eye(3)
    volumes, longest = np.empty(len(simplices)), np.zeros(len(simplices))
    for s in range(len(simplices)):
        for i in range(dim + 1):
            for j in range(i):
                square = 0.0
                for axis in range(dim):
                    step = positions[simplices[s, i], axis] - positions[simplices[s, j], axis]
                    square += step * step
                    if j == 0:
                        edges[i - 1, axis] = step
                longest[s] = max(longest[s], square)
        determinant = 0.0
        for k in range(3):
            p, q = (k + 1) % 3, (k + 2) % 3
            determinant += edges[0, k] * (edges[1, p] * edges[2, q] - edges[1, q] * edges[2, p])
        volumes[s] = abs(determinant) / (2 if dim == 2 else 6)
    return volumes, np.sqrt(longest)


@inlined_kernel
def _name(simplices: Rows, face: int) -> int:
    """The sites of a face, but for its lowest, in one number. Face k omits corner k."""
    s, omitted = divmod(face, simplices.shape[1])
    name = 0
    for corner in range(2 if omitted == 0 else 1, simplices.shape[1]):
        if corner != omitted:
            name = (name << 31) + simplices[s, corner]
    return name


@inlined_kernel
def _join(roots: Ints, a: int, b: int) -> None:
    """Union-find in which every link leads to a lower number."""
    while roots[a] != a:
        roots[a] = roots[roots[a]]
        a = roots[a]
    while roots[b] != b:
        roots[b] = roots[roots[b]]
        b = roots[b]
    roots[max(a, b)] = min(a, b)

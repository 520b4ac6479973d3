"""Finding the cells that the boundary of a window passes through."""

import numpy as np
from numpy.typing import NDArray

from ppa_core.jit import inlined_kernel, kernel, signed
from ppa_core.types import Bools, Floats, Ints

Numbers = NDArray[np.int32]


@kernel
def flag_cells(
    faces: Floats, sites: Floats, starts: Ints, neighbors: Numbers, slack: float, flags: Bools
) -> None:
    """Flag each cell that comes within `slack` of one of the convex `faces` (or segments).

    A walk finds the cell at a corner of the face. The part of the face in a cell ends at the
    bisectors of some neighbours, which hold the next parts.
    """
    corners = faces.shape[1] + np.diff(starts).max() + 2
    part, spare = np.empty((2 * corners, sites.shape[1])), np.empty((2 * corners, sites.shape[1]))
    excess, seen, site = np.empty(2 * corners), np.full(len(sites), -1, dtype=np.int32), 0
    for number in range(len(faces)):
        face = faces[number]
        site = _walk(face, site, sites, starts, neighbors)
        waiting, seen[site] = [site], number
        while waiting:
            cell, count = waiting.pop(), len(face)
            around = neighbors[starts[cell] : starts[cell + 1]]
            for k in range(count):
                for axis in range(sites.shape[1]):
                    part[k, axis] = face[k, axis]
            for other in around:
                if _overshoot(part, count, sites, cell, other, excess) > slack:
                    count = _clip(part, count, excess, slack, spare)
                    part, spare = spare, part
            flags[cell] |= count > 0
            for other in around:
                if (
                    seen[other] != number
                    and _overshoot(part, count, sites, cell, other, excess) > -slack
                ):
                    seen[other] = number
                    waiting.append(signed(other))


@inlined_kernel
def _walk(face: Floats, site: int, sites: Floats, starts: Ints, neighbors: Numbers) -> int:
    """The site nearest to the first corner of `face`. Any other has a neighbour that is nearer."""
    last = -1
    while site != last:
        last = site
        for k in range(starts[last], starts[last + 1]):
            if _square(face, sites, signed(neighbors[k])) < _square(face, sites, site):
                site = signed(neighbors[k])
    return site


@inlined_kernel
def _square(face: Floats, sites: Floats, site: int) -> float:
    square = 0.0
    for axis in range(sites.shape[1]):
        square += (face[0, axis] - sites[site, axis]) ** 2
    return square


@inlined_kernel
def _overshoot(
    part: Floats, count: int, sites: Floats, cell: int, other: int, excess: Floats
) -> float:
    """Set how far each corner lies beyond the bisector of two sites, and return the most."""
    square, most = 0.0, -np.inf
    for axis in range(sites.shape[1]):
        square += (sites[other, axis] - sites[cell, axis]) ** 2
    length = np.sqrt(square)
    for k in range(count):
        along = 0.0
        for axis in range(sites.shape[1]):
            along += (part[k, axis] - sites[cell, axis]) * (sites[other, axis] - sites[cell, axis])
        excess[k] = along / length - length / 2
        most = max(most, excess[k])
    return most


@inlined_kernel
def _clip(part: Floats, count: int, excess: Floats, limit: float, out: Floats) -> int:
    """Keep what has an excess of at most `limit` (Sutherland and Hodgman). Return the corners."""
    kept = 0
    for k in range(count):
        following = (k + 1) % count
        here, there = excess[k] - limit, excess[following] - limit
        for crossing in range(2):
            if ((here <= 0) != (there <= 0) if crossing else here <= 0) and kept < len(out):
                share = here / (here - there) if crossing else 0.0
                for axis in range(part.shape[1]):
                    out[kept, axis] = part[k, axis] + share * (
                        part[following, axis] - part[k, axis]
                    )
                kept += 1
    return kept

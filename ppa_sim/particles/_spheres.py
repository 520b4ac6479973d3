"""Hard spheres in a hash table of cells, each as wide as the largest `diameter`.

`heads[bucket]` is the first sphere of a bucket and `links[k]` the one after sphere k, or -1.
"""

import math

from ppa_core.jit import kernel
from ppa_core.types import Bools, Floats, Ints


@kernel
def _bucket(x: Floats, diameter: float, step: int, size: int) -> int:
    """The bucket of one of the 3^dim cells around x. Step 0 is its own."""
    code = 0
    for axis in range(len(x)):
        cell = math.floor(x[axis] / diameter) + (step + 1) % 3 - 1
        code, step = (code + cell) * 0x2545F4914F6CDD1D, step // 3
    return (code >> 24) & (size - 1)


@kernel
def _is_free(
    centers: Floats, heads: Ints, links: Ints, radii: Floats, x: Floats, diameter: float, own: int
) -> bool:
    """Whether sphere `own` fits at x."""
    for step in range(3 ** len(x)):
        k = heads[_bucket(x, diameter, step, len(heads))]
        while k >= 0:
            square = 0.0
            for axis in range(len(x)):
                square += (centers[k, axis] - x[axis]) ** 2
            if square < (radii[k] + radii[own]) ** 2 and k != own:
                return False
            k = links[k]
    return True


@kernel
def _enter(centers: Floats, heads: Ints, links: Ints, k: int, x: Floats, diameter: float) -> None:
    bucket = _bucket(x, diameter, 0, len(heads))
    centers[k], links[k], heads[bucket] = x, heads[bucket], k


@kernel
def _leave(centers: Floats, heads: Ints, links: Ints, k: int, diameter: float) -> None:
    bucket = _bucket(centers[k], diameter, 0, len(heads))
    if heads[bucket] == k:
        heads[bucket] = links[k]
        return
    before = heads[bucket]
    while links[before] != k:
        before = links[before]
    links[before] = links[k]


@kernel
def insert(
    centers: Floats,
    heads: Ints,
    links: Ints,
    radii: Floats,
    count: int,
    goal: int,
    tries: Floats,
    diameter: float,
) -> int:
    """Add, in order, each of the `tries` that fits, up to `goal` spheres. Returns their number."""
    for row in range(len(tries)):
        if count < goal and _is_free(centers, heads, links, radii, tries[row], diameter, count):
            _enter(centers, heads, links, count, tries[row], diameter)
            count += 1
    return count


@kernel
def pin(centers: Floats, heads: Ints, links: Ints, places: Floats, diameter: float) -> None:
    """Put the first spheres at these `places`, even if they overlap."""
    for k in range(len(places)):
        _enter(centers, heads, links, k, places[k], diameter)


@kernel
def move(
    centers: Floats,
    heads: Ints,
    links: Ints,
    radii: Floats,
    tries: Floats,
    allowed: Bools,
    diameter: float,
) -> None:
    """Move sphere k to `tries[k]`, one after another, if that is `allowed` and free."""
    for k in range(len(tries)):
        if allowed[k] and _is_free(centers, heads, links, radii, tries[k], diameter, k):
            _leave(centers, heads, links, k, diameter)
            _enter(centers, heads, links, k, tries[k], diameter)

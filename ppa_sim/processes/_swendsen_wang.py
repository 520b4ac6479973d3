"""The cluster update of Swendsen and Wang (1987) on a periodic square lattice."""

import math

import numpy as np
from numpy.typing import NDArray

from ppa_core.jit import kernel
from ppa_core.types import Ints


@kernel
def _root(parent: Ints, site: int) -> int:
    while parent[site] != site:
        parent[site] = parent[parent[site]]
        site = parent[site]
    return site


@kernel
def _join(parent: Ints, first: int, second: int) -> None:
    """Merge two clusters under their lowest site."""
    first, second = _root(parent, first), _root(parent, second)
    parent[max(first, second)] = min(first, second)


@kernel
def sweep(spins: NDArray[np.int8], coupling: float, times: int, rng: np.random.Generator) -> None:
    """Bond equal neighbours with probability 1 - exp(-2K), then give each cluster a random spin."""
    rows, columns = spins.shape
    flat, bond = spins.reshape(-1), -math.expm1(-2 * coupling)
    parent = np.empty(flat.size, np.int64)
    for _ in range(times):
        for site in range(flat.size):
            parent[site] = site
        for row in range(rows):
            for column in range(columns):
                site = row * columns + column
                right = site + 1 if column + 1 < columns else row * columns
                below = site + columns if row + 1 < rows else column
                for neighbour in (right, below):
                    if (flat[site] == flat[neighbour]) & (rng.random() < bond):
                        _join(parent, site, neighbour)
        for site in range(flat.size):  # a site's parent comes before it, so it has its spin already
            if parent[site] == site:
                flat[site] = 1 if rng.random() < 0.5 else -1
            else:
                flat[site] = flat[parent[site]]

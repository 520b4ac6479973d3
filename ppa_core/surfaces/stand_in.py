"""A coarse copy of a fine mesh, on which paths are nearly as long and take far less time."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ppa_core.surfaces.paths import Search
from ppa_core.surfaces.places import Places
from ppa_core.surfaces.thinning import Thinning
from ppa_core.surfaces.unfolded import Unfolded, unfold
from ppa_core.types import Floats, Ints

_COUNTS = 512_000, 128_000, 32_000, 8000, 2000
# The largest error of a typical path that is accepted, as a share of its length.
_TOLERANCE = 0.002
# The trial has paths from this many sources, each to the targets in a disc of this many faces.
_SOURCES, _TARGETS, _FACES_IN_DISC = 128, 2**14, 2000


class StandIn(Places):
    """A coarse copy of a mesh. Its paths are scaled by `stretch`, for the detail that it lacks."""

    def __init__(self, vertices: Floats, faces: Ints, stretch: float) -> None:
        super().__init__(vertices, faces)
        self.stretch = stretch

    @cached_property
    def mesh(self) -> Unfolded:
        return unfold(self.vertices * self.stretch, self.faces)


class Trial(NamedTuple):
    """A stand-in, and the root mean square of the relative errors of its paths."""

    places: StandIn
    error: float


def coarsest(fine: Places) -> Trial | None:
    """The stand-in with the fewest faces that passes a trial against exact paths, if any does."""
    thinning, exact = Thinning(fine.vertices, fine.faces), _ExactPaths(fine)
    meshes = [thinning.down_to(count) for count in _COUNTS if 2 * count <= len(fine.faces)]
    trials = (exact.tried(vertices, faces) for vertices, faces in reversed(meshes))
    return next((trial for trial in trials if trial.error <= _TOLERANCE), None)


class _ExactPaths:
    """Short paths on a `fine` mesh, between evenly spread places."""

    def __init__(self, fine: Places) -> None:
        spots = fine.even(_SOURCES, 2), fine.even(_TARGETS, 3)
        self._sources, self._targets = map(fine.positions, spots)
        self._reach = np.sqrt(_FACES_IN_DISC * fine.tree.surface / len(fine.faces) / np.pi)
        self._paths = Search(fine.mesh, spots[1]).paths(spots[0], self._reach)

    def tried(self, vertices: Floats, faces: Ints) -> Trial:
        coarse, (first, second, exact) = Places(vertices, faces), self._paths
        search, reach = Search(coarse.mesh, coarse.locate(self._targets)), 2 * self._reach
        found = search.paths(coarse.locate(self._sources), reach)
        lengths = np.full((_SOURCES, _TARGETS), reach)  # for a path that has been cut
        lengths[found.first, found.second] = found.length
        own = lengths[first, second]
        stretch = float(exact.sum() / own.sum())
        error = np.linalg.norm(stretch * own - exact) / np.linalg.norm(exact)
        return Trial(StandIn(vertices, faces, stretch), float(error))

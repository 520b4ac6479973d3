"""The lengths of the shortest paths between points of a mesh."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from ppa_core.parallel import thread_count, thread_map
from ppa_core.surfaces import _beams
from ppa_core.surfaces.unfolded import Spots, Unfolded
from ppa_core.types import Floats, Ints

Result = TypeVar("Result")

_PAIRS_PER_BATCH, _FIRST_BEAMS = 2**16, 2**14
_BLOCKS_PER_THREAD = 4
# Points move this share of the way to the middle of their face, so that no beam starts on an edge.
_INSET = 1e-7


class Paths(NamedTuple):
    """The path from source `first[k]` to target `second[k]` has `length[k]`."""

    first: Ints
    second: Ints
    length: Floats


class Search:
    """Paths on `mesh` that end at the `targets`."""

    def __init__(self, mesh: Unfolded, targets: Spots) -> None:
        self._mesh, self._targets = mesh, targets
        self._order = np.argsort(targets.faces, kind="stable")
        self._weights = _inset(targets.weights[self._order])
        counts = np.bincount(targets.faces, minlength=len(mesh.edges) // 3)
        self._starts = np.append(0, counts.cumsum())

    def each(
        self,
        sources: Spots | None,
        reach: float,
        use: Callable[[Paths], Result],
        *,
        nearest: bool = False,
    ) -> list[Result]:
        """`use` of each batch of the paths up to `reach`, in the order of their sources.

        A batch holds all the paths of its sources or, if `nearest`, only the shortest of each.
        Without `sources`, the paths run from each target to the others.
        """
        starts = self._targets if sources is None else sources
        own = np.argsort(self._order) if sources is None else np.full(len(starts.faces), -1)

        def visit(rows: Ints) -> list[Result]:
            batches = self._batches(starts.take(rows), own[rows], 1, reach, nearest)
            return [use(paths._replace(first=rows[paths.first])) for paths in batches]

        count = 1 if thread_count() == 1 else _BLOCKS_PER_THREAD * thread_count()
        blocks = np.array_split(np.arange(len(own)), max(min(count, len(own)), 1))
        return [result for block in thread_map(visit, blocks) for result in block]

    def paths(self, sources: Spots | None, reach: float, *, nearest: bool = False) -> Paths:
        """The paths of `each`, all together."""
        none = Paths(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
        batches = self.each(sources, reach, lambda paths: paths, nearest=nearest)
        return Paths(*map(np.concatenate, zip(none, *batches, strict=True)))

    def from_nearest(self, sources: Spots, reach: float = math.inf) -> Floats:
        """The distance of each target from the nearest source, or infinity beyond `reach`."""
        lengths, count = np.full(len(self._order), np.inf), len(sources.faces)
        for paths in self._batches(sources, np.full(count, -1), count, reach, False):
            lengths[paths.second] = paths.length
        return lengths

    def _batches(
        self, sources: Spots, own: Ints, together: int, reach: float, nearest: bool
    ) -> Iterator[Paths]:
        room, weights, start = self._room(nearest, _FIRST_BEAMS), _inset(sources.weights), 0
        size = _PAIRS_PER_BATCH + len(self._order)
        found, lengths = np.empty((2, size), np.int64), np.empty(size)
        while start < len(own):
            left = sources.faces[start:], weights[start:], own[start:]
            done, count = _beams.spread(
                self._mesh, room, *left, together, float(reach), found, lengths
            )
            if count:
                first, second = found[:, :count]
                yield Paths(first + start, self._order[second], lengths[:count].copy())
            if room.state["full"]:
                room = self._room(nearest, 4 * len(room.beams))
            start += done

    def _room(self, nearest: bool, beams: int) -> _beams.Room:
        vertices, targets = len(self._mesh.turns), len(self._order)
        lengths = self._mesh.edges["length"]
        usual = np.median(lengths[:: 1 + len(lengths) // 256])
        state = np.zeros(1, _beams.STATE)
        state[["width", "slack", "free", "nearest"]] = usual / 4, 1e-10 * usual, -1, nearest
        return _beams.Room(
            state,
            np.empty(beams, _beams.BEAM),
            np.full((_beams.BUCKETS, 2), -1),
            np.full(vertices, np.inf),
            np.empty(vertices, np.int64),
            self._starts,
            self._weights,
            np.full(targets, np.inf),
            np.empty(targets, np.int64),
        )


def _inset(weights: Floats) -> Floats:
    return np.where(
        weights.min(axis=1)[:, None] < _INSET / 3, weights * (1 - _INSET) + _INSET / 3, weights
    )

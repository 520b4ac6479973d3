"""Marching from each point of a pattern in a Mask, and summing what is reached by distance."""

from collections.abc import Callable
from queue import Empty, SimpleQueue
from typing import TypeVar

import numpy as np

from ppa_core import Mask, Pattern, PpaError
from ppa_core.parallel import thread_map
from ppa_core.types import Floats
from ppa_estimators.geodesic.field import Field, voxel_graph
from ppa_estimators.pairs.bins import Bins
from ppa_estimators.shells import Shells

Result = TypeVar("Result")


class Rings:
    """The `bins` between the edges of `shells`, for distances among these `points`."""

    def __init__(self, shells: Shells, points: Floats) -> None:
        self._shells = shells.for_counting(points)
        self._edges = self._shells.edges()
        self.reach = float(self._edges[-1])
        self.bins = Bins(self._edges, self.reach)

    def histogram(self, distances: Floats) -> Floats:
        """The number of `distances` in each bin."""
        self.bins.count(distances[distances <= self.reach], sums := np.zeros(self.bins.size))
        return sums

    def volumes(self, field: Field) -> Floats:
        """The volume that a `field` reaches in each bin."""
        return np.asarray(sum(self.histogram(found) * volume for found, volume in field.samples()))

    def in_shells(self, by_bin: Floats) -> Floats:
        """The sums over each shell, along the last axis."""
        within, ends = by_bin.cumsum(axis=-1), (self._shells.outer, self._shells.inner)
        outer, inner = (within[..., self._edges.searchsorted(each)] for each in ends)
        return np.asarray(outer - inner)


def for_each_point(
    pattern: Pattern,
    other: Pattern | None,
    reach: float,
    metric: str,
    measure: Callable[[Field, Floats], Result],
) -> list[Result]:
    """`measure` of each point's field and of its distances to `other`, or to the other points."""
    if not isinstance(pattern.window, Mask):
        raise PpaError("geodesic-needs-mask", kind=type(pattern.window).__name__)
    graph = voxel_graph(pattern.window)
    (voxels, positions), targets = (
        graph.locate(pattern.points),
        graph.locate((other or pattern).points),
    )
    spare: SimpleQueue[Field] = SimpleQueue()

    def visit(k: int) -> Result:
        try:
            field = spare.get_nowait()
        except Empty:
            field = Field(graph)
        field.spread(int(voxels[k]), positions[k], reach, skfmm=metric == "geodesic-skfmm")
        found = field.at(*targets)
        if other is None:
            found[k] = np.inf
        result = measure(field, found)
        spare.put(field)
        return result

    return thread_map(visit, range(pattern.n))

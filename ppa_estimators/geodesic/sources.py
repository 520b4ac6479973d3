"""Marching from each point of a pattern in a Mask, and summing what is reached by distance."""

from collections.abc import Callable
from queue import Empty, SimpleQueue
from typing import TypeVar

import numpy as np

from ppa_core import Mask, Pattern, PpaError
from ppa_core.parallel import thread_map
from ppa_core.types import Floats
from ppa_estimators.geodesic.field import Field, voxel_graph
from ppa_estimators.pairs.bins import ShellBins

Result = TypeVar("Result")


class Rings(ShellBins):
    """The bins of some shells, for the lengths of paths."""

    def histogram(self, distances: Floats) -> Floats:
        """The number of `distances` in each bin."""
        self.count(distances[distances <= self.reach], sums := np.zeros(self.size))
        return sums

    def volumes(self, field: Field) -> Floats:
        """The volume that a `field` reaches in each bin."""
        return np.asarray(sum(self.histogram(found) * volume for found, volume in field.samples()))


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
    voxels, positions = graph.locate(pattern.points)
    targets = graph.locate((other or pattern).points)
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

"""Marching from each point of a pattern in a Mask, and summing what is reached by distance."""

from collections.abc import Callable
from queue import Empty, SimpleQueue
from typing import TypeVar

import numpy as np

from ppa_core import Mask, Pattern, PpaError, Window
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

    def volumes(self, field: Field, *, as_points: bool = False) -> Floats:
        """The volume that a `field` reaches in each bin.

        Measuring it `as_points` are measured matters where the volume ends within a few bins.
        """
        groups = field.samples(as_points)
        return np.asarray(sum(self.histogram(found) * volume for found, volume in groups))


def as_mask(window: Window) -> Mask:
    """The window, unless it has no voxels to march through."""
    if not isinstance(window, Mask):
        raise PpaError("geodesic-needs-mask", kind=type(window).__name__)
    return window


def for_each_point(
    pattern: Pattern,
    other: Pattern | None,
    reach: float,
    metric: str,
    measure: Callable[[Field, Floats], Result],
) -> list[Result]:
    """`measure` of each point's field and of its distances to `other`, or to the other points."""
    graph = voxel_graph(as_mask(pattern.window))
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

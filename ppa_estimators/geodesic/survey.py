"""Counting the neighbours of each point, and the volume around it, by geodesic distance."""

from collections.abc import Callable
from queue import Empty, SimpleQueue

import numpy as np

from ppa_core import Mask, Pattern, PpaError
from ppa_core.checks import as_positive, check_choice
from ppa_core.parallel import thread_map
from ppa_core.ties import magnitude, widened
from ppa_core.types import Floats
from ppa_estimators.checks import check_patterns
from ppa_estimators.geodesic.along import all_along, is_on_surface
from ppa_estimators.geodesic.field import Field, voxel_graph
from ppa_estimators.pairs.bins import Bins
from ppa_estimators.shells import Shells

METRICS = ("euclidean", "geodesic", "geodesic-skfmm")


def geodesic_distances(
    pattern: Pattern,
    other: Pattern | None = None,
    *,
    r_max: float | None = None,
    metric: str = "geodesic",
) -> Floats:
    """The length of the shortest path in a Mask, or on a Surface, from each point to `other`.

    Without `other`, the paths run among the points themselves. A length is infinite beyond `r_max`
    and between separate pieces. "geodesic-skfmm" uses scikit-fmm as an independent solver.
    """
    check_patterns(pattern, other, surfaces=True)
    check_choice(metric, "metric", METRICS[1:])
    reach = np.inf if r_max is None else as_positive(r_max, "r_max")
    if is_on_surface(pattern, metric):
        return all_along(pattern, other, reach)
    lengths = _for_each_point(pattern, other or pattern, reach, metric, lambda _, found: found)
    if other is None:
        np.fill_diagonal(lengths, 0)
    return np.where(lengths <= widened(reach, magnitude(pattern.points)), lengths, np.inf)


def nearest_geodesic(pattern: Pattern, other: Pattern | None, reach: float, metric: str) -> Floats:
    """The distance from each point to its nearest neighbour, or infinity beyond `reach`."""
    nearest = _for_each_point(
        pattern, other, reach, metric, lambda _, found: found.min(keepdims=True)
    )
    return np.where(nearest <= widened(reach, magnitude(pattern.points)), nearest, np.inf).ravel()


def survey(
    pattern: Pattern, other: Pattern | None, shells: Shells, metric: str
) -> tuple[Floats, Floats]:
    """For each point and shell, the number of neighbours and the volume that paths reach."""
    shells = shells.for_counting(pattern.points)
    edges = np.union1d(shells.inner, shells.outer)
    reach = float(edges[-1])
    bins = Bins(edges, reach)

    def histogram(distances: Floats) -> Floats:
        sums = np.zeros(bins.size)
        bins.count(distances[distances <= reach], sums)
        return sums

    def measure(field: Field, found: Floats) -> Floats:
        volumes = sum(histogram(distances) * volume for distances, volume in field.samples())
        return np.array([histogram(found), volumes])

    within = _for_each_point(pattern, other, reach, metric, measure).cumsum(axis=2)
    outer, inner = (within[..., edges.searchsorted(ends)] for ends in (shells.outer, shells.inner))
    return (outer - inner)[:, 0], (outer - inner)[:, 1]


def mean_geodesic_neighbours(
    pattern: Pattern, other: Pattern | None, shells: Shells, correction: str, metric: str
) -> Floats:
    """The corrected mean number of neighbours in each shell."""
    if correction not in ("volume", "border", "none"):
        raise PpaError(
            f"The {correction} correction is for straight lines. With a geodesic metric use "
            "volume, border or none."
        )
    counts, volumes = survey(pattern, other, shells, metric)
    if correction == "volume":
        return shells.filled(counts.mean(axis=0), volumes.mean(axis=0), pattern.dim)
    used = np.ones_like(counts)
    if correction == "border":
        margins = pattern.window.boundary_distance(pattern.points)
        used *= margins[:, None] > shells.for_counting(pattern.points).outer
    with np.errstate(invalid="ignore"):
        return np.asarray((counts * used).sum(axis=0) / used.sum(axis=0))


def _for_each_point(
    pattern: Pattern,
    other: Pattern | None,
    reach: float,
    metric: str,
    measure: Callable[[Field, Floats], Floats],
) -> Floats:
    """`measure` of each point's field and of its distances to `other`, or to the other points."""
    if not isinstance(pattern.window, Mask):
        raise PpaError(
            f"Geodesic distances need a Mask, and the window is a {type(pattern.window).__name__}. "
            "Give the region as a mask; in a convex one they equal the Euclidean ones."
        )
    graph = voxel_graph(pattern.window)
    (voxels, positions), targets = (
        graph.locate(pattern.points),
        graph.locate((other or pattern).points),
    )
    spare: SimpleQueue[Field] = SimpleQueue()

    def visit(k: int) -> Floats:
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

    return np.array(thread_map(visit, range(pattern.n)))

"""Counting the pairs of each two kinds, and the pairs in their surroundings, at falling radii.

The radii are those of `clustering_test`. Their series is called a ladder, and each radius a rung.
On each rung, a clump of one kind counts as one point, so a chance meeting of two clusters is one
event. A point's weight depends on its own kind alone, so it cannot make unrelated kinds look
related.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ppa_core import Box, Grid, Pattern
from ppa_core.checks import check_choice
from ppa_core.memory import check_memory
from ppa_core.types import Floats, Ints
from ppa_core.windows.regions import members
from ppa_estimators.close_pairs.clustering import unrounded_and_shuffled
from ppa_estimators.close_pairs.dimension import Dimensions
from ppa_estimators.close_pairs.distances import Distances, reach_of
from ppa_estimators.close_pairs.ladders import (
    THINNEST_SHELL,
    chance_beyond_contact,
    ladders_of,
    most_near,
)
from ppa_estimators.close_pairs.rungs import WIDER
from ppa_estimators.close_pairs.walls import Walls
from ppa_estimators.cross_pairs import _kernels
from ppa_estimators.cross_pairs._kernels import FIELDS
from ppa_estimators.cross_pairs.neighbours import Neighbours, Search
from ppa_estimators.cross_pairs.sums import CrossPairs, Ladder
from ppa_estimators.geodesic.along import is_on_surface
from ppa_estimators.geodesic.survey import METRICS

# Clumps of one kind are looked for in balls of so many times the volume of the near one.
_CLUMPS, _MOST_IN_CLUMP = (2, 1, 1 / 2, 1 / 4, 1 / 16, 1 / 64), 0.9
_MOST_RUNGS, _FEWEST_SAMPLED = 48, 30
_SAMPLED, _PROBED, _SPARSE, _MOSTLY = 10_000, 1500, 0.2, 0.7


class _Rung(NamedTuple):
    step: int
    volume: float
    inner: float
    radius: float
    outer: float
    most: float
    usual: float
    clumps: Floats
    in_clumps: Floats


def check_kinds(count: int) -> None:
    """Refuse so many kinds that the sums of all their pairs would not fit in memory."""
    check_memory(96.0 * FIELDS * count**2, f"Pairing {count:,} types", "Leave out rare ones.")


def cross_pairs(
    pattern: Pattern,
    kinds: Ints,
    count: int,
    *,
    regions: Ints | None = None,
    grid: Grid | None = None,
    outlined: bool = True,
    r_max: float | None = None,
    metric: str = "euclidean",
) -> CrossPairs:
    """Count the pairs of the `kinds` below `count`. Other points only show the specimen's shape.

    Only pairs within one of the `regions`, which are numbered from 0, are counted. The radii fall
    from `r_max`, and each region skips those that are too large for it.
    """
    check_choice(metric, "metric", METRICS)
    check_kinds(count)
    ladder, counts = Ladder(count), np.bincount(kinds, minlength=count)[:count]
    if np.count_nonzero(counts) < 2:
        return ladder.counted(counts)
    points, order = unrounded_and_shuffled(pattern.points, grid := grid or Grid.of(pattern.points))
    window, kinds = pattern.window, kinds[order]
    if not is_on_surface(pattern, metric) and metric == "euclidean":
        window = Box(points.min(axis=0) - 1, points.max(axis=0) + 1)
    elif grid is not None:
        points = window.nearest(points)
    labels = np.zeros(pattern.n, np.int64) if regions is None else regions[order]
    parts = [
        (rows, reach)
        for rows in members(labels, labels.max() + 1)
        if len(rows) >= 3 and (reach := reach_of(points[rows], outlined=outlined))
    ]
    dim, walls = window.intrinsic_dim, Walls(pattern)
    top = r_max**dim if r_max else max((reach for _, reach in parts), default=0) ** dim / WIDER
    for rows, reach in parts:
        tested = rows[kinds[rows] < count]
        if len(np.unique(kinds[tested])) < 2:
            continue
        dimensions = _dimensions(points[rows], reach, dim, walls)
        own = Pattern(points[tested], window)
        for rungs in _ladders(points[rows], kinds[rows], reach, dimensions, top):
            _descend(Search(own, kinds[tested], metric), rungs, ladder)
    return ladder.counted(counts)


def _dimensions(points: Floats, reach: float, dim: int, walls: Walls) -> Dimensions:
    """The least of those of all shuffled `points`, and of a sample in which no part is crowded.

    The weights give sparse parts more say, and those may be thinner, as the arms of a neuron are.
    """
    from scipy.spatial import KDTree

    found, sample = Dimensions.of(points, reach, dim, walls), points[:_SAMPLED]
    crowds = KDTree(sample[:_PROBED]).query_ball_point(sample, reach / 2, return_length=True)
    kept = np.random.default_rng(0).random(len(sample)) * crowds < np.quantile(crowds, _SPARSE)
    if kept.mean() > _MOSTLY or np.count_nonzero(kept) < _FEWEST_SAMPLED:
        return found
    even = Dimensions.of(sample[kept], reach, dim, walls)
    return replace(found, values=np.minimum(found.values, even.values))


def _ladders(
    points: Floats, kinds: Ints, reach: float, dimensions: Dimensions, top: float
) -> Iterator[list[_Rung]]:
    """The rungs from distance 0, and those from contact if the kinds exclude each other."""
    dim, contacts = dimensions.most, [0.0]
    across = Distances(points, reach, frames=kinds, gap=0)  # no pair within one kind
    if exclusion := ladders_of(across, dimensions).exclusion:
        contacts.append(exclusion)
    for inner in contacts:
        excluded, room = inner**dim, (reach**dim - inner**dim) / WIDER
        if room <= 0:
            continue
        steps = max(int(np.ceil(np.log2(top / room) - 1e-9)), 0) + np.arange(_MOST_RUNGS)
        steps = steps[top * 0.5**steps > THINNEST_SHELL * excluded]
        volumes = top * 0.5**steps
        radii = (excluded + np.outer(volumes, [0, 1, WIDER, *_CLUMPS])) ** (1 / dim)
        ends, powers = radii[:, :3], radii ** dimensions.between(*radii[:, 1:3].T)[:, None]
        shares = (powers - powers[:, :1]) / (powers[:, 2:3] - powers[:, :1])
        if inner:
            every = Distances(points, reach, None, 0)
            most, kept = chance_beyond_contact(every, dimensions, inner, ends)
        else:
            most = most_near(ends, dimensions, across)
            kept = steps >= 0
        # The margin for an outline grows with the fall in distance.
        falls = (radii[:, 2:3] - radii[:, 3:]) / (radii[:, 2:3] - radii[:, 1:2])
        margins = 1 + (most / shares[:, 1] - 1)[:, None] * falls
        in_clumps = (shares[:, 3:] * margins).clip(max=_MOST_IN_CLUMP)
        columns = steps, volumes, *ends.T, most, shares[:, 1], radii[:, 3:], in_clumps
        yield [_Rung(*row) for row in zip(*(each[kept] for each in columns), strict=True)]


def _descend(search: Search, rungs: list[_Rung], ladder: Ladder) -> None:
    """Add the rungs of one region, as long as a smaller one can differ from the last."""
    recent: list[Floats] = []
    for rung in rungs:
        found = search.within(rung.outer)
        is_thinned = found.stands_for.max() > 1
        if found.across.distance.size:
            weights = _kernels.clump_weights(*found.own, found.kinds, rung.clumps, rung.in_clumps)
            # Two rungs up, a clump was as large as the wider ball is now.
            recent = [*recent[-2:], weights]
            _add(found, rung, weights, np.min(recent, axis=0), ladder)
        if is_thinned:
            recent = []
        elif not found.across.distance.any():
            return
        del found  # or its pairs would be held while the next are searched for


def _add(found: Neighbours, rung: _Rung, weights: Floats, wide: Floats, ladder: Ladder) -> None:
    kinds, stands_for, own, across = found
    covers = 1 / _kernels.crowds(*own, rung.radius, len(kinds))
    tally = ladder.rung(*rung[:4], across.distance.size)
    tally.make_room(across.distance.size)
    chance = rung.inner, rung.radius, rung.most, rung.usual
    tally.used = _kernels.tally(
        *across,
        kinds,
        weights,
        wide,
        covers,
        stands_for,
        chance,
        tally.places,
        tally.rows,
        tally.used,
    )

    first, second, _ = across.where(across.distance <= rung.radius)
    count = np.int64(len(tally.places))
    meetings = np.append(first * count + kinds[second], second * count + kinds[first])
    meetings.sort()
    _kernels.tally_touched(meetings, kinds, stands_for, tally.places, tally.rows)

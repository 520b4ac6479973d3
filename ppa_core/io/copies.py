"""Finding the rows of a list that are one particle: symmetry copies, repeats and double picks.

Being close is never enough, because the two halves of a dimer may be just as close. Each rule needs
further evidence that two real particles could not give.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ppa_core.grid import Grid
from ppa_core.io.names import bare
from ppa_core.io.tables.groups import numbered_rows
from ppa_core.io.tables.point_table import PointTable
from ppa_core.ties import widened
from ppa_core.types import Bools, Floats, Ints

if TYPE_CHECKING:
    from scipy.spatial import KDTree

_NAME = re.compile(r"rln(tomoparticle(name|id)|imagename)|subtomo_?(num|id)|tag")
_TIME_OR_DEPTH = re.compile(r"(t|tim|time.*|z|z[_\W].*|.*_z)")
_MOST_KINDS = 64
_MOST_COPIES = 240  # icosahedral symmetry gives 60, and joined lists repeat those
# Fewer particles than this show neither a grid nor an exclusion, and more show nothing new.
_FEWEST, _MOST_EXAMINED = 10, 30_000
_NEIGHBOURS = 16
# Points share a pixel too seldom to matter if the spacing between them is so many pixels.
_FINEST_PIXEL = 200
_TWIN_ANGLE = np.radians(15)
_TWINS_BY_CHANCE = (_TWIN_ANGLE - np.sin(_TWIN_ANGLE)) / np.pi
# Twins are within this share of the distance to the third neighbour, which is about a tenth of that
# to the first. Neighbours in a chain may be parallel too, but are further apart than 5 nm.
_TWIN_SHARE, _TWIN_NM = 0.07, 5.0
# Of independent points in 3D that have a neighbour between D/2 and 3D/2, this share has it within
# D. On a surface or a line it is more.
_WITHIN_BY_CHANCE, _WITHIN_IF_EXCLUDED, _LEVEL = 7 / 26, 0.08, 1e-3


@dataclass(frozen=True, eq=False)
class Copies:
    """The particle number of each of a file's `rows`, which are in increasing order."""

    rows: Ints
    particles: Ints

    def among(self, table: PointTable) -> Bools:
        """For each row of `table`, whether an earlier row of it is the same particle."""
        return ~_are_first(self.particles[self.rows.searchsorted(table.rows)])


def find_copies(
    table: PointTable, *, frames: str | None = None, kinds: Sequence[str] = ()
) -> Copies:
    """Which rows of `table` are one particle.

    Rows of different images never are. Nor are those that differ in their channel, in the column
    of `frames` or in one of `kinds`, unless they share both their name and where they were picked.
    """
    n, columns = len(table.points), table.table
    images = numbered_rows(n, [columns[name] for name in ("image",) if name in columns])
    apart = ["channel", *filter(None, [frames]), *kinds]
    if table.picks is None:
        apart += _kind_columns(table)
    named = (table.labels(c) if c in kinds else columns[c] for c in apart if c in columns)
    alike = numbered_rows(n, [images, *named])

    particles = _repeated(table, alike)
    for names in _names(table, images, alike):
        particles = _joined(particles, _namesakes(table.points, images, names))
    if frames is None or columns[frames].nunique() < 2:  # else the points are localisations
        for rule in (_inside_exclusion, _twins):
            if len(first := np.flatnonzero(_are_first(particles))) >= _FEWEST:
                particles = _joined(particles, first[rule(table, first, alike[first])])
    order = np.argsort(table.rows)
    return Copies(table.rows[order], particles[order])


def within_distance(table: PointTable, distance: float, *, across_images: bool = False) -> Bools:
    """For each point, whether it is within `distance` of an earlier one that is itself kept.

    So a chain of close points is thinned, and does not shrink to one.
    """
    merged = table.duplicated(across_images=across_images)
    first, columns = np.flatnonzero(~merged), table.table
    images = [columns["image"]] if "image" in columns and not across_images else []
    tree = _tree(table.points[first], numbered_rows(len(merged), images)[first])
    extent = float(np.linalg.norm(np.ptp(table.points, axis=0)))
    reach = float(widened(np.array(min(distance, extent)), (tree.mins[:-1], tree.maxes[:-1])))
    near = np.zeros(len(first), dtype=bool)
    for k in np.flatnonzero(tree.query(tree.data, [2])[0][:, 0] <= reach):
        if not near[k]:
            near[tree.query_ball_point(tree.data[k], reach)] = True
            near[k] = False
    merged[first[near]] = True
    return merged


def _kind_columns(table: PointTable) -> list[str]:
    """The columns of a plain table that may tell apart two things at one place."""
    most = min(len(table.points) // 2, _MOST_KINDS)
    found = []
    for name, cells in table.table.items():
        with suppress(TypeError):  # cells that hold lists
            if _TIME_OR_DEPTH.fullmatch(bare(str(name))) or (
                cells[:1000].nunique() <= most and cells.nunique() <= most
            ):
                found.append(str(name))
    return found


def _repeated(table: PointTable, alike: Ints) -> Ints:
    """A number for each row, shared by rows at the same position unless rounding explains that."""
    own = np.arange(len(alike))
    if not table.duplicated().any():
        return own
    sites = numbered_rows(len(alike), [alike, *table.points.T])
    first = _are_first(sites)
    if table.rotations is not None:  # particles with an orientation have a size
        return sites
    if first.sum() < _FEWEST or first.all():
        return own
    if np.gcd.reduce(counts := np.bincount(sites)) > 1:  # the whole list, several times
        return sites

    # Chance and close pairs fill the pixel next to a point as well as its own.
    points, repeats = table.points[first], np.count_nonzero(counts > 1)
    if not (nearest := _spacings(points, alike[first])).size:
        return own
    step = _pixel(points, nearest)
    is_coarse = step > np.median(nearest) / _FINEST_PIXEL
    beside = np.count_nonzero(nearest < 1.01 * step) / 2 + is_coarse
    return sites if repeats >= 10 * beside else own


def _pixel(points: Floats, distances: Floats) -> float:
    """The least step of a grid that the points were rounded to, or 0 if any axis is free.

    A grid that was turned shows in the `distances` to neighbours, as a pixel's side and diagonal.
    """
    distances = distances[distances > 0]
    least = float(distances.min(initial=np.inf))
    sides, diagonals = (np.isclose(distances, least * k, 3e-3, 0).sum() for k in (1, 2**0.5))
    is_crowded = sides > len(distances) / 2  # then few points lack a neighbour at their side
    if is_crowded or (sides > 2 and diagonals > max(2, sides / 8)):
        return least
    grid = Grid.of(points)
    return 0.0 if grid is None else float(np.array(grid.step)[np.ptp(points, axis=0) > 0].min())


def _names(table: PointTable, images: Ints, alike: Ints) -> Iterable[Ints]:
    """Ways to number the rows so that copies share a number: by name, or by picked position.

    Classification may put copies into different classes. They must then share both.
    """
    if table.picks is None:
        return
    n = len(table.points)
    picks = numbered_rows(n, table.picks.T)
    if table.rotations is not None:
        yield numbered_rows(n, [alike, picks])
    for name, cells in table.table.items():
        if _NAME.fullmatch(bare(str(name))):
            yield numbered_rows(n, [alike, cells])
            yield numbered_rows(n, [images, cells, picks])


def _namesakes(points: Floats, images: Ints, names: Ints) -> Ints:
    """Pairs of rows with the same name that are much closer than different particles are.

    The name alone is not enough. Joined lists reuse names for distant particles, and subunits that
    were extracted from one particle keep its name.
    """
    shared = np.flatnonzero(np.bincount(names)[names] > 1)
    if not shared.size:
        return _no_pairs()
    first = _are_first(names)
    spacings = _spacings(points[first], images[first])
    everyone = _tree(points, images)
    nearest = everyone.query(everyone.data[shared], 2)[1]
    is_beside_namesake = names[nearest[:, 0]] == names[nearest[:, 1]]
    if (
        not spacings.size
        or is_beside_namesake.mean() < 0.6
        or np.bincount(names).max() > _MOST_COPIES
    ):
        return _no_pairs()
    return shared[_pairs(points[shared], names[shared], float(np.median(spacings)) / 2)]


def _inside_exclusion(table: PointTable, rows: Ints, alike: Ints) -> Ints:
    """Pairs among these `rows` that are much closer than all other particles ever come."""
    points = table.points[rows]
    part = np.argsort(alike * _apart(points) + points[:, 0])[:_MOST_EXAMINED]
    distances = _to_earlier(points[np.sort(part)], alike[np.sort(part)])
    reach = _end_of_spike(distances)
    if not reach or reach < 2 * _pixel(points[part], distances):  # a grid excludes a pixel too
        return _no_pairs()
    pairs = _pairs(points, alike, reach)
    sizes = np.bincount(_joined(np.arange(len(rows)), pairs))
    # Clusters that keep apart look the same, and so do two spots in each nucleus.
    are_accidents = np.mean(sizes == 1) > 1 / 3 and sizes[sizes > 1].mean() <= 3
    return pairs if are_accidents or table.rotations is not None else _no_pairs()


def _to_earlier(points: Floats, alike: Ints) -> Floats:
    """The sorted distances to the nearest earlier point. So each pair counts once."""
    tree = _tree(points, alike)
    distances, index = tree.query(tree.data, _NEIGHBOURS, distance_upper_bound=_apart(points) / 2)
    found = np.where(index < np.arange(len(points))[:, None], distances, np.inf).min(axis=1)
    return np.sort(found[np.isfinite(found)])


def _end_of_spike(distances: Floats) -> float:
    """Half of the exclusion distance D, if these show a spike near 0, a gap and then D. Else 0."""
    from scipy.special import bdtr

    if not (positive := distances[distances > 0]).size:
        return 0.0
    tried = positive[np.unique(np.geomspace(1, len(positive), 400).astype(np.int64)) - 1]
    tried = np.append(tried, positive[np.argsort(positive[:-1] / positive[1:])[:8] + 1])
    third, spike, past, within, beyond = (
        distances.searchsorted(tried * share) for share in (1 / 3, 0.5, 0.75, 1, 1.5)
    )
    gap, around = within - spike, beyond - spike
    p_values = bdtr(gap, around, _WITHIN_BY_CHANCE)
    is_excluded = (p_values < _LEVEL) & (gap <= _WITHIN_IF_EXCLUDED * around)
    is_spike = (2 * third > spike) & (2 * (past - spike) < spike)
    if not (found := np.flatnonzero(is_excluded & is_spike)).size:
        return 0.0
    return float(tried[found[p_values[found].argmin()]] / 2)


def _twins(table: PointTable, rows: Ints, alike: Ints) -> Ints:
    """Pairs among these `rows` that nearly share both their position and their orientation."""
    from scipy.special import bdtrc

    if table.rotations is None:
        return _no_pairs()
    points, rotations = table.points[rows], table.rotations[rows]

    def are_parallel(pairs: Ints) -> Bools:
        turns = rotations[pairs[:, 0]].inv() * rotations[pairs[:, 1]]
        return np.asarray(turns.magnitude() < _TWIN_ANGLE)

    tree = _tree(points, alike)
    distances, third = (each[:, 0] for each in tree.query(tree.data, [4]))
    if not (has := np.flatnonzero(distances < _apart(points) / 2)).size:
        return _no_pairs()
    if are_parallel(np.column_stack([has, third[has]])).mean() > 0.05:  # as in an unaligned list
        return _no_pairs()
    reach = _TWIN_SHARE * float(np.median(distances[has]))
    pairs = _pairs(points, alike, min(reach, _TWIN_NM) if table.unit == "nm" else reach)
    twins = pairs[are_parallel(pairs)] if len(pairs) else pairs
    is_chance = bdtrc(len(twins) - 1, len(pairs), _TWINS_BY_CHANCE) > 5 * _LEVEL
    return _no_pairs() if is_chance else twins


def _apart(points: Floats) -> float:
    """More than twice any distance between the points."""
    return 3 * float(np.linalg.norm(np.ptp(points, axis=0))) or 1.0


def _tree(points: Floats, groups: Ints) -> KDTree:
    """A search tree in which the `groups` lie far apart along one more axis."""
    from scipy.spatial import KDTree

    return KDTree(np.column_stack([points, groups * _apart(points)]), balanced_tree=False)


def _spacings(points: Floats, groups: Ints) -> Floats:
    """The distances to the nearest neighbour within a group, of the points that have one."""
    tree = _tree(points, groups)
    distances = tree.query(tree.data, [2])[0][:, 0]
    return np.asarray(distances[distances < _apart(points) / 2])


def _pairs(points: Floats, groups: Ints, reach: float) -> Ints:
    reach = min(reach, _apart(points) / 2)
    return np.asarray(_tree(points, groups).query_pairs(reach, output_type="ndarray"))


def _no_pairs() -> Ints:
    return np.empty((0, 2), dtype=np.int64)


def _joined(numbers: Ints, pairs: Ints) -> Ints:
    """`numbers`, changed so that rows linked by the `pairs` share one number."""
    if not len(pairs):
        return numbers
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(pairs)), numbers[pairs].T), shape=(numbers.max() + 1,) * 2)
    return np.asarray(connected_components(links, directed=False)[1][numbers])


def _are_first(numbers: Ints) -> Bools:
    import pandas as pd

    return np.asarray(~pd.Series(numbers).duplicated())

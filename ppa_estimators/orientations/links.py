"""The table of pairs, the distance from a site of one particle to one of the next, and chains."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Pattern, PointTable, PpaError
from ppa_core.checks import as_floats, as_positive
from ppa_core.ties import magnitude, widened
from ppa_core.types import Bools, Floats, Ints, Seed
from ppa_estimators.orientations.default import as_nulls, default_nulls
from ppa_estimators.orientations.nulls.redrawn import OrientationNull, measured
from ppa_estimators.orientations.particles import (
    Neighbours,
    Particles,
    Positions,
    check_particles,
    neighbours,
    pair_angles,
)

if TYPE_CHECKING:
    import pandas as pd
    from scipy.spatial.transform import Rotation

_DRAWS = 19
# The default distance ends where pairs are no longer this many times as common as by chance.
_ODDS, _LEAST_GAIN = 4, 3


@dataclass(frozen=True, repr=False, eq=False)
class ParticlePairs:
    """The result of `particle_pairs`. Each pair is listed in both directions.

    Attributes
    ----------
    first, second
        The rows of the two particles of each pair.
    distances
        The distance between the two.
    offsets
        The position of the second in the frame of the first.
    angles
        The angle between their orientations, in degrees. It is None for another kind of neighbour.
    site_distances
        The distance from `from_site` of the first to `to_site` of the second, if there are sites.
    link_distance
        The largest distance between sites that are linked, or None if nothing is linked.
    close
        Whether the sites of each pair are within `link_distance`.
    expected
        The number of such pairs that is expected by chance.
    links
        Whether each pair is a link of a chain.
    chains
        The rows of the particles of each chain in order, with the longest chain first.
    """

    first: Ints
    second: Ints
    distances: Floats
    offsets: Floats
    angles: Floats | None
    site_distances: Floats | None
    link_distance: float | None
    close: Bools
    expected: float
    links: Bools
    chains: list[Ints]

    def __repr__(self) -> str:
        return f"ParticlePairs({len(self.first):,} pairs, {len(self.chains):,} chains)"

    def to_frame(self) -> pd.DataFrame:
        """One row for each pair, in each direction."""
        import pandas as pd

        columns: dict[str, Any] = {"first": self.first, "second": self.second}
        columns |= {"distance": self.distances, **dict(zip("xyz", self.offsets.T, strict=True))}
        if self.angles is not None:
            columns["angle"] = self.angles
        if self.site_distances is not None:
            columns |= {"site_distance": self.site_distances, "linked": self.links}
        return pd.DataFrame(columns)


def particle_pairs(
    particles: Particles,
    r_max: float,
    *,
    from_site: ArrayLike | None = None,
    to_site: ArrayLike | None = None,
    link_distance: float | None = None,
    other: ArrayLike | Pattern | PointTable | Particles | Positions | None = None,
    null: str | OrientationNull | None = None,
    rng: Seed = None,
) -> ParticlePairs:
    """List the pairs of neighbouring particles, and link them into chains such as polysomes.

    A link runs from a site on one particle to a site on the next. The closest sites are linked
    first. A particle has at most one link in and one link out, and a chain never closes into a
    ring.

    Parameters
    ----------
    particles
        The positions and orientations.
    r_max
        The largest distance between neighbours. The list goes further if a link could be longer.
    from_site, to_site
        The x, y and z of the two sites in the particle's frame, such as the exit and the entry of a
        ribosome's mRNA. A site that is not given is the centre. With symmetry, the nearest copies
        count.
    link_distance
        The largest distance between linked sites. By default it is the distance up to which pairs
        are four times as common as by chance. Without sites or this distance, nothing is linked.
    other
        The positions of another kind of particle, to use as the neighbours. They form no chains.
    null
        The null model that says what is expected by chance, as in `neighbor_test`.
    rng
        The seed or generator for its simulations.

    Returns
    -------
    ParticlePairs
        The pairs and the chains.

    Examples
    --------
    >>> chains = ppa.Chains(30, 4, step=(20, 0, 0), turn=(0, 0, 60))
    >>> particles = ppa.Particles(*chains.sample_oriented(ppa.Box((0, 0, 0), (500,) * 3), rng=0))
    >>> pairs = ppa.particle_pairs(particles, 30, from_site=(20, 0, 0), link_distance=1, rng=0)
    >>> len(pairs.chains[0])
    4
    """
    check_particles(particles)
    others, reach = None if other is None else Positions.of(other), as_positive(r_max, "r_max")
    if others is not None and to_site is not None:
        raise PpaError("site-of-other-kind")
    start, end = as_site(from_site, "from_site"), as_site(to_site, "to_site")
    arms = float(np.linalg.norm(start) + np.linalg.norm(end))
    if link_distance is not None:
        link_distance = as_positive(link_distance, "link_distance")
    reach = max(reach, arms + (link_distance or arms))
    pairs = _both_ways(particles, neighbours(particles, reach, others), others)
    gaps, close, expected = None, np.zeros(len(pairs.first), bool), 0.0

    if not (from_site is None and to_site is None and link_distance is None):
        chance = default_nulls(particles) if null is None else as_nulls(particles, null)
        measure = partial(_site_distances, pairs, particles.group, start, end)
        gaps, *drawn = measured(measure, chance[0], _DRAWS, rng, None, None)
        by_chance = np.sort(np.concatenate(drawn))
        link_distance = link_distance or _link_distance(gaps[gaps <= reach - arms], by_chance)
        if link_distance is not None:
            limit = widened(link_distance, magnitude(particles.points))
            close, expected = gaps <= limit, np.count_nonzero(by_chance <= limit) / _DRAWS

    links, chains = close, list[Ints]()
    if gaps is not None and others is None:
        links, chains = _chained(pairs, np.flatnonzero(close)[gaps[close].argsort(kind="stable")])
    offsets: Floats = particles.rotations[pairs.first].apply(pairs.offsets, inverse=True)
    angles = None if others else pair_angles(pairs, particles.group, particles.rotations)
    measures = pairs.first, pairs.second, pairs.distances, offsets, angles, gaps
    return ParticlePairs(*measures, link_distance, close, expected, links, chains)


def as_site(site: ArrayLike | None, name: str) -> Floats:
    """A place in the particle's frame, which is its middle by default."""
    vector = np.zeros(3) if site is None else as_floats(site, name)
    if vector.shape != (3,) or not np.isfinite(vector).all():
        raise PpaError("bad-particle-site", name=name, site=repr(site))
    return vector


def _both_ways(particles: Particles, pairs: Neighbours, other: Positions | None) -> Neighbours:
    """The `pairs` from each of their ends, by particle and then by distance."""
    first, second, offsets, distances = pairs
    if other is None:
        first, second = np.append(first, second), np.append(second, first)
        offsets, distances = np.vstack([offsets, -offsets]), np.tile(distances, 2)
    else:
        second = _rows_of_other(particles, pairs, other)
    order = np.lexsort((second, distances, first))
    return Neighbours(first[order], second[order], offsets[order], distances[order])


def _rows_of_other(particles: Particles, pairs: Neighbours, other: Positions) -> Ints:
    """The search gives only the places of another kind, so their rows are found from those."""
    from scipy.spatial import KDTree

    rows, places = np.empty_like(pairs.first), particles.points[pairs.first] + pairs.offsets
    for image in np.unique(images := particles.image_numbers[pairs.first]):
        number = other.images.index(particles.images[image]) if len(other.images) > 1 else 0
        theirs, here = np.flatnonzero(other.image_numbers == number), images == image
        rows[here] = theirs[KDTree(other.points[theirs]).query(places[here])[1]]
    return rows


def _site_distances(
    pairs: Neighbours, group: Rotation, start: Floats, end: Floats, rotations: Rotation
) -> Floats:
    matrices, least = rotations.as_matrix(), np.full(len(pairs.first), np.inf)
    starts, ends = (np.unique(group.apply(site).round(12), axis=0) for site in (start, end))
    for copy in ends:
        there = pairs.offsets + (matrices @ copy)[pairs.second] if copy.any() else pairs.offsets
        own = np.einsum("kji,kj->ki", matrices[pairs.first], there)
        for site in starts:
            np.minimum(least, np.linalg.norm(own - site, axis=1), out=least)
    return least


def _link_distance(gaps: Floats, by_chance: Floats) -> float | None:
    """The distance with the largest gain of pairs over a multiple of those by chance, if any."""
    gaps = np.sort(gaps)
    expected = by_chance.searchsorted(gaps, "right") / _DRAWS
    gains = np.arange(1, len(gaps) + 1) - _ODDS * expected
    return float(gaps[gains.argmax()]) if gains.max(initial=0) >= _LEAST_GAIN else None


def _chained(pairs: Neighbours, candidates: Ints) -> tuple[Bools, list[Ints]]:
    """Which `candidates` become links in their turn, and the chains, the longest first."""
    links, following = np.zeros(len(pairs.first), bool), dict[int, int]()
    followers, far_end = set[int](), dict[int, int]()
    for k in candidates:
        first, second = int(pairs.first[k]), int(pairs.second[k])
        head, tail = far_end.get(first, first), far_end.get(second, second)
        if first not in following and second not in followers and head != second:
            links[k], following[first], far_end[head], far_end[tail] = True, second, tail, head
            followers.add(second)
    chains = [[head] for head in sorted(following.keys() - followers)]
    for chain in chains:
        while chain[-1] in following:
            chain.append(following[chain[-1]])
    return links, [np.array(chain) for chain in sorted(chains, key=len, reverse=True)]

"""Double picks that reach a test: in arrays, under a symmetry, or too far apart for the reader.

The reader merges only rows that no analysis could take for two particles. A test of orientations
has to be stricter, since a handful of parallel pairs would decide it.
"""

import numpy as np

from ppa_core import PpaError
from ppa_core.types import Bools, Floats, Ints
from ppa_estimators.orientations.frame_map import own_offsets
from ppa_estimators.orientations.nulls.axes import shared_axes
from ppa_estimators.orientations.particles import Particles, by_image, neighbours, pair_angles
from ppa_estimators.pairs.radii import reach_of

# Shares of the usual distance to the nearest neighbour, and angles in degrees.
_LIMITS = [(share, angle) for share in (1 / 8, 1 / 4, 1 / 2) for angle in (15, 30)]
_LEVEL = 0.001
# Pairs are a contact if this share of them has one offset, to within a third of its length.
_AT_ONE_SITE, _FEWEST_AT_SITE, _MOST_COMPARED = 0.3, 4, 300


def second_picks(particles: Particles) -> Ints:
    """The rows that repeat an earlier particle.

    Such pairs are within half the usual distance to the nearest neighbour, and within 30°. They
    are commoner than among pairs a little further apart, and their offsets have no one direction.
    """
    from scipy.special import bdtrc

    try:
        spacing = reach_of(((particles.points[rows], None) for rows, _ in by_image(particles)), 1)
    except PpaError:  # one particle to an image, which another kind may still neighbour
        return np.empty(0, np.int64)
    pairs = neighbours(particles, 2 * spacing)
    angles = pair_angles(pairs, particles.group, particles.rotations)
    offsets, further = own_offsets(pairs, particles.rotations), angles[pairs.distances >= spacing]
    found = np.zeros(len(angles), bool)
    share_axis = bool((angles[pairs.distances < spacing / 2] < 30).any()) and any(
        shared.is_general for shared in shared_axes(particles)
    )
    for share, angle in _LIMITS:
        is_close = pairs.distances < share * spacing
        twins = np.flatnonzero(is_close & (angles < angle))
        twins = twins[~_are_contacts(offsets[twins], particles.group.as_matrix())]
        usual = float(np.count_nonzero(further < angle) / max(len(further), 1))
        chance = max(usual, _parallel_at_random(angle, len(particles.group), share_axis))
        # Those that tighter limits found are no evidence for wider ones.
        new, close = np.count_nonzero(~found[twins]), np.count_nonzero(is_close & ~found)
        # Errors of position reach down to 0, and the contacts of real particles do not.
        inner = np.count_nonzero(pairs.distances[twins] < spacing / 4)
        if new and 8 * inner >= len(twins) and bdtrc(new - 1, close, chance) < _LEVEL:
            found[twins] = True
    return np.unique(np.maximum(pairs.first, pairs.second)[found])


def _parallel_at_random(angle: float, copies: int, share_axis: bool) -> float:
    """The chance of a relative angle below this. On a membrane only the turn is left to differ."""
    radians = np.radians(angle)
    return float(min(copies * (radians - (0 if share_axis else np.sin(radians))) / np.pi, 1))


def _are_contacts(offsets: Floats, group: Floats) -> Bools:
    """Whether many others lie where each offset does, as in a straight chain."""
    some = offsets[:: len(offsets) // _MOST_COMPARED + 1]
    squares = (offsets**2).sum(axis=1, keepdims=True)
    products = np.zeros((len(offsets), len(some)))
    for matrix in group:
        np.maximum(products, np.abs(offsets @ matrix @ some.T), out=products)
    alike = (squares + (some**2).sum(axis=1) - 2 * products < squares / 9).sum(axis=1)
    return np.asarray(alike >= max(_AT_ONE_SITE * len(some), _FEWEST_AT_SITE))

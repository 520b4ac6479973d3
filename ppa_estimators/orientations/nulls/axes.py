"""The axis of a particle that it shares with its neighbours, or that stands on a membrane."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ppa_core.ties import magnitude, widened
from ppa_core.types import Floats, Ints
from ppa_estimators.orientations.particles import Particles, Positions, by_image

Z = np.eye(3)[2]
_NEAREST, _FEWEST_IN_SHEET = 6, 20
# The mean squared cosine between an axis and random directions is 1/3. Across a sheet it is below
# the first of these, and within it above the second, which a filament is not.
_ACROSS, _WITHIN = 0.2, 0.15
_TOLERANCES = 0.5 ** np.arange(1, 11)  # in radians, from a wide scatter to exact geometry
_STARTS, _PAIRS_AT_START, _STEPS = 200, 3000, 8
_SAME_AXIS = np.cos(np.radians(15))
# Unrelated particles give a best score of about 3.
_CLEAR = 5
# The share of neighbours, beyond chance, from which an axis belongs to the whole specimen.
_MOST = 0.3
_FIXED = 0.7  # the length of the mean of some unit vectors


class SharedAxis(NamedTuple):
    """An `axis` that this `share` of neighbours fit within a `tolerance`, in radians.

    The `score` is their excess over chance, in standard deviations.
    """

    axis: Floats
    tolerance: float
    score: float
    share: float

    @property
    def is_clear(self) -> bool:
        return self.score > _CLEAR

    @property
    def is_general(self) -> bool:
        return self.is_clear and self.share > _MOST

    def agrees_with(self, axis: Floats) -> bool:
        return bool(abs(self.axis @ axis) > _SAME_AXIS)


def shared_axes(particles: Particles) -> list[SharedAxis]:
    """The axes that neighbours may share, the likeliest first. With symmetry that is z.

    There are two signs. On any smooth surface, and across a slab of ice, the sum of two normals is
    at right angles to the line between them. Along a filament or a flat membrane the axes are
    parallel. Either fit ignores the pairs that are far from it, such as those of two virions.
    """
    first, second, directions = _nearest(particles)
    once = np.unique(np.sort([first, second], axis=0), axis=1, return_index=True)[1]
    if not len(once):
        return []
    matrices = particles.rotations.as_matrix()
    own, theirs = matrices[first[once]], matrices[second[once]]
    sums = np.einsum("kji,kj->ki", own + theirs, directions[once])
    sums /= np.linalg.norm(sums, axis=1, keepdims=True).clip(1e-12)
    turns = own.transpose(0, 2, 1) @ theirs
    fixed = None if len(particles.group) == 1 else Z
    fits = [
        _fitted(sums[:, :, None] * sums[:, None], _chance_across, fixed),
        _fitted(2 * np.eye(3) - turns - turns.transpose(0, 2, 1), _chance_parallel, fixed),
    ]
    fits = [fit._replace(share=0) if _is_fixed(particles, fit.axis) else fit for fit in fits]
    best, other = sorted(fits, key=lambda fit: -fit.score)
    if not other.is_clear:
        return [best]
    if not best.agrees_with(other.axis):
        return [best, other]
    finest = min(best, other, key=lambda fit: fit.tolerance)
    return [finest._replace(share=max(best.share, other.share))]


def _is_fixed(particles: Particles, axis: Floats) -> bool:
    """Whether the `axis` points one way throughout each image, so that a shuffle keeps it."""
    sums = np.zeros((len(particles.images), 3))
    np.add.at(sums, particles.image_numbers, particles.rotations.apply(axis))
    return bool(np.linalg.norm(sums, axis=1).sum() > _FIXED * particles.n)


def _chance_across(tolerance: float) -> float:
    """The mean weight of a residual that is a cosine, and so uniform from -1 to 1."""
    return float(tolerance * np.sqrt(np.pi / 2))


def _chance_parallel(tolerance: float) -> float:
    """The mean weight of a residual that is a chord, whose square is uniform from 0 to 4."""
    return tolerance**2 / 2


def _fitted(forms: Floats, chance: Callable[[float], float], fixed: Floats | None) -> SharedAxis:
    """The axis a, and the tolerance, with the clearest excess of small residuals aᵀ form a.

    A spin about an axis that is off by a degree tilts the particles, so those that stand exactly
    upright would be told from it. So the tolerance shrinks for as long as the excess grows.
    """
    flat = forms.reshape(-1, 9)

    def weights(squares: Floats, tolerance: float) -> Floats:
        return np.asarray(np.exp(-0.5 * squares.clip(0, 50 * tolerance**2) / tolerance**2))

    def fit(axis: Floats, tolerance: float) -> SharedAxis:
        for _ in range(_STEPS if fixed is None else 0):
            moment = weights(flat @ np.outer(axis, axis).ravel(), tolerance) @ flat
            axis = np.linalg.eigh(moment.reshape(3, 3))[1][:, 0]
        share = weights(flat @ np.outer(axis, axis).ravel(), tolerance).mean() - chance(tolerance)
        variance = chance(tolerance / np.sqrt(2)) - chance(tolerance) ** 2
        # Any axis fits a pair or two exactly, which the second term allows for.
        score = share * len(flat) / np.sqrt(len(flat) * variance + 2)
        return SharedAxis(signed(axis), float(tolerance), float(score), float(share))

    if (start := fixed) is None:
        starts = spread_directions(2 * _STARTS)[:_STARTS]
        some = flat[:: len(flat) // _PAIRS_AT_START + 1]
        squares = some @ (starts[:, :, None] * starts[:, None]).reshape(-1, 9).T
        start = starts[weights(squares, _TOLERANCES[1]).sum(axis=0).argmax()]
    fits = [fit(start, _TOLERANCES[0]), fit(start, _TOLERANCES[1])]
    for tolerance in _TOLERANCES[2:]:
        fits.append(fit(fits[-1].axis, tolerance))
    best = max(fits, key=lambda each: each.score)
    return best._replace(share=max(each.share for each in fits))


def along_normals(particles: Particles) -> Floats:
    """The axis of the particle that lies along the normals most closely, in any of its copies."""
    normals = particles.rotations.apply(particles.normals, inverse=True)
    if len(particles.group) > 1:
        normals = _gathered(normals, particles.group.as_matrix())
    axis = np.linalg.eigh(normals.T @ normals)[1][:, -1]
    lean = normals.mean(axis=0) @ axis
    axis = signed(axis) if abs(lean) < 1e-9 else axis * np.sign(lean)
    return _sharpened(particles, axis, float(np.mean(1 - (normals @ axis) ** 2)))


def _gathered(normals: Floats, group: Floats) -> Floats:
    """The copy of each normal that lies nearest to the direction which most are close to."""
    copies = np.einsum("gij,kj->kgi", group, normals)
    starts = np.vstack([Z, normals[:: len(normals) // _STARTS + 1]])
    some = copies[:: len(normals) // _STARTS + 1]
    start = starts[np.abs(some @ starts.T).max(axis=1).sum(axis=0).argmax()]
    return np.asarray(copies[np.arange(len(copies)), np.abs(copies @ start).argmax(axis=1)])


def across_sheet(particles: Particles) -> Floats | None:
    """The axis of the particle that its nearest neighbours avoid, if they lie in a plane."""
    first, _, directions = _nearest(particles)
    if len(first) < _FEWEST_IN_SHEET * _NEAREST:
        return None
    own = np.einsum("kji,kj->ki", particles.rotations.as_matrix()[first], directions)
    group, moment = particles.group.as_matrix(), own.T @ own / len(own)
    spread, axes = np.linalg.eigh((group @ moment @ group.transpose(0, 2, 1)).mean(axis=0))
    if not (spread[0] < _ACROSS and spread[1] > max(_WITHIN, 1.5 * spread[0])):
        return None
    return _sharpened(particles, signed(axes[:, 0]), np.inf)


def across_others(particles: Particles, other: Positions) -> Floats | None:
    """The axis of the particle that is the normal of a sheet of the `other` kind, if any is."""
    from scipy.spatial import KDTree

    parts = []
    for rows, points in by_image(particles, other):
        tree = KDTree(points)
        found = tree.query(particles.points[rows], range(1, min(2 * _NEAREST, tree.n) + 1))[1]
        offsets = tree.data[found] - particles.points[rows, None]
        parts.append((offsets @ particles.rotations[rows].as_matrix()).reshape(-1, 3))
    if len(own := np.vstack(parts)) < _FEWEST_IN_SHEET:
        return None
    lengths = np.linalg.norm(own, axis=1)
    own = own[lengths <= np.quantile(lengths, 0.75)]  # the furthest may be on another membrane
    copies = (own @ particles.group.as_matrix()).reshape(-1, 3)
    spread, axes = np.linalg.eigh(np.cov(copies.T))
    return signed(axes[:, 0]) if spread[0] < spread[1] / 2 else None


def _sharpened(particles: Particles, axis: Floats, variance: float) -> Floats:
    """The neighbours' estimate of an `axis`, if they fit it with less than this `variance`."""
    if len(particles.group) == 1:
        for shared in shared_axes(particles):
            if shared.is_clear and shared.agrees_with(axis) and 2 * shared.tolerance**2 < variance:
                return np.asarray(shared.axis * np.sign(shared.axis @ axis))
    return axis


def _nearest(particles: Particles) -> tuple[Ints, Ints, Floats]:
    """Particles, each of their nearest neighbours, and the direction to that in the tomogram."""
    from scipy.spatial import KDTree

    parts = [np.empty((2, 0), np.int64)]
    for rows, _ in by_image(particles):
        points, nearest = particles.points[rows], min(_NEAREST, len(rows) - 1)
        # Twice as many are fetched, so that those that tie with the last can count too.
        distances, found = KDTree(points).query(points, min(2 * nearest + 1, len(rows)))
        near = (distances > 0) & (distances <= widened(distances[:, [nearest]], magnitude(points)))
        parts.append(rows[np.array([np.nonzero(near)[0], found[near]])])
    first, second = np.hstack(parts)
    offsets = particles.points[second] - particles.points[first]
    return first, second, offsets / np.linalg.norm(offsets, axis=1, keepdims=True)


def spread_directions(n: int) -> Floats:
    """Unit vectors on a Fibonacci spiral, from z down to -z."""
    z, azimuth = 1 - (2 * np.arange(n) + 1) / n, np.arange(n) * np.pi * (3 - np.sqrt(5))
    ring = np.sqrt(1 - z**2)
    return np.column_stack([ring * np.cos(azimuth), ring * np.sin(azimuth), z])


def signed(axis: Floats) -> Floats:
    """The `axis` or its opposite, whichever has its largest component positive."""
    return np.asarray(axis * np.sign(axis[np.abs(axis).argmax()]) + 0.0)

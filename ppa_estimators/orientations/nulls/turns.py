"""How far each particle is turned about its axis, and which particles may exchange their turns.

With e1 and e2 across the axis, a particle's compass is the complex vector c = R (e1 + i e2). Its
turn from a direction d of the tomogram is the argument of c · d.
"""

from __future__ import annotations

from functools import cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ppa_core.types import Floats, Ints
from ppa_core.windows.regions import members
from ppa_estimators.orientations.nulls.axes import spread_directions
from ppa_estimators.orientations.nulls.tubes import Tubes

if TYPE_CHECKING:
    from scipy.spatial.transform import Rotation

Complexes = NDArray[np.complexfloating[Any, Any]]

_BAND = 20  # in degrees, of the inclination of an axis to the beam
_STARTS, _SEARCHES, _MOST_FITTED = 100, 30, 500
_FEWEST_IN_PATCH, _MOST_SPLITS, _AT_POLES = 10, 6, 0.1
_FEWEST_IN_PIECE = 40  # long enough to show patches of like turns, and too short to bend back
# Mean squares. Angles in whole degrees leave less than the first, and no alignment is as exact.
_EXACT, _VARIED, _TURNING = 5e-5, 1e-4, 0.2
_FEWEST_EXACT, _FEWEST_FITTED = 10, 15  # nine entries and a constant fit any nine matrices
_ROUNDED, _NEARLY_ALL = 0.01, 0.8


def turns_from_beam(
    rotations: Rotation, axis: Floats, order: int, images: Ints
) -> tuple[Floats, Ints]:
    """Each turn from the beam, and a number for its image and its band of inclination.

    The particle has `order` like sides about the `axis`. Where that lies along the beam, the turns
    count from y instead, if they agree more in that.
    """
    inclinations = np.degrees(np.arccos(rotations.apply(axis)[:, 2].clip(-1, 1))).round(5)
    bands = np.minimum(inclinations // _BAND, last := 180 // _BAND - 1).astype(np.int64)
    groups, compasses = bands + (last + 1) * images, _compasses(rotations, axis)
    seen = compasses[:, 2].copy()
    caps = np.flatnonzero((bands == 0) | (bands == last))
    sets = [caps[groups[caps] == group] for group in np.unique(groups[caps])]
    by_y, by_beam = sum((_agreement(compasses[rows, 1:], order) for rows in sets), np.zeros(2))
    if by_y >= by_beam or np.abs(seen[caps]).min() < 1e-6:
        seen[caps] = compasses[caps, 1]
    return np.asarray(np.angle(seen), dtype=np.float64), groups


def turns_from_shared_direction(
    rotations: Rotation, axis: Floats, order: int, images: Ints
) -> tuple[Floats, Ints]:
    """Each turn from the direction that its image agrees on most, and a number for its patch.

    A patch holds the particles of one image whose axes point the same way. So a second preference,
    such as one for the beam, is kept as well. A small image takes the direction of all of them.
    """
    compasses, axes = _compasses(rotations, axis), rotations.apply(axis)
    turns, patches = np.empty(len(images)), np.empty(len(images), np.int64)
    of_all = cache(partial(_best_direction, compasses, order))
    for image, rows in enumerate(members(images, images.max() + 1)):
        is_small = len(rows) < 2 * _FEWEST_IN_PATCH
        direction = of_all() if is_small else _best_direction(compasses[rows], order)
        turns[rows] = np.angle(seen := compasses[rows] @ direction)
        patches[rows] = _patches(axes[rows], _MOST_SPLITS) + image * 2**_MOST_SPLITS
        # Where an axis lies along the direction, a small tilt is a large turn. Those stay as is.
        unclear = rows[np.argsort(np.abs(seen), kind="stable")[: int(_AT_POLES * len(rows))]]
        patches[unclear] = (images.max() + 1) * 2**_MOST_SPLITS + unclear
    return turns, patches


def turns_from_tubes(
    tubes: Tubes, rotations: Rotation, axis: Floats, order: int, images: Ints
) -> tuple[Floats, Ints]:
    """Each turn from the particle's own tube, and a number for its piece of that.

    The particles on no tube are taken as by `turns_from_shared_direction`.
    """
    compasses = _compasses(rotations, axis)
    turns, pieces = np.empty(len(images)), np.empty(len(images), np.int64)
    for tube, rows in enumerate(members(tubes.numbers, tubes.numbers.max() + 1)):
        splits = min(max(len(rows) // _FEWEST_IN_PIECE, 1).bit_length() - 1, _MOST_SPLITS)
        for k, part in enumerate(members(_patches(tubes.middles[rows], splits), 2**splits)):
            own = tubes.directions[piece := rows[part]]
            signs = np.sign(own @ np.linalg.eigh(own.T @ own)[1][:, -1])
            turns[piece] = np.angle(signs * np.vecdot(own, compasses[piece]))
            pieces[piece] = -1 - k - tube * 2**_MOST_SPLITS
    if (free := tubes.numbers < 0).any():
        found = turns_from_shared_direction(rotations[free], axis, order, images[free])
        turns[free], pieces[free] = found
    return turns, pieces


def are_computed(rotations: Rotation, axis: Floats, images: Ints) -> bool:
    """Whether the turns follow from the particles' `axis` by a rule, and so were never measured.

    Pickers that know only a normal set a second axis at a fixed angle to some direction, or take
    the shortest rotation to that normal. That direction may be another in each image.
    """
    matrices = rotations.as_matrix()
    parts = [matrices[rows] for rows in members(images, images.max() + 1)] if images.any() else []
    return _follow_tomogram(matrices, axis) or any(
        _obey_relation(each, axis) for each in (matrices, *parts)
    )


def _obey_relation(matrices: Floats, axis: Floats) -> bool:
    """Whether one sum of the entries is the same in all matrices, and a turn would change it.

    One that no turn changes only says that the axes lie in a plane, as on a tube.
    """
    entries = matrices.reshape(-1, 9)
    if len(np.unique(entries.round(3), axis=0)) < _FEWEST_FITTED:
        return False
    variances, weights = np.linalg.eigh(np.cov(entries.T))
    exact = weights[:, variances < min(_EXACT, (matrices @ axis).var(axis=0).sum() / 100)]
    slopes = np.cross(matrices, axis).reshape(-1, 9) @ exact
    return bool(np.linalg.eigvalsh(slopes.T @ slopes / len(slopes)).max(initial=0) > _TURNING)


def _follow_tomogram(matrices: Floats, axis: Floats) -> bool:
    """Whether nearly all have a side at right angles to x, y or z, if not all to the same.

    Many pickers take another of those where the normal comes close to the first.
    """
    axes = matrices[..., along := np.abs(axis).argmax()]
    if len(axes) < _FEWEST_EXACT or np.linalg.eigvalsh(axes.T @ axes / len(axes))[1] < _VARIED:
        return False
    sides = np.sort(np.abs(np.delete(matrices, along, axis=2)), axis=2)
    is_square = (sides[..., 0] < _ROUNDED) & (sides[..., 1] > 0.1)
    return bool(is_square.any(axis=1).mean() >= _NEARLY_ALL)


def _compasses(rotations: Rotation, axis: Floats) -> Complexes:
    return np.asarray(rotations.as_matrix() @ _across(axis))


def _across(axes: Floats) -> Complexes:
    first = np.cross(axes, np.eye(3)[np.abs(axes).argmin(axis=-1)])
    first /= np.linalg.norm(first, axis=-1, keepdims=True)
    return np.asarray(first + 1j * np.cross(axes, first))


def _agreement(seen: Complexes, order: int) -> Floats:
    """Rayleigh's statistic of the arguments in each column, as directions plus that as lines."""
    phases = (seen / np.abs(seen).clip(1e-12)) ** order
    return np.asarray(
        (abs(phases.sum(axis=0)) ** 2 + abs((phases**2).sum(axis=0)) ** 2) / len(seen)
    )


def _best_direction(compasses: Complexes, order: int) -> Complexes:
    """The d from which the turns agree most, by a grid and then a pattern search.

    It may be complex. That also covers a direction which is carried over a sphere from one pole.
    """
    compasses = compasses[:: len(compasses) // _MOST_FITTED + 1]
    grid = spread_directions(2 * _STARTS)
    tried = np.vstack([grid[:_STARTS], _across(grid[::2]), compasses.mean(axis=0).conj()])
    moves, step = np.vstack([np.zeros(3), *(np.eye(3) * k for k in (1, -1, 1j, -1j))]), 0.2
    best = tried[_agreement(compasses @ tried.T, order).argmax()]
    for _ in range(_SEARCHES):
        tried = best / max(np.linalg.norm(best), 1e-12) + step * moves
        best = tried[move := _agreement(compasses @ tried.T, order).argmax()]
        if move == 0:
            step /= 2
    return np.asarray(best)


def _patches(axes: Floats, splits: int) -> Ints:
    """Numbers below 2 ** `splits`, from halving the `axes` across their widest spread."""
    numbers = np.zeros(len(axes), np.int64)
    if splits and len(axes) >= 2 * _FEWEST_IN_PATCH:
        widest = np.linalg.eigh(np.cov(axes.T))[1][:, -1]
        for k, half in enumerate(np.array_split(np.argsort(axes @ widest, kind="stable"), 2)):
            numbers[half] = 2 * _patches(axes[half], splits - 1) + k
    return numbers

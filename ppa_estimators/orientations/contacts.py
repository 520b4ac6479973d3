"""The commonest contact: close pairs that agree both in their offset and in their turn.

A few polysomes stand out far more in the two together than in either alone.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ppa_core.types import Floats
from ppa_estimators.orientations.particles import Neighbours

if TYPE_CHECKING:
    from scipy.spatial.transform import Rotation

_CLOSEST = 250
# Two pairs count as alike by a Gaussian of these widths: in the direction and the logarithm of
# their offsets, and in their turns, in radians.
_OFFSET_WIDTH, _TURN_WIDTH = 0.25, 0.45
_SHIFTS = 5


@dataclass(frozen=True)
class Contact:
    """An offset and a relative rotation that many close pairs of particles share.

    Attributes
    ----------
    offset
        The position of the neighbour in the particle's frame.
    turn
        The rotation of the neighbour relative to the particle, as a rotation vector in degrees.
    p_value
        The p-value, adjusted for all the contacts that were searched.
    """

    offset: tuple[float, float, float]
    turn: tuple[float, float, float]
    p_value: float

    def sites(self) -> tuple[Floats, Floats]:
        """The point halfway between the two, in the frame of the first and then of the second."""
        from scipy.spatial.transform import Rotation

        half = np.array(self.offset) / 2
        return half, Rotation.from_rotvec(self.turn, degrees=True).apply(-half, inverse=True)


class Contacts:
    """The closest of these `pairs`, each seen from both of its ends."""

    def __init__(self, pairs: Neighbours) -> None:
        apart = np.flatnonzero(pairs.distances > 0)
        # Rounded, so that the unit does not decide between pairs at one distance.
        logs = np.log(pairs.distances[apart] / pairs.distances.max()).round(9)
        order = np.lexsort((pairs.second[apart], pairs.first[apart], logs))[:_CLOSEST]
        first, second, offsets, distances = (each[apart[order]] for each in pairs)
        self._first, self._second = np.append(first, second), np.append(second, first)
        self._distances = np.tile(distances, 2)
        self._directions = np.vstack([offsets, -offsets]) / self._distances[:, None]
        self._logs = np.log(self._distances) / _OFFSET_WIDTH
        self._unlike = 0.5 * (self._logs[: len(order), None] - self._logs) ** 2
        self._unlike[np.tile(np.eye(len(order), dtype=bool), 2)] = np.inf

    def most_alike(self, rotations: Rotation) -> float:
        """The largest number of other pairs that are like any one."""
        return round(float(self._likeness(self._poses(rotations)).sum(axis=1).max(initial=0)), 6)

    def commonest(self, rotations: Rotation, p_value: float) -> Contact:
        """The mean of the pairs that are most alike, by mean shift."""
        from scipy.spatial.transform import Rotation

        poses = self._poses(rotations)
        places = np.column_stack([poses, self._logs])
        peak = places[self._likeness(poses).sum(axis=1).argmax()]
        for _ in range(_SHIFTS):
            weights = np.exp(-0.5 * ((places - peak) ** 2).sum(axis=1))
            peak = weights @ places / weights.sum()
        x, y, z = peak[:3] / np.linalg.norm(peak[:3]) * np.exp(peak[-1] * _OFFSET_WIDTH)
        turn = (rotations[self._first].inv() * rotations[self._second]).mean(weights)
        a, b, c = Rotation.as_rotvec(turn, degrees=True).tolist()
        return Contact((float(x), float(y), float(z)), (a, b, c), p_value)

    def _poses(self, rotations: Rotation) -> Floats:
        """Vectors of one length, whose distances are in the widths above."""
        back = rotations[self._first].as_matrix().transpose(0, 2, 1)
        directions = np.einsum("kij,kj->ki", back, self._directions)
        turns = (back @ rotations[self._second].as_matrix()).reshape(-1, 9)
        return np.hstack([directions / _OFFSET_WIDTH, turns / (np.sqrt(2) * _TURN_WIDTH)])

    def _likeness(self, poses: Floats) -> Floats:
        squared_length = 1 / _OFFSET_WIDTH**2 + 1.5 / _TURN_WIDTH**2
        products = poses[: len(self._unlike)] @ poses.T
        return np.asarray(np.exp((products - squared_length - self._unlike).clip(-40)))

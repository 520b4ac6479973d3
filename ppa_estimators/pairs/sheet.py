"""The endless flat sheet, to which the edge correction completes a membrane."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ppa_core import Window
from ppa_core.types import Floats
from ppa_estimators.shells import Shells

_SURELY_THICKER = 1.25  # than the first estimate, which the rim and rough faces make too low


@dataclass(frozen=True)
class FlatSheet:
    """The space between two planes that are this `thickness` apart.

    A membrane has neighbours to make up for beyond its rim, and none beyond its two faces. To
    weigh a pair by 2πd over the mean area of a sphere would also count those, and so would
    overstate clusters that are no wider than the membrane is thick.
    """

    thickness: float

    @classmethod
    def like(cls, window: Window, shares: Callable[[Floats], Floats]) -> FlatSheet:
        """The sheet as thick as a `window`, which holds these mean `shares` of a sphere.

        The surface alone cannot tell, since a staircase of voxels has up to √3 times too much.
        """
        near = 2 * window.volume / window.surface
        rough = near / (2 * (1 - shares(np.array([near]))[0]))
        # Beyond the thickness, 2d times the share is the thickness, less a loss to the rim that
        # grows with d. A gain comes from another sheet.
        beyond = _SURELY_THICKER * rough * np.array([1, 2])
        first, second = 2 * beyond * shares(beyond)
        return cls(float(first + max(first - second, 0)))

    def mean_overlap_share(self, distance: Floats) -> Floats:
        """The mean share of a sphere inside: 1 - d / 2t up to the thickness t, and then t / 2d."""
        ratio = distance / self.thickness
        return np.where(ratio < 1, 1 - ratio / 2, 0.5 / ratio.clip(1))

    def volumes(self, shells: Shells) -> Floats:
        """The mean volume of each shell inside."""
        return self._ball_volumes(shells.outer) - self._ball_volumes(shells.inner.clip(0))

    def _ball_volumes(self, r: Floats) -> Floats:
        t = self.thickness
        near = r.clip(max=t)
        return np.asarray(np.pi * (near**3 * (4 / 3 - near / (2 * t)) + t * (r**2 - near**2)))

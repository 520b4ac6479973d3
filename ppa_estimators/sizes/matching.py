"""The scale from the shape of H around its peak, for a kernel whose peak alone does not fix it.

With two scales in a kernel, H has two peaks or a flat top at some crowdings. There the highest
point moves far while its height over its position stays put, or returns to an earlier value. One
reading then belongs to several scales, but the curves of those scales differ away from the peak.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ppa_core.types import Floats
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_estimators.sizes.readings import STEP, vertex

if TYPE_CHECKING:
    from ppa_theory import ClusterModel

_BELOW, _ABOVE = 120, 28
#: Where H is compared, in units of the radius of its peak: from a twentieth of it to twice it.
MATCHED_RADII = np.exp(STEP * np.arange(-_BELOW, _ABOVE + 1))
# The bootstrap takes the errors at the estimate for those at the truth. That holds while log p is
# nearly straight in log(height / radius): its slope may change by this much within a factor of 2.
_MOST_BEND = 0.25
# Noise can put the peak of the data this factor beyond all those of the theory.
_MARGIN = 4


def is_ambiguous(peaks: Floats) -> bool:
    """Whether the logarithms of height / radius and of p, in two rows, jump, fold or bend."""
    keys, steps = peaks[0], np.diff(peaks[0])
    if not (len(steps) and (steps > 0).all()):
        return bool(len(steps))
    slopes = np.diff(peaks[1]) / steps
    near = np.abs(np.subtract.outer(keys[1:], keys[1:])) < math.log(2)
    return bool((np.abs(np.subtract.outer(slopes, slopes))[near] > _MOST_BEND).any())


@dataclass(frozen=True)
class Template:
    """The share `within` each of the log-spaced radii `r` of the pairs of a cluster of scale 1."""

    dim: int
    r: Floats
    within: Floats

    @classmethod
    def of(cls, model: ClusterModel, p: Floats) -> Template:
        """That of a `model` whose peak takes the positions `p`."""
        start = math.log(p.min() / _MARGIN * MATCHED_RADII[0])
        r = np.exp(np.arange(start, math.log(p.max() * _MARGIN * MATCHED_RADII[-1]), STEP))
        return cls(model.dim, r, model.k_excess(r, scale=1, kappa=1))

    def match(self, excess: Floats) -> tuple[float, float] | None:
        """p and the crowding of the nearest H of those that pass through the observed peak.

        `excess` is K less the ball at `MATCHED_RADII`, with the radius of the peak as the unit of
        length. It is NaN beyond the data's radii. The distance is least squares, evenly in log r.
        """
        seen, at_peak = np.isfinite(excess), excess[_BELOW]
        if not at_peak > 0:
            return None
        ball = UNIT_BALL_VOLUME[self.dim] * MATCHED_RADII[seen] ** self.dim
        shapes = sliding_window_view(self.within, len(MATCHED_RADII))  # a row for each p
        curves = np.vstack([excess, at_peak * shapes / shapes[:, [_BELOW]]])[:, seen]
        l_values = np.maximum(ball + curves, 0) ** (1 / self.dim)
        misfit = ((l_values[1:] - l_values[0]) ** 2).sum(axis=1)
        if not 0 < (best := int(misfit.argmin())) < len(misfit) - 1:
            return None
        p = self.r[best + _BELOW] * math.exp(STEP * vertex(*-misfit[best - 1 : best + 2])[0])
        return float(p), float(np.interp(p, self.r, self.within) / (at_peak * p**self.dim))

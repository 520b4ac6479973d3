"""The dimension of a specimen at each scale: 2 in a membrane, 1 in a filament, or in between.

If the density does not change along some axis, the divergence theorem gives N(r) = r N'(r) c(r) for
the pairs N within r, where c is the mean cos² of the angle between that axis and the pairs at r.
So N grows as r^D with D = 1 / c, whatever the density does across the axis. That is read from the
directions of the pairs alone, which leaves their distances to be tested.
"""

from dataclasses import dataclass

import numpy as np

from ppa_core.types import Floats
from ppa_estimators.close_pairs import _kernels
from ppa_estimators.close_pairs.bends import lack_in_bends
from ppa_estimators.close_pairs.walls import Walls

_MOST_CENTERS, _MOST_POINTS, _MOST_PAIRS = 1000, 100_000, 3e7
# The standard errors that are needed to find the specimen thinner or thicker than expected.
_THINNER, _THICKER = 2.5, 2.0
# The standard errors by which each kind of axis must beat the PLENTY axis to be chosen.
_DOUBTS = 0.5, 0.0, 2.5
_SPREAD = 0.35  # that of cos² for a direction at random
# Errors in the estimated axes make a specimen look a little thicker. This table corrects that.
_SPARED = [0, 0.2, 0.7, 0.85], [0, 0.27, 0.75, 1]
# A nearby cluster also aligns the pairs, but on one side only. An alignment therefore counts for at
# most _TIMES_TWO_SIDED times its two-sided part.
_ONE_SIDED, _TIMES_TWO_SIDED = 0.6, 2.5
# A curved membrane is still thin at scales up to this many times the largest that shows it.
_HIDDEN = 3.5
_MIDDLE = 0.75  # the typical distance in a ring, over its outer radius


@dataclass(frozen=True)
class Dimensions:
    """The least dimension, of `most`, that the specimen may have at each of the falling `radii`."""

    radii: Floats
    most: int
    values: Floats
    walls: Walls

    @classmethod
    def of(
        cls, points: Floats, reach: float, most: int, walls: Walls, *, bends: bool = True
    ) -> "Dimensions":
        """Measure the dimensions of shuffled `points`, which lie within these `walls`.

        Tight `bends` can be distinguished from small clusters only if `reach` is the specimen's.
        """
        found = _settled(_measured(points, reach, most))
        whole, part = np.divmod(found, 1)
        lacks = whole + np.interp(part, *_SPARED)
        radii = _MIDDLE * reach * 0.5 ** (np.arange(len(found)) / 2)
        ratios = radii[:, None] / radii
        # An edge takes from the dimension in proportion to the scale, also where that is too little
        # to be seen. And what is clearly thin still is where it bends.
        bent = np.interp(found, [0.4, 0.8], [0, 1]) * np.minimum(_HIDDEN / ratios, 1) ** 2
        carried = np.where(ratios >= 1, lacks * np.where(ratios > 1, bent, 1), found * ratios)
        lack = carried.max(axis=1)
        if bends:
            lack = np.maximum(lack, lack_in_bends(points[:_MOST_POINTS], radii, most))
        return cls(radii, most, (most - lack).clip(1), walls)

    def between(self, inner: Floats, outer: Floats) -> Floats:
        """The mean dimension over each range of distances, or the walls' if that is less."""
        scales = np.linspace(np.log(inner), np.log(outer), 5)
        own = np.interp(-scales, -np.log(self.radii), self.values).mean(axis=0)
        return np.asarray(np.minimum(own, self.walls.between(inner, outer)))


def _measured(points: Floats, reach: float, most: int) -> Floats:
    """The dimensions that each ring lacks by its best kind of axis, between two bounds."""
    padded = np.zeros((min(len(points), _MOST_POINTS), 3))
    padded[:, : points.shape[1]] = points[: len(padded)]
    centers = min(len(points), _MOST_CENTERS, int(_MOST_PAIRS / len(padded)))
    sums, lopsided, counts = _kernels.alignments(padded, centers, reach)
    total = counts.sum(axis=1).clip(1e-9)
    means = sums.sum(axis=1) / total
    # The pairs of one point share its axis, and each pair may be seen from both of its ends.
    scatter = ((sums - means[:, None] * counts) ** 2).sum(axis=1)
    errors = np.sqrt(2 * np.maximum(scatter, _SPREAD**2 * total)) / total

    two_sided = means - 1 / most - _ONE_SIDED * lopsided.sum(axis=1) / total
    means = np.minimum(means, 1 / most + _TIMES_TWO_SIDED * two_sided)
    scores = means.clip(1 / most) - np.array(_DOUBTS)[:, None] * errors
    best = scores.argmax(axis=0), np.arange(means.shape[1])
    bounds = means[best][:, None] + np.outer(errors[best], [-_THINNER, 0, _THICKER])
    return np.asarray(most - 1 / bounds.clip(1 / most))


def _settled(measured: Floats) -> Floats:
    """The dimensions that each ring lacks. Small rings hold few pairs, and follow the larger ones.

    Once the scale is well below a thickness, the lack is expected to go on falling with the scale.
    """
    lacks = [measured[0, 1]]
    for lower, lack, upper in measured[1:].tolist():
        whole, part = divmod(expected := lacks[-1], 1)
        if part < 0.75 and expected < 0.8 * max(lacks):
            expected = whole + part / 2**0.5
        lacks.append(lack if lower > expected + 1e-9 else min(expected, upper))
    return np.array(lacks)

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

_MOST_CENTERS, _MOST_POINTS, _MOST_PAIRS = 1000, 100_000, 3e7
# In standard errors: what it takes to find the specimen thinner than expected, or less thin.
_THINNER, _THICKER = 2.5, 2.0
_SPREAD = 0.35  # that of cos² for a direction at random
# Each axis is estimated, which makes a specimen look less thin than it is.
_SPARE = 1.2
# A bend hides a membrane from scales up to this many times the last one that shows it.
_HIDDEN = 3.5
_MIDDLE = 0.75  # the typical distance in a ring, over its outer radius


@dataclass(frozen=True)
class Dimensions:
    """The least dimension `values` that the specimen may have at these falling `radii`, of `most`."""

    radii: Floats
    most: int
    values: Floats

    @classmethod
    def of(cls, points: Floats, reach: float, most: int) -> "Dimensions":
        """Those of shuffled `points`, which lie in a space of at `most` so many dimensions."""
        padded = np.zeros((min(len(points), _MOST_POINTS), 3))
        padded[:, : points.shape[1]] = points[: len(padded)]
        centers = min(len(points), _MOST_CENTERS, int(_MOST_PAIRS / len(padded)))
        sums, counts = _kernels.alignments(padded, centers, reach)
        total = counts.sum(axis=0).clip(1e-9)
        means = sums.sum(axis=0) / total
        # The pairs of one point share its axis, and each pair may be seen from both of its ends.
        scatter = np.maximum(((sums - means * counts) ** 2).sum(axis=0), _SPREAD**2 * total)
        errors = np.sqrt(2 * scatter) / total

        lacks = np.array(_settled(means.tolist(), errors.tolist(), most))
        lacks = np.maximum(np.minimum(_SPARE * lacks, np.ceil(lacks - 0.2)), lacks)
        radii = _MIDDLE * reach * 0.5 ** (np.arange(len(means)) / 2)
        ratios = radii[:, None] / radii
        # An edge takes from the dimension in proportion to the scale, also where that is too little
        # to be seen. And what is clearly thin still is where it bends.
        bent = np.interp(lacks, [0.4, 0.8], [0, 1]) * np.minimum(_HIDDEN / ratios, 1) ** 2
        carried = lacks * np.where(ratios > 1, bent, ratios)
        return cls(radii, most, (most - carried.max(axis=1)).clip(1))

    def between(self, inner: Floats, outer: Floats) -> Floats:
        """The mean dimension over each range of distances."""
        scales = np.linspace(np.log(inner), np.log(outer), 5)
        return np.asarray(np.interp(-scales, -np.log(self.radii), self.values).mean(axis=0))


def _settled(means: list[float], errors: list[float], most: int) -> list[float]:
    """The dimensions that each ring lacks. Small rings hold few pairs, and follow the larger ones.

    Once the scale is well below a thickness, the lack is expected to go on falling with the scale.
    """

    def lack(mean: float) -> float:
        return most - 1 / max(mean, 1 / most)

    lacks = [lack(means[0])]
    for mean, error in zip(means[1:], errors[1:], strict=True):
        whole, part = divmod(expected := lacks[-1], 1)
        if part < 0.75 and expected < 0.8 * max(lacks):
            expected = whole + part / 2**0.5
        is_thinner = lack(mean - _THINNER * error) > expected
        lacks.append(lack(mean) if is_thinner else min(expected, lack(mean + _THICKER * error)))
    return lacks

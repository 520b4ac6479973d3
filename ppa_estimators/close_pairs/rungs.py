"""Comparisons of the pairs within a radius with the pairs in a wider ball.

One such comparison is called a rung, and the series of them for one region is a ladder.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ppa_core.types import Floats

#: The wider ball holds this many times the volume, and each rung has half that of the one above.
WIDER = 8
MOST_RUNGS = 72
#: The fraction of the level that is used for an excess. A lack needs less, as it is rarely faint.
ON_EXCESS = 0.8
#: A p-value of 0 would claim certainty.
LEAST_P = float(np.finfo(float).tiny)
_FEWEST_PAIRS = 4
# Neighbouring rungs share half of their pairs, and chance rarely exceeds the margin of a rung with
# many pairs. After the first _FULL rungs, each therefore counts as a third of a test.
_FULL, _FURTHER = 6, 1 / 3
# Isolated clusters stand out at any radius between their size and their spacing.
_NEARLY_BEST = 0.8


@dataclass(frozen=True, eq=False)
class Rungs:
    """Of `total` pairs in the wider ball, `near` are within `radius`. Chance allows `expected`.

    `volume` is that of the near ball without any excluded core, as a power of length. Rungs of
    about the same volume are added over regions and images. Rungs that leave out a dense body have
    a `sparse` of 1, and are added only to each other.
    """

    volume: Floats
    radius: Floats
    near: Floats
    total: Floats
    expected: Floats
    sparse: Floats

    @classmethod
    def of(cls, *columns: Floats) -> Rungs:
        """Those of all the points of a region, from the first five columns."""
        volume, radius, near, total, expected = columns
        return cls(volume, radius, near, total, expected, np.zeros_like(volume))

    @classmethod
    def pooled(cls, parts: Sequence[Rungs]) -> Rungs:
        """One ladder from any number, from the smallest radius up."""
        rows = np.hstack([np.empty((6, 0)), *(list(vars(each).values()) for each in parts)])
        volume, radius, near, total, expected, sparse = rows[:, rows[3] > 0]
        steps = np.rint(np.log2(volume / volume.max(initial=0)))
        keys = np.column_stack([sparse, steps])
        kinds, place = np.unique(keys, axis=0, return_inverse=True)
        terms = total * np.log(volume), total * np.log(radius), near, total, expected
        sums = np.array([np.bincount(place, each) for each in terms], dtype=float)
        volume, radius = np.exp(sums[:2] / sums[3])
        return cls(volume, radius, sums[2], sums[3], sums[4], kinds[:, 0])

    @property
    def tested(self) -> Rungs:
        """The rungs that have enough pairs."""
        return Rungs(*(each[self.total >= _FEWEST_PAIRS] for each in vars(self).values()))

    def p_above(self) -> Floats:
        """The chance of so many near pairs on each rung, adjusted for the number of rungs."""
        return self._adjusted(special.bdtrc, self.near - 1)

    def p_below(self) -> Floats:
        """Likewise, of so few."""
        return self._adjusted(special.bdtr, self.near)

    def evidence(self) -> Floats:
        """The binomial log-likelihood ratio, which is negative for too few pairs."""
        rest = special.rel_entr(self.total - self.near, self.total - self.expected)
        ratio = special.rel_entr(self.near, self.expected) + rest
        return np.asarray(np.sign(self.near - self.expected) * ratio)

    def clearest(self, evidence: Floats) -> float:
        """The least radius at which the `evidence` is nearly at its best, if there is any."""
        if not evidence.size:
            return math.nan
        best = evidence.max()
        return float(self.radius[evidence >= min(_NEARLY_BEST * best, best)].min())

    def _adjusted(self, tail: Callable[..., Floats], count: Floats) -> Floats:
        chance = tail(count, self.total.astype(np.int64), self.expected / self.total)
        rungs = len(self.total)
        return np.minimum(min(rungs, _FULL + (rungs - _FULL) * _FURTHER) * chance, 1)


def least(p_values: Floats) -> float:
    """The least of any number of p-values."""
    return max(float(p_values.min(initial=1)), LEAST_P)

"""Many small patterns as one, so that a single call of an estimator measures them all."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ppa_core import Pattern, Surface, Window
from ppa_core.pattern import unchecked_pattern
from ppa_core.types import Floats

#: Up to so many points, trying all pairs takes less time than laying out cells.
FEW_POINTS = 500
#: The corrections that give each pair its own weight. None stands for the default correction.
_BY_PAIR = None, "ohser", "translation", "isotropic", "none"
_PAIRS_IN_STACK, _MOST_PATTERNS = 2_000_000, 200


class Stack(Pattern):
    """`count` patterns of `n` points each in one window. `points` has one pattern after another.

    Calling an estimator takes longer than measuring a small pattern. Given a stack, K, the curves
    that derive from it and the nearest distances have a row for each of its patterns.
    """

    count: int

    @classmethod
    def of(cls, layers: Floats, window: Window) -> Pattern:
        """Points of the shape (count, n, dim), which lie in `window`. One layer stays a Pattern."""
        if len(layers) == 1:
            return unchecked_pattern(layers[0], window)
        stack, whole = (
            object.__new__(cls),
            unchecked_pattern(layers.reshape(-1, window.dim), window),
        )
        vars(stack).update(vars(whole), count=len(layers))
        return stack

    @property
    def n(self) -> int:
        """The number of points in each pattern."""
        return len(self.points) // self.count


def layers_of(pattern: Pattern) -> Floats:
    """The points of a stack, or of one pattern, with the shape (count, n, dim)."""
    return pattern.points.reshape(-1, pattern.n, pattern.dim)


def stack_size(
    pattern: Pattern, other: Pattern | None, metric: object, correction: object = None
) -> int:
    """How many patterns like these to measure at once. It is 1 where a stack cannot be used."""
    most = max(pattern.n, (other or pattern).n, 1)
    is_straight = metric == "euclidean" and not isinstance(pattern.window, Surface)
    if most > FEW_POINTS or not is_straight or correction not in _BY_PAIR:
        return 1
    return min(2 * _PAIRS_IN_STACK // most**2, _MOST_PATTERNS)


def stacked(patterns: Sequence[Pattern]) -> Pattern | None:
    """The stack of `patterns`, unless their counts or windows differ, or they are too large."""
    first = patterns[0]
    is_alike = all(each.n == first.n and each.window is first.window for each in patterns)
    if not (is_alike and 0 < first.n <= FEW_POINTS):
        return None
    return Stack.of(np.array([each.points for each in patterns]), first.window)

"""K of the data and of draws from a null, for an image or for points."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ppa_core import Measure, Pattern, PpaError
from ppa_core.types import Floats
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_estimators.checks import check_patterns
from ppa_estimators.measures.lags import LagSums
from ppa_estimators.measures.nulls import null_for_measure, null_for_pattern
from ppa_estimators.measures.ripley import check_measures
from ppa_estimators.pairs.ripley import ripley_k
from ppa_sim import BlockPermutation

Sample = TypeVar("Sample", Measure, Pattern)

_MOST_DRAWS = 100
# Sums of the same weights in another order differ by less than this share.
_TIED = 1e-12


class ImageTrial:
    """The `observed` K of a measure, its `rounding`, and the K of a uniform image (`csr`)."""

    def __init__(
        self, data: Any, other: Any, r: Floats, null: object, correction: str, centered: bool
    ) -> None:
        if not isinstance(data, Measure):
            raise PpaError("not-measure-or-pattern", kind=type(data).__name__)
        check_measures(data, other)
        self.null = null_for_measure(data, null)
        if isinstance(self.null, BlockPermutation):
            data, other = data.within(self.null.window), other and other.within(self.null.window)
            check_measures(data, other)
        self._window, self._others = data.window, None if other is None else other.masses
        self._sums = LagSums(data.window, r, correction, cross=bool(other), centered=centered)
        self.observed, self.csr = self._sums.k(data.masses, self._others), self._sums.uniform
        self.rounding = self._sums.rounding(data.masses, self._others)
        if not self.csr.any():
            raise PpaError("radii-below-voxel", radius=r.max(), spacing=min(data.window.spacing))
        if isinstance(self.null, BlockPermutation) and not other:
            _check_blocks_meet(self.null, r)

    def simulate(self, rng: np.random.Generator) -> Floats:
        """K of one draw from the null."""
        draw = _draw(self.null, self._window, rng, Measure, lambda sample: sample.masses.any())
        return self._sums.k(draw.masses, self._others)


class PointTrial:
    """The `observed` K of a pattern with λ = n / |W|, as in Eq. 5, and the ball's volume."""

    def __init__(
        self, data: Any, other: Any, r: Floats, null: object, correction: str, centered: bool
    ) -> None:
        check_patterns(data, other)
        if centered:
            raise PpaError("centered-points")
        self.null = null_for_pattern(data, null)
        self._window, self._other, self._r, self._correction = data.window, other, r, correction
        self.observed, self.csr = self._k(data), UNIT_BALL_VOLUME[data.dim] * r**data.dim
        self.rounding = _TIED * np.maximum(self.observed, self.csr)

    def simulate(self, rng: np.random.Generator) -> Floats:
        """K of one draw from the null."""
        least = 2 if self._other is None else 1
        return self._k(_draw(self.null, self._window, rng, Pattern, lambda draw: draw.n >= least))

    def _k(self, pattern: Pattern) -> Floats:
        other, correction = self._other, self._correction
        intensity = (other or pattern).intensity
        k = ripley_k(pattern, self._r, other=other, correction=correction, intensity=intensity)
        if np.isnan(k.values).any():
            raise PpaError("k-undefined", correction=correction)
        return k.values


def _draw(
    null: Any,
    window: object,
    rng: np.random.Generator,
    kind: type[Sample],
    has_k: Callable[[Sample], object],
) -> Sample:
    """A sample that has a K. The data have one, so the null is conditioned on that too."""
    for _ in range(_MOST_DRAWS):
        if not isinstance(sample := null.sample(window, rng), kind):
            raise PpaError("null-of-other-kind", drawn=type(sample).__name__, kind=kind.__name__)
        if has_k(sample):
            return sample
    raise PpaError("empty-draws", count=_MOST_DRAWS, null=str(null))


def _check_blocks_meet(blocks: BlockPermutation, r: Floats) -> None:
    """Pairs within a block are the same after a shuffle, so only those across a gap can tell."""
    nearest = np.min(np.add(blocks.gap, 1) * blocks.window.spacing)
    if r.max() < nearest * (1 - 1e-12):
        raise PpaError("blocks-beyond-radii", distance=nearest, radius=r.max())

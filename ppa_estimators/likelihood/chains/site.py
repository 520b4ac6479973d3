"""What the chains see: points with their errors, and the region in which they could lie."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ppa_core import Pattern
from ppa_core.types import Bools, Floats, Ints
from ppa_estimators.likelihood.chains.space import Region, depths_in, region_of
from ppa_estimators.likelihood.outline import outlined


@dataclass(frozen=True)
class Site:
    """The data of the chains: a `pattern`, the `variances` of its errors, and its `region`.

    `rows` indexes its points in the whole pattern. The chains need errors that are the same on all
    axes, which `blurred` gives them.
    """

    pattern: Pattern
    variances: Floats
    rows: Ints
    region: Region
    is_outlined: bool = False

    @classmethod
    def of(cls, pattern: Pattern, radius: float, errors: Floats | None = None) -> Site:
        """For clusters of about this half `radius`."""
        variances = np.zeros_like(pattern.points) if errors is None else errors**2
        return cls(pattern, variances, np.arange(pattern.n), region_of(pattern.window, radius))

    def blurred(self, least: float, normals: Floats) -> Site:
        """Add known noise, until each point's error is isotropic and at least `least`.

        The model stays exact. A point that would leave the window is not moved, so that an even
        density remains even. `normals` has a standard normal number for each point and axis.
        """
        points, window = self.pattern.points, self.pattern.window
        variances = self.variances.max(axis=1, keepdims=True).clip(least**2)
        moved = points + normals * np.sqrt(variances - self.variances)
        seen = Pattern(
            np.where(window.contains(moved)[:, None], moved, points), window, unit=self.pattern.unit
        )
        return replace(self, pattern=seen, variances=np.broadcast_to(variances, points.shape))

    def contains(self, positions: Floats) -> Bools:
        """Which of these positions in the window lie within any outline."""
        return (depths_in(self.region, positions) > 0) | (not self.is_outlined)

    def subset(self, kept: Ints) -> Site:
        """Only these points."""
        taken = self.pattern.subset(kept), self.variances[kept], self.rows[kept]
        return Site(*taken, self.region, self.is_outlined)

    def outlined(self, radius: float) -> Site:
        """Only what lies within the specimen's own outline."""
        region, kept = outlined(self.region, self.pattern.points, radius)
        return replace(self.subset(np.flatnonzero(kept)), region=region, is_outlined=True)

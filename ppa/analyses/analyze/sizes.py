"""The corrected cluster sizes of `ppa analyze`, as sentences, table rows and a record."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ppa.report.wording import interval, rounded
from ppa_core import Pattern
from ppa_estimators import CorrectedSizes, Curve, corrected_sizes
from ppa_estimators.sizes.corrected import SEARCH_RANGE
from ppa_estimators.sizes.results import QUANTITIES

LEVEL = 0.95
HEADINGS = ("Shape", "From", "Scale", "Half radius", "Clusters per unit {}", "Points per cluster")
# With fewer clusters than this in the window, the intervals cover less often than they say.
_FEW_CLUSTERS = 30


@dataclass(frozen=True)
class Sizes:
    """What was `found` for `pattern`, from the radii up to `r_max`."""

    pattern: Pattern
    r_max: float
    found: CorrectedSizes

    @classmethod
    def measure(cls, pattern: Pattern, h: Curve, **simulating: Any) -> Sizes | None:
        """The sizes for the peak of the observed `h`, or None if it has none within its radii."""
        if not (peak := h.peak()).interior:
            return None
        # The peak is averaged over its surroundings, which may lie beyond the radii tested.
        limit = max(h.r.max(), np.ptp(pattern.window.bounds, axis=0).max() / 2)
        r_max = float(min(SEARCH_RANGE * peak.radius, limit))
        return cls(pattern, r_max, corrected_sizes(pattern, r_max, level=LEVEL, **simulating))

    def sentences(self) -> list[str]:
        """The size for any shape and for Gaussian clusters, and what it rests on."""
        if (gaussian := self.found["gaussian"]).problem:
            return [f"There is no corrected cluster size: {gaussian.problem}."]
        unit = f" {self.pattern.unit or ''}".rstrip()
        ends = interval(gaussian.scale, f"{self.found.level:.0%} interval ")
        least, most = self.found.across_models()
        lines = [
            f"Corrected for that factor, half of a cluster's points lie within {rounded(least)} "
            f"to {rounded(most)}{unit} of its centre, depending on the shape assumed.",
            f"Gaussian clusters would have σ = {rounded(gaussian.scale.value)}{unit}{ends} "
            f"and {rounded(gaussian.mu.value)} points each, if all points are in clusters.",
        ]
        if (clusters := gaussian.kappa.value * self.pattern.window.volume) < _FEW_CLUSTERS:
            lines.append(
                f"The window holds only about {rounded(clusters, 2)} such clusters, which is too "
                "few to trust the intervals. The peak may also reflect an uneven density."
            )
        return lines

    @property
    def headings(self) -> list[str]:
        """The headings of `rows`."""
        return [name.format("area" if self.pattern.dim == 2 else "volume") for name in HEADINGS]

    def rows(self) -> list[list[str]]:
        """A row for each shape and method. One without an estimate has 3 cells, the last why."""
        rows = []
        for size in self.found.sizes:
            estimates = [getattr(size, name) for name in QUANTITIES]
            cells = [f"{rounded(each.value)}{interval(each)}" for each in estimates]
            rows.append([size.model, size.method, *([size.problem] if size.problem else cells)])
        return rows

    def to_dict(self) -> dict[str, Any]:
        """The record for result.json."""
        spans = None
        if any(size.method == "peak" and not size.problem for size in self.found.sizes):
            spans = {name: self.found.across_models(name) for name in ("radius", "kappa", "mu")}
        return {
            "r_max": self.r_max,
            "level": self.found.level,
            "n_boot": self.found.n_boot,
            "across_models": spans,
            "estimates": [size.to_dict() for size in self.found.sizes],
        }

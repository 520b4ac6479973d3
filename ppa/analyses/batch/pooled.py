"""The numbers of a whole study."""

from dataclasses import dataclass
from typing import Any

from ppa_core.io.units import square_micrometres
from ppa_estimators import Envelope, ImageSummary, PooledCurve

#: G, F and O follow the density, so groups that differ in that differ in them too.
COMPARED = ("density", "L", "g")


@dataclass(frozen=True)
class Group:
    """The `pooled` functions of some `images`, and the `test` of them all against their nulls."""

    name: str
    images: list[ImageSummary]
    pooled: dict[str, PooledCurve]
    test: Envelope


@dataclass(frozen=True, kw_only=True)
class Pooled:
    """The records of the `images`, of those `absent`, of the `groups` and of the `comparisons`.

    `curves` holds each image's own by its name and group, and `notes` what was noted on it.
    """

    alpha: float
    n_sim: int
    curves: dict[tuple[str, str], ImageSummary]
    images: list[dict[str, Any]]
    notes: dict[str, list[str]]
    absent: list[dict[str, str]]
    groups: list[Group]
    group_records: list[dict[str, Any]]
    comparisons: list[dict[str, Any]]
    #: For each image that was checked, the reason for each of its doubts.
    doubts: dict[str, dict[str, str]]
    #: The test of the molecules of each group that has frames, or None if those cannot settle it.
    molecules: dict[str, Envelope | None]
    on_surfaces: bool = False

    @property
    def unit_area(self) -> float | None:
        """The µm² in one unit of area, if the windows are surfaces and their unit is known."""
        return square_micrometres(1, self.first.unit) if self.on_surfaces else None

    @property
    def first(self) -> ImageSummary:
        """An image, for the radii, the unit and all else that they share."""
        return self.groups[0].images[0]

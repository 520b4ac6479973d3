"""The density of points against their distance to a structure."""

from __future__ import annotations

import math
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Box, Pattern, PpaError, Window
from ppa_core.checks import as_count, as_floats
from ppa_core.plotting import axes_or_new, with_unit
from ppa_core.surfaces.surface import check_flat
from ppa_core.ties import widened
from ppa_core.types import Floats, Ints, Progress, Seed
from ppa_estimators.checks import check_patterns
from ppa_estimators.close_pairs.clustering import numbered_regions
from ppa_estimators.close_pairs.distances import reach_of
from ppa_estimators.curve import Curve
from ppa_estimators.inference.envelope import Envelope, rank_envelope
from ppa_estimators.inference.ranks import DEFAULT_ORDERING
from ppa_estimators.inference.simulation import check_envelope, simulate_stacks
from ppa_estimators.inference.verdicts import HypothesisTest, Verdicts
from ppa_estimators.uneven.extent import Extent, cells_of, clump_of
from ppa_estimators.uneven.zones import Zones, zones_of
from ppa_sim import Process

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_PROBES, _PROBES_EACH = 2**16, 16
# Points are confined to a structure if they fill so little of the window, and most lie within a
# share of its greatest depth, or of that of a window that was drawn.
_LITTLE, _MOST, _AT_MOST_DEPTHS = 0.4, 0.8, 0.35
_EVEN_RIM = 0.25  # of the hole's radius
_ALL_INSIDE = 0.95
AT_STRUCTURE = Verdicts("closer", "further", "not random")


@dataclass(frozen=True, repr=False, eq=False)
class StructureTest(HypothesisTest):
    """The density of points against their distance to a structure, from `structure_test`.

    Attributes
    ----------
    distances
        The distance of each point to the boundary of the structure, negative inside it.
    edges
        The edges of the bands of distance.
    counts
        The number of points in each band.
    compared
        The number of those that were used, because they lie well within the specimen's outline.
    volumes
        The volume of the specimen in each band.
    expected
        The value of `compared` that random points give on average.
    dim, unit
        Those of the pattern.
    alpha
        The significance level.
    zones
        The zones of the default test, or None if a null was given.
    envelope
        If a null was given, the test of the share of the points up to each edge. Deeper inside the
        structure then always counts as closer.
    """

    distances: Floats
    edges: Floats
    counts: Floats
    compared: Floats
    volumes: Floats
    expected: Floats
    dim: int
    unit: str | None
    alpha: float
    zones: Zones | None = None
    envelope: Envelope | None = None

    @cached_property
    def finding(self) -> dict[str, Any]:
        """The `verdict`, the `p_value` and, in the default test, the clearest zone.

        That zone runs from `from_distance` to `to_distance`. Its density is `density_ratio` times
        the density just beyond it.
        """
        if self.envelope is not None:
            return {"verdict": AT_STRUCTURE[self.envelope.side], "p_value": self.envelope.p_value}
        return cast(Zones, self.zones).finding(self.alpha)

    @property
    def p_value(self) -> float:
        """The two-sided p-value, or NaN if the verdict is "undecided"."""
        return float(self.finding["p_value"] or math.nan)

    @property
    def n_sim(self) -> int:
        """The number of simulations, which is 0 in the default test."""
        return 0 if self.envelope is None else self.envelope.n_sim

    @property
    def verdict(self) -> str:
        """One of "closer", "further", "no evidence" and "undecided".

        If a null was given, it may also be "mixed" or "not random".
        """
        return self._finding()

    def _finding(self) -> str:
        return str(self.finding["verdict"])

    @property
    def density(self) -> Floats:
        """Points per unit volume in each band, or NaN where the specimen has next to none."""
        return _over(self.compared, self.volumes)

    def __repr__(self) -> str:
        return f"StructureTest({self.verdict}, p = {self.p_value:.3g})"

    def to_frame(self) -> pd.DataFrame:
        """Make a table with one row for each band of distance."""
        import pandas as pd

        table = pd.DataFrame({"from": self.edges[:-1], "to": self.edges[1:]}).assign(
            n=self.counts,
            compared=self.compared,
            expected=self.expected,
            volume=self.volumes,
            density=self.density,
            share=np.cumsum(self.counts) / max(self.counts.sum(), 1),
        )
        if (test := self.envelope) is None:
            return table
        return table.assign(
            share=test.observed.values, share_lower=test.lower, share_upper=test.upper
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the density against the distance, with the standard error of Poisson counts."""
        ax, unit = axes_or_new(ax), self.unit
        middle, error = self.edges[1:] - np.diff(self.edges) / 2, np.sqrt(self.compared)
        ax.errorbar(
            middle, self.density, _over(error, self.volumes), fmt="o-", ms=3, label="observed"
        )
        ax.plot(middle, _over(self.expected, self.volumes), "k--", linewidth=0.8, label="random")
        if self.edges[0] < 0 < self.edges[-1]:
            ax.axvspan(self.edges[0], 0, color="0.92", zorder=0, label="inside")
        if (start := self.finding.get("from_distance")) is not None:
            end = self.finding["to_distance"]
            ax.axvspan(start, end, color="C1", alpha=0.2, zorder=0, label="clearest zone")
        ax.set_xlabel(with_unit("distance to the structure", unit))
        ax.set(ylabel=with_unit("density", unit, -self.dim), ylim=0)
        ax.legend(frameon=False)
        return ax


def structure_test(
    pattern: Pattern,
    structure: Window,
    bands: int | ArrayLike = 30,
    *,
    regions: ArrayLike | None = None,
    null: Process | None = None,
    n_sim: int = 199,
    alpha: float = 0.05,
    ordering: str = DEFAULT_ORDERING,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> StructureTest:
    """Test whether the density of the points depends on their distance to a structure.

    By default, zones at the structure are compared with the specimen just beyond them. The outline
    of the specimen is estimated from the points, so the window may be far too wide. The structure
    is also shifted to other places, which shows how much clusters and trends make that comparison
    vary. Every run gives the same result.

    Parameters
    ----------
    pattern
        The points.
    structure
        Any window. Distances are measured to its boundary, and are negative inside it. For a 2D
        structure they ignore z.
    bands
        The number of bands of distance in the table and the figure, or their edges.
    regions
        The name of each point's cell. Give it if the cells have too few points to show their
        outlines. Only the default test uses it.
    null
        A process such as `CSR(pattern.n)`. The points are then compared with simulations of it, in
        place of the default test.
    n_sim
        The number of simulations of the `null`.
    alpha
        The significance level.
    ordering
        How the curves of the `null` are ranked, as in `envelope`.
    rng
        A seed or a NumPy generator, for the simulations.
    executor
        A `concurrent.futures` executor that runs them in parallel. It changes no result.
    progress
        A function that is called with the number of simulations done and their total.

    Returns
    -------
    StructureTest
        The `verdict`, and in `finding` the distance and the size of any effect.

    Examples
    --------
    >>> field, nucleus = ppa.Box((0, 0), (1, 1)), ppa.Box((0.4, 0.4), (0.6, 0.6))
    >>> points = np.vstack([field.sample(500, rng=0), nucleus.sample(100, rng=1)])
    >>> ppa.structure_test(ppa.Pattern(points, field), nucleus).verdict
    'closer'
    """
    check_patterns(pattern)
    check_flat(structure, "The test against a structure")
    if not isinstance(structure, Window) or structure.dim > pattern.dim:
        raise PpaError("bad-structure", structure=repr(structure), dim=pattern.dim)
    check_envelope(n_sim, alpha, bands if np.ndim(bands) == 0 else np.size(bands), ordering)  # type: ignore[arg-type]
    window, distances = pattern.window, signed_distances(structure, pattern.points)
    zones = envelope = None
    if null is None:
        labels = cells_of(pattern) if regions is None else numbered_regions(regions, pattern.n)
        clump = clump_of(pattern, labels)
        points, places, volume = _specimen(pattern, structure, clump, labels)
        own, probes = (signed_distances(structure, each) for each in (points, places))
        zones = _zones(structure, points, places, own, probes, clump)
    else:
        own, volume = distances, window.volume
        probes = signed_distances(structure, window.spread(_PROBES))
    edges = _edges(bands, probes if probes.size else np.append(distances, [0, 1]))
    # The outermost bands of a default range also take the few points beyond the last probe.
    cuts = edges if np.ndim(bands) else np.concatenate([[-np.inf], edges[1:-1], [np.inf]])
    cuts = widened(cuts, window.bounds)
    data, compared, filled = (_up_to(cuts, d) for d in (distances, own, probes))
    filled /= max(len(probes), 1)
    expected = filled * len(own)
    if null is not None:
        measure = partial(_counts_up_to, structure, cuts)
        drawing = null, n_sim, rng, executor, progress
        drawn = np.array(simulate_stacks(measure, 1, pattern, None, *drawing))
        expected = drawn.mean(axis=0)
        shares = Curve(
            "share", edges[1:], data[1:] / pattern.n, expected[1:] / pattern.n, unit=pattern.unit
        )
        envelope = rank_envelope(shares, drawn[:, 1:] / pattern.n, alpha, ordering=ordering)
    counts, compared, volumes, expected = np.diff([data, compared, filled * volume, expected])
    in_bands = edges, counts, compared, volumes, expected
    return StructureTest(distances, *in_bands, pattern.dim, pattern.unit, alpha, zones, envelope)


def _specimen(
    pattern: Pattern, structure: Window, clump: float, regions: Ints
) -> tuple[Floats, Floats, float]:
    """The points that lie well within the specimen, even probes of that part, and its volume."""
    if (extent := Extent.of(pattern, clump, regions)) is None:
        return pattern.points[:0], pattern.points[:0], 0.0
    window, distances = pattern.window, signed_distances(structure, extent.corners)
    if _is_confined(extent, window, structure, distances):
        return extent.points, window.spread(_PROBES), window.volume
    shunned = [hole for hole in extent.holes() if _is_around(extent, hole, structure, distances)]
    count = min(max(_PROBES_EACH * pattern.n, _PROBES // 8), _PROBES)
    return extent.with_filled(shunned).interior(window, count)


def _is_confined(extent: Extent, window: Window, structure: Window, distances: Floats) -> bool:
    """Whether the structure, and not the edge of a cell, sets the outline of the points."""
    if extent.volumes @ extent.kept > _LITTLE * window.volume:
        return False
    limit = _AT_MOST_DEPTHS * _depth(structure)
    if not isinstance(window, Box):
        limit = max(limit, _AT_MOST_DEPTHS * _depth(window))
    return bool(np.quantile(distances, _MOST) <= limit)


def _depth(window: Window) -> float:
    return float(window.boundary_distance(window.spread(2**8)).max())


def _is_around(extent: Extent, hole: Ints, structure: Window, distances: Floats) -> bool:
    """Whether a hole surrounds the structure at an even distance, as if points avoid it."""
    rim = distances[np.unique(extent.mesh.simplices[hole])]
    if rim.std() >= _EVEN_RIM * extent.radii[hole].max():
        return False
    middles = extent.corners[extent.mesh.simplices[hole]].mean(axis=1)
    return bool((signed_distances(structure, middles) - rim.mean()) @ extent.volumes[hole] < 0)


def _zones(
    structure: Window,
    points: Floats,
    places: Floats,
    distances: Floats,
    probes: Floats,
    clump: float,
) -> Zones:
    """A structure that holds the whole specimen is its outline, and the zones then run inwards."""
    if not probes.size:
        return Zones.pooled([])
    sign = -1 if np.mean(probes < 0) > _ALL_INSIDE else 1
    zones = zones_of(
        points,
        places,
        (sign * distances, sign * probes),
        lambda points: sign * signed_distances(structure, points),
        reach_of(places[:: len(places) // 500 + 1], outlined=False),
        clump,
    )
    return zones if sign > 0 else replace(zones, start=-zones.end, end=-zones.start)


def signed_distances(structure: Window, points: Floats) -> Floats:
    """The distance from each point to the boundary of `structure`, negative inside."""
    if not len(own := points[:, : structure.dim]):
        return np.empty(0)
    return np.where(structure.contains(own), -1, 1) * structure.boundary_distance(own)


def _edges(bands: int | ArrayLike, probes: Floats) -> Floats:
    if np.ndim(bands) == 0:
        step = np.ptp(probes) / as_count(bands, "The number of bands", minimum=2)
        return np.arange(np.floor(probes.min() / step), np.ceil(probes.max() / step) + 1) * step
    edges = as_floats(bands, "bands")
    is_list = edges.ndim == 1 and len(edges) > 1
    if not (is_list and np.isfinite(edges).all() and (np.diff(edges) > 0).all()):
        raise PpaError("bad-bands")
    return edges


def _counts_up_to(structure: Window, cuts: Floats, pattern: Pattern, _: object) -> list[Floats]:
    return [_up_to(cuts, signed_distances(structure, pattern.points))]


def _up_to(cuts: Floats, distances: Floats) -> Floats:
    return np.sort(distances).searchsorted(cuts, "right").astype(float)


def _over(counts: Floats, volumes: Floats) -> Floats:
    enough = volumes > 1e-3 * volumes.sum()  # 65 probes
    return np.asarray(np.divide(counts, volumes, out=np.full(len(counts), np.nan), where=enough))

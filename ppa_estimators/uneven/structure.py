"""The density of points against their distance to a structure."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Pattern, PpaError, Window
from ppa_core.checks import as_count, as_floats
from ppa_core.plotting import axes_or_new, with_unit
from ppa_core.surfaces.surface import check_flat
from ppa_core.ties import widened
from ppa_core.types import Floats, Progress, Seed
from ppa_estimators.checks import check_patterns
from ppa_estimators.curve import Curve
from ppa_estimators.inference.envelope import Envelope, EnvelopeTest, rank_envelope
from ppa_estimators.inference.ranks import DEFAULT_ORDERING
from ppa_estimators.inference.simulation import check_envelope, simulate
from ppa_estimators.inference.verdicts import Verdicts
from ppa_sim import Process

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_PROBES = 2**16
AT_STRUCTURE = Verdicts("closer", "further", "not random")


@dataclass(frozen=True, repr=False, eq=False)
class StructureTest(EnvelopeTest):
    """The `counts` of points between the `edges` of distance, and the window's `volumes` there.

    `distances` holds that of each point, negative inside the structure. `expected` is the null's
    mean count. `envelope` tests the share of the points up to each edge.

    The `verdict` is "closer", "further", "mixed" or "not random". Deeper inside counts as closer,
    so points that gather on the surface itself are "mixed".
    """

    distances: Floats
    edges: Floats
    counts: Floats
    volumes: Floats
    expected: Floats
    envelope: Envelope
    dim: int

    def _finding(self) -> str:
        return AT_STRUCTURE[self.envelope.side]

    @property
    def density(self) -> Floats:
        """Points per unit volume in each band, or NaN where the window has next to none."""
        return _over(self.counts, self.volumes)

    def __repr__(self) -> str:
        return f"StructureTest({self.verdict}, p = {self.p_value:.3g})"

    def to_frame(self) -> pd.DataFrame:
        """One row for each band."""
        import pandas as pd

        test = self.envelope
        return pd.DataFrame({"from": self.edges[:-1], "to": self.edges[1:]}).assign(
            n=self.counts,
            expected=self.expected,
            volume=self.volumes,
            density=self.density,
            share=test.observed.values,
            share_lower=test.lower,
            share_upper=test.upper,
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the density against the distance, with the standard error of Poisson counts."""
        ax, unit = axes_or_new(ax), self.envelope.observed.unit
        middle, error = self.edges[1:] - np.diff(self.edges) / 2, np.sqrt(self.counts)
        ax.errorbar(
            middle, self.density, _over(error, self.volumes), fmt="o-", ms=3, label="observed"
        )
        ax.plot(middle, _over(self.expected, self.volumes), "k--", linewidth=0.8, label="random")
        if self.edges[0] < 0 < self.edges[-1]:
            ax.axvspan(self.edges[0], 0, color="0.92", zorder=0, label="inside")
        ax.set_xlabel(with_unit("distance to the structure", unit))
        ax.set(ylabel=with_unit("density", unit, -self.dim), ylim=0)
        ax.legend(frameon=False)
        return ax


def structure_test(
    pattern: Pattern,
    structure: Window,
    bands: int | ArrayLike = 30,
    *,
    null: Process | None = None,
    n_sim: int = 199,
    alpha: float = 0.05,
    ordering: str = DEFAULT_ORDERING,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> StructureTest:
    """Test whether the density depends on the distance to the boundary of `structure`.

    That is any window. The distance is negative inside it, and from a 2D one it ignores z. `bands`
    is their number over the distances that the window has, or their edges. The null is as many
    uniform points, so points that cluster by themselves reject it too often.
    """
    check_patterns(pattern)
    check_flat(structure, "The test against a structure")
    if not isinstance(structure, Window) or structure.dim > pattern.dim:
        raise PpaError("bad-structure", structure=repr(structure), dim=pattern.dim)
    check_envelope(n_sim, alpha, bands if np.ndim(bands) == 0 else np.size(bands), ordering)  # type: ignore[arg-type]
    window, distances = pattern.window, signed_distances(structure, pattern.points)
    probes = signed_distances(structure, window.spread(_PROBES))
    edges = _edges(bands, probes)
    # The outermost bands of a default range also take the few points beyond the last probe.
    cuts = edges if np.ndim(bands) else np.concatenate([[-np.inf], edges[1:-1], [np.inf]])
    cuts = widened(cuts, window.bounds)
    measure = partial(_counts_up_to, structure, cuts)
    data = measure(pattern, None)
    drawn = np.array(simulate(measure, pattern, None, null, n_sim, rng, executor, progress))
    expected = drawn.mean(axis=0)
    shares = Curve(
        "share", edges[1:], data[1:] / pattern.n, expected[1:] / pattern.n, unit=pattern.unit
    )
    test = rank_envelope(shares, drawn[:, 1:] / pattern.n, alpha, ordering=ordering)
    volumes = np.diff(np.sort(probes).searchsorted(cuts, "right")) * window.volume / _PROBES
    return StructureTest(
        distances, edges, np.diff(data), volumes, np.diff(expected), test, pattern.dim
    )


def signed_distances(structure: Window, points: Floats) -> Floats:
    """The distance from each point to the boundary of `structure`, negative inside."""
    own = points[:, : structure.dim]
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


def _counts_up_to(structure: Window, cuts: Floats, pattern: Pattern, _: object) -> Floats:
    distances = np.sort(signed_distances(structure, pattern.points))
    return distances.searchsorted(cuts, "right").astype(float)


def _over(counts: Floats, volumes: Floats) -> Floats:
    enough = volumes > 1e-3 * volumes.sum()  # 65 probes
    return np.asarray(np.divide(counts, volumes, out=np.full(len(counts), np.nan), where=enough))

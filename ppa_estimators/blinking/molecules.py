"""The test of whether the molecules behind some localisations are random."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from ppa_core import Pattern
from ppa_core.checks import as_generator, as_radii
from ppa_core.types import Floats, Ints, Progress, Seed
from ppa_estimators.blinking.blinks import Blinks, measure_blinks
from ppa_estimators.blinking.bursts import Bursts, merged
from ppa_estimators.blinking.lags import as_frames, far_k, pairs_beyond
from ppa_estimators.curve import Curve
from ppa_estimators.fitting.cluster import ClusterFit, fit_to_curve
from ppa_estimators.inference.envelope import Envelope
from ppa_estimators.inference.monte_carlo import envelope
from ppa_estimators.inference.ranks import DEFAULT_ORDERING
from ppa_estimators.inference.simulation import check_envelope
from ppa_estimators.inference.verdicts import ONE_PATTERN, UNDECIDED, HypothesisTest
from ppa_estimators.pairs.corrections import warn_beyond_range
from ppa_estimators.pairs.ripley import k_to_h
from ppa_sim import CSR, Process
from ppa_sim.models import resolve_model
from ppa_sim.nulls.local import KeptEdge

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class BlinkingTest(HypothesisTest):
    """How the molecules blink, and the `envelope` of H of the merged `molecules`.

    `k` is K of the localisations over the pairs beyond the gap, which is that of the molecules
    blurred by the error. Where `blinks` has a problem, these three are None.
    """

    blinks: Blinks
    alpha: float
    molecules: Bursts | None = None
    envelope: Envelope | None = None
    k: Curve | None = None

    @property
    def verdict(self) -> str:
        """One of "clustered", "regular", "mixed", "not random", "no evidence" and "undecided"."""
        return super().verdict if self.envelope else UNDECIDED

    def _finding(self) -> str:
        return ONE_PATTERN[self.envelope.side] if self.envelope else UNDECIDED

    @property
    def n_sim(self) -> int:
        """The number of simulations, which is 0 if the frames cannot settle it."""
        return self.envelope.n_sim if self.envelope else 0

    @property
    def p_value(self) -> float:
        """The p-value of the global test, or NaN if the frames cannot settle it."""
        return self.envelope.p_value if self.envelope else math.nan

    @property
    def gap(self) -> int | None:
        """The lag beyond which two localisations are of two molecules, if there is one."""
        return None if self.blinks.problem else self.blinks.gap

    def clusters(self, counts: str = "geometric") -> ClusterFit | None:
        """Gaussian clusters of molecules, fitted to `k` and corrected for the error and the blinks.

        That assumes one normal error for all axes, this law of the `counts` of blinks, and that
        every molecule is seen and lies in a cluster. `scale` is 0 if the error explains all of it.
        """
        if self.k is None or self.molecules is None:
            return None
        pattern, seen = self.molecules.pattern, len(self.molecules.labels)
        intensity = seen / self.blinks.per_molecule(counts) / pattern.window.volume
        fit = fit_to_curve(self.k, intensity, resolve_model("gaussian", pattern.dim))
        return replace(fit, scale=math.sqrt(max(fit.scale**2 - self.blinks.error**2, 0)))

    def __repr__(self) -> str:
        if self.envelope is None:
            return f"BlinkingTest({UNDECIDED}: {self.blinks.problem})"
        return f"BlinkingTest({self.verdict}, p = {self.p_value:.3g}, gap {self.gap})"

    def to_frame(self) -> pd.DataFrame:
        """K against the gap."""
        return self.blinks.to_frame()

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw K against the gap. `envelope.plot()` draws the test."""
        return self.blinks.plot(ax)


def blinking_test(
    pattern: Pattern,
    frames: ArrayLike,
    r: ArrayLike,
    *,
    gap: int | None = None,
    null: Callable[[Pattern], Process] | None = None,
    n_sim: int = 199,
    alpha: float = 0.05,
    ordering: str = DEFAULT_ORDERING,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> BlinkingTest:
    """Test whether molecules are random, from their localisations and the `frames` of those.

    `merge_blinks` makes a point of each burst, and H counts only the pairs of those that began over
    `gap` frames apart. They are of two molecules, and merging has not kept them apart. The null
    keeps the frames and redraws the points, but for those at the edge, where molecules from beyond
    it stray in. They are uniform, unless `null(merged)` gives another process, as in
    `partial(WithinBlocks, length=500)`.
    """
    radii, generator = as_radii(r), as_generator(rng)
    check_envelope(n_sim, alpha, radii, ordering)
    blinks = measure_blinks(pattern, frames, gap=gap)
    if blinks.problem:
        return BlinkingTest(blinks, alpha)
    warn_beyond_range("ohser", pattern.window, float(radii.max()))
    times = as_frames(frames, pattern.n)
    molecules = merged(pattern, times, blinks)
    bursts = molecules.pattern
    test = burst_envelope(
        bursts,
        molecules.starts,
        blinks,
        radii,
        CSR(bursts.n) if null is None else null(bursts),
        n_sim=n_sim,
        alpha=alpha,
        ordering=ordering,
        rng=generator,
        executor=executor,
        progress=progress,
    )
    if test is None:
        problem = "all molecules were first seen within one gap"
        return BlinkingTest(replace(blinks, problem=problem), alpha)
    return BlinkingTest(blinks, alpha, molecules, test, far_k(pattern, radii, times, blinks.gap))


def burst_envelope(
    bursts: Pattern, starts: Ints, blinks: Blinks, r: Floats, null: Process, **settings: Any
) -> Envelope | None:
    """The test of merged `bursts`, unless no two of their `starts` are over the gap apart."""
    if (pairs := float(pairs_beyond(starts, blinks.gap)[0])) == 0:
        return None
    statistic = partial(_far_h, starts, blinks.gap, pairs)
    return envelope(bursts, statistic, r, null=KeptEdge(null, bursts, blinks.link), **settings)


def _far_h(starts: Ints, gap: int, pairs: float, pattern: Pattern, r: Floats) -> Curve:
    return k_to_h(far_k(pattern, r, starts, gap, pairs))

"""The test of whether the molecules behind some localisations are random."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Note, Pattern
from ppa_core.checks import as_generator, as_radii
from ppa_core.types import Floats, Ints, Progress, Seed
from ppa_estimators.blinking.blinks import Blinks, measure_blinks
from ppa_estimators.blinking.bursts import Bursts, merged
from ppa_estimators.blinking.lags import as_frames, far_k, pairs_beyond
from ppa_estimators.blinking.linking import linked
from ppa_estimators.curve import Curve
from ppa_estimators.fitting.cluster import ClusterFit
from ppa_estimators.inference.envelope import Envelope
from ppa_estimators.inference.monte_carlo import envelope
from ppa_estimators.inference.ranks import DEFAULT_ORDERING
from ppa_estimators.inference.simulation import check_envelope
from ppa_estimators.inference.verdicts import ONE_PATTERN, UNDECIDED, HypothesisTest
from ppa_estimators.likelihood.convergence import caution
from ppa_estimators.likelihood.shapes.best import best_shape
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
    _movie: tuple[Pattern, Ints] | None = None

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
        """Gaussian clusters of molecules, as `best_shape` infers them, and their K beside `k`.

        They allow for the blinks, the error and a background, and are NaN if there are none. The
        law of the `counts` of blinks is learned from the movie, so that has no effect. `best_shape`
        itself also gives intervals.
        """
        if self.k is None or self._movie is None:
            return None
        molecules = linked(*self._movie, self.blinks)
        best, k = best_shape(molecules, "gaussian", rng=0), self.k
        model = resolve_model("gaussian", molecules.pattern.dim)
        scale = best.radius.value / float(model.quantile(0.5))
        kappa, mu, fitted = best.found.kappa.value, best.mu.value, k.csr
        if best.test is not None:
            share = min(kappa * mu / molecules.pattern.intensity, 1)
            fitted = model.k(
                k.r, scale=math.hypot(scale, self.blinks.error), kappa=kappa, beta=share
            )
        doubt = Note("no-clusters-to-fit") if best.test is None else caution(best.found.convergence)
        outcome: dict[str, Any] = {"converged": not doubt, "message": doubt or "converged"}
        outcome |= {"fitted": fitted, "contrast": float(np.mean((fitted - k.values) ** 2))}
        return ClusterFit(observed=k, model=model, scale=scale, kappa=kappa, mu=mu, **outcome)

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
    k = far_k(pattern, radii, times, blinks.gap)
    return BlinkingTest(blinks, alpha, molecules, test, k, (pattern, times))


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

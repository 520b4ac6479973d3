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
    """The test of whether blinking molecules are random. `blinking_test` returns it.

    Attributes
    ----------
    blinks
        How the molecules blink. If it has a `problem`, the last three attributes are None.
    alpha
        The significance level.
    molecules
        The bursts of localisations that were tested.
    envelope
        The global test of their H.
    k
        K of the localisations, over the pairs that are more than the gap apart in time. That is K
        of the molecules, blurred by the localisation error.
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
        """The gap in frames, or None if the frames cannot separate the molecules."""
        return None if self.blinks.problem else self.blinks.gap

    def clusters(self, counts: str = "geometric") -> ClusterFit | None:
        """Estimate the size and the count of Gaussian clusters of the molecules.

        The estimates are those of `best_shape` with the Gaussian shape alone, so they allow for the
        blinks, the localisation error and a background. Call `best_shape` itself to get intervals.

        Parameters
        ----------
        counts
            Has no effect. The distribution of the number of blinks is learned from the movie.

        Returns
        -------
        ClusterFit or None
            The estimates, with the model's K beside `k`. They are NaN if there are no clusters. It
            is None if the verdict is "undecided".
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
        """Make a table of K against the gap, with one row for each gap."""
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
    """Test whether the molecules behind some localisations are uniformly random.

    The localisations are merged into bursts. H then counts only the pairs of bursts that began more
    than `gap` frames apart, which come from different molecules. The simulations keep the frames
    and redraw the positions. Bursts at the edge stay where they are, because molecules outside the
    window add localisations there. For a test that needs no even density, use `clustering_test`.

    Parameters
    ----------
    pattern
        The localisations.
    frames
        The frame of each localisation, as whole numbers.
    r
        The radii, in the unit of the points.
    gap
        The longest time between two blinks, in frames. By default `measure_blinks` finds it.
    null
        A function that takes the pattern of the bursts and returns the process to simulate, such as
        `partial(WithinBlocks, length=500)`. By default the bursts are redrawn uniformly.
    n_sim
        The number of simulations.
    alpha
        The significance level.
    ordering
        How the curves are ranked, as in `envelope`.
    rng
        A seed or a NumPy generator, for the simulations.
    executor
        A `concurrent.futures` executor that runs them in parallel. It changes no result.
    progress
        A function that is called with the number of simulations done and their total.

    Returns
    -------
    BlinkingTest
        Its verdict is "undecided" if the frames cannot separate the molecules.

    Examples
    --------
    >>> dye = ppa.Blinking(ppa.CSR(200), error=0.002, blinks=4, frames=5000, dark=10)
    >>> pattern, frames, _ = dye.movie(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> ppa.blinking_test(pattern, frames, [0.02, 0.05], n_sim=99, alpha=0.01, rng=0).verdict
    'no evidence'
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

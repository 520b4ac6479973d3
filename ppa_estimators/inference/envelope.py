"""Monte Carlo envelopes, and the global test that goes with them."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Pattern, PpaError
from ppa_core.checks import as_floats, as_radii, check_choice
from ppa_core.parallel import shared_threads, thread_count
from ppa_core.plotting import axes_or_new
from ppa_core.ties import merge_ties, statistic_rounding
from ppa_core.types import Bools, Floats, Progress, Seed
from ppa_estimators.curve import Curve
from ppa_estimators.inference.ranks import ALTERNATIVES, ORDERINGS, global_p_values
from ppa_estimators.inference.simulation import Null, check_curves, check_level, simulate
from ppa_sim import CSR

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Statistic = Callable[..., Curve | ArrayLike]

# Fewer points keep threads waiting for the GIL. More share one pattern's work, to spare memory.
_SIDE_BY_SIDE = 1000, 30_000


class Band(NamedTuple):
    """A lower and an upper curve."""

    lower: Floats
    upper: Floats


@dataclass(frozen=True, repr=False, eq=False)
class Envelope:
    """The `observed` curve against curves `simulated` under a null model, one to a row.

    `p_value` is that of the global test, in the direction `alternative`. `lower` and `upper` are
    its envelope: under the null, a curve leaves it anywhere with probability at most `alpha`.
    `pointwise` holds 1 - alpha of the curves at each single radius. It is no test, because a random
    curve leaves it somewhere far more often. Radii at which any curve is undefined are not
    `tested`, and both bands are NaN there.
    """

    observed: Curve
    simulated: Floats
    p_value: float
    lower: Floats
    upper: Floats
    pointwise: Band
    tested: Bools
    alpha: float
    alternative: str
    ordering: str = "erl"

    @property
    def r(self) -> Floats:
        """The radii."""
        return self.observed.r

    @property
    def n_sim(self) -> int:
        """The number of simulations."""
        return len(self.simulated)

    @property
    def significant(self) -> bool:
        """Whether the global test rejects the null model."""
        return self.p_value <= self.alpha

    @property
    def above(self) -> list[tuple[float, float]]:
        """The ranges of r in which the observed curve is above the global envelope."""
        return ranges_where(self.r, self.observed.values > self.upper)

    @property
    def below(self) -> list[tuple[float, float]]:
        """The ranges of r in which it is below."""
        return ranges_where(self.r, self.observed.values < self.lower)

    @property
    def side(self) -> str:
        """Where a rejected curve lies: "above", "below" or "both". Otherwise it is "none".

        It is "tied" if the curve only touches the envelope, which takes equal values.
        """
        if not self.significant:
            return "none"
        if self.above:
            return "both" if self.below else "above"
        return "below" if self.below else "tied"

    def all_p_values(self) -> Floats:
        """The p-value of the data, and then that which each simulation would get in its place."""
        curves = np.vstack([self.observed.values, self.simulated])
        return global_p_values(curves[:, self.tested], self.alternative, self.ordering)

    def __repr__(self) -> str:
        untested = np.count_nonzero(~self.tested)
        return (
            f"Envelope({self.observed.name}, global p = {self.p_value:.3g} ({self.alternative}), "
            f"{self.n_sim} simulations{f', {untested} radii untested' if untested else ''})"
        )

    def to_frame(self) -> pd.DataFrame:
        """One row for each radius: the observed curve and both bands."""
        return self.observed.to_frame().assign(
            lower=self.lower,
            upper=self.upper,
            pointwise_lower=self.pointwise.lower,
            pointwise_upper=self.pointwise.upper,
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the observed curve over the global envelope and the pointwise band."""
        ax, order = axes_or_new(ax), np.argsort(self.r)
        curves = np.vstack([self.observed.values, self.simulated])[:, self.tested]
        for band, grey, name in (
            ((self.lower, self.upper), "0.85", "global envelope"),
            (self.pointwise, "0.7", "pointwise band"),
        ):
            shown = np.clip(band, curves.min(), curves.max())  # a one-sided band has no other end
            label = f"{100 * (1 - self.alpha):g}% {name}"
            ax.fill_between(self.r[order], *shown[:, order], color=grey, linewidth=0, label=label)
        return self.observed.plot(ax)


def envelope(
    pattern: Pattern,
    statistic: Statistic,
    r: ArrayLike,
    *,
    other: Pattern | None = None,
    null: Null = None,
    n_sim: int = 199,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    ordering: str = "erl",
    rng: Seed = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Envelope:
    """Test `pattern` against `null` at all radii at once.

    `statistic(pattern, r)` returns a Curve or one value for each radius: `ripley_h`, a partial of
    it, or your own. The default null is as many uniform points. With `other`, the statistic is
    called with `other=`, and by default both patterns are redrawn independently; one process
    redraws `pattern` and keeps `other`, a pair of processes redraws both, and the nulls of
    `colocalize` serve too. For one pattern, "labelling" shuffles its marks.

    The p-value is (1 + k) / (1 + n_sim), where k simulations are at least as extreme as the data.
    `alternative` says which values are extreme: "two-sided", "greater" or "less". `ordering` ranks
    the curves: "erl" by how long they stay the most extreme, or "area" by how far too, which finds
    an effect at a few radii with far fewer simulations.
    """
    if not (isinstance(pattern, Pattern) and callable(statistic)):
        raise PpaError(
            "envelope needs a Pattern and a function. Call envelope(pattern, ripley_h, r)."
        )
    radii = as_radii(r)
    radii.flags.writeable = False  # every call of the statistic gets this same array
    check_choice(alternative, "alternative", ALTERNATIVES)
    check_choice(ordering, "ordering", ORDERINGS)
    check_level(n_sim, alpha)
    check_curves(n_sim, radii)
    observed = _evaluate(statistic, radii, pattern, other)
    options = _own_options(statistic)
    if executor is None and options is not None and _gains_from_threads(pattern, null):
        executor = shared_threads()
    measure, metric = partial(_values, statistic, radii), (options or {}).get("metric")
    simulated = simulate(measure, pattern, other, null, n_sim, rng, executor, progress, metric)
    return rank_envelope(observed, np.array(simulated), alpha, alternative, ordering)


def rank_envelope(
    observed: Curve,
    simulated: Floats,
    alpha: float,
    alternative: str = "two-sided",
    ordering: str = "erl",
    *,
    merged: bool = False,
) -> Envelope:
    """The global test of `observed` against curves that are `simulated` already, one to a row.

    Values that differ by rounding alone are tied, unless the caller has `merged` those already.
    """
    curves = np.vstack([observed.values, simulated])
    if not merged:
        subtracted = observed.r if observed.name == "H" else 0.0
        curves = merge_ties(curves, statistic_rounding(curves, subtracted))
        simulated = curves[1:]
    tested = np.asarray(np.isfinite(curves).all(axis=0))
    if not tested.any():
        raise PpaError(
            "At every radius the statistic is undefined for the data or for a simulation. "
            "Use smaller radii."
        )
    p_values = global_p_values(curves[:, tested], alternative, ordering)
    typical = curves[p_values > alpha]
    lower, upper = _band(typical.min(axis=0), typical.max(axis=0), tested, alternative)

    tail = alpha / 2 if alternative == "two-sided" else alpha
    rank, ordered = max(math.floor(tail * len(curves) + 1e-9), 1), np.sort(simulated, axis=0)
    pointwise = _band(ordered[rank - 1], ordered[-rank], tested, alternative)
    p_value = float(p_values[0])
    return Envelope(
        observed, simulated, p_value, lower, upper, pointwise, tested, alpha, alternative, ordering
    )


def _own_options(statistic: Statistic) -> dict[str, object] | None:
    """Those of one of our estimators. A user's own code gets no shortcut, so that gives None."""
    bound = statistic if isinstance(statistic, partial) else partial(statistic)
    is_ours = str(getattr(bound.func, "__module__", "")).startswith("ppa_estimators.")
    is_plain = all(isinstance(each, str | int | float | None) for each in bound.keywords.values())
    return bound.keywords if is_ours and is_plain and not bound.args else None


def _gains_from_threads(pattern: Pattern, null: Null) -> bool:
    """Whether whole simulations should run side by side."""
    is_ours = null is None or isinstance(null, str) or type(null) is CSR
    return is_ours and thread_count() > 1 and _SIDE_BY_SIDE[0] <= pattern.n <= _SIDE_BY_SIDE[1]


def _values(statistic: Statistic, r: Floats, pattern: Pattern, other: Pattern | None) -> Floats:
    return _evaluate(statistic, r, pattern, other).values


def _evaluate(statistic: Statistic, r: Floats, pattern: Pattern, other: Pattern | None) -> Curve:
    result = statistic(pattern, r) if other is None else statistic(pattern, r, other=other)
    if not isinstance(result, Curve):
        values = np.atleast_1d(as_floats(result, "The statistic's values"))
        result = Curve("statistic", r, values, np.full_like(r, np.nan), unit=pattern.unit)
    if result.values.shape != r.shape:
        raise PpaError(
            f"The statistic returned shape {result.values.shape} for {len(r)} radii. "
            "Return one value for each."
        )
    return result


def _band(lower: Floats, upper: Floats, tested: Bools, alternative: str) -> Band:
    return Band(
        np.where(tested, -np.inf if alternative == "greater" else lower, np.nan),
        np.where(tested, np.inf if alternative == "less" else upper, np.nan),
    )


def ranges_where(r: Floats, outside: Bools) -> list[tuple[float, float]]:
    """The first and last radius of each run of radii that are `outside`."""
    order = np.argsort(r)
    changes = np.flatnonzero(np.diff(outside[order], prepend=False, append=False))
    return [(float(r[order[a]]), float(r[order[b - 1]])) for a, b in changes.reshape(-1, 2)]

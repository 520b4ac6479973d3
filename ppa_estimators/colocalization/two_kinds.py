"""Object-based colocalization: mean distances, G and cross-K against a null model."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Pattern, PpaError
from ppa_core.checks import as_radii, check_switches
from ppa_core.errors import warn
from ppa_core.notes import Note
from ppa_core.ties import magnitude, widened
from ppa_core.types import Floats, Progress, Seed
from ppa_estimators.checks import check_patterns
from ppa_estimators.colocalization.result import Colocalization, MeanDistance
from ppa_estimators.cross_pairs.association import AssociationTest, association_test
from ppa_estimators.curve import Curve
from ppa_estimators.inference.envelope import Envelope, rank_envelope
from ppa_estimators.inference.ranks import DEFAULT_ORDERING, global_p_values
from ppa_estimators.inference.simulation import (
    Null,
    check_envelope,
    pair_null,
    simulate_stacks,
)
from ppa_estimators.nearest.distances import nearest_distances, nearest_reach
from ppa_estimators.nearest.distributions import in_membrane, poisson_cdf, shares_within
from ppa_estimators.pairs.radii import default_radii
from ppa_estimators.pairs.ripley import ripley_h, ripley_k
from ppa_estimators.stack import stack_size
from ppa_sim.two_channel.nulls import Independent, PairNull, RandomLabelling, ToroidalShift

# With so many neighbours expected, G is 0.999.
_SATURATED = 6.9


class Closeness(NamedTuple):
    """Both directions of the mean distance and of G, and each pattern's own pair counts.

    `nearest` is G at the radii of its test, and `shares` is G at those of the cross-K.
    """

    means: Floats
    nearest: Floats
    shares: Floats
    own: tuple[Floats | None, ...]


@dataclass(frozen=True, eq=False)
class TwoKinds:
    """The tests of two patterns that rest on nearest distances.

    G is tested at the radii `near`, one row for each direction. `within` is those and `r`, widened.
    """

    r: Floats
    near: Floats
    within: Floats
    metric: str
    redrawn: tuple[bool, bool]
    association: AssociationTest | None

    @classmethod
    def of(
        cls,
        pattern: Pattern,
        other: Pattern,
        r: Floats,
        null: Null,
        metric: str,
        alpha: float,
        association: AssociationTest | None = None,
    ) -> TwoKinds:
        """The tests for these data. With no `null`, a missing `association` is tested."""
        if association is None and null is None:
            association = association_test(pattern, other, metric=metric, alpha=alpha)
        near = np.array([_nearest_radii(r, targets) for targets in (other, pattern)])
        within = widened([*near, r], magnitude(pattern.points))
        # The default verdict keeps each pattern's own clusters, so they need no check.
        redrawn = (False, False) if association else _redrawn(pair_null(null, pattern, other))
        return cls(r, near, within, metric, redrawn, association)

    def measure(
        self, pattern: Pattern, other: Pattern, forward: Floats | None = None
    ) -> list[Closeness]:
        """Measure two patterns, or each two of a stack. The `forward` distances may be known."""
        reach = nearest_reach(pattern, self.r, self.metric)
        if forward is None:
            forward = nearest_distances(pattern, other, self.metric, reach)
        backward = nearest_distances(other, pattern, self.metric, reach)
        both = [np.sort(np.atleast_2d(each)) for each in (forward, backward)]
        means = np.transpose([each.clip(max=reach).mean(axis=1) for each in both])
        g = [shares_within(each, self.within[[k, 2]]) for k, each in enumerate(both)]
        nearest, shares = np.transpose(g, (2, 1, 0, 3))
        own = [
            np.atleast_2d(ripley_k(each, self.r, correction="none").values)
            if checked and each.n > 1
            else [None] * len(means)
            for each, checked in zip((pattern, other), self.redrawn, strict=True)
        ]
        return list(map(Closeness, means, nearest, shares, zip(*own, strict=True)))

    def tests(
        self,
        pattern: Pattern,
        other: Pattern,
        rows: Sequence[Closeness],
        cross: Envelope,
        membrane: bool,
    ) -> Colocalization:
        """The tests beside that of the `cross` H, from the data's row and each simulation's."""
        (data, *drawn), alpha, near = rows, cross.alpha, self.near
        means, nearest, clustered = [], [], []
        for k, targets in enumerate((other, pattern)):
            simulated = np.array([row.means[k] for row in drawn])
            means.append(MeanDistance(float(data.means[k]), simulated, alpha))
            csr, unit = poisson_cdf(near[k], targets), targets.unit
            curve = Curve("G", near[k], data.nearest[k], csr, correction="none", unit=unit)
            curve = in_membrane(curve) if membrane else curve
            simulated = np.array([row.nearest[k] for row in drawn])
            nearest.append(rank_envelope(curve, simulated, alpha, ordering=cross.ordering))
            clustered.append(_is_clustered([row.own[k] for row in rows], alpha))
        if any(clustered):
            warn(_advice(clustered))
        both = (means[0], means[1]), (nearest[0], nearest[1])
        return Colocalization(*both, cross, (clustered[0], clustered[1]), self.association)


def colocalize(
    pattern: Pattern,
    other: Pattern,
    r: ArrayLike | None = None,
    *,
    null: Null = None,
    correction: str | None = None,
    metric: str = "euclidean",
    membrane: bool = False,
    n_sim: int = 199,
    alpha: float = 0.05,
    ordering: str = DEFAULT_ORDERING,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Colocalization:
    """Test whether two patterns lie closer together, or further apart, than by chance.

    By default the verdict comes from `association_test`, which allows for each pattern's own
    clusters and for a density that the two share. Five further tests compare the data with
    simulations: the mean nearest distance and G in both directions, and the cross-K.

    Parameters
    ----------
    pattern, other
        The two patterns, in the same window.
    r
        The radii of the cross-K. The default is `default_radii`. G uses the same radii, scaled down
        if G of random points reaches 0.999 earlier.
    null
        A null model, under which the five simulated tests give the verdict. Give "uniform",
        "fixed-first", "fixed-other", "labelling", "toroidal", or an object such as `HardCorePair`
        or `Independent`. docs/colocalization.md explains the choice. There is a warning if a
        pattern is more clustered than this null model allows.
    correction, membrane
        The options of the cross-K, as in `ripley_k`. G needs no edge correction, because the
        simulations have the same edges.
    metric
        "euclidean" or "geodesic", as in `ripley_k`. In the mean distance, a path that is longer
        than the largest radius counts as that radius.
    n_sim, alpha
        The number of simulations, and the significance level.
    ordering
        How curves are ranked: "area" or "erl", as in `envelope`.
    rng
        A seed or a NumPy generator.
    executor, progress
        An executor that runs the simulations, and a function that is called as `progress(finished,
        total)`. The result does not depend on the executor.

    Returns
    -------
    Colocalization
        The verdict, its p-value and the five tests.

    Examples
    --------
    >>> box, rng = ppa.Box((0, 0), (1, 1)), np.random.default_rng(0)
    >>> red = ppa.CSR(100).sample(box, rng)
    >>> green = ppa.Pattern((red.points + rng.normal(0, 0.005, (100, 2))) % 1, box)
    >>> ppa.colocalize(red, green, n_sim=39, rng=0).verdict
    'closer'
    """
    check_switches(membrane=membrane)
    if other is None:
        raise PpaError("second-pattern-needed")
    check_patterns(pattern, other, surfaces=True)
    radii = default_radii(pattern, other=other, metric=metric) if r is None else as_radii(r)
    check_envelope(n_sim, alpha, radii, ordering)
    kinds = TwoKinds.of(pattern, other, radii, null, metric, alpha)
    cross = partial(ripley_h, r=radii, correction=correction, metric=metric, membrane=membrane)
    observed, size = cross(pattern, other=other), stack_size(pattern, other, metric, correction)
    drawing = null, n_sim, rng, executor, progress, metric
    rows = simulate_stacks(partial(_measure, cross, kinds), size, pattern, other, *drawing)
    curves, closeness = zip(*rows, strict=True)
    h = rank_envelope(observed, np.array(curves), alpha, ordering=ordering)
    return kinds.tests(pattern, other, [*kinds.measure(pattern, other), *closeness], h, membrane)


def _measure(
    cross: Callable[..., Curve], kinds: TwoKinds, pattern: Pattern, other: Pattern | None
) -> list[tuple[Floats, Closeness]]:
    assert other is not None
    curves = np.atleast_2d(cross(pattern, other=other).values)
    return list(zip(curves, kinds.measure(pattern, other), strict=True))


def _nearest_radii(r: Floats, targets: Pattern) -> Floats:
    """`r`, shrunk to where G has something to say. That depends on the window and a count alone."""
    if r.max() == 0:
        return r
    window, candidates = targets.window, r.max() * 2 ** np.arange(-10, 0.1, 0.25)
    neighbours = targets.intensity * window.ball_volume(window.spread(32), candidates).mean(axis=0)
    enough = candidates[neighbours >= _SATURATED]
    return np.asarray(r * float(f"{enough[0] / r.max():.2g}")) if enough.size else r


def _redrawn(null: PairNull) -> tuple[bool, bool]:
    """Which patterns the null draws from a model, and so takes to have no clusters of their own."""
    if isinstance(null, Independent):
        return null.first is not None, null.second is not None
    modelled = not isinstance(null, RandomLabelling | ToroidalShift)
    return modelled, modelled


def own_level(alpha: float, n_sim: int) -> float:
    """The level of the check of a pattern's own clusters. Two are checked, so each has half."""
    return max(alpha / 2, 1 / (n_sim + 1))


def _is_clustered(curves: list[Floats | None], alpha: float) -> bool:
    """Whether the first curve is too high."""
    if any(curve is None for curve in curves):
        return False
    p_value = global_p_values(np.array(curves), "greater")[0]
    return bool(p_value <= own_level(alpha, len(curves) - 1))


def _advice(clustered: list[bool]) -> Note:
    if all(clustered):
        return Note("both-kinds-clustered")
    return Note("one-kind-clustered", kind="first" if clustered[0] else "other")

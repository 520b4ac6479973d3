"""Object-based colocalization: mean distances, G and cross-K against a null model."""

from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Box, Pattern, PpaError, Surface
from ppa_core.checks import as_radii, check_choice
from ppa_core.errors import warn
from ppa_core.ties import magnitude, widened
from ppa_core.types import Floats, Progress, Seed
from ppa_estimators.checks import check_patterns
from ppa_estimators.colocalization.result import Colocalization, MeanDistance
from ppa_estimators.curve import Curve
from ppa_estimators.inference.envelope import rank_envelope
from ppa_estimators.inference.randomness import nearest_reach
from ppa_estimators.inference.ranks import ORDERINGS, extreme_rank_p_values
from ppa_estimators.inference.simulation import Null, check_curves, check_level, pair_null, simulate
from ppa_estimators.nearest.distances import nearest_distances
from ppa_estimators.nearest.distributions import in_membrane, poisson_cdf
from ppa_estimators.pairs.ripley import ripley_h, ripley_k
from ppa_sim.two_channel.nulls import Independent, PairNull, RandomLabelling, ToroidalShift

# With so many neighbours expected, G is 0.999.
_SATURATED = 6.9


class _Measured(NamedTuple):
    """Both directions of the mean and of G, the cross H, and each pattern's own pair counts."""

    means: list[float]
    nearest: list[Floats]
    cross: Curve
    own: list[Floats | None]


def colocalize(
    pattern: Pattern,
    other: Pattern,
    r: ArrayLike,
    *,
    null: Null = "uniform",
    correction: str | None = None,
    metric: str = "euclidean",
    membrane: bool = False,
    n_sim: int = 199,
    alpha: float = 0.05,
    ordering: str = "erl",
    rng: Seed = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Colocalization:
    """Test whether two patterns lie closer together, or further apart, than `null` puts them.

    `null` is "uniform", "fixed-first", "fixed-other", "labelling" or "toroidal", or an object such
    as `HardCorePair` or `Independent(FromDensity(...), FromDensity(...))`. docs/colocalization.md
    gives the question that each answers. There is a warning if a pattern is more clustered than
    the null makes it, because the tests then reject too often.

    The cross-K is tested at `r`, with the options of `ripley_h`. G has no edge correction, since
    the simulations share the edges. Its radii are `r`, scaled down if G of random points reaches
    0.999 sooner. Along geodesics, a longer path counts in the mean as the largest of `r`.
    `ordering` is that of `envelope`.
    """
    if other is None:
        raise PpaError("Colocalization needs two patterns. Give the second, or use envelope.")
    check_patterns(pattern, other, surfaces=True)
    check_level(n_sim, alpha)
    check_choice(ordering, "ordering", ORDERINGS)
    radii, model = as_radii(r), pair_null(null, pattern, other)
    check_curves(n_sim, radii)
    near = [_nearest_radii(radii, targets) for targets in (other, pattern)]
    within = list(widened(near, magnitude(pattern.points)))
    cross = partial(ripley_h, r=radii, correction=correction, metric=metric, membrane=membrane)
    measure = partial(_measure, cross, radii, within, metric, _redrawn(model))
    data = measure(pattern, other)
    drawn = simulate(measure, pattern, other, model, n_sim, rng, executor, progress, metric)

    rank = partial(rank_envelope, alpha=alpha, ordering=ordering)
    means, nearest, clustered = [], [], []
    for k, targets in enumerate((other, pattern)):
        means.append(MeanDistance(data.means[k], np.array([row.means[k] for row in drawn]), alpha))
        csr, unit = poisson_cdf(near[k], targets), targets.unit
        curve = Curve("G", near[k], data.nearest[k], csr, correction="none", unit=unit)
        curve = in_membrane(curve) if membrane else curve
        nearest.append(rank(curve, np.array([row.nearest[k] for row in drawn])))
        clustered.append(_is_clustered([row.own[k] for row in (data, *drawn)], alpha))
    if any(clustered):
        warn(_advice(clustered, model, pattern))
    return Colocalization(
        (means[0], means[1]),
        (nearest[0], nearest[1]),
        rank(data.cross, np.array([row.cross.values for row in drawn])),
        (clustered[0], clustered[1]),
    )


def _measure(
    cross: Callable[..., Curve],
    r: Floats,
    near: list[Floats],
    metric: str,
    redrawn: tuple[bool, bool],
    pattern: Pattern,
    other: Pattern | None,
) -> _Measured:
    assert other is not None
    reach = nearest_reach(pattern, r, metric)
    distances = [
        np.sort(nearest_distances(start, end, metric, reach))
        for start, end in ((pattern, other), (other, pattern))
    ]
    return _Measured(
        [float(found.clip(max=reach).mean()) for found in distances],
        [d.searchsorted(radii, "right") / len(d) for d, radii in zip(distances, near, strict=True)],
        cross(pattern, other=other),
        [
            ripley_k(each, r, correction="none").values if checked and each.n > 1 else None
            for each, checked in zip((pattern, other), redrawn, strict=True)
        ],
    )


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


def _is_clustered(curves: list[Floats | None], alpha: float) -> bool:
    """Whether the first curve is too high. Two patterns are checked, so each has half the level."""
    if any(curve is None for curve in curves):
        return False
    p_value = extreme_rank_p_values(np.array(curves), "greater")[0]
    return bool(p_value <= max(alpha / 2, 1 / len(curves)))


def _advice(clustered: list[bool], null: PairNull, pattern: Pattern) -> str:
    subject = "The first pattern is" if clustered[0] else "The other pattern is"
    if not all(clustered) and all(_redrawn(null)):
        better = f'the "fixed-{"first" if clustered[0] else "other"}" null, which keeps it as it is'
    elif isinstance(pattern.window, Box):
        better = 'the "toroidal" null, which keeps the clusters of both'
    elif isinstance(pattern.window, Surface):
        better = 'the "labelling" null, if the question is whether the two kinds mix'
    else:
        better = (
            'the "toroidal" null in a box inside the window, or a null with the density of a '
            "reference image"
        )
    return (
        f"{'Each pattern is' if all(clustered) else subject} clustered by itself, so this null "
        f"rejects too often, even for unrelated patterns. Use {better}."
    )

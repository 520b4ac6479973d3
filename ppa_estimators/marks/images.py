"""The tests of marks in many images. No pair joins two images, and no mark leaves its own."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Pattern
from ppa_core.memory import check_memory
from ppa_core.parallel import if_worthwhile, part_of_progress
from ppa_core.types import Floats, Ints, Progress
from ppa_estimators.close_pairs.clustering import numbered_regions
from ppa_estimators.cross_pairs.sums import CrossPairs
from ppa_estimators.groups.effects import Effects, Places
from ppa_estimators.marks.correlation import (
    MarkTest,
    ShuffledCurves,
    curves_tested,
    shuffled_curves,
)
from ppa_estimators.marks.cross import FEWER_TYPES
from ppa_estimators.marks.related import compared_radii, effects_of
from ppa_estimators.marks.type_pairs import (
    PairPlan,
    TypePairs,
    found_related,
    pair_counts,
    pair_plan,
    pairs_tested,
    surrounded_counts,
    types_related,
)
from ppa_sim.nulls.labelling import marks_of, numbered

Test = TypeVar("Test", TypePairs, MarkTest)


class MarkedImage(NamedTuple):
    """A `pattern` of this `group`, whose marks stay among the points with one label in `within`."""

    pattern: Pattern
    within: Ints | None
    group: str


@dataclass(frozen=True, eq=False)
class PooledMarks(Generic[Test]):
    """The `test` of all images, and that of each of the `groups` that has anything to test.

    `effects` holds those of each image, in these `places`.
    """

    test: Test
    groups: dict[str, Test]
    effects: list[Effects]
    places: Places


@dataclass(frozen=True, eq=False)
class Simulations:
    """How each image is simulated. `progress` counts the simulations of all."""

    metric: str
    n_sim: int
    rng: np.random.Generator
    executor: Executor | None = None
    progress: Progress | None = None

    def of_each(self, images: Sequence[MarkedImage]) -> Iterator[dict[str, Any]]:
        """The last arguments of `pair_counts` and `shuffled_curves`, for each image."""
        for k, image in enumerate(images):
            yield {
                "within": image.within,
                "metric": self.metric,
                "n_sim": self.n_sim,
                "rng": self.rng,  # each use spawns new streams
                "executor": if_worthwhile(self.executor, image.pattern.n),
                "progress": part_of_progress(self.progress, k, len(images)),
            }


def pooled_type_pairs(
    images: Sequence[MarkedImage],
    r: Floats,
    simulations: Simulations,
    *,
    null: str | None,
    min_count: int,
    alpha: float,
    with_effects: bool = True,
) -> PooledMarks[TypePairs]:
    """`type_pairs_test` on the counts of pairs, summed over images. Each may lack some types.

    The effects of many types are large, so they and the groups come only `with_effects`.
    """
    marks = [marks_of(image.pattern) for image in images]
    every, names = numbered(np.concatenate(marks), sum(map(len, marks)), "marks")
    plan = pair_plan(every, names, r, null, min_count, simulations.n_sim)
    own = np.split(every, np.cumsum([len(each) for each in marks[:-1]], dtype=int))
    if null is None:
        return _pooled_related(images, own, plan, simulations, alpha, with_effects)
    held = (simulations.n_sim + 1) * (len({image.group for image in images}) + 2) + 6 * len(images)
    if with_effects:
        needed = 8.0 * held * len(plan.tested[0]) * len(r)
        check_memory(needed, f"Pooling {len(images):,} images", FEWER_TYPES)

    sums: dict[str, list[ArrayLike]] = {}
    effects = []
    for image, types, how in zip(images, own, simulations.of_each(images), strict=True):
        rows = pair_counts(image.pattern, types, plan, **how)
        sums[image.group] = _added([sums[image.group], rows]) if image.group in sums else rows
        if with_effects:
            effects.append(Effects.of_counts(np.array(rows)))

    tested = partial(pairs_tested, plan=plan, alpha=alpha, unit=images[0].pattern.unit)
    test = tested(_added(list(sums.values())))
    groups = {
        name: test if len(sums) == 1 else tested(sums[name]) for name in _useful(images, effects)
    }
    return PooledMarks(test, groups, effects, _of_pairs(test, plan, r))


def _pooled_related(
    images: Sequence[MarkedImage],
    types: list[Ints],
    plan: PairPlan,
    simulations: Simulations,
    alpha: float,
    with_effects: bool,
) -> PooledMarks[TypePairs]:
    """The default test of `pooled_type_pairs`, for which an image's labels are its regions."""
    r = compared_radii(float(plan.radii.max()), images[0].pattern.window.intrinsic_dim)
    if with_effects:
        needed = 8.0 * 6 * len(images) * len(plan.tested[0]) * len(r)
        check_memory(needed, f"Pooling {len(images):,} images", FEWER_TYPES)
    sums: dict[str, CrossPairs] = {}
    effects = []
    for (pattern, labels, group), own in zip(images, types, strict=True):
        regions = numbered_regions(labels, pattern.n)
        pairs = surrounded_counts(pattern, own, plan, regions, simulations.metric)
        sums[group] = CrossPairs.pooled([sums[group], pairs]) if group in sums else pairs
        if with_effects:
            effects.append(effects_of(pairs, r, plan.tested))
    tested = partial(types_related, plan=plan, alpha=alpha, unit=images[0].pattern.unit)
    test = found_related(tested(CrossPairs.pooled(list(sums.values()))))
    each = {
        name: test if len(sums) == 1 else tested(sums[name]) for name in _useful(images, effects)
    }
    groups = {name: own for name, own in each.items() if own is not None}
    return PooledMarks(test, groups, effects, _of_pairs(test, plan, r))


def _of_pairs(test: TypePairs, plan: PairPlan, r: Floats) -> Places:
    def name(pair: int) -> str:
        return " and ".join(str(test.types[ends[pair]]) for ends in plan.tested)

    effect = "observed / expected - 1" if plan.null else "share bound"
    return _by_radius(name, len(plan.tested[0]), r, effect)


def pooled_mark_test(
    images: Sequence[MarkedImage],
    r: Floats,
    simulations: Simulations,
    *,
    width: float,
    null: str | None,
    alpha: float,
) -> PooledMarks[MarkTest]:
    """`mark_test` on the mean of the images' curves, each weighted by its pairs in the shell.

    So each image's values are measured from their own mean, by their own standard deviation.
    """
    curves = [
        shuffled_curves(image.pattern, r, width, null=null, **how)
        for image, how in zip(images, simulations.of_each(images), strict=True)
    ]
    effects = [Effects.of_means(each.moments, np.tile(each.pairs, 2)) for each in curves]
    groups = {
        name: _mean_tested(
            [each for each, image in zip(curves, images, strict=True) if image.group == name], alpha
        )
        for name in _useful(images, effects)
    }
    names = "the standardised mean mark", "Moran's I"
    places = _by_radius(names.__getitem__, len(names), r, "observed - expected")
    return PooledMarks(_mean_tested(curves, alpha), groups, effects, places)


def _added(parts: list[list[ArrayLike]]) -> list[ArrayLike]:
    if len(parts) == 1:
        return parts[0]
    return [np.array(rows, float).sum(axis=0) for rows in zip(*parts, strict=True)]


def _useful(images: Sequence[MarkedImage], effects: Sequence[Effects]) -> list[str]:
    groups = (image.group for image, own in zip(images, effects, strict=False) if not own.is_blank)
    return list(dict.fromkeys(groups))


def _mean_tested(curves: list[ShuffledCurves], alpha: float) -> MarkTest:
    pairs = np.array([each.pairs for each in curves])
    weights = np.where(pairs.any(axis=0), pairs, 1)  # with no pair at all, the mean stays NaN
    shares = weights / weights.sum(axis=0)

    def mean(values: list[Floats]) -> Floats:
        parts = (np.where(s > 0, s * each, 0) for s, each in zip(shares, values, strict=True))
        return np.asarray(sum(parts))

    names = [name for name in curves[0].observed if all(name in c.observed for c in curves)]
    observed = {
        name: replace(
            curves[0].observed[name],
            values=mean([each.observed[name].values for each in curves]),
            csr=mean([each.observed[name].csr for each in curves]),
        )
        for name in names
    }
    simulated = {name: mean([each.simulated[name] for each in curves]) for name in names}
    return curves_tested(observed, simulated, alpha, "area")


def _by_radius(name: Callable[[int], str], curves: int, r: Floats, effect: str) -> Places:
    """The places of so many `curves`, each of which has a `name`."""
    return Places(
        lambda k: {"what": name(k // len(r)), "r": r[k % len(r)], "effect": effect},
        lambda k: np.repeat(np.arange(curves) == k // len(r), len(r)),
    )

"""Testing all pairs of types at once."""

from __future__ import annotations

import math
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ppa_core import Pattern, PpaError
from ppa_core.checks import as_count, as_radii, check_choice
from ppa_core.memory import check_memory
from ppa_core.types import Bools, Floats, Ints, Progress, Seed
from ppa_estimators.close_pairs.clustering import numbered_regions
from ppa_estimators.cross_pairs.counts import check_kinds, cross_pairs
from ppa_estimators.cross_pairs.sums import CrossPairs
from ppa_estimators.inference.scores import standard_scores, step_down
from ppa_estimators.inference.simulation import check_level, simulations
from ppa_estimators.inference.verdicts import NO_EVIDENCE, TWO_PATTERNS, UNDECIDED, HypothesisTest
from ppa_estimators.marks.cross import FEWER_TYPES, pairs_by_type, types_of
from ppa_estimators.marks.defaults import TYPE_RADII, named_null, neighbour_radii
from ppa_estimators.marks.heat_map import draw_heat_map
from ppa_estimators.marks.packed import PackedCounts
from ppa_estimators.marks.pairs import ShellPairs
from ppa_estimators.marks.related import related_types
from ppa_estimators.shells import Shells
from ppa_sim.nulls.labelling import ShiftedTypes, Shuffler

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

NULLS = ("labelling", "toroidal")


@dataclass(frozen=True, repr=False, eq=False)
class TypePairs(HypothesisTest):
    """The result of `type_pairs_test`.

    The matrices have a row and a column for each type. They are symmetric, and NaN where no test
    was made. The `verdict` is "related" if any pair of types is significant.

    Attributes
    ----------
    types, counts
        The types that were tested, and the number of points of each.
    left_out
        The types that had too few points.
    r
        The radii.
    observed, expected
        `observed[a, b, k]` is the number of pairs within `r[k]`, and `expected` is that by chance.
    scores
        The largest difference from chance in standard deviations. It is negative for too few pairs.
    r_index
        The index of the radius that shows a significant effect. For the other pairs it is that of
        the largest radius, because choosing one would only magnify noise.
    p_values
        The p-values, adjusted for the number of radii.
    adjusted_p_values
        The p-values, adjusted for the number of pairs of types too.
    null, n_sim, alpha
        The null model or None, the number of simulations, and the significance level.
    unit
        The unit of length, if it is known.
    inner
        For each radius, the distance from which pairs are counted: 0, or the distance at which hard
        particles touch. Only the default test has it.
    shares
        `shares[a, b]` is the fraction of a that has a partner of b beyond chance, if the two are
        significantly closer. Only the default test has it.
    """

    types: list[Any]
    counts: Ints
    left_out: list[Any]
    r: Floats
    observed: Floats
    expected: Floats
    scores: Floats
    r_index: Ints
    p_values: Floats
    adjusted_p_values: Floats
    null: str | None
    n_sim: int
    alpha: float
    unit: str | None
    inner: Floats | None = None
    shares: Floats | None = None

    @property
    def p_value(self) -> float:
        """The p-value of the global test, which is the smallest adjusted p-value."""
        return float(np.nanmin(self.adjusted_p_values))

    @property
    def effects(self) -> Floats:
        """log2 of observed over expected pairs at `r_index`, with 1/2 added to each."""
        observed, expected = map(self._picked, (self.observed, self.expected))
        return np.asarray(np.log2((observed + 0.5) / (expected + 0.5)))

    def _picked(self, values: Floats) -> Floats:
        return np.take_along_axis(values, self.r_index[..., None], axis=2)[..., 0]

    def _finding(self) -> str:
        return "related"

    def __repr__(self) -> str:
        found = np.count_nonzero(np.triu(self.adjusted_p_values <= self.alpha))
        return (
            f"TypePairs({len(self.types)} types, {found} pairs differ from "
            f"{self.null or 'chance'}, global p = {self.p_value:.3g})"
        )

    def clearest_first(self) -> tuple[Ints, Ints]:
        """The numbers of the two types in each row of `to_frame`."""
        a, b = np.nonzero(np.triu(np.isfinite(self.scores)))
        order = np.argsort(-np.abs(self.scores[a, b]), kind="stable")
        return a[order], b[order]

    def to_frame(self) -> pd.DataFrame:
        """Make a table with a row for each pair of types, the most significant first."""
        import pandas as pd

        side = np.array([TWO_PATTERNS.below, TWO_PATTERNS.above], object)[1 * (self.scores > 0)]
        rest = np.array([NO_EVIDENCE, UNDECIDED], object)[1 * np.isnan(self.p_values)]
        matrices = {
            "verdict": np.where(self.adjusted_p_values <= self.alpha, side, rest),
            "effect": self.effects,
            "r": self.r[self.r_index],
            "observed": self._picked(self.observed),
            "expected": self._picked(self.expected),
            "score": self.scores,
            "p_value": self.p_values,
            "p_adjusted": self.adjusted_p_values,
        }
        if self.shares is not None:
            matrices |= {"share_first": self.shares, "share_second": self.shares.T}
        names, (a, b) = np.array(self.types, dtype=object), self.clearest_first()
        columns = {name: matrix[a, b] for name, matrix in matrices.items()}
        return pd.DataFrame({"first": names[a], "second": names[b], **columns})

    def plot(self, ax: Axes | None = None, *, most: int = 40) -> Axes:
        """Draw the `effects` as a heat map.

        Parameters
        ----------
        ax
            The Matplotlib axes to draw on. By default a new figure is made.
        most
            The number of types to show. Those with the largest scores are chosen.

        Returns
        -------
        Axes
            The axes that were drawn on.
        """
        return draw_heat_map(ax, *self.heat_map(most))

    def heat_map(self, most: int = 40) -> tuple[list[Any], Floats, Bools, float]:
        """Get the numbers that `plot` draws.

        Parameters
        ----------
        most
            The number of types to keep, as in `plot`.

        Returns
        -------
        tuple
            The types, their effects, which effects are significant, and the significance level.
        """
        clearest = np.argsort(-np.nanmax(np.abs(self.scores), axis=1), kind="stable")
        shown = np.sort(clearest[: as_count(most, "most", 2)])
        cells = np.ix_(shown, shown)
        found = self.adjusted_p_values[cells] <= self.alpha
        names = [self.types[k] for k in shown]
        return names, self.effects[cells], found, self.alpha


def type_pairs_test(
    pattern: Pattern,
    r: ArrayLike | None = None,
    *,
    null: str | None = None,
    within: ArrayLike | None = None,
    regions: ArrayLike | None = None,
    min_count: int = 2,
    metric: str = "euclidean",
    n_sim: int = 199,
    alpha: float = 0.05,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> TypePairs:
    """Test which types of points lie closer together or further apart than by chance.

    By default each pair of types gets the `association_test`, which allows for each type's own
    clusters and for a density that the types share. Holm's method adjusts for the number of pairs.
    With a `null`, the step-down maximum of Westfall and Young does that.

    Parameters
    ----------
    pattern
        The points, with their types as `marks`.
    r
        The radii. By default they reach the median distance to the 50th neighbour. The default test
        uses only the largest, and chooses the smaller ones itself.
    null
        "labelling" randomly permutes the types among the points. "toroidal" shifts each type as a
        whole, and needs a `Box`.
    within
        A label for each point. Types are permuted only among points with the same label. This
        implies the null "labelling".
    regions
        For the default test, a label for each point, such as its cell. Only pairs within one region
        are counted.
    min_count
        Types with fewer points are not tested.
    metric
        "euclidean" for straight lines, or "geodesic" for shortest paths inside a `Mask`. On a
        `Surface`, distances always follow the surface.
    n_sim
        The number of simulations of a `null`. The default test needs none.
    alpha
        The significance level. If the null is true, any pair is reported with at most this
        probability.
    rng
        The seed or generator for the simulations.
    executor
        Runs the simulations in parallel, as in `envelope`. The result does not depend on it.
    progress
        A function that is called with the number of simulations done and their total.

    Returns
    -------
    TypePairs
        The effects and the p-values of all pairs of types.

    Examples
    --------
    >>> rng, box = np.random.default_rng(0), ppa.Box((0, 0), (100, 100))
    >>> a, c = rng.uniform(1, 99, (2, 100, 2))
    >>> spots = ppa.Pattern(np.vstack([a, a + 0.2, c]), box, marks=np.repeat(["A", "B", "C"], 100))
    >>> ppa.type_pairs_test(spots).to_frame().loc[0, ["first", "second", "verdict"]].tolist()
    ['A', 'B', 'closer']
    """
    check_level(n_sim, alpha)
    every, names = types_of(pattern)
    null = named_null(null, within, regions)
    r = neighbour_radii([pattern], TYPE_RADII) if r is None else r
    plan = pair_plan(every, names, r, null, min_count, n_sim)
    if null is None:
        labels = numbered_regions(regions, pattern.n)
        pairs = surrounded_counts(pattern, every, plan, labels, metric)
        return found_related(types_related(pairs, plan, alpha, pattern.unit))
    rows = pair_counts(
        pattern, every, plan, within, metric, n_sim, rng=rng, executor=executor, progress=progress
    )
    return pairs_tested(rows, plan, alpha, pattern.unit)


class PairPlan(NamedTuple):
    """All types and their `counts`, those that are `common` enough, and the pairs of those."""

    names: list[Any]
    counts: Ints
    common: Bools
    tested: tuple[Ints, ...]
    radii: Floats
    null: str | None

    def codes(self, every: Ints) -> Ints:
        """The number of each point's type among the common ones. The rare ones share the next."""
        return np.asarray(np.where(self.common, self.common.cumsum() - 1, self.common.sum())[every])

    def listed(self) -> dict[str, Any]:
        """The fields of `TypePairs` that name the types and the null."""
        named = list(zip(self.names, self.common, strict=True))
        return {
            "types": [name for name, kept in named if kept],
            "counts": self.counts[self.common],
            "left_out": [name for name, kept in named if not kept],
            "null": self.null,
        }


def pair_plan(
    every: Ints, names: list[Any], r: ArrayLike, null: str | None, min_count: int, n_sim: int
) -> PairPlan:
    """What is to be tested, where `every` point has one of the `names`."""
    if null is not None:
        check_choice(null, "null", NULLS)
    counts, radii = np.bincount(every), as_radii(r)
    common = counts >= as_count(min_count, "The least count", 1)
    if (size := int(common.sum())) < 2:
        raise PpaError("too-few-types", count=len(names), common=size, min_count=min_count)
    if null is None:
        check_kinds(size)
    else:
        pairs = math.comb(size + (null == "labelling"), 2)
        what = f"Keeping {n_sim:,} simulations of {pairs:,} pairs of types"
        check_memory((n_sim + 1.0) * pairs * 2 * len(radii), what, FEWER_TYPES)
    return PairPlan(names, counts, common, np.triu_indices(size, null != "labelling"), radii, null)


def surrounded_counts(
    pattern: Pattern, every: Ints, plan: PairPlan, regions: Ints | None, metric: str
) -> CrossPairs:
    """The pairs of one image and those in their surroundings, for the default test."""
    size, r_max = int(plan.common.sum()), float(plan.radii.max())
    if r_max == 0:
        raise PpaError("no-pairs-within-radii")
    return cross_pairs(
        pattern, plan.codes(every), size, regions=regions, r_max=r_max, metric=metric
    )


def types_related(
    pairs: CrossPairs, plan: PairPlan, alpha: float, unit: str | None
) -> TypePairs | None:
    """The test of `surrounded_counts`, or of their sums over images, if they allow any."""
    if (found := related_types(pairs, alpha)) is None:
        return None
    return TypePairs(**plan.listed(), **found, n_sim=0, alpha=alpha, unit=unit)


def found_related(test: TypePairs | None) -> TypePairs:
    """Refuse types that allowed no test."""
    if test is None:
        raise PpaError("too-few-pairs-of-types")
    return test


def pair_counts(
    pattern: Pattern,
    every: Ints,
    plan: PairPlan,
    within: ArrayLike | None,
    metric: str,
    n_sim: int,
    **replicates: Any,
) -> list[ArrayLike]:
    """The pairs of points by pair of types and by radius, in the data and in each simulation."""
    _, _, common, tested, radii, null = plan
    size, codes = int(common.sum()), plan.codes(every)
    shells = Shells.at(radii, None)
    pairs = ShellPairs(pattern, shells, "none", metric)
    count = partial(_unordered, size, tested)
    if null == "labelling":
        pairs.keep()
        task = partial(_relabelled, count, pairs, codes, Shuffler(pattern.n, within))
    elif within is not None:
        raise PpaError("shift-within-regions")
    else:
        task = partial(_shifted, count, shells, codes, ShiftedTypes(pattern))
    return [count(pairs, codes), *simulations(task, n_sim, **replicates)]


def pairs_tested(
    rows: list[ArrayLike], plan: PairPlan, alpha: float, unit: str | None
) -> TypePairs:
    """The test of `pair_counts`, or of their sums over images."""
    _, _, common, tested, radii, _ = plan
    size, n_sim = int(common.sum()), len(rows) - 1
    if not any(np.asarray(row).any() for row in rows):
        raise PpaError("no-pairs-within-radii")
    scores_of_rows = standard_scores(rows)
    strongest = np.abs(observed := next(scores_of_rows)).argmax(axis=1)
    scores = observed[np.arange(len(observed)), strongest]
    simulated = (np.abs(row).max(axis=1) for row in scores_of_rows)
    p_values, adjusted = step_down(np.abs(scores), simulated)

    def matrix(values: NDArray[Any], blank: float = np.nan) -> NDArray[Any]:
        full = np.full((size, size, *values.shape[1:]), blank)
        full[tested] = full[tested[::-1]] = values
        return full

    return TypePairs(
        **plan.listed(),
        r=radii,
        observed=matrix(np.asarray(rows[0])),
        expected=matrix(sum(map(np.asarray, rows[1:]), np.zeros_like(observed)) / n_sim),
        scores=matrix(scores),
        r_index=matrix(np.where(adjusted <= alpha, strongest, radii.argmax()), 0),
        p_values=matrix(p_values),
        adjusted_p_values=matrix(adjusted),
        n_sim=n_sim,
        alpha=alpha,
        unit=unit,
    )


def _unordered(size: int, tested: tuple[Ints, ...], pairs: ShellPairs, codes: Ints) -> ArrayLike:
    """The number of pairs of points, for each pair of types that is `tested` and each radius."""
    counts = pairs_by_type(pairs, codes, size + 1)[tested]
    counts[tested[0] == tested[1]] /= 2
    return PackedCounts(counts)


def _relabelled(
    count: Any, pairs: ShellPairs, codes: Ints, shuffler: Shuffler, rng: np.random.Generator
) -> Any:
    return count(pairs, codes[shuffler(rng)])


def _shifted(
    count: Any, shells: Shells, codes: Ints, null: ShiftedTypes, rng: np.random.Generator
) -> Any:
    return count(
        ShellPairs(null.sample(null.pattern.window, rng), shells, "none", "euclidean"), codes
    )

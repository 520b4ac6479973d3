"""Whether two groups differ in how far their images lie from their own nulls, in any place.

A place is one thing that is measured, such as the pairs of two types within one radius.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from math import comb
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ppa_core.checks import as_generator
from ppa_core.memory import check_memory
from ppa_core.types import Bools, Floats, Seed
from ppa_estimators.groups.ratios import Terms, blocks, ratio, ratio_and_variance, weighted_sums
from ppa_estimators.inference.scores import shares_as_large

_SCORES_AT_ONCE = 100_000
#: The names of two groups.
Pair = tuple[str, str]


class Effects(NamedTuple):
    """One image's effect in each place is its `excess` over its `weight`, which may be 0.

    `noise` is the variance that the excess has by chance. Several images are one to a row.
    """

    excess: Floats
    weight: Floats
    noise: Floats

    @classmethod
    def of_counts(cls, rows: ArrayLike) -> "Effects":
        """Observed / expected - 1, from the counts of the data and then of each simulation."""
        counts = _flat(rows)
        expected, varies = counts[1:].mean(axis=0), np.ptp(counts, axis=0) > 0
        excess = counts[0] - expected
        # What exceeds the null's count varies at least as a Poisson count does.
        noise = counts[1:].var(axis=0) + excess.clip(0)
        return cls(excess, np.where(varies, expected, 0), noise)

    @classmethod
    def of_means(cls, rows: ArrayLike, pairs: Floats) -> "Effects":
        """Observed - expected, from such rows of means over these numbers of `pairs`."""
        means = np.nan_to_num(_flat(rows))
        weight = np.where(np.ptp(means, axis=0) > 0, pairs, 0)
        excess = means[0] - means[1:].mean(axis=0)
        return cls(weight * excess, weight, weight**2 * means[1:].var(axis=0))

    @classmethod
    def stacked(cls, images: Sequence["Effects"]) -> "Effects":
        """Those of several images."""
        return cls(*map(np.array, zip(*images, strict=True)))

    @property
    def is_blank(self) -> bool:
        """Whether the null leaves nothing to chance, as where no two points are close."""
        return not self.noise.any()


class Places(NamedTuple):
    """For any place, the facts that `describe` it, and the places that `overlap` it."""

    describe: Callable[[int], dict[str, Any]]
    overlap: Callable[[int], Bools]


@dataclass(frozen=True, eq=False)
class EffectComparison:
    """The `first` and `second` group's effect in each place, and the `scores` of their difference.

    `largest` holds the largest size of any score: the true one, and that of each other grouping.
    `least_p` is the smallest p-value that groups of these sizes can have.
    """

    first: Floats
    second: Floats
    scores: Floats
    largest: Floats
    least_p: float

    @property
    def p_values(self) -> Floats:
        """That of each place, which allows for all the others."""
        return shares_as_large(self.largest, np.abs(self.scores))

    @property
    def p_value(self) -> float:
        """That of the two-sided global test."""
        return float(self.p_values.min())

    def clearest(self, found: Bools, places: Places) -> Iterator[int]:
        """The places that were `found`, less those that overlap a clearer one of the same sign."""
        free, signs = found.copy(), np.sign(self.scores)
        for place in np.argsort(-np.abs(self.scores), kind="stable").tolist():
            if free[place]:
                free &= ~places.overlap(place) | (signs != signs[place])
                yield place


def compare_effects(
    first: Sequence[Effects], second: Sequence[Effects], *, n_perm: int = 1999, rng: Seed = None
) -> EffectComparison:
    """Permute whole images between two groups of at least two, as `compare_groups` does.

    A group's effect is Σ excess / Σ weight, and the statistic is the largest studentised difference
    in any place. Ranks would not do: among so many places, each grouping is the most extreme in
    some. A few images may agree by luck, so no variance is taken to be less than their noise.
    """
    sizes, images = (len(first), len(second)), Effects.stacked([*first, *second])
    labels = groupings(*sizes, n_perm, as_generator(rng))
    step, own, largest = max(_SCORES_AT_ONCE // len(labels), 1), [], np.zeros(len(labels))
    for start in range(0, images.excess.shape[1], step):
        block = scores_of(Effects(*(each[:, start : start + step] for each in images)), labels)
        own.append(block[:, 0].copy())
        largest = np.maximum(largest, np.abs(block[2]).max(axis=1))
    ours, theirs, scores = np.hstack(own)
    return EffectComparison(ours, theirs, scores, largest, least_p_value(*sizes, len(labels) - 1))


def among_pairs(tests: Mapping[Pair, EffectComparison], alpha: float) -> dict[Pair, Floats]:
    """The p-value of each place in each of the `tests`, adjusted for all pairs of groups.

    The adjusted p-value of a score is a sum over the tests: the fraction of each test's
    permutations whose largest score is at least as large. This bounds the probability of any false
    positive, but it is not Holm's adjustment, although the tables call it `p_holm`.

    The observed labels of the other tests are left out of the sum. Where those groups differ, their
    score says nothing about chance. Where they do not, each of the k largest scores is an observed
    one with the probability of one permutation. The smallest possible p-value therefore does not
    grow with the number of tests. Tests that can never reject are omitted.
    """
    # A test that could never reject need not be paid for by the others (Tarone 1990).
    able = {pair: test for pair, test in tests.items() if test.least_p <= alpha}
    false = {
        pair: np.where(test.largest == test.largest[0], -1, test.largest)
        for pair, test in able.items()
    }
    adjusted = {}
    for pair, test in able.items():
        sizes = np.abs(test.scores)
        others = (shares_as_large(false[each], sizes) for each in able if each != pair)
        adjusted[pair] = sum(others, test.p_values).clip(max=1).round(12)
    return adjusted


def groupings(first: int, second: int, n_perm: int, rng: np.random.Generator) -> Floats:
    """Rows that hold 1 for the images of the first group. The true row comes first."""
    n, ways = first + second, comb(first + second, first)
    check_memory(24.0 * min(n_perm, ways) * n, f"{n_perm:,} permutations", "Ask for fewer.")
    if ways <= n_perm + 1:
        return np.asarray(np.eye(n)[np.array(list(combinations(range(n), first)))].sum(axis=1))
    true = np.repeat([[1.0, 0.0]], [first, second], axis=1)
    drawn = (rng.permuted(true.repeat(size, axis=0), axis=1) for size in blocks(n_perm, n))
    return np.vstack([true, *drawn])


def least_p_value(first: int, second: int, n_perm: int) -> float:
    """The smallest that groups of these sizes can have. Equal ones tie with their mirror image."""
    mirrors = 2 if first == second else 1
    return max(mirrors / comb(first + second, first), 1 / (n_perm + 1))


def scores_of(images: Effects, labels: Floats, slack: Floats | None = None) -> Floats:
    """For each grouping, the two groups' effects and their difference in standard errors.

    An image's excess may be off by its `slack`, and a difference counts only beyond that.
    """
    (ours, our_variance), (theirs, their_variance) = (
        _effect_and_variance(images, member) for member in (labels, 1 - labels)
    )
    difference = ours - theirs
    if slack is not None:
        allowed = sum(
            ratio(weighted_sums(member, slack), weighted_sums(member, images.weight))
            for member in (labels, 1 - labels)
        )
        difference = np.sign(difference) * (np.abs(difference) - allowed).clip(0)
    scores = ratio(difference, np.sqrt(our_variance + their_variance))
    return np.array([ours, theirs, np.nan_to_num(scores).round(8)])  # so that mirror images tie


def _effect_and_variance(images: Effects, member: Floats) -> tuple[Floats, Floats]:
    """The variance is NaN in a place where fewer than two of the members could vary."""
    excess, weight, noise = images
    effect, variance = ratio_and_variance(Terms(excess, weight, weight), member)
    least = ratio(weighted_sums(member, noise), weighted_sums(member, weight) ** 2)
    is_replicated = weighted_sums(member, np.sign(noise)) > 1
    return effect, np.where(is_replicated, np.maximum(variance, least), np.nan)


def _flat(rows: ArrayLike) -> Floats:
    values = np.asarray(rows, dtype=float)
    return values.reshape(len(values), -1)

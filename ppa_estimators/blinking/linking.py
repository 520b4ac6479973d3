"""Which localisations come from one molecule, by a model of the blinks learned from the movie.

A molecule gives some number of localisations, with independent lags between them. Both
distributions are estimated from the movie. The links and the distributions are updated in turn
(stochastic EM; Celeux and Diebolt 1985). The result is one random draw of the links, because the
most probable links would merge too much in a dense cluster.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Pattern, PpaError
from ppa_core.types import Floats, Ints
from ppa_estimators.blinking._links import Law, Movie, molecules_of, relink
from ppa_estimators.blinking.blinks import Blinks, measure_blinks
from ppa_estimators.blinking.bursts import Bursts, at_centers, merged
from ppa_estimators.blinking.crowding import blend, crowding_of
from ppa_estimators.blinking.errors import Errors, as_uncertainties, measured_errors
from ppa_estimators.blinking.lags import as_frames
from ppa_estimators.sizes.results import Estimate

_ROUNDS, _SWEEPS = 4, 6
_REACH = 6.0  # in errors. Two blinks lie further apart once in 8,000 times, or in 2,300 in 3D.
_LONGEST_LAG = 2**20
_GEOMETRIC = 4  # the chance of bleaching is the mean one, as if so many molecules had shown that
# Dark times are geometric, with means from 1 frame to this share of the gap.
_STATES, _DARKEST = 10, 1 / 10
# A molecule has half the weight in the estimates if 1 / _RIVALRY others appear in its spot while it
# is active.
_RIVALRY = 2
# The variance and the limit of the log of a correction to the crowding.
_UNSURE, _MOST_BOOST = 0.03, 0.6
# A count's relative error in simulations, as a polynomial in the share that the bursts lose.
_COUNT_ERROR = 0.01, 0.12, 0.0, 0.15


@dataclass(frozen=True, repr=False, eq=False)
class Molecules(Bursts):
    """The molecules of a movie. `merge_blinks` returns them.

    Attributes
    ----------
    pattern
        The position of each molecule. Its marks are the indices of the first localisations.
    starts
        The first frame of each molecule, counted from the first frame of the movie.
    labels
        The molecule of each localisation.
    blinks
        The `Blinks` that were measured.
    errors
        The standard deviation of each molecule's position on each axis, or None if it is unknown.
    factor
        The measured error divided by the given uncertainty, or None if there is no such ratio.
    """

    errors: Floats | None = None
    factor: float | None = None
    _bursts: Bursts | None = None

    @property
    def bursts(self) -> Bursts:
        """The more cautious merging that the linking started from. The tests count these."""
        return self._bursts or self

    @property
    def count(self) -> Estimate:
        """The number of molecules that were seen, with a 95% interval."""
        count, factor = float(self.pattern.n), math.exp(1.96 * self.doubt())
        return Estimate(count, count / factor, min(count * factor, len(self.labels)))

    def doubt(self, rows: Ints | slice = slice(None)) -> float:
        """Estimate the relative standard error of the number of molecules.

        Parameters
        ----------
        rows
            The indices of the molecules to count. By default all are counted.

        Returns
        -------
        float
            The error as a fraction of the number. It is larger where molecules are crowded.
        """
        if len(self.labels) == self.pattern.n and not self.blinks.found:
            return 0.0
        own = self.bursts.labels[self.first]
        lost = 1 - (1 / np.bincount(own)[own[rows]]).mean()
        return math.hypot(np.polyval(_COUNT_ERROR[::-1], lost), (lost / len(own[rows])) ** 0.5)


def merge_blinks(
    pattern: Pattern,
    frames: ArrayLike,
    *,
    gap: int | None = None,
    uncertainties: ArrayLike | None = None,
) -> Molecules:
    """Merge the localisations of each molecule, without losing molecules in dense clusters.

    How often and for how long a molecule blinks is learned from the movie. Where neighbours are lit
    at nearly the same time, the links are one likely choice, which is the same on every run.

    Parameters
    ----------
    pattern
        The localisations.
    frames
        The frame of each localisation, as whole numbers.
    gap
        The longest time between two blinks, in frames. By default `measure_blinks` finds it.
    uncertainties
        The uncertainty of each localisation, with shape (n,) or (n, d). They are rescaled to match
        the scatter of the blinks, so their unit does not matter. Any that is missing or zero is
        replaced by the median.

    Returns
    -------
    Molecules
        Their `pattern` and their `count`, and the `labels` of the localisations.

    Raises
    ------
    PpaError
        If no `gap` is given and the frames cannot separate the molecules.

    Examples
    --------
    >>> dye = ppa.Blinking(ppa.CSR(200), error=0.002, blinks=4, frames=5000, dark=10)
    >>> pattern, frames, _ = dye.movie(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> round(ppa.merge_blinks(pattern, frames).count.value, -1)
    200.0
    """
    blinks = measure_blinks(pattern, frames, gap=gap)
    if blinks.problem:
        raise PpaError("cannot-merge-blinks", problem=blinks.problem)
    return linked(pattern, as_frames(frames, pattern.n), blinks, uncertainties)


def linked(
    pattern: Pattern, frames: Ints, blinks: Blinks, uncertainties: ArrayLike | None = None
) -> Molecules:
    """`merge_blinks` for blinks that are measured already."""
    stated = as_uncertainties(uncertainties, pattern.n, pattern.dim)
    bursts, order = merged(pattern, frames, blinks), np.lexsort((*pattern.points.T, frames))
    before = _chained(bursts.labels[order], frames[order])
    if not (before >= 0).any():
        errors = None if stated is None else stated[bursts.first]
        return Molecules(**vars(bursts), errors=errors)

    given = np.ones_like(pattern.points) if stated is None else stated[order]
    linker = _Linker(pattern.points[order], frames[order], given, before, blinks.gap)
    for _ in range(_ROUNDS):
        linker.round()
    labels, first = np.empty(pattern.n, np.int64), order[before < 0]
    labels[order] = molecules_of(before)
    variances = np.empty_like(pattern.points)
    variances[order] = linker.errors.variances
    weights = np.column_stack([np.bincount(labels, 1 / each) for each in variances.T])
    sums = np.column_stack([np.bincount(labels, each) for each in (pattern.points / variances).T])
    inflation = linker.errors.inflation
    factor = None if stated is None else float(np.median(np.sqrt(inflation * variances) / stated))
    molecules = at_centers(pattern, sums / weights, first), frames[first], labels, blinks
    return Molecules(*molecules, np.sqrt(inflation / weights), factor, bursts)


def _chained(labels: Ints, frames: Ints) -> Ints:
    """The localisation before each in its burst, or -1. One frame cannot show a molecule twice."""
    order, before = labels.argsort(kind="stable"), np.full(len(labels), -1)
    follows = (np.diff(labels[order]) == 0) & (np.diff(frames[order]) > 0)
    before[order[1:][follows]] = order[:-1][follows]
    return before


class _Linker:
    """Redraws the links `before`, in place, of `points` that are in order of their `frames`."""

    def __init__(
        self, points: Floats, frames: Ints, stated: Floats, before: Ints, gap: int
    ) -> None:
        self.points, self.frames, self.stated = points - points.min(axis=0), frames, stated
        self.before, self.gap = before, min(max(gap, 1), _LONGEST_LAG)
        self.rng = np.random.default_rng(len(points))
        self.boost = 0.0
        self.errors: Errors

    def round(self) -> None:
        """Measure the errors and the crowding, and sweep."""
        later = np.flatnonzero(self.before >= 0)
        if len(later):
            lags = self.frames[later] - self.frames[self.before[later]]
            sure = later[lags <= np.quantile(lags, 0.3)]
            self.errors = measured_errors(self.points, self.stated, (sure, self.before[sure]))
        typical = self.errors.variances.mean(axis=0)
        movie = Movie(self.points / np.sqrt(typical), self.errors.variances / typical, self.frames)
        fresh, around = crowding_of(movie, self.before, self.gap)
        reach = _REACH * math.sqrt(np.quantile(movie.variances, 0.9))
        rivals = around * (8 * math.pi) ** (len(typical) / 2) * self._lifetime()
        clear = 1 / (1 + (_RIVALRY * rivals) ** 2)
        for _ in range(_SWEEPS):
            labels = molecules_of(self.before)
            sizes, weights = np.bincount(labels), clear[self.before < 0]
            self._balance(sizes, weights)
            weights = weights * weights.sum() / (weights @ weights)
            laws = self._lags(weights[labels]), _counts(sizes, weights), self.errors.wide
            law = Law(*laws, fresh * np.exp(self.boost * (1 - clear)), reach)
            relink(movie, law, self.before, self.rng.random(len(fresh)))

    def _balance(self, sizes: Ints, clear: Floats) -> None:
        """Correct the crowding, until crowded molecules blink as often as isolated ones."""
        groups = clear**2 + 1e-9, 1 - clear + 1e-9
        alone, crowded = (np.average(sizes, weights=each) for each in groups)
        noise = sizes.var() / sizes.mean() ** 2 * sum(1 / each.sum() for each in groups)
        pull = noise / _UNSURE
        step = (math.log(crowded / alone) - pull * self.boost) / (1 + pull)
        self.boost = float(np.clip(self.boost + step, -_MOST_BOOST, _MOST_BOOST))

    def _lifetime(self) -> float:
        """The mean number of frames from a molecule's first localisation to its last."""
        spans = np.where(self.before < 0, 0, self.frames - self.frames[self.before])
        return 1 + float(spans.sum() / np.count_nonzero(self.before < 0))

    def _lags(self, weights: Floats) -> Floats:
        """The probability of each lag from 0 to the gap: a mixture of dark states, by EM."""
        later = np.flatnonzero(self.before >= 0)
        seen = np.bincount(self.frames[later] - self.frames[self.before[later]], weights[later])
        lags, means = np.flatnonzero(seen), np.geomspace(1, max(self.gap * _DARKEST, 2), _STATES)
        shares = blend((1 - 1 / means) ** (lags[:, None] - 1) / means, seen[lags].astype(float))
        return np.append(0, (1 - 1 / means) ** np.arange(self.gap)[:, None] @ (shares / means))


def _counts(sizes: Ints, weights: Floats) -> Floats:
    """The log probability of each number of blinks, from the rate of bleaching after each."""
    edges = _bins(2 * int(sizes.max()))
    ended = np.bincount(sizes, weights, edges[-1])
    seen = np.add.reduceat([ended, ended[::-1].cumsum()[::-1]], edges[:-1], axis=1)
    mean = weights.sum() / (weights @ sizes + 1)
    chances = np.repeat((seen[0] + _GEOMETRIC * mean) / (seen[1] + _GEOMETRIC), np.diff(edges))
    return np.append(0, np.log(chances) + np.append(0, np.log1p(-chances[:-1]).cumsum()))


def _bins(most: int) -> Ints:
    """Edges from 1 to beyond `most`, at half octaves."""
    edges = np.rint(2 ** np.arange(0, math.log2(most + 1), 0.5)).astype(np.int64)
    return np.unique([*edges, most + 1])

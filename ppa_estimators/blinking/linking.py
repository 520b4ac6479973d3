"""Which localisations are of one molecule, by a model of the blinks that is learned from the movie.

A molecule gives some number of localisations, with independent lags between them. Both laws are
histograms, so nothing is assumed of the dye. The links and the laws are drawn in turn (stochastic
EM; Celeux and Diebolt 1985). The result is one draw. The most probable links would join too much
in a dense cluster, where a draw has the right number of molecules.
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
from ppa_estimators.blinking.crowding import fresh_intensity
from ppa_estimators.blinking.errors import Errors, as_uncertainties, measured_errors
from ppa_estimators.blinking.lags import as_frames
from ppa_estimators.sizes.results import Estimate

_ROUNDS, _SWEEPS = 4, 6
_REACH = 6.0  # in errors. Two blinks lie further apart once in 8,000 times, or in 2,300 in 3D.
_LONGEST_LAG = 2**20
_GEOMETRIC = 4  # the chance of bleaching is the mean one, as if so many molecules had shown that
_DOUBT = 0.15


@dataclass(frozen=True, repr=False, eq=False)
class Molecules(Bursts):
    """The molecules as a `pattern`, whose marks index the first localisation of each.

    `labels` holds the molecule of each localisation, and `starts` the first frame of each molecule.
    `errors` are the standard deviations of their positions, on each axis. `count` is their number,
    with a 95% interval. `factor` is the error that was measured over the table's uncertainty, if
    there was one. Tests count the more cautious `bursts`.
    """

    errors: Floats
    count: Estimate
    factor: float | None
    _bursts: Bursts

    @property
    def bursts(self) -> Bursts:
        """Those that the linking started from."""
        return self._bursts


def merge_blinks(
    pattern: Pattern,
    frames: ArrayLike,
    *,
    gap: int | None = None,
    uncertainties: ArrayLike | None = None,
) -> Molecules:
    """Merge the localisations of each molecule, without losing molecules in dense clusters.

    How often and how long a molecule blinks is learned from the movie. Where neighbours are lit at
    nearly the same time, the links are one likely draw, which is the same on every run.

    Args:
        pattern: The localisations.
        frames: The frame of each.
        gap: The longest lag between two blinks. By default `measure_blinks` finds it.
        uncertainties: The error of each localisation, or one for each axis too. They are held
            against the blinks, so their unit does not matter.

    Returns:
        The `Molecules`.

    Example:
        molecules = ppa.merge_blinks(pattern, frames)
        print(molecules.count, molecules.labels)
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
        errors = np.zeros_like(pattern.points) if stated is None else stated
        count = Estimate(*[float(bursts.pattern.n)] * 3)
        return Molecules(**vars(bursts), errors=errors[bursts.first], count=count, factor=None, _bursts=bursts)

    given = np.ones_like(pattern.points) if stated is None else stated[order]
    linker = _Linker(pattern.points[order], frames[order], given, before, blinks.gap)
    counts = [count for _ in range(_ROUNDS) for count in linker.round()]
    labels, first = np.empty(pattern.n, np.int64), order[before < 0]
    labels[order] = molecules_of(before)
    variances = np.empty_like(pattern.points)
    variances[order] = linker.errors.variances
    weights = np.column_stack([np.bincount(labels, 1 / each) for each in variances.T])
    sums = np.column_stack([np.bincount(labels, each) for each in (pattern.points / variances).T])
    inflation = linker.errors.inflation
    factor = None if stated is None else float(np.median(np.sqrt(inflation * variances) / stated))
    molecules = at_centers(pattern, sums / weights, first), frames[first], labels, blinks
    count = _counted(len(first), counts, bursts.pattern.n)
    return Molecules(*molecules, np.sqrt(inflation / weights), count, factor, bursts)


def _chained(labels: Ints, frames: Ints) -> Ints:
    """The localisation before each in its burst, or -1. One frame cannot show a molecule twice."""
    order, before = labels.argsort(kind="stable"), np.full(len(labels), -1)
    follows = (np.diff(labels[order]) == 0) & (np.diff(frames[order]) > 0)
    before[order[1:][follows]] = order[:-1][follows]
    return before


def _counted(count: int, drawn: list[int], bursts: int) -> Estimate:
    """The draws vary, and so would the laws. The more the bursts lost, the more rests on those."""
    variance = 4 * np.var(drawn[len(drawn) // 2 :]) + (_DOUBT * (count - bursts)) ** 2
    factor = math.exp(1.96 * math.sqrt(variance + (0.01 * count) ** 2) / count)
    return Estimate(float(count), count / factor, count * factor)


class _Linker:
    """Redraws the links `before`, in place, of `points` that are in order of their `frames`."""

    def __init__(self, points: Floats, frames: Ints, stated: Floats, before: Ints, gap: int) -> None:
        self.points, self.frames, self.stated = points - points.min(axis=0), frames, stated
        self.before, self.gap = before, min(max(gap, 1), _LONGEST_LAG)
        self.rng = np.random.default_rng(len(points))
        self.errors: Errors

    def round(self) -> list[int]:
        """Measure the errors and the crowding, and sweep. Returns the counts of molecules."""
        later = np.flatnonzero(self.before >= 0)
        if len(later):
            lags = self.frames[later] - self.frames[self.before[later]]
            sure = later[lags <= np.quantile(lags, 0.3)]
            self.errors = measured_errors(self.points, self.stated, (sure, self.before[sure]))
        typical = self.errors.variances.mean(axis=0)
        movie = Movie(self.points / np.sqrt(typical), self.errors.variances / typical, self.frames)
        fresh = fresh_intensity(movie, self.before, self.gap)
        reach, counts = _REACH * math.sqrt(np.quantile(movie.variances, 0.9)), []
        for _ in range(_SWEEPS):
            law = Law(self._lags(), self._counts(), self.errors.wide, fresh, reach)
            relink(movie, law, self.before, self.rng.random(len(fresh)))
            counts.append(int(np.count_nonzero(self.before < 0)))
        return counts

    def _lags(self) -> Floats:
        """The chance of each lag from 0 to the gap, which is even within each bin."""
        later, edges = np.flatnonzero(self.before >= 0), _bins(self.gap)
        lags = self.frames[later] - self.frames[self.before[later]]
        seen = np.diff(np.bincount(lags, minlength=edges[-1]).cumsum()[edges - 1]) + 0.5
        return np.append(0, np.repeat(seen / seen.sum() / np.diff(edges), np.diff(edges)))

    def _counts(self) -> Floats:
        """The log chance of each number of blinks, from that of bleaching after so many."""
        sizes = np.bincount(molecules_of(self.before))
        edges = _bins(2 * int(sizes.max()))
        ended = np.bincount(sizes, minlength=edges[-1])
        seen = np.add.reduceat([ended, ended[::-1].cumsum()[::-1]], edges[:-1], axis=1)
        mean = len(sizes) / (len(self.before) + 1)
        chances = np.repeat((seen[0] + _GEOMETRIC * mean) / (seen[1] + _GEOMETRIC), np.diff(edges))
        return np.append(0, np.log(chances) + np.append(0, np.log1p(-chances[:-1]).cumsum()))


def _bins(most: int) -> Ints:
    """Edges from 1 to beyond `most`, at half octaves."""
    edges = np.rint(2 ** np.arange(0, math.log2(most + 1), 0.5)).astype(np.int64)
    return np.unique([*edges, most + 1])

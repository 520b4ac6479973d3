"""One point for each burst of localisations."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Pattern, PpaError
from ppa_core.ties import magnitude, widened
from ppa_core.types import Ints
from ppa_estimators.blinking import _kernels
from ppa_estimators.blinking.blinks import Blinks, measure_blinks
from ppa_estimators.blinking.lags import as_frames, cell_keys


@dataclass(frozen=True, repr=False, eq=False)
class Molecules:
    """The mean position of each burst as a `pattern`, whose marks index its first localisation.

    `starts` holds the frame of that one, counted from the movie's first. `labels` holds the burst
    of each localisation, and `blinks` what the merging rests on.
    """

    pattern: Pattern
    starts: Ints
    labels: Ints
    blinks: Blinks

    @property
    def first(self) -> Ints:
        """The index of the first localisation of each burst."""
        return np.asarray(self.pattern.marks)

    def __repr__(self) -> str:
        return f"Molecules({self.pattern.n} from {len(self.labels)} localisations, {self.blinks})"


def merge_blinks(pattern: Pattern, frames: ArrayLike, *, gap: int | None = None) -> Molecules:
    """Merge the localisations of each molecule, by the link and the gap of `measure_blinks`.

    In the order of the frames, a localisation joins the burst whose mean is nearest, among those
    that began at most half a gap ago, with their mean within the link and their first point within
    twice that. Otherwise it begins one. So no chain can swallow a cluster, though neighbours that
    are lit at nearly the same time do become one.
    """
    blinks = measure_blinks(pattern, frames, gap=gap)
    if blinks.problem:
        raise PpaError("cannot-merge-blinks", problem=blinks.problem)
    return merged(pattern, as_frames(frames, pattern.n), blinks)


def merged(pattern: Pattern, frames: Ints, blinks: Blinks) -> Molecules:
    """`merge_blinks` for blinks that are measured already."""
    labels, order = np.arange(pattern.n), np.argsort(frames, kind="stable")
    if blinks.link > 0:
        points = pattern.points[order]
        keys, strides = cell_keys(points, 2 * blinks.link * (1 + 1e-6))
        steps = np.array(list(itertools.product((-1, 0, 1), repeat=pattern.dim))) @ strides
        span, reach = (blinks.gap + 1) // 2, float(widened(blinks.link, magnitude(points)))
        tie = reach - blinks.link
        labels[order] = _kernels.link(points, frames[order], keys, steps, reach, span, tie)
    first = order[np.unique(labels[order], return_index=True)[1]]
    sums = np.column_stack([np.bincount(labels, axis) for axis in pattern.points.T])
    centers = sums / np.bincount(labels)[:, None]
    outside = ~pattern.window.contains(centers)  # as in a bend of the window
    centers[outside] = pattern.points[first[outside]]
    bursts = Pattern(centers, pattern.window, marks=first, unit=pattern.unit)
    return Molecules(bursts, frames[first], labels, blinks)

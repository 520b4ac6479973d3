"""One point for each burst of localisations. The tests use this cautious merging."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ppa_core import Pattern
from ppa_core.types import Floats, Ints
from ppa_estimators.blinking.blinks import Blinks
from ppa_estimators.blinking.lags import burst_labels


@dataclass(frozen=True, repr=False, eq=False)
class Bursts:
    """Localisations that are merged because they are close in both space and time.

    Attributes
    ----------
    pattern
        The mean position of each burst. Its marks are the indices of the first localisations.
    starts
        The first frame of each burst, counted from the first frame of the movie.
    labels
        The burst of each localisation.
    blinks
        The `Blinks` whose gap and link were used.
    """

    pattern: Pattern
    starts: Ints
    labels: Ints
    blinks: Blinks

    @property
    def first(self) -> Ints:
        """The index of the first localisation of each burst or molecule."""
        return np.asarray(self.pattern.marks)

    @property
    def bursts(self) -> Bursts:
        """The bursts that tests count. Two that are over the gap apart were merged separately."""
        return self

    def __repr__(self) -> str:
        counts = f"{self.pattern.n} from {len(self.labels)} localisations"
        return f"{type(self).__name__}({counts}, {self.blinks})"


def merged(pattern: Pattern, frames: Ints, blinks: Blinks) -> Bursts:
    """Merge localisations into bursts, by the link and the gap of the `blinks`.

    In the order of the frames, a localisation joins the burst whose mean is nearest. That burst
    must have begun at most half a gap ago, with its mean within the link and its first point within
    twice the link. Otherwise the localisation begins a new burst. A chain of neighbours therefore
    cannot merge a whole cluster, but neighbours that are lit at nearly the same time do merge.
    """
    labels = burst_labels(pattern.points, frames, blinks.link, blinks.gap)
    order = np.argsort(frames, kind="stable")
    first = order[np.unique(labels[order], return_index=True)[1]]
    sums = np.column_stack([np.bincount(labels, axis) for axis in pattern.points.T])
    centers = sums / np.bincount(labels)[:, None]
    return Bursts(at_centers(pattern, centers, first), frames[first], labels, blinks)


def at_centers(pattern: Pattern, centers: Floats, first: Ints) -> Pattern:
    """A pattern of the `centers`. A centre outside the window moves to its `first` point."""
    inside = pattern.window.contains(centers)[:, None]  # not so in a bend of the window
    points = np.where(inside, centers, pattern.points[first])
    return Pattern(points, pattern.window, marks=first, unit=pattern.unit)

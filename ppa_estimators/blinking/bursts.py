"""One point for each burst of localisations: a cautious merging, on which the tests rest."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ppa_core import Pattern
from ppa_core.types import Floats, Ints
from ppa_estimators.blinking.blinks import Blinks
from ppa_estimators.blinking.lags import burst_labels


@dataclass(frozen=True, repr=False, eq=False)
class Bursts:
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
        """The index of the first localisation of each."""
        return np.asarray(self.pattern.marks)

    @property
    def bursts(self) -> Bursts:
        """What a test counts. Two that are over the gap apart have not affected each other."""
        return self

    def __repr__(self) -> str:
        counts = f"{self.pattern.n} from {len(self.labels)} localisations"
        return f"{type(self).__name__}({counts}, {self.blinks})"


def merged(pattern: Pattern, frames: Ints, blinks: Blinks) -> Bursts:
    """The bursts, by the link and the gap of the `blinks`.

    In the order of the frames, a localisation joins the burst whose mean is nearest, among those
    that began at most half a gap ago, with their mean within the link and their first point within
    twice that. Otherwise it begins one. So no chain can swallow a cluster, though neighbours that
    are lit at nearly the same time do become one.
    """
    labels = burst_labels(pattern.points, frames, blinks.link, blinks.gap)
    order = np.argsort(frames, kind="stable")
    first = order[np.unique(labels[order], return_index=True)[1]]
    sums = np.column_stack([np.bincount(labels, axis) for axis in pattern.points.T])
    centers = sums / np.bincount(labels)[:, None]
    return Bursts(at_centers(pattern, centers, first), frames[first], labels, blinks)


def at_centers(pattern: Pattern, centers: Floats, first: Ints) -> Pattern:
    """The `centers`, marked with their `first` localisation, which stands in for one outside."""
    inside = pattern.window.contains(centers)[:, None]  # not so in a bend of the window
    points = np.where(inside, centers, pattern.points[first])
    return Pattern(points, pattern.window, marks=first, unit=pattern.unit)

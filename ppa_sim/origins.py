"""The true cluster and the true molecule of each simulated point, through any wrapping."""

from __future__ import annotations

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Pattern, PpaError, Window
from ppa_core.types import Floats, Ints
from ppa_sim._offsets import ranks

_SPARSE = 4  # labels beyond this many times their number are sorted, and not counted off


class _Sample(Protocol):
    """What a specimen draws, or a movie."""

    @property
    def pattern(self) -> Pattern: ...


class _Traced(Pattern):
    """A pattern that knows where its points come from, whatever its marks say."""

    clusters: Ints
    molecules: Ints

    def subset(self, chosen: ArrayLike) -> Pattern:
        index = np.asarray(chosen, None if np.size(chosen) else int)
        return traced(super().subset(index), self.clusters[index], self.molecules[index])


def true_clusters(pattern: Pattern | _Sample) -> Ints:
    """The true cluster of each point of a simulated pattern.

    Parameters
    ----------
    pattern
        A sample of a process or a specimen, or a `subset` of it. The process may be wrapped in
        others. The clusters of your own process are its marks, which are text or whole numbers. A
        negative number means no cluster.

    Returns
    -------
    A number for each point. The clusters are numbered from 0 with no gaps, and -1 means no cluster.
    The blinks of one molecule do not count as a cluster.

    Examples
    --------
    >>> clusters = ppa.ClusterProcess("gaussian", kappa=20, scale=0.01, mu=10, beta=0.8)
    >>> pattern = ppa.Localized(clusters, error=0.002).sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> int(ppa.true_clusters(pattern).min())
    -1
    """
    labels = _clusters(_pattern_of(pattern))
    if (count := int(labels.max(initial=0)) + 1) > _SPARSE * len(labels):
        clustered, labels = labels >= 0, labels.copy()
        labels[clustered] = np.unique(labels[clustered], return_inverse=True)[1]
        count = len(labels)
    return ranks(labels, count)


def true_molecules(pattern: Pattern | _Sample) -> Ints:
    """The true molecule of each localisation of a simulated pattern.

    Parameters
    ----------
    pattern
        As for `true_clusters`.

    Returns
    -------
    A number from 0 for each point. Molecules that were not seen leave gaps. Without `Localized` or
    `Blinking`, each point is a molecule of its own.

    Examples
    --------
    >>> process = ppa.Localized(ppa.CSR(100), error=0.002, blinks=3, counts="fixed")
    >>> pattern = process.sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> int(np.bincount(ppa.true_molecules(pattern)).max())
    3
    """
    drawn = _pattern_of(pattern)
    return drawn.molecules.copy() if isinstance(drawn, _Traced) else np.arange(drawn.n)


def traced(
    pattern: Pattern, clusters: Ints, molecules: Ints | None = None, **fields: object
) -> Pattern:
    """`pattern`, with these true `clusters` and `molecules`, and any other `fields` replaced."""
    known = object.__new__(_Traced)
    molecules = true_molecules(pattern) if molecules is None else molecules
    known.__dict__.update(pattern.__dict__, clusters=clusters, molecules=molecules, **fields)
    return known


def moved(pattern: Pattern, points: Floats, window: Window) -> Pattern:
    """The points of `pattern` at new places in `window`, with their marks and their origins."""
    new = Pattern(points, window, marks=pattern.marks, unit=pattern.unit)
    if isinstance(pattern, _Traced):
        return traced(new, pattern.clusters, pattern.molecules)
    return new


def _pattern_of(drawn: Pattern | _Sample) -> Pattern:
    pattern = getattr(drawn, "pattern", drawn)
    if not isinstance(pattern, Pattern):
        raise PpaError("not-a-pattern", kind=type(drawn).__name__)
    return pattern


def _clusters(pattern: Pattern) -> Ints:
    if isinstance(pattern, _Traced):
        return pattern.clusters
    marks = pattern.marks
    if marks is not None and marks.ndim == 1:
        if marks.dtype.kind in "USO":
            return np.unique(marks.astype(str), return_inverse=True)[1]
        if marks.dtype.kind in "iu" or (marks.dtype.kind == "f" and (marks == marks.round()).all()):
            return marks.astype(np.int64)
    return np.full(pattern.n, -1)

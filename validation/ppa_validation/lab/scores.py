"""How well one segmentation agrees with the true clusters."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Pattern, PpaError
from ppa_core.checks import as_count
from ppa_core.types import Floats, Ints
from ppa_validation.lab.printing import printed


class SegmentationScores(NamedTuple):
    """The result of `score_segmentation`. A score that is undefined is NaN.

    Attributes
    ----------
    ari
        The adjusted Rand index (Hubert and Arabie 1985), with the background as one class.
    iou
        The intersection over union (IoU) of each true cluster with its best matching found cluster,
        averaged over the true clusters.
    clustered_iou
        The IoU of all truly clustered points with all points that were found in clusters.
    f1
        The fraction of all true and found clusters that have a match with an IoU above 1/2.
    false
        The number of found clusters in which most points are truly background.
    missed
        The number of true clusters in which most points were labelled as background.
    splits
        Each found cluster that is not false is assigned to the true cluster with which it shares
        the most points. A true cluster that is assigned k found clusters counts as k - 1 splits.
    merges
        The same as `splits`, with true and found clusters exchanged.
    n_true, n_found
        The numbers of true and of found clusters.
    number_bias, count_bias, radius_bias
        found / true - 1, for the number of clusters, their mean number of points, and their mean
        radius of gyration.
    """

    ari: float
    iou: float
    clustered_iou: float
    f1: float
    false: float
    missed: float
    splits: float
    merges: float
    n_true: float
    n_found: float
    number_bias: float
    count_bias: float
    radius_bias: float

    def __repr__(self) -> str:
        headline = (
            f"The adjusted Rand index is {self.ari:.2f}, with {self.n_found:.0f} found and "
            f"{self.n_true:.0f} true clusters."
        )
        rows = [
            [name, "undefined" if math.isnan(value) else f"{round(value, 2) + 0:g}"]
            for name, value in self._asdict().items()
            if name not in ("ari", "n_found", "n_true")
        ]
        return printed(headline, [["score", "value"], *rows])


def score_segmentation(
    pattern: Pattern, true: ArrayLike, found: Any, *, min_count: int = 1
) -> SegmentationScores:
    """Score a segmentation of one pattern against the true clusters.

    Parameters
    ----------
    pattern
        The points.
    true, found
        An integer label for each point, which is negative for the background. A result that has
        `labels` is accepted too.
    min_count
        True and found clusters with fewer points than this count as background.

    Returns
    -------
    SegmentationScores

    Examples
    --------
    >>> pattern = ppa.CSR(5).sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> ppa.score_segmentation(pattern, [0, 0, 1, 1, -1], [7, 7, 7, 7, -1]).merges
    1
    """
    least = as_count(min_count, "min_count", 1)
    (a, a_sizes), (b, b_sizes) = (_classes(read_labels(x, pattern.n), least) for x in (true, found))
    cells, shared = np.unique(a * len(b_sizes) + b, return_counts=True)
    row, column = np.divmod(cells, len(b_sizes))
    ari = _adjusted_rand(shared, a_sizes, b_sizes)
    is_missed = _mostly(row[column == 0], shared[column == 0], a_sizes)
    is_false = _mostly(column[row == 0], shared[row == 0], b_sizes)

    both = (row > 0) & (column > 0)
    row, column, shared = row[both], column[both], shared[both]
    overlaps, best = shared / (a_sizes[row] + b_sizes[column] - shared), np.zeros(len(a_sizes))
    np.maximum.at(best, row, overlaps)
    n_true, n_found = len(a_sizes) - 1, len(b_sizes) - 1
    in_true, in_found, in_both = a_sizes[1:].sum(), b_sizes[1:].sum(), shared.sum()
    radii = (_mean_gyration(pattern.points, *each) for each in ((b, b_sizes), (a, a_sizes)))
    return SegmentationScores(
        ari=ari,
        iou=_over(best.sum(), n_true),
        clustered_iou=_over(in_both, in_true + in_found - in_both),
        f1=_over(2 * np.count_nonzero(overlaps > 0.5), n_true + n_found),
        false=int(is_false.sum()),
        missed=int(is_missed.sum()),
        splits=_surplus(column, row, shared, is_false),
        merges=_surplus(row, column, shared, is_missed),
        n_true=n_true,
        n_found=n_found,
        number_bias=_over(n_found, n_true) - 1,
        count_bias=_over(_over(in_found, n_found), _over(in_true, n_true)) - 1,
        radius_bias=_over(*radii) - 1,
    )


def read_labels(result: Any, n: int) -> Ints:
    """The labels of `n` points in what a method returned: an array, or what has `labels`."""
    given = getattr(result, "labels", getattr(result, "labels_", result))
    labels = _whole_numbers(given)
    if hasattr(result, "rows"):  # `cluster` labels only the points that it analysed
        analysed, labels = labels, np.full(n, -1)
        labels[result.rows] = analysed
    if len(labels) != n:
        raise PpaError("labels-unlike-points")
    return labels.astype(np.int64, copy=False)


def _whole_numbers(given: Any) -> Ints:
    """Labels may be floats or numerals. Errors quote no values, so that they can be grouped."""
    try:
        labels = np.asarray(given)
    except ValueError:
        raise PpaError("returned-no-labels", result="lists of unequal lengths") from None
    if labels.ndim != 1:
        kind = f"{labels.ndim} dimensions" if labels.ndim else f"a {type(given).__name__}"
        raise PpaError("returned-no-labels", result=kind)
    if np.ma.is_masked(given):
        raise PpaError("returned-no-labels", result="masked values")
    if labels.dtype.kind in "iu":
        return labels
    if labels.dtype.kind == "b":
        raise PpaError("returned-no-labels", result="True and False")
    try:
        numbers = labels.astype(np.float64)
    except (TypeError, ValueError):
        raise PpaError("returned-no-labels", result="text or other objects") from None
    if not (np.abs(numbers) < 2**53).all():
        raise PpaError("returned-no-labels", result="NaN, None or infinity")
    if (numbers != numbers.round()).any():
        raise PpaError("returned-no-labels", result="fractions")
    return numbers.astype(np.int64)


def cluster_summary(pattern: Pattern, labels: Any) -> dict[str, float]:
    """The number of the clusters with these `labels`, and their mean count and radius."""
    classes, sizes = _classes(read_labels(labels, pattern.n), 1)
    return {
        "n_clusters": len(sizes) - 1,
        "seen_count": _over(sizes[1:].sum(), len(sizes) - 1),
        "seen_gyration": _mean_gyration(pattern.points, classes, sizes),
    }


def _classes(labels: Ints, least: int) -> tuple[Ints, Ints]:
    """The class of each point, and the size of each class. The background is class 0.

    Clusters are numbered as their points come, so that no tie is decided by the labels' values.
    """
    index = np.maximum(labels, -1) + 1
    if index.max(initial=0) > len(index):
        index = np.unique(np.append(0, index), return_inverse=True)[1][1:]
    sizes = np.bincount(index, minlength=1)
    first, numbers = np.full(len(sizes), len(index)), np.zeros(len(sizes), np.int64)
    np.minimum.at(first, index, np.arange(len(index)))
    kept = 1 + np.flatnonzero(sizes[1:] >= least)
    numbers[kept[np.argsort(first[kept])]] = np.arange(1, len(kept) + 1)
    classes = numbers[index]
    return classes, np.bincount(classes, minlength=1)


def _adjusted_rand(shared: Ints, first: Ints, second: Ints) -> float:
    """Hubert and Arabie (1985), in Python's integers, which do not overflow."""
    both, a, b = (int(sizes @ (sizes - 1)) for sizes in (shared, first, second))
    if both == a == b:
        return 1.0
    pairs = int(first.sum()) * (int(first.sum()) - 1)
    return 2 * (both * pairs - a * b) / ((a + b) * pairs - 2 * a * b)


def _mostly(classes: Ints, counts: Ints, sizes: Ints) -> np.ndarray:
    """For each class, whether it is a cluster of which these `counts` are more than half."""
    found = np.zeros(len(sizes), bool)
    found[classes] = (2 * counts > sizes[classes]) & (classes > 0)
    return found


def _surplus(parts: Ints, wholes: Ints, shared: Ints, left_out: np.ndarray) -> int:
    """Assign each part to the whole that it overlaps most, and count the parts beyond one each."""
    order = np.lexsort((-shared, parts))
    order = order[~left_out[parts[order]]]
    homes = wholes[order[np.diff(parts[order], prepend=0) > 0]]
    return len(homes) - int(np.count_nonzero(np.bincount(homes)))


def _mean_gyration(points: Floats, classes: Ints, sizes: Ints) -> float:
    """The mean over the clusters of two or more points. A single point has no size."""
    counts, squares = np.maximum(sizes, 1), np.zeros(len(sizes))
    for x in points.T:
        offsets = x - (np.bincount(classes, x, len(sizes)) / counts)[classes]
        squares += np.bincount(classes, offsets**2, len(sizes))
    radii = np.sqrt(squares / counts)[1:][sizes[1:] > 1]
    return _over(radii.sum(), len(radii))


def _over(top: Any, bottom: Any) -> float:
    return float(top / bottom) if bottom else math.nan

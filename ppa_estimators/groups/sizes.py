"""The sizes and counts of clusters over many images, of which each is one unit."""

import math
from collections.abc import Sequence

import numpy as np

from ppa_core.types import Floats
from ppa_estimators.groups.aspects import Aspect
from ppa_estimators.groups.effects import Effects
from ppa_estimators.groups.ratios import ratio, weighted_sums
from ppa_estimators.sizes.results import Estimate

_Z = 1.96  # an image's interval is of 95%
_LEAST_VARIANCE = 1e-12
_LEAST_SCORE = 2.24  # the size and the count share a level of 0.05


def pooled_estimate(images: Sequence[Estimate], alpha: float) -> Estimate:
    """The geometric mean of the `images` that have a value, with Student's interval.

    Each image counts alike, since one with larger clusters also measures them better. The interval
    comes from the differences among the images. It is never narrower than their own intervals
    allow, so for one image it is that image's.
    """
    from scipy.special import ndtri, stdtrit

    logs, variances = _logarithms(images)
    if not (n := np.count_nonzero(known := np.isfinite(logs))):
        return Estimate()
    if n == 1:
        return images[int(known.argmax())]
    among = stdtrit(n - 1, 1 - alpha / 2) * logs[known].std(ddof=1) / math.sqrt(n)
    within = ndtri(1 - alpha / 2) * math.sqrt(variances.sum()) / n
    mean, half = logs[known].mean(), max(among, within)
    return Estimate(*np.exp([mean, mean - half, mean + half]).tolist())


def aspect_of_estimates(name: str, images: Sequence[Estimate]) -> Aspect:
    """What two groups are compared in: the logarithm of the value of each image that has one."""
    logs, variances = (each[:, None] for each in _logarithms(images))
    values = Effects(np.nan_to_num(logs), np.isfinite(logs).astype(float), variances)
    return _Mean(name, np.array([np.nan]), values, [])


class _Mean(Aspect):
    """An aspect whose values are compared by Welch's test.

    Groups often differ in their variance, or in how many of their images have a value. Permutations
    alone then give too many false positives. Each score is therefore Welch's t converted to a
    normal deviate, and it is set to 0 if Welch's test is not significant.
    """

    def scores(self, labels: Floats, *, floored: bool) -> Floats:
        from scipy.special import ndtri, stdtr

        (ours, a, m), (theirs, b, n) = (self._of(member) for member in (labels, 1 - labels))
        freedom = (a + b) ** 2 / (ratio(a**2, m - 1) + ratio(b**2, n - 1))
        tail = stdtr(freedom, -np.abs(ours - theirs) / np.sqrt(a + b))
        size = np.nan_to_num(-ndtri(tail.clip(1e-300))).round(8)  # so that mirror images tie
        scores = np.where(size >= _LEAST_SCORE, size * np.sign(ours - theirs), 0)
        return np.array([ours, theirs, scores])

    def _of(self, member: Floats) -> tuple[Floats, Floats, Floats]:
        """For each grouping: the members' mean, its variance, and the number that have a value."""
        logs, weight, noise = self.values
        total, squares, n, own = (weighted_sums(member, x) for x in (logs, logs**2, weight, noise))
        mean = ratio(total, n)
        return mean, np.maximum(ratio(squares - total * mean, n * (n - 1)), ratio(own, n**2)), n


def _logarithms(images: Sequence[Estimate]) -> tuple[Floats, Floats]:
    """Those of the values or NaN, and their variances. A lower end may be 0, so it is not used."""
    values, uppers = np.array([[each.value, each.upper] for each in images]).T
    logs = np.log(np.where(values > 0, values, np.nan))
    errors = (np.log(np.where(uppers > 0, uppers, np.nan)) - logs) / _Z
    variances = np.where(np.isfinite(errors), errors**2, 0).clip(_LEAST_VARIANCE)
    return logs, np.where(np.isfinite(logs), variances, 0)

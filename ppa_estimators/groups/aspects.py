"""The things in which groups of images may differ, and the score of a difference in each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ppa_core import PpaError
from ppa_core.checks import check_choice
from ppa_core.types import Floats
from ppa_estimators.groups.effects import Effects, scores_of
from ppa_estimators.groups.local import TOLERANCE, LocalPairs
from ppa_estimators.groups.ratios import check_alike, ratio, terms
from ppa_estimators.groups.summary import ImageSummary

ARRANGEMENT, DENSITY = "arrangement", "density"
# A relative standard error below this is rounding.
_LEAST_ERROR = 1e-6
# Images of unknown density are left out. Leaving out more than this fraction would cause a bias.
_MOST_UNKNOWN = 0.25
# With slack, most permutations score 0. A small score must not be significant just for that reason.
_LEAST_SCORE = 2.0


@dataclass(frozen=True, eq=False)
class Aspect:
    """What each image shows of one thing at each radius `r`, as `values`.

    A difference must show in the same direction in each of the `views`, beyond their slack.
    """

    name: str
    r: Floats
    values: Effects
    views: list[tuple[Effects, Floats | None]]

    def scores(self, labels: Floats, *, floored: bool) -> Floats:
        """For each grouping, the two groups' values and their difference in standard errors.

        If `floored`, no variance is less than that of the counts. A test by ranks needs no floor.
        """
        found = []
        for effects, slack in self.views:
            rounding = (_LEAST_ERROR * (effects.excess + effects.weight)) ** 2
            own = effects if floored else effects._replace(noise=rounding)
            found.append(scores_of(own, labels, slack))
        scores = np.array([each[2] for each in found])
        agreed = scores.min(axis=0).clip(0) + scores.max(axis=0).clip(max=0)
        if any(slack is not None and slack.any() for _, slack in self.views):
            agreed[np.abs(agreed) < _LEAST_SCORE] = 0
        shown = found[0] if len(found) == 1 else scores_of(self.values, labels)
        return np.array([shown[0], shown[1], agreed])

    def is_known(self, first: int) -> bool:
        """Whether two of the `first` images, and two of the rest, have a value in one place."""
        groups = np.split(self.values.weight > 0, [first])
        return bool(np.all([each.sum(axis=0) > 1 for each in groups], axis=0).any())


def aspect_of(images: Sequence[ImageSummary], function: str) -> Aspect:
    """The `function` of the images of two groups."""
    for image in images:
        check_alike(images[0], image)
    check_choice(function, "function", [ARRANGEMENT, DENSITY, *images[0].estimates])
    if function == ARRANGEMENT:
        if len(pairs := [image.local for image in images if image.local]) < len(images):
            raise PpaError("summary-lacks-local-pairs")
        return _arrangement(pairs)
    observed, expected, _ = terms(images, function)
    if function != DENSITY:
        # Each pair is counted from both of its ends.
        values = Effects(observed, expected, 2 * np.maximum(observed, expected))
        return Aspect(function, images[0].r, values, [(values, None)])
    tolerance = np.array([[image.local.tolerance if image.local else 0.0] for image in images])
    is_known = np.isfinite(tolerance) & (np.isnan(tolerance).mean() <= _MOST_UNKNOWN)
    values = Effects(observed * is_known, expected * is_known, observed * is_known)
    slack = np.nan_to_num(tolerance) * values.excess
    return Aspect(function, np.array([np.nan]), values, [(values, slack)])


def _arrangement(images: Sequence[LocalPairs]) -> Aspect:
    """The excess of pairs, both per point of each kind and per pair that chance gives.

    More clusters of the same kind do not change the first measure, and randomly missed points do
    not change the second. A difference in only one of them is therefore a difference in density.
    """
    lowest, highest, expected, noise, sizes = (
        np.array([getattr(image, name) for image in images])
        for name in ("lowest", "highest", "expected", "noise", "sizes")
    )
    weight = np.asarray((noise > 0) & (sizes > 0).all(axis=1, keepdims=True), dtype=float)
    # At a radius that few images reach, many groupings would tie with the true one.
    able = int(weight.any(axis=1).sum())
    weight *= able - weight.sum(axis=0) <= _MOST_UNKNOWN * max(able - 4, 0)
    margin = TOLERANCE * (np.abs(highest) + expected)
    views: list[tuple[Effects, Floats | None]] = []
    for size in np.unique(sizes, axis=1).T[..., None]:
        per = weight / np.where(size > 0, size, 1)
        # Linear within the noise, so that few pairs give no bias, and logarithmic beyond it, so
        # that images with strong clusters agree.
        typical = ratio((per * np.maximum(expected, 2 * np.sqrt(noise))).sum(0), weight.sum(0))
        per = np.nan_to_num(ratio(per, typical))
        low, high = np.arcsinh([per * (lowest - margin), per * (highest + margin)])
        variance = noise * (per / np.cosh((low + high) / 2)) ** 2
        views.append((Effects((low + high) / 2, weight, variance), (high - low) / 2))
    points = weight * sizes[:, :1]
    values = Effects(weight * (lowest + highest) / 2, points, weight * noise)
    return Aspect(ARRANGEMENT, images[0].r, values, views)

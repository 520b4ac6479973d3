"""Common mistakes of tests and segmentations, each by the signs that it leaves.

A mistake of a specimen is named if the method does clearly worse there than on that specimen's
controls. Otherwise the answers themselves may show one.
"""

from collections.abc import Callable, Sequence

import numpy as np
import scipy

from ppa_estimators.inference.verdicts import ONE_PATTERN
from ppa_validation.lab.battery.rates.answers import (
    COUNTED,
    LIMITS,
    Decision,
    Labelling,
    beyond_limits,
    typical_scores,
)
from ppa_validation.lab.battery.rates.results import RateResult
from ppa_validation.lab.battery.rates.specimens import BATTERY_SPECIMENS, in_dimension

#: The result on a specimen, with clusters or without. It is None if there is no rate to compare.
Look = Callable[[str, bool], RateResult | None]

NO_EDGE_CORRECTION = "no edge correction"
#: These can hide clusters as well as invent them.
_OF_ANY_CHECK = {
    "nanometres": "a fixed length, in whatever unit",
    "metres": "a fixed length, in whatever unit",
    "offset": "a window that is taken to start at 0",
    "sorted": "rows that are taken to be in random order",
    "edge": "dropping the clusters at the window's edge",
}
_OF_BOTH = _OF_ANY_CHECK | {
    "windows": "the bounding box in place of the window",
    "regions": "taking separate cells for clusters",
    "rounding": "taking whole pixels for exact positions",
    "blinks": "taking the blinks of a molecule for a cluster",
}
#: The mistake of each specimen, or else of its condition.
OF_TESTS = _OF_BOTH | {
    "uniform-3d": "a formula for 2D in 3D",
    "few": "a formula for many points on few",
    "strip": NO_EDGE_CORRECTION,
    "trends": "a uniform null on an uneven density",
    "outlines": "a uniform null in a cell",
    "membranes": "a null that fills the space around a membrane",
    "particles": "calling regular points clustered",
}
OF_SEGMENTATIONS = _OF_BOTH | {
    "trends": "one threshold for an uneven density",
    "outlines": "a threshold from the mean density of a window that is partly empty",
    "membranes": "taking a membrane or a filament for clusters",
}
_OF_SCORES = {
    "merges": "joining clusters that are separate",
    "splits": "cutting clusters into pieces",
    "missed": "a threshold that true clusters do not reach",
    "false": "labelling clumps of the background beside true clusters",
}
_SWOLLEN = "adding the background around a cluster to it"
_NO_BACKGROUND = "giving the background a label other than -1"
_DISORDER = "labels in another order than the points"
#: Whatever makes a method find clusters among random points can look like these as well.
_OF_TOO_MUCH = _OF_SCORES["merges"], _OF_SCORES["false"], _SWOLLEN, _NO_BACKGROUND, _DISORDER
_CLEARLY = 1e-3
# On the scale of |z|, right p-values vary by 0.76 of their mean, however z is stretched. The
# greatest of several |z| varies by less, and never by as much as one of them does off centre.
_SPREAD_OF_GREATEST, _SD_OF_GREATEST = 0.55, 0.8
_ALWAYS = 0.8  # a pointwise envelope at a few radii never rejects this often


def mistake_behind(failure: RateResult, look: Look, known: dict[str, str]) -> str | None:
    """The mistake that explains a `failure`, of those `known` and those that its answers show."""
    specimen, symptom = BATTERY_SPECIMENS[failure.specimen], next(iter(failure.matches), None)
    random = (
        look(failure.specimen, False) if failure.clustered and symptom in _OF_TOO_MUCH else None
    )
    if random is not None and not random.passed:
        return mistake_behind(random, look, known) or symptom
    looked = (look(name, failure.clustered) for name in specimen.controls)
    controls = [each for each in looked if each is not None]
    alike = [control for control in controls if not _is_worse(failure, control)]
    name = failure.specimen.removesuffix("-3d")
    if controls and not alike and (name in _OF_ANY_CHECK or not failure.clustered):
        keys = failure.specimen, name, specimen.condition
        return next((known[key] for key in keys if key in known), symptom)
    if failure.clustered and symptom:
        return symptom
    if failed := [control for control in alike if not control.passed]:
        return mistake_behind(failed[0], look, known)
    if "strip" in known and not failure.clustered and specimen.condition == "even":
        strip, square = (look(in_dimension(x, specimen.dim), False) for x in ("strip", "uniform"))
        if strip is not None and square is not None and _is_worse(strip, square):
            return NO_EDGE_CORRECTION
    return symptom


def _is_worse(result: RateResult, control: RateResult) -> bool:
    table = [[each.wrong, each.n - each.wrong] for each in (result, control)]
    return bool(scipy.stats.fisher_exact(table, alternative="greater").pvalue < _CLEARLY)


def shown_by_false_alarms(answers: Sequence[Decision]) -> str | None:
    """The mistake that p-values of uniform points show. A right test's are uniform."""
    p = np.array([each.p_value for each in answers if not np.isnan(each.p_value)])
    rejections, values = sum(each.rejects for each in answers), len(np.unique(p))
    if rejections > _ALWAYS * len(answers):
        return None
    z = -scipy.special.ndtri(p.clip(1e-6) / 2)
    if (
        values > 2
        and 0.4 < p.max() <= 0.55
        and scipy.stats.kstest(2 * p, "uniform").pvalue > _CLEARLY
    ):
        return "a one-sided p-value whose side is chosen from the data"
    if values > 2 and np.mean(p == 0) > 0 and 2 * values < len(p) and 0.35 < p.mean() < 0.6:
        return "a p-value of k / n in place of (k + 1) / (n + 1)"
    z = z[p > 0]
    if values <= 2 or z.std() < min(_SPREAD_OF_GREATEST * z.mean(), _SD_OF_GREATEST):
        return "a pointwise band read as a test (the least of several p-values)"
    return "a null distribution that is too narrow or off centre"


def shown_by_misses(answers: Sequence[Decision]) -> str | None:
    """The mistake that p-values of plain clusters show."""
    p = np.array([each.p_value for each in answers])
    if np.ptp(p) == 0 and p[0] < 0.5 and not answers[0].rejects:
        return "too few simulations to reach the level"
    if np.median(p) > 0.95 or all(each.verdict == ONE_PATTERN.below for each in answers):
        return "testing the wrong side, or never rejecting"
    return None


def shown_by_labels(wrong: Sequence[Labelling]) -> str | None:
    """The mistake that wrong labels show."""
    if all(each.labelled == 1 for each in wrong) and any(each.scores["false"] for each in wrong):
        return _NO_BACKGROUND
    if not wrong[0].n_true:
        return "no test of whether there are clusters at all"
    scores = typical_scores(wrong)
    poor = beyond_limits(scores)
    if abs(scores["ari"]) < 0.1 and scores["false"] > 0.5 and "count_bias" not in poor:
        return _DISORDER
    # Each of these also changes the counts, even where it stays within its own limit.
    if scores[worst := max(COUNTED, key=scores.__getitem__)] > LIMITS[worst][1] / 2:
        return _OF_SCORES[worst]
    if "count_bias" in poor or "radius_bias" in poor:
        return "keeping only the cores of clusters" if scores["count_bias"] < 0 else _SWOLLEN
    return None

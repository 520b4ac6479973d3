"""The numerators and denominators of a group of images, one image to a row."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ppa_core import PpaError
from ppa_core.checks import check_choice
from ppa_core.types import Floats
from ppa_estimators.groups.summary import ImageSummary

_ENTRIES_PER_BLOCK = 50_000


class Terms(NamedTuple):
    """Each image's numerator, the numerator that its null leads to expect, and its denominator."""

    observed: Floats
    expected: Floats
    weight: Floats


def terms(images: Sequence[ImageSummary], function: str) -> Terms:
    """The terms of `function`. A density has one column, and expects the same of any volume."""
    if not images:
        raise PpaError("empty-group")
    for image in images:
        check_alike(images[0], image)
    check_choice(function, "function", ["density", *images[0].estimates])
    if function == "density":
        counts, volumes = np.array([image.specimen for image in images]).T[..., None]
        return Terms(counts, volumes, volumes)
    found = [image.estimates[function] for image in images]
    weight = np.array([estimate.weight for estimate in found])
    return Terms(
        np.where(weight > 0, [estimate.values for estimate in found], 0) * weight,
        np.where(weight > 0, [estimate.null for estimate in found], 0) * weight,
        weight,
    )


def check_alike(first: ImageSummary, image: ImageSummary) -> None:
    """Refuse two summaries that do not estimate the same things."""
    if not isinstance(image, ImageSummary):
        raise PpaError("not-a-summary", kind=type(image).__name__)
    check_same(first, image, "dim", "unit", "power", "width", "correction", "r")
    if first.estimates.keys() != image.estimates.keys():
        raise PpaError("summaries-differ", name="metric")


def check_same(first: object, image: object, *names: str) -> None:
    """Refuse two summaries that differ in one of these attributes."""
    for name in names:
        if not np.array_equal(getattr(first, name), getattr(image, name)):
            raise PpaError("summaries-differ", name=name)


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """NaN where there is nothing to divide by."""
    return np.asarray(numerator / np.where(denominator > 0, denominator, np.nan))


def ratio_and_variance(parts: Terms, member: Floats) -> tuple[Floats, Floats]:
    """R = Σ a / Σ b over the members, and its variance n / (n - 1) · Σ (a - R b)² / (Σ b)²."""
    a, b, n = parts.observed, parts.expected, member[0].sum()
    sum_a, sum_b, aa, ab, bb = (weighted_sums(member, x) for x in (a, b, a * a, a * b, b * b))
    pooled = ratio(sum_a, sum_b)
    return pooled, ratio(aa - 2 * pooled * ab + pooled**2 * bb, sum_b**2) * n / (n - 1)


def weighted_sums(counts: Floats, rows: Floats) -> Floats:
    """`counts` @ `rows`, but the same bit for bit on any number of threads."""
    return np.asarray(np.einsum("ij,jk->ik", counts, rows))


def blocks(resamples: int, images: int) -> Iterator[int]:
    """Numbers that add up to `resamples`, so that no table of resamples by images is large."""
    size = max(_ENTRIES_PER_BLOCK // images, 1)
    return (min(size, resamples - start) for start in range(0, resamples, size))

"""The verdict on two kinds of point. An image and a group of images share it."""

from dataclasses import replace

import numpy as np

from ppa.design import Design
from ppa.image import Image
from ppa.sections import Record
from ppa.verdict.rule import ENVELOPE, row
from ppa_core import Box, Pattern
from ppa_estimators import AssociationTest, Colocalization, association_test

#: result.json has one vocabulary for one pattern and for two.
AS_OF_ONE = {"closer": "clustered", "further": "regular", "related": "not random"}
ASSOCIATION = "association"
#: The size of what the default test found.
SIZES = "distance", "share_first", "share_other", "ratio"


def association_of(image: Image, design: Design) -> AssociationTest | None:
    """The default test, unless there is one kind or a null is named."""
    if image.other is None or design.names_null:
        return None
    first, other = image.patterns
    if design.metric == "euclidean" and not image.on_surface:
        first, other = image.unsnapped(0), image.unsnapped(1)
    if first.window != other.window:
        box = Box.bounding(np.vstack([*first.window.bounds, *other.window.bounds]))
        first, other = Pattern(first.points, box), Pattern(other.points, box)
    labels = design.pair_regions
    test = association_test(
        first,
        other,
        regions=None if labels is None else (labels[: first.n], labels[first.n :]),
        grid=image.grid,
        outlined=labels is not None or image.outline.is_given,
        metric=design.metric,
        alpha=design.alpha,
    )
    return replace(test, unit=image.pattern.unit)


def pair_evidence(found: Colocalization) -> list[Record]:
    """The one test that gives the verdict, or none if the verdict is undecided."""
    if found.association is not None and found.association.problem:
        return []
    test = ENVELOPE if found.association is None else ASSOCIATION
    return [row(test, found.p_value, AS_OF_ONE.get(found.verdict, found.verdict))]


def sizes_of(test: AssociationTest | None) -> Record:
    """The `SIZES`, each of which may be None."""
    if test is None:
        return dict.fromkeys(SIZES)
    return dict(
        zip(SIZES, (test.distance, *(test.shares or (None, None)), test.ratio), strict=True)
    )

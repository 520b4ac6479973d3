"""The regions that the default tests of several kinds, and of values, stay within."""

from collections.abc import Mapping

import numpy as np

from ppa.image import Image
from ppa.inputs.columns import Regions
from ppa.nulls.local import are_several
from ppa_core import Note
from ppa_core.types import Ints
from ppa_core.windows.regions import locate
from ppa_sim.nulls.labelling import numbered


def numbered_by(regions: Regions, image: Image) -> Ints:
    """The number of the region of each point of all patterns, or -1."""
    points = np.vstack([each.points for each in image.patterns])
    if isinstance(regions, Mapping):
        return locate(list(regions.values()), points)[0]
    return numbered(regions, len(points), "The regions")[0]


def kept_regions(image: Image, column: str | None) -> tuple[Ints | None, list[Note]]:
    """Those numbers, if the window or a column of every pattern has several, and a note."""
    regions, *others = (image.regions(k, column) for k in range(len(image.patterns)))
    if not isinstance(regions, Mapping):
        if any(isinstance(each, Mapping) for each in others):
            return None, []
        regions = np.concatenate([np.asarray(each, object) for each in (regions, *others)])
    if not are_several(regions, image):
        return None, []
    labels = numbered_by(regions, image)
    return labels, [Note("regions-kept", count=len(np.unique(labels[labels >= 0])))]

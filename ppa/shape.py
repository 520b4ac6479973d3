"""The molecules of an image, and the size, the count and the shape of its clusters."""

from typing import cast

from ppa.image import Image
from ppa_core.types import Ints
from ppa_estimators import Blinks, Molecules
from ppa_estimators.blinking.linking import linked


def molecules_in(image: Image, blinks: Blinks, k: int = 0) -> Molecules:
    """Those of pattern `k`, whose `blinks` are measured, with the table's uncertainties."""
    stated, frames = image.uncertainties[k], cast(Ints, image.frames[k])
    molecules = linked(image.patterns[k], frames, blinks, stated and stated.values)
    if stated is not None:
        stated.check_factor(molecules.factor)
    return molecules

"""The close pairs by which a study compares its groups. They match each image's verdict."""

from ppa.design import Design
from ppa.image import Image
from ppa_estimators import BlinkingTest, Molecules
from ppa_estimators.groups.local import LocalPairs, local_pairs, molecules_of


def local_pairs_of(
    image: Image, design: Design, blinking: BlinkingTest | None, linked: Molecules | None
) -> LocalPairs:
    """The close pairs of the molecules. Unmerged blinks of the other kind bias no cross pair."""
    kinds = zip(image.patterns, image.frames, strict=True)
    measured = (molecules_of(pattern, frames, design.gap) for pattern, frames in kinds)
    first, *rest = measured if blinking is None else [linked or blinking.molecules]
    other = (rest[0] or image.other) if rest else None
    regions = design.chance.region_labels if other is None else design.pair_regions
    return local_pairs(first, design.r_max, other=other, regions=regions, counted=design.counted)

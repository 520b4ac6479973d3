"""The size and the count of the clusters in each image of a study, and in each group."""

from collections.abc import Sequence

from ppa.report.wording import estimate_in
from ppa.sections import Record
from ppa.verdict.rule import HAS_CLUSTERS
from ppa_core import Note
from ppa_estimators.groups.sizes import pooled_estimate

#: What the groups are compared in, and its key in the records of the images and the groups.
SIZES = {"size": "radius", "count": "mu"}
_ENDS = "", "_lower", "_upper"


def of_image(image: Record, shape: Record | None) -> Record:
    """The columns of a `shape`, which are empty unless the adjusted verdict is of clusters.

    Where other images have frames, one without them is left out: it counts blinks.
    """
    counts_blinks = "molecule_verdict" in image and image["molecule_verdict"] is None
    if shape is None or image["verdict"] not in HAS_CLUSTERS or counts_blinks:
        shape = {}
    record = {key + end: shape.get(key + end) for key in SIZES.values() for end in _ENDS}
    named = {"model": "model", "size_source": "source", "size_error": "error"}
    return record | {column: shape.get(key) for column, key in named.items()}


def of_group(images: Sequence[Record], alpha: float) -> Record:
    """The pooled columns of these `images`."""
    record: Record = {"n_sized": sum(image["radius"] is not None for image in images)}
    for key in SIZES.values():
        record |= pooled_estimate([estimate_in(image, key) for image in images], alpha).named(key)
    return record


def cautions_on(images: Sequence[Record]) -> list[Note]:
    """What makes the sizes of these images less alike than their clusters."""
    sized, notes = [image for image in images if image.get("radius") is not None], []
    if 0 < (blurred := sum(not image["size_error"] for image in sized)) < len(sized):
        notes.append(Note("errors-left-in-some", count=blurred, total=len(sized)))
    if rough := sum(image["radius_upper"] is None for image in sized):
        notes.append(Note("some-sizes-rough", count=rough, total=len(sized)))
    return notes

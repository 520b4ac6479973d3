"""The warnings of a study: possible artefacts, limits, and the notes on its images."""

import math
from collections import Counter

from ppa.analyses.batch.groups import Pooled
from ppa.analyses.batch.sizes import cautions_on
from ppa.inputs.placement import BOUNDING_BOX, HULL
from ppa.report.wording import DIFFERENCES, counted
from ppa.sections import Section
from ppa_core import Note
from ppa_core.io.names import listed
from ppa_estimators.groups.pooled import FEWEST_FOR_BAND

_MOST_SHOWN = 8
# Every image has these notes, and the reader need not act on them.
_ROUTINE = {"read-table", "window-from-file", "along-surface", "window-is-bounding-box"}
_ROUTINE |= {"window-is-box", "window-is-hull", "window-is-object", "uncertainties-read"}


def doubts_of(study: Pooled) -> Section:
    """One note for each kind of possible artefact, with the number of images that show it."""
    kinds: dict[str, list[tuple[str, Note]]] = {}
    for image, saved in study.saved.items():
        for name, reason in saved.doubts.items():
            kinds.setdefault(name, []).append((image, reason))
    reasons = [
        Note(
            "doubt-of-images",
            images=_which(len(own), own[0][0], len(study.saved)),
            **own[0][1].values,
        )
        for own in kinds.values()
    ]
    return Section("doubts", {"doubts": list(kinds), "doubt_reasons": reasons})


def _which(count: int, example: str, total: int) -> str:
    if count == 1:
        return example
    return Note("some-images", count=count, total=total, example=example)


def limits_of(study: Pooled, n_sim: int) -> list[Note]:
    """What the windows assume, and what the study is too small to show."""
    windows, notes = Counter(record["window"] for record in study.images), []
    decides = study.plan.choices["names_null"]
    if count := windows[HULL]:
        risk = Note("hulls-mislead") if decides else ""
        notes.append(Note("hulls-assumed", images=counted(count, "image"), risk=risk))
    if count := windows[BOUNDING_BOX]:
        risk = Note("boxes-mislead") if decides else ""
        notes.append(Note("bounding-boxes-assumed", images=counted(count, "image"), risk=risk))
    alpha, count = study.alpha, len(study.images)
    needed = math.ceil(count / (alpha * (n_sim + 1)) - 1e-9)
    verdicts = {each["verdict"] for each in study.images}
    if needed > 1 and verdicts == {"no evidence"} and decides:
        enough = math.ceil(count / alpha - 1.001)
        notes.append(Note("images-cannot-pass", n_sim=n_sim, needed=needed, enough=enough))
    if len(study.groups) > alpha * (n_sim + 1):
        notes.append(Note("groups-cannot-pass", n_sim=n_sim, count=len(study.groups)))
    differing = {each["function"] for each in study.comparisons if each["verdict"] in DIFFERENCES}
    if "density" in differing and differing & {"L", "g"}:
        notes.append(Note("relative-to-density"))
    if count := sum(each["specimen_volume"] is None for each in study.images):
        notes.append(Note("densities-of-windows", images=counted(count, "image")))
    sizes = {name: len(images) for name, images in study.members.items()}
    if few := [name for name, size in sizes.items() if size < FEWEST_FOR_BAND]:
        notes.append(Note("groups-without-bands", fewest=FEWEST_FOR_BAND, groups=listed(few)))
    if len(sizes) > 1 and (single := [name for name, size in sizes.items() if size == 1]):
        notes.append(Note("lone-images-not-compared", groups=listed(single)))
    return notes + cautions_on(study.images)


def gathered(notes: dict[str, list[Note]]) -> list[Note]:
    """One note for each code among the `notes` of the images, the commonest first."""
    kinds: dict[str, dict[str, Note]] = {}
    for image, own in notes.items():
        for note in own:
            if note.code not in _ROUTINE:
                kinds.setdefault(note.code, {}).setdefault(image, note)
    common, told = sorted(kinds.values(), key=len, reverse=True), []
    for found in common[:_MOST_SHOWN]:
        image, note = next(iter(found.items()))
        if len(found) < len(notes) or len(set(found.values())) > 1:
            note = Note("note-of-images", images=_which(len(found), image, len(notes)), note=note)
        told.append(note)
    return [*told, Note("further-notes")] if len(common) > _MOST_SHOWN else told

"""Other causes than clusters that could explain a verdict, each with its remedy."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from ppa.inputs.cells import Regions
from ppa.sections import Section
from ppa_core import Note, Pattern, Surface, Window
from ppa_core.types import Floats, Ints
from ppa_core.windows.regions import locate
from ppa_estimators import Blinks
from ppa_estimators.blinking.blinks import sees_blinks
from ppa_estimators.uneven.screen import Locator, screen
from ppa_sim import Process, WithinBlocks

BLINKING, UNEVEN, REGIONS, EMPTY = "blinking", "uneven density", "several regions", "empty window"
SPATIAL = (EMPTY, REGIONS, UNEVEN)


def _doubt(name: str, found: Note, remedy: Note) -> Note:
    return Note("doubt", name=name, found=found, remedy=remedy)


def untested_blinks(pattern: Pattern, frames: Ints | None, remedy: Note) -> list[Note]:
    """A doubt if the localisations blink, for an analysis that did not test their molecules."""
    if frames is None or not sees_blinks(pattern, frames):
        return []
    return [_doubt(BLINKING, Note("molecules-repeat"), remedy)]


def unmerged_blinks(blinks: Blinks) -> Note:
    """The doubt where localisations were segmented because the `blinks` have a problem."""
    remedy = Note("settle-the-gap" if blinks.found else "frames-may-be-times")
    if blinks.may_be_sites:
        remedy = Note("sites-are-not-counted")
    return _doubt(BLINKING, Note("localisations-segmented", problem=blinks.problem), remedy)


def spatial_doubts(
    pattern: Pattern,
    regions: Regions | None,
    null: Process | None = None,
    *,
    remedy: Note | None = None,
) -> list[Note]:
    """The doubts about the density that the `null` does not allow for. By default it is uniform."""
    wanted: tuple[str, ...] = SPATIAL
    if isinstance(null, WithinBlocks):  # it allows for any trend, but an outline cuts its blocks
        wanted, regions, null = (EMPTY,), None, None
    elif null is not None:
        wanted, regions = (EMPTY, UNEVEN), None
    seen, found = screen(pattern, _locator(pattern, regions), null), {}
    if seen.empty:
        found[EMPTY] = Note("window-partly-empty", share=seen.empty)
    if seen.contrast:
        found[REGIONS] = Note("regions-differ", contrast=seen.contrast, count=seen.regions)
    elif seen.several:
        found[REGIONS] = Note("separate-patches", count=seen.regions)
    if seen.variation:
        found[UNEVEN] = Note("density-varies", variation=seen.variation)
    if one_face := on_one_face(pattern):
        wanted = tuple(set(wanted) - {EMPTY, REGIONS})  # the two faces of a vesicle are pieces too
    return one_face + [
        _doubt(name, Note("looks-clustered", cause=cause), remedy or Note("name-no-null"))
        for name, cause in found.items()
        if name in wanted
    ]


def on_one_face(pattern: Pattern) -> list[Note]:
    """A doubt if the surface wraps a membrane, and the points lie on only one of its faces."""
    if isinstance(surface := pattern.window, Surface) and _leaves_a_face_empty(
        pattern.points, surface
    ):
        return [_doubt(EMPTY, Note("points-on-one-face"), Note("take-the-picked-face"))]
    return []


def doubt_section(doubts: Iterable[Note]) -> Section:
    """The first doubt of each kind. A study gathers them by their `terms`."""
    first: dict[str, Note] = {}
    for doubt in doubts:
        first.setdefault(doubt.values["name"], doubt)
    record = {"doubts": list(first), "doubt_reasons": list(first.values())}
    return Section("doubts", record, terms={"doubts": first})


def _leaves_a_face_empty(points: Floats, surface: Surface) -> bool:
    """Whether the surface is the skin of thin membranes, and each has its points on one face."""
    from scipy.special import bdtr

    if surface.surface > 0 or not surface.path_sheet.is_thin:
        return False
    membrane, side = surface.path_sheet.sides_of(points)
    counts = [np.bincount(membrane, side == each) for each in (1, -1)]
    fewer, total = np.minimum(*counts).astype(int), np.add(*counts).astype(int)
    by_chance = np.minimum(2 * bdtr(fewer, total, 0.5), 1).prod()
    return bool(fewer.sum() < total.sum() / 5 and by_chance < 1e-3)


def _locator(pattern: Pattern, regions: Regions | None) -> Locator | None:
    if isinstance(regions, Mapping):
        return partial(_in_windows, list(regions.values())) if len(regions) > 1 else None
    if regions is None:
        return None
    import pandas as pd
    from scipy.spatial import KDTree

    names = regions if pattern.marks is None else regions[pattern.marks]
    return partial(_by_nearest, KDTree(pattern.points), pd.factorize(names)[0])


def _in_windows(windows: list[Window], positions: Floats) -> Ints:
    return locate(windows, positions)[0]


def _by_nearest(tree: Any, labels: Ints, positions: Floats) -> Ints:
    """Without outlines, a position belongs to the region of the nearest point."""
    return np.asarray(labels[tree.query(positions)[1]])

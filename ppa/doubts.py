"""The reasons to doubt a verdict that the data themselves show, each with its remedy."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ppa.inputs.local_nulls import Regions
from ppa.report.wording import rounded
from ppa_core import Pattern, Surface, Window
from ppa_core.types import Floats, Ints
from ppa_core.windows.regions import locate
from ppa_estimators import Blinks
from ppa_estimators.blinking.spots import sees_blinks
from ppa_estimators.uneven.screen import Locator, screen
from ppa_sim import Process, WithinBlocks

BLINKING, UNEVEN, REGIONS, EMPTY = "blinking", "uneven density", "several regions", "empty window"
SPATIAL = (EMPTY, REGIONS, UNEVEN)

_REMEDIES = {
    BLINKING: "The test of the molecules allows for that.",
    UNEVEN: "--even-within {length} allows for it.",
    REGIONS: "--per-region allows for it{outlined}.",
    EMPTY: "Give the specimen's outline (--window), or a --box inside it.",
}
_REPEATS = "molecules are seen several times, and each is then a cluster by itself."
_ONE_FACE = (
    "the mesh wraps a thin membrane, and nearly all points lie on one of its two faces. "
    "So the density is about half of that face's"
)
_UNSETTLED = "Correct any drift, cut out any marker (--window, --where), or set --gap."
_BEYOND_NULL = {
    UNEVEN: "That is beyond what this null allows for. Try --even-within {length} in its place.",
    EMPTY: "Check that the window ends where the data do.",
}


class Doubt(NamedTuple):
    """One of the four `names`, and in words what was `found` and its `remedy`."""

    name: str
    found: str
    remedy: str

    def __str__(self) -> str:
        return f"Doubt ({self.name}): {self.found} {self.remedy}"


def blinking_doubt(blinks: Blinks | None) -> list[Doubt]:
    """The doubt about the localisations, where their molecules were tested too."""
    if blinks is None or not blinks.found:
        return []
    return [Doubt(BLINKING, _REPEATS, _UNSETTLED if blinks.problem else _REMEDIES[BLINKING])]


def untested_blinks(pattern: Pattern, frames: Ints | None, remedy: str) -> list[Doubt]:
    """The same doubt, where they were not."""
    seen = frames is not None and sees_blinks(pattern, frames)
    return [Doubt(BLINKING, _REPEATS, remedy)] * seen


def spatial_doubts(
    pattern: Pattern,
    regions: Regions | None,
    null: Process | None = None,
    remedies: Mapping[str, str] | None = None,
) -> list[Doubt]:
    """The doubts that uniform points, or an uneven `null`, leave open.

    `remedies` replace the options of `analyze`.
    """
    wanted: tuple[str, ...] = SPATIAL
    if isinstance(null, WithinBlocks):  # it allows for any trend, but an outline cuts its blocks
        wanted, regions, null = (EMPTY,), None, None
    elif null is not None:
        wanted, regions, remedies = (EMPTY, UNEVEN), None, _BEYOND_NULL
    seen, found = screen(pattern, _locator(pattern, regions), null), {}
    if seen.empty:
        found[EMPTY] = f"about {seen.empty:.0%} of the window is far from nearly all points"
    if seen.contrast:
        found[REGIONS] = (
            f"the density differs by about {seen.contrast:.0%} among {seen.regions:,} regions"
        )
    elif seen.several:
        found[REGIONS] = f"the points lie in about {seen.regions} separate patches"
    if seen.variation:
        found[UNEVEN] = f"the density varies by about {seen.variation:.0%} across the window"
    blanks = {
        "length": rounded(float(np.ptp(pattern.window.bounds, axis=0).max()) / 12, 1),
        "outlined": "" if seen.contrast else ", given their outlines (--window)",
    }
    advice = {**_REMEDIES, **(remedies or {})}
    if isinstance(surface := pattern.window, Surface) and _on_one_face(pattern.points, surface):
        found[EMPTY], advice[EMPTY] = _ONE_FACE, "--surface picked takes that face."
        found.pop(REGIONS, None)  # the two faces of a vesicle are pieces too
    return [
        Doubt(name, f"{text}, and that alone looks like clustering.", advice[name].format(**blanks))
        for name, text in found.items()
        if name in wanted
    ]


def distinct(doubts: Iterable[Doubt]) -> list[Doubt]:
    """The first of each kind."""
    return list({each.name: each for each in reversed(list(doubts))}.values())[::-1]


def doubt_record(doubts: list[Doubt]) -> dict[str, Any]:
    """The keys of result.json."""
    return {"doubts": [each.name for each in doubts], "doubt_reasons": list(map(str, doubts))}


def _on_one_face(points: Floats, surface: Surface) -> bool:
    """Whether the surface is the skin of thin membranes, and each has its points on one face."""
    from scipy.special import bdtr

    if surface.surface > 0 or not surface.sheet.is_thin:
        return False
    membrane, side = surface.sheet.sides_of(points)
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

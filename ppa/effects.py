"""The sections on many images whose marks or orientations were tested, and on their groups."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations, islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ppa.marked.sources import Sources
from ppa.sections import Record, Section, in_flags
from ppa_core import Note
from ppa_core.io.names import listed
from ppa_core.types import Floats
from ppa_estimators import adjust_p_values
from ppa_estimators.groups.effects import (
    EffectComparison,
    Effects,
    Places,
    among_pairs,
    compare_effects,
)
from ppa_estimators.groups.ratios import ratio
from ppa_estimators.inference.verdicts import NO_EVIDENCE, TOO_FEW_IMAGES

TOO_FEW_POINTS = "too few points"
_MOST_LISTED, _MOST_DRAWN = 50, 3
_PAIR_COLUMNS = "first", "second", "verdict", "p_value", "p_holm", "least_p", "n_perm"
_PLACE_COLUMNS = "what", "r", "direction", "effect", "first_effect", "second_effect", "p_adjusted"


class Outcome(NamedTuple):
    """The test of one group against its null."""

    verdict: str
    p_value: float


def files_of(sources: Sources[Any]) -> list[str]:
    """The names of the files that the sections of this module write."""
    if sources.have_groups:
        return ["images.csv", "groups.csv", "comparisons.csv"]
    return ["images.csv"] if sources.are_many else []


def image_section(sources: Sources[Any], sizes: Mapping[str, int], used: Sequence[str]) -> Section:
    """The list of all images, with the `sizes` of those that have points."""
    rows = [
        {
            "image": entry.name,
            "group": entry.group,
            "n": sizes.get(entry.name, 0),
            "status": "used" if entry.name in used else TOO_FEW_POINTS,
            "note": " ".join(in_flags(sources.told.get(entry.name, []))),
        }
        for entry in sources.entries
    ]
    idle = [entry.name for entry in sources.entries if entry.name not in used]
    notes = [Note("images-add-nothing", count=len(idle), images=listed(idle))] if idle else []
    return Section("images", {"idle_images": idle}, {"images": pd.DataFrame(rows)}, notes=notes)


def group_section(
    sources: Sources[Any],
    sizes: Mapping[str, int],
    outcomes: Mapping[str, Outcome],
    effects: Mapping[str, Effects],
    places: Places,
    *,
    is_simulated: bool = True,
) -> Section:
    """Test each group against its null, and compare each pair of groups by their `effects`."""
    options = sources.entries[0].options
    members: dict[str, list[str]] = {entry.group: [] for entry in sources.entries}
    for entry in sources.entries:
        if entry.name in effects:
            members[entry.group].append(entry.name)
    holm = adjusted_by_key({name: outcome.p_value for name, outcome in outcomes.items()})
    groups = []
    for name, images in members.items():
        verdict, p_value = outcomes.get(name, (TOO_FEW_POINTS, None))
        if name in holm and holm[name] > options.alpha:
            verdict = NO_EVIDENCE
        size = {"n_images": len(images), "n": sum(sizes[image] for image in images)}
        test = {"p_value": p_value, "p_holm": holm.get(name), "verdict": verdict}
        groups.append({"group": name, **size, **test})

    own = {name: [effects[image] for image in images] for name, images in members.items()}
    comparisons, found = _comparisons(own, places, options)
    rows = [each | place for each in comparisons for place in each["differences"] or [{}]]
    columns = dict.fromkeys([*_PAIR_COLUMNS, *_PLACE_COLUMNS, *(key for r in rows for key in r)])
    columns.pop("differences", None)
    tables = {"groups": pd.DataFrame(groups), "comparisons": pd.DataFrame(rows, columns=[*columns])}
    drawn = found[:_MOST_DRAWN] or [_furthest_from_chance(list(effects.values()))]
    displays = {"effects": [_display(own, places, place) for place in drawn]}
    warnings = []
    needed = math.ceil(len(holm) / options.alpha - 1 - 1e-9)
    if is_simulated and needed > options.n_sim:
        warnings.append(Note("groups-need-simulations", count=len(holm), needed=needed))
    record = {"groups": groups, "comparisons": comparisons}
    return Section("groups", record, tables, displays, warnings=warnings)


def _comparisons(
    groups: Mapping[str, list[Effects]], places: Places, options: Any
) -> tuple[list[Record], list[int]]:
    """The record of each two groups, and the places where any differ, the clearest first."""
    pairs, rng = list(combinations(groups, 2)), np.random.default_rng([options.seed, 1])
    tests = {
        (a, b): compare_effects(groups[a], groups[b], n_perm=options.n_perm, rng=rng)
        for a, b in pairs
        if min(len(groups[a]), len(groups[b])) > 1
    }
    adjusted = among_pairs(tests, options.alpha)
    records, ranked = [], []
    for pair in pairs:
        record: Record = dict.fromkeys(_PAIR_COLUMNS) | {"first": pair[0], "second": pair[1]}
        record |= {"verdict": TOO_FEW_IMAGES, "differences": []}
        if (test := tests.get(pair)) is not None:
            record |= {"p_value": test.p_value, "n_perm": len(test.largest) - 1}
            record["least_p"] = test.least_p
        if test is not None and pair in adjusted:
            found = _differences(test, adjusted[pair], places, options.alpha)
            record["p_holm"] = adjusted[pair].min()
            record["verdict"] = "different" if found else NO_EVIDENCE
            record["differences"] = list(found.values())
            ranked += list(enumerate(found))
        records.append(record)
    return records, list(dict.fromkeys(place for _, place in sorted(ranked)))


def _differences(
    test: EffectComparison, adjusted: Floats, places: Places, alpha: float
) -> dict[int, Record]:
    return {
        k: places.describe(k)
        | {"direction": "higher" if test.scores[k] > 0 else "lower"}
        | {"first_effect": test.first[k], "second_effect": test.second[k]}
        | {"p_adjusted": adjusted[k]}
        for k in islice(test.clearest(adjusted <= alpha, places), _MOST_LISTED)
    }


def adjusted_by_key(p_values: Mapping[Any, float], method: str = "holm") -> dict[Any, float]:
    """The adjusted `p_values`, rounded so that one that equals the level passes."""
    adjusted = adjust_p_values([*p_values.values()], method).tolist() if p_values else []
    return {key: float(f"{p:.12g}") for key, p in zip(p_values, adjusted, strict=True)}


def _furthest_from_chance(images: Sequence[Effects]) -> int:
    excess, _, noise = (each.sum(axis=0) for each in Effects.stacked(images))
    return int(np.nan_to_num(ratio(np.abs(excess), np.sqrt(noise))).argmax())


def _display(groups: Mapping[str, list[Effects]], places: Places, k: int) -> Record:
    """For each group, the excess and the weight of each image in one place."""
    terms = {
        name: np.array([[image.excess[k], image.weight[k]] for image in images])
        for name, images in groups.items()
        if images
    }
    return {"place": places.describe(k), "groups": terms}

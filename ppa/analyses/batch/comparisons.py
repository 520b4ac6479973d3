"""The comparison of a study's groups: one permutation test of all their pairs and aspects."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from ppa.analyses.batch.sizes import SIZES
from ppa.options.commands.batch import BatchOptions
from ppa.report.wording import estimate_in
from ppa.sections import Record
from ppa_core.types import Floats
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_estimators import ImageSummary
from ppa_estimators.groups.aspects import ARRANGEMENT, DENSITY, Aspect, aspect_of
from ppa_estimators.groups.comparison import compare_aspects
from ppa_estimators.groups.effects import among_pairs
from ppa_estimators.groups.molecules import MoleculeSummary
from ppa_estimators.groups.sizes import aspect_of_estimates
from ppa_estimators.inference.envelope import ranges_where
from ppa_estimators.inference.verdicts import ANY_STATISTIC, TOO_FEW_IMAGES, UNDECIDED, side_of


def functions_compared(*, names_null: bool, has_frames: bool) -> tuple[str, ...]:
    """What the verdicts are about. G, F and O follow the density, and molecules have no g."""
    if not names_null:
        return DENSITY, ARRANGEMENT
    return (DENSITY, "L") if has_frames else (DENSITY, "L", "g")


def as_compared(image: ImageSummary, molecules: MoleculeSummary | None) -> ImageSummary:
    """The summary of an image, with the K of its molecules if it has frames."""
    if molecules is None:
        return image
    k = np.zeros((2, len(image.r)))
    if molecules.weight:
        k = UNIT_BALL_VOLUME[image.dim] * molecules.curves**image.dim
    weight = np.full_like(image.r, 2 * molecules.weight)
    own = replace(image.estimates["L"], values=k[0].copy(), null=k[1:].mean(axis=0), weight=weight)
    return replace(image, estimates=image.estimates | {"L": own})


def comparisons_of(
    members: Mapping[str, list[ImageSummary]],
    images: Mapping[str, list[Record]],
    functions: tuple[str, ...],
    options: BatchOptions,
    rng: Callable[..., np.random.Generator],
) -> list[Record]:
    """A record for each two groups of several images, and each of the `functions`.

    Each group has the summaries of its `members`, and the records of those `images`.
    """
    tests, places = {}, {}
    for pair in itertools.combinations([name for name in members if len(members[name]) > 1], 2):
        first, second = (members[name] for name in pair)
        aspects = [
            _aspect(name, [*first, *second], images[pair[0]] + images[pair[1]])
            for name in functions
        ]
        sizes = len(first), len(second)
        tests[pair] = compare_aspects(aspects, sizes, options.n_perm, rng(*pair))
        places[pair] = [(each.name, each.r, each.is_known(len(first))) for each in aspects]
    adjusted, records = among_pairs(tests, options.alpha), []
    for pair, test in tests.items():
        start, p_values = 0, adjusted.get(pair)
        for name, r, is_known in places[pair]:
            own, start = slice(start, start + len(r)), start + len(r)
            record: Record = {"first": pair[0], "second": pair[1], "function": name}
            record |= {"p_value": test.p_values[own].min(), "p_holm": None, "least_p": test.least_p}
            record |= {"n_perm": len(test.largest) - 1, "higher_at": [], "lower_at": []}
            if p_values is None or not is_known:
                record["verdict"] = TOO_FEW_IMAGES if p_values is None else UNDECIDED
            else:
                record |= _found(name, r, test.scores[own], p_values[own], options.alpha)
            records.append(record)
    return records


def _aspect(name: str, members: list[ImageSummary], images: list[Record]) -> Aspect:
    if name not in SIZES:
        return aspect_of(members, name)
    return aspect_of_estimates(name, [estimate_in(image, SIZES[name]) for image in images])


def _found(name: str, r: Floats, scores: Floats, p_values: Floats, alpha: float) -> Record:
    found = p_values <= alpha
    higher, lower = (found & side for side in (scores > 0, scores < 0))
    verdict = ANY_STATISTIC[side_of(bool(found.any()), higher.any(), lower.any())]
    record = {"p_holm": p_values.min(), "verdict": verdict}
    if name in (DENSITY, *SIZES):
        return record
    return record | {"higher_at": ranges_where(r, higher), "lower_at": ranges_where(r, lower)}

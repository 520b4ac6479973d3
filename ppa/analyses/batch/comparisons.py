"""The comparison of a study's groups."""

import itertools
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from ppa.options.commands.batch import BatchOptions
from ppa.sections import Record
from ppa_estimators import GroupComparison, ImageSummary, adjust_p_values, compare_groups
from ppa_estimators.groups.comparison import least_p_value
from ppa_estimators.inference.verdicts import NO_EVIDENCE

#: G, F and O follow the density, so groups that differ in that differ in them too.
COMPARED = ("density", "L", "g")


def comparisons_of(
    members: Mapping[str, list[ImageSummary]],
    options: BatchOptions,
    rng: Callable[..., np.random.Generator],
) -> list[Record]:
    """A record for each two groups and each function."""
    compared = [name for name, images in members.items() if len(images) > 1]
    compare = partial(compare_groups, n_perm=options.n_perm, alpha=options.alpha)
    records: list[Record] = []
    for names, function in itertools.product(itertools.combinations(compared, 2), COMPARED):
        first, second = (members[name] for name in names)
        test = compare(first, second, function, rng=rng(*names))
        least = least_p_value(len(first), len(second), test.n_perm)
        records.append(
            {"first": names[0], "second": names[1], **_difference(test), "least_p": least}
        )
    adjusted = adjust_p_values([each["p_value"] for each in records])
    for record, p in zip(records, adjusted, strict=True):
        verdict = record["verdict"] if p <= options.alpha + 1e-12 else NO_EVIDENCE
        record.update(p_holm=float(p), verdict=verdict)
    return records


def _difference(test: GroupComparison) -> Record:
    is_curve = test.name != "density"
    return {
        "function": test.name,
        "p_value": test.p_value,
        "n_perm": test.n_perm,
        "verdict": test.verdict,
        "higher_at": test.higher if is_curve else [],
        "lower_at": test.lower if is_curve else [],
    }

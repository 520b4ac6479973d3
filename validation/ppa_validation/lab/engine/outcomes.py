"""What one call of a method gave, and what all replicates gave together."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ppa_core import Note, PpaError
from ppa_core.types import Floats

_MESSAGES_SHOWN = 3


class Reading(NamedTuple):
    """One value or curve in plain numbers. Saved results hold these fields, in this order.

    `interval` has the lower ends and the upper ends. The last four are those of a Curve.
    """

    values: Floats
    interval: Floats | None = None
    truth: Floats | None = None
    r: Floats | None = None
    width: float | None = None
    unit: str | None = None
    length_power: int = 0


class Failure(NamedTuple):
    """Why a call gave nothing: the error that it `raised`, or else the fault of its result."""

    cause: str
    raised: bool


#: The readings of one call by their names, or why there are none.
Outcome: TypeAlias = dict[str, Reading] | Failure


class Trials(NamedTuple):
    """The readings of all replicates as `series`, with a row for each and NaN where it failed.

    `errors` counts the messages of those that raised, and `faults` the results that were of no use.
    `seconds` is the time of each call. Saved results hold these fields, in this order.
    """

    series: dict[str, Reading]
    errors: dict[str, int]
    faults: dict[str, int]
    seconds: Floats


def stacked(timed: Sequence[tuple[Outcome, float]], r: Floats | None) -> Trials:
    """The outcomes of one method, each with its time, for the radii `r` that it was offered."""
    outcomes, seconds = zip(*timed, strict=True)
    by_name: dict[str, dict[int, Reading]] = {}
    for k, outcome in enumerate(outcomes):
        for name, each in {}.items() if isinstance(outcome, Failure) else outcome.items():
            if each.values.ndim or not np.isnan(each.values):  # a lone NaN may stand for a curve
                by_name.setdefault(name, {})[k] = each
    failures = Counter(each for each in outcomes if isinstance(each, Failure)).most_common()
    return Trials(
        {name: _series(found, len(outcomes), r) for name, found in by_name.items()},
        {each.cause: count for each, count in failures if each.raised},
        {each.cause: count for each, count in failures if not each.raised},
        np.array(seconds),
    )


def failures_note(
    failed: int, total: int, errors: Mapping[str, int], faults: Mapping[str, int]
) -> str:
    """How many replicates `failed` and why, in a sentence. It is empty if none did."""
    if not failed:
        return ""
    counted = [(count, f"raised {message}") for message, count in errors.items()]
    counted += [(count, f"gave no usable result ({x.rstrip('.')})") for x, count in faults.items()]
    counted.sort(key=lambda pair: -pair[0])
    causes = [f"{count} {cause.rstrip('.')}" for count, cause in counted[:_MESSAGES_SHOWN]]
    if others := sum(count for count, _ in counted[_MESSAGES_SHOWN:]):
        causes.append(f"{others} failed in other ways")
    if undefined := failed - sum(count for count, _ in counted):
        causes.append(f"{undefined} gave NaN or infinity")
    return Note("replicates-failed", count=failed, total=total, causes="; ".join(causes))


def _series(found: dict[int, Reading], n_rep: int, r: Floats | None) -> Reading:
    first = next(iter(found.values()))
    values = np.full((n_rep, *first.values.shape), np.nan)
    has_intervals = any(each.interval is not None for each in found.values())
    interval = np.full((2, *values.shape), np.nan) if has_intervals else None
    truth = values.copy() if any(each.truth is not None for each in found.values()) else None
    radii = None if first.r is None else np.asarray(first.r).tolist()
    for k, each in found.items():
        moved = radii is not None and each.r is not None and np.asarray(each.r).tolist() != radii
        if moved or each.values.shape != first.values.shape:
            raise PpaError("estimate-changes-shape")
        values[k] = each.values
        if interval is not None and each.interval is not None:
            interval[:, k] = each.interval
        if truth is not None and each.truth is not None:
            truth[k] = each.truth
    if interval is not None and np.isnan(interval).all():
        interval = None
    if first.r is not None:
        r = first.r
    elif r is not None and values.ndim == 2 and values.shape[1] != len(r):
        raise PpaError("values-unlike-radii", values=values.shape[1], radii=len(r))
    elif r is not None and values.ndim == 1 and len(r) == 1:
        values = values[:, None]
        interval, truth = (x if x is None else x[..., None] for x in (interval, truth))
    r = r if values.ndim == 2 else None
    return first._replace(values=values, interval=interval, truth=truth, r=r)

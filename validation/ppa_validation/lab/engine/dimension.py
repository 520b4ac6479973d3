"""Refusing a truth of another dimension than the estimate, which would look like a huge bias."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ppa_core import Pattern, PpaError
from ppa_core.types import Floats
from ppa_estimators import Curve
from ppa_validation.lab.caller import Caller
from ppa_validation.lab.engine.outcomes import Reading
from ppa_validation.lab.engine.run import Condition, WrongSetup
from ppa_validation.lab.truth import CURVES, Truth

_PROBES = 3


def check_kind(result: Any, truth: Truth, dim: int) -> None:
    """Refuse a Curve whose unit, or whose name, is not that of the named `truth`."""
    if not isinstance(result, Curve) or not isinstance(truth, str):
        return
    kind = truth.removeprefix("cross-")
    power = {"K": dim, "L": 1, "H": 1}.get(kind, 0)
    if kind == result.name == "K" and result.length_power not in (0, dim):
        raise WrongSetup("truth-of-other-dimension", truth=truth, dim=dim, own=result.length_power)
    is_other = result.name in CURVES and result.name.removeprefix("cross-") != kind
    # A user's own Curve may leave the power at 0.
    if truth not in CURVES or is_other or result.length_power not in (0, power):
        raise WrongSetup("truth-of-other-kind", truth=truth, name=result.name)


def check_uses_depth(
    caller: Caller,
    condition: Condition,
    r: Floats | None,
    series: Reading,
    truth: str,
    read: Callable[[Any, Pattern], Floats],
) -> None:
    """Refuse a 3D truth for a biased estimator that uses only x and y.

    Plain numbers have no unit that would show this. But such an estimator gives exactly the same
    values when the z coordinates are permuted, and different values when the x coordinates are.
    """
    if condition.window.dim != 3 or not _is_off(series):
        return

    def values(pattern: Pattern) -> Floats:
        radii, stream = None if r is None else r.copy(), np.random.default_rng(0)
        return read(caller(pattern, radii, stream, condition.process), pattern)

    for rng in np.random.default_rng(0).spawn(_PROBES):
        pattern = condition.process.sample(condition.window, rng)
        try:
            usual = values(pattern)
            for axis, should_match in ((2, True), (0, False)):
                permuted = values(_permuted(pattern, axis, rng))
                if np.array_equal(usual, permuted, equal_nan=True) != should_match:
                    return
        except PpaError:  # it failed, which the replicates report
            return
    raise WrongSetup("truth-of-other-dimension", truth=truth, dim=3, own=2)


def _is_off(series: Reading) -> bool:
    assert series.truth is not None
    errors = np.ma.masked_invalid(series.values - series.truth)
    bias, spread = np.abs(errors.mean(axis=0)), errors.std(axis=0)
    return bool(np.ma.filled(bias * np.sqrt(errors.count(axis=0)) > 2 * spread, False).any())


def _permuted(pattern: Pattern, axis: int, rng: np.random.Generator) -> Pattern:
    points = pattern.points.copy()
    points[:, axis] = rng.permutation(points[:, axis])
    points = np.where(pattern.window.contains(points)[:, None], points, pattern.points)
    return Pattern(points, pattern.window, marks=pattern.marks, unit=pattern.unit)

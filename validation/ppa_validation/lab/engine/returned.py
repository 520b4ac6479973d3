"""The numbers in whatever an estimator returns."""

from collections.abc import Mapping
from dataclasses import is_dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from ppa_core import Pattern, PpaError
from ppa_estimators import ClusterSize, CorrectedSizes, Curve, ExponentialFit, Peak
from ppa_estimators.fitting.cluster import Fit
from ppa_estimators.sizes.results import QUANTITIES
from ppa_validation.lab.caller import numbers
from ppa_validation.lab.engine.outcomes import Reading
from ppa_validation.lab.engine.run import NoEstimate
from ppa_validation.lab.scores import cluster_summary


def read_estimate(result: Any) -> Reading:
    """A number, an array, a Curve, a Peak, or anything with a `value`, a `lower` and an `upper`."""
    if isinstance(result, Curve):
        values = numbers(result.values)
        return Reading(values, None, None, result.r, result.width, result.unit, result.length_power)
    if isinstance(result, Peak):  # at the end of the radii it is a bound and no estimate
        return Reading(np.array(result.radius if result.interior else np.nan))
    if _has_interval(result):
        parts = [numbers(each) for each in (result.value, result.lower, result.upper)]
        if len({each.shape for each in parts} - {()}) > 1:
            raise PpaError("returned-no-estimate", result="an interval of another length")
        value, *ends = np.broadcast_arrays(*parts)
        return Reading(value, np.array(ends))
    return Reading(numbers(result))


def named_values(result: Any, pattern: Pattern) -> Mapping[str, Any] | None:
    """The values of a `result` that holds several, by name, or None if it is one estimate."""
    if isinstance(result, Curve | Peak) or _has_interval(result):
        return None
    if isinstance(result, Mapping):
        return {str(name): value for name, value in result.items()}
    if isinstance(result, CorrectedSizes):
        result = result[result.sizes[0].model]
    if isinstance(result, ClusterSize):
        if result.problem:
            raise NoEstimate(result.problem)
        return {name: getattr(result, name) for name in QUANTITIES}
    if isinstance(result, Fit):
        if not result.converged:
            raise NoEstimate(result.message)
        if isinstance(result, ExponentialFit):  # as PC-PALM reads them
            return result.parameters | {"scale": result.length, "mu": result.points_per_cluster}
        return result.parameters
    fields = None
    if isinstance(result, tuple) and hasattr(result, "_asdict"):
        fields = result._asdict()
    elif is_dataclass(result) or isinstance(result, SimpleNamespace):
        fields = dict(getattr(result, "__dict__", {}))
    if hasattr(result, "labels") or hasattr(result, "labels_"):
        return cluster_summary(pattern, result) | (fields or {})
    return fields


def _has_interval(result: Any) -> bool:
    return all(hasattr(result, name) for name in ("value", "lower", "upper"))

"""Reading what tests return."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import scipy
from numpy.typing import NDArray

from ppa_core import Pattern, PpaError
from ppa_core.types import Floats, Ints
from ppa_validation.lab.caller import numbers
from ppa_validation.lab.engine.outcomes import Reading, Trials
from ppa_validation.lab.engine.run import Judge

_P_VALUE, _DECISION = "p_value", "rejected"


@dataclass(frozen=True, kw_only=True)
class PValueJudge(Judge):
    """Keeps a test's p-value or its decision: one, unless it may give one `for_each_radius`.

    The p-values of several images are combined by Fisher's method.
    """

    for_each_radius: bool = False
    pools: ClassVar[bool] = True

    def read(self, results: list[Any], pattern: Pattern, known: Any) -> dict[str, Reading]:
        """The p-value, or 1 for a rejection and 0 for none."""
        found = [read_p_value(each) for each in results]
        if not self.for_each_radius:
            if sizes := [each.size for each in found if each.size != 1]:
                raise PpaError("several-p-values", count=sizes[0])
            found = [each.reshape(()) for each in found]
        if len(found) == 1:
            name = _DECISION if found[0].dtype == bool else _P_VALUE
            return {name: Reading(found[0].astype(np.float64))}
        if any(each.dtype == bool for each in found):
            raise PpaError("decisions-not-combinable")
        return {
            _P_VALUE: Reading(
                np.array(scipy.stats.combine_pvalues(np.clip(found, 1e-300, 1)).pvalue)
            )
        }


def read_p_value(result: Any) -> NDArray[Any]:
    """The p-values in a test's result, or its decisions as booleans."""
    result = getattr(result, "p_value", getattr(result, "pvalue", result))
    try:
        values = numbers(result)
    except PpaError as error:
        raise PpaError("returned-no-p-value", values=error.note.values["result"][:60]) from None
    if np.asarray(result).dtype == bool:
        return values.astype(bool)
    if np.any((values < 0) | (values > 1)):
        raise PpaError("returned-no-p-value", values=values)
    return values


def p_values(trials: Trials) -> Floats:
    """The p-value of each replicate, and NaN for a failure or a bare decision."""
    if _P_VALUE in trials.series:
        return trials.series[_P_VALUE].values
    return np.full(len(trials.seconds), np.nan)


def rejections(trials: Trials, alpha: float) -> Floats:
    """For each replicate 1 for a rejection at `alpha`, 0 for none, and NaN for no answer."""
    found = [
        each.values if name == _DECISION else decided(each.values, alpha)
        for name, each in trials.series.items()
    ]
    if len({each.shape for each in found}) > 1:
        raise PpaError("estimate-changes-shape")
    return np.asarray(np.fmax.reduce(found)) if found else p_values(trials)


def decided(p: Floats, alpha: float | Floats) -> Floats:
    """1 where `p` rejects. A Monte Carlo p-value often equals `alpha`, so allow for rounding."""
    return np.where(np.isnan(p), np.nan, p <= alpha * (1 + 1e-12))


def share_interval(hits: Ints, n: Ints | int, tail: float = 0.025) -> Floats:
    """The ends of the exact interval of a share (Clopper and Pearson), each with this `tail`."""

    def lower(count: Ints) -> Floats:
        return np.where(
            count, scipy.special.betaincinv(np.maximum(count, 1), n - count + 1, tail), 0
        )

    return np.array([lower(hits), 1 - lower(n - hits)])

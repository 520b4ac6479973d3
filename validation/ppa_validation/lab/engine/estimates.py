"""Comparing what estimators return with the truth, which may depend on the pattern."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Pattern, PpaError
from ppa_core.checks import as_positive, as_radii, check_choice
from ppa_core.types import Floats
from ppa_sim import true_clusters
from ppa_validation.lab.caller import required_by
from ppa_validation.lab.engine.dimension import check_kind, check_uses_depth
from ppa_validation.lab.engine.outcomes import Reading, Trials
from ppa_validation.lab.engine.resume import Timed
from ppa_validation.lab.engine.returned import named_values, read_estimate
from ppa_validation.lab.engine.run import Condition, Judge, NoEstimate, WrongSetup
from ppa_validation.lab.scores import cluster_summary
from ppa_validation.lab.truth import CURVES, NUMBERS, Truth, check_truth, true_values

#: One truth, or several by the names of the values that they are the truths of.
Truths: TypeAlias = Truth | Sequence[str] | Mapping[str, Truth]
#: The truths that are those of the true clusters in each pattern.
OF_PATTERN = ("n_clusters", "seen_count", "seen_gyration")


@dataclass(frozen=True, kw_only=True)
class EstimateJudge(Judge):
    """The `truths` by the name of their value, which is "" for a single one."""

    truths: Mapping[str, Truth]
    width: float | None
    varying: tuple[str, ...]

    @classmethod
    def of(
        cls, truth: Truths, r: ArrayLike | None, width: float | None, *, strict: bool
    ) -> EstimateJudge:
        """From the arguments of a study."""
        truths: Any = {"": truth}
        if isinstance(truth, Mapping):
            truths = {str(name): each for name, each in truth.items()}
        elif isinstance(truth, list | tuple) and all(isinstance(each, str) for each in truth):
            truths = {name: name for name in truth}
        if not truths or any(each is None for each in truths.values()):
            raise PpaError("no-truth")
        varying = tuple(name for name, each in truths.items() if _of_pattern(each))
        radii = None if r is None else as_radii(r)
        return cls(r=radii, strict=strict, truths=truths, width=width, varying=varying)

    def check(self, conditions: Sequence[Condition]) -> None:
        """Refuse a truth that can never be worked out, before any time is spent on replicates."""
        if self.width is not None:
            as_positive(self.width, "width")
            if not any(map(_takes_width, self.truths.values())):
                raise PpaError("truth-takes-no-width")
        for name, truth in self.truths.items():
            if isinstance(truth, str):
                check_choice(truth, "truth", CURVES + NUMBERS + OF_PATTERN)
            if name not in self.varying:
                for each in conditions:
                    check_truth(truth, each.process, each.window)

    def known(self, pattern: Pattern, condition: Condition) -> dict[str, Floats]:
        """The truths that depend on the pattern."""
        if not self.varying:
            return {}
        given, known = {"pattern": pattern, "labels": true_clusters(pattern)}, {}
        for name in self.varying:
            if isinstance(truth := self.truths[name], str):
                known[name] = np.array(cluster_summary(pattern, given["labels"])[truth], float)
                continue
            assert callable(truth)
            bound = partial(truth, **{each: given[each] for each in _asked(truth)})
            try:
                known[name] = true_values(bound, *condition[:2], self.r, self.width)
            except PpaError as error:
                if error.code != "truth-not-finite":
                    raise
                known[name] = np.array(np.nan)
        return known

    def read(self, results: list[Any], pattern: Pattern, known: Any) -> dict[str, Reading]:
        """The values that have a truth."""
        readings = {}
        for name, value in self._picked(results[0], pattern).items():
            reading, key = read_estimate(value), self._key(name)
            check_kind(value, self.truths[key], pattern.dim)
            if key in known and np.isfinite(reading.values).any():
                if np.isnan(known[key]).any():
                    raise NoEstimate("pattern-without-truth")
                reading = reading._replace(truth=_fitted(known[key], reading.values.shape))
            readings[name] = reading
        return readings

    def gather(self, outcomes: Sequence[Sequence[Timed]], condition: Condition) -> list[Trials]:
        """Every series gets its truth. A method that gave nothing gets series of NaN."""
        found, worked_out = super().gather(outcomes, condition), dict[Any, Floats]()
        for caller, trials in zip(condition.calls, found, strict=True):
            for name, series in trials.series.items():
                trials.series[name] = self._with_truth(name, series, condition, worked_out)
                if isinstance(truth := self.truths[self._key(name)], str) and truth in CURVES:
                    read = partial(self._values_of, name)
                    check_uses_depth(caller, condition, self.r, trials.series[name], truth, read)
        examples = {name: each for trials in found for name, each in trials.series.items()}
        for trials in found:
            if not trials.series:
                for name in examples or self.truths:
                    n_rep, example = len(trials.seconds), examples.get(name)
                    trials.series[name] = self._unanswered(name, example, n_rep, condition)
        return found

    def _key(self, name: str) -> str:
        return name if name in self.truths else ""

    def _picked(self, result: Any, pattern: Pattern) -> Mapping[str, Any]:
        if (values := named_values(result, pattern)) is None:
            if result is not None and len(self.truths) > 1:
                raise PpaError("returned-no-names", wanted=", ".join(self.truths))
            return dict.fromkeys(self.truths, result)
        picked = {}
        for key, truth in self.truths.items():
            names = [name for name in (key, truth) if isinstance(name, str) and name in values]
            if names:
                picked[key] = values[names[0]]
        if not picked and "" in self.truths and isinstance(result, tuple):
            return {"": result}
        if not picked and "" in self.truths and isinstance(result, Mapping) and result:
            return values
        if not picked:
            wanted = (key or truth for key, truth in self.truths.items())
            listed = ", ".join(each for each in wanted if isinstance(each, str))
            has = ", ".join(name for name in values if not name.startswith("_"))
            raise PpaError("returned-other-names", wanted=listed or "the truth", has=has or "none")
        return picked

    def _values_of(self, name: str, result: Any, pattern: Pattern) -> Floats:
        return read_estimate(self._picked(result, pattern).get(name)).values

    def _with_truth(
        self, name: str, series: Reading, condition: Condition, worked_out: dict[Any, Floats]
    ) -> Reading:
        key = self._key(name)
        series.values[~np.isfinite(series.values)] = np.nan
        if key in self.varying:
            unknown = np.full_like(series.values, np.nan)
            return series._replace(truth=unknown if series.truth is None else series.truth)
        truth, width = self.truths[key], self.width
        if series.width is not None:
            if width is not None and not math.isclose(width, series.width):
                raise PpaError("widths-disagree", width=width, own=series.width)
            width = series.width if isinstance(truth, str) else width
        width = width if _takes_width(truth) else None
        asked = key, None if series.r is None else series.r.tobytes(), width
        if asked not in worked_out:
            worked_out[asked] = true_values(truth, *condition[:2], series.r, width)
        return series._replace(truth=_fitted(worked_out[asked], series.values.shape[1:]))

    def _unanswered(
        self, name: str, example: Reading | None, n_rep: int, condition: Condition
    ) -> Reading:
        if example is not None:
            return example._replace(values=np.full_like(example.values, np.nan), interval=None)
        try:
            width = self.width if _takes_width(self.truths[name]) else None
            true = true_values(self.truths[name], *condition[:2], self.r, width)
        except PpaError:  # no replicate gave radii, and the failures are reported instead
            true = np.array(np.nan)
        has_radii = self.r is not None and true.shape == self.r.shape
        return Reading(
            np.full((n_rep, *true.shape), np.nan), None, true, self.r if has_radii else None
        )


def _fitted(true: Floats, shape: tuple[int, ...]) -> Floats:
    if true.shape not in ((), (1,), shape):
        raise WrongSetup("truth-of-other-size", true=true.size, estimated=math.prod(shape))
    return np.resize(true, shape)


def _takes_width(truth: Truth) -> bool:
    return callable(truth) or (isinstance(truth, str) and truth == "g")


def _of_pattern(truth: Truth) -> bool:
    return (
        truth in OF_PATTERN if isinstance(truth, str) else callable(truth) and bool(_asked(truth))
    )


def _asked(truth: Callable[..., Any]) -> list[str]:
    return [name for name in required_by(truth) if name in ("pattern", "labels")]

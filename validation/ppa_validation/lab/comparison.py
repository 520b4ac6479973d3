"""Several estimators on the same patterns."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ppa_core import PpaError, Window
from ppa_core.checks import as_count
from ppa_core.errors import warn
from ppa_core.types import Floats, Progress, Seed
from ppa_sim import Process
from ppa_sim.process import check_window
from ppa_validation.lab.figures import comparison_figure
from ppa_validation.lab.results import BiasStudy, outline_of, place
from ppa_validation.lab.studies import measure
from ppa_validation.lab.trials import Estimator
from ppa_validation.lab.truth import Truth, check_truth
from ppa_validation.lab.unbiased import FEWEST_REPLICATES

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

#: What each estimator is compared with the first by: a difference, and then three ratios.
PAIRED = ("bias_gap", "sd_ratio", "rmse_ratio", "time_ratio")


@dataclass(frozen=True, repr=False, eq=False)
class EstimatorComparison:
    """The `studies` of several estimators, by name, on the same patterns."""

    studies: dict[str, BiasStudy]

    def paired(self, name: str) -> dict[str, Floats]:
        """Each of `PAIRED` for this estimator: the value, and the ends of its 95% interval.

        They rest on the patterns for which both gave a value. What those patterns have in common
        cancels, so the intervals are far shorter than those of two separate studies.
        """
        own, first = self.studies[name], next(iter(self.studies.values()))
        both = np.ma.masked_invalid([own.estimates - own.truth, first.estimates - first.truth])
        errors = np.ma.masked_array(
            both, np.ma.getmaskarray(both).any(axis=0) | np.zeros(both.shape, bool)
        )
        scatter = errors - errors.mean(axis=1, keepdims=True)
        return {
            "bias_gap": _interval(errors[0] - errors[1]),
            "sd_ratio": np.sqrt(_ratio(*scatter**2)),
            "rmse_ratio": np.sqrt(_ratio(*errors**2)),
            "time_ratio": np.exp(_median_interval(np.log(_seconds(own) / _seconds(first)))),
        }

    def lines(self) -> list[str]:
        """One sentence for each estimator, at the radius where it differs most from the first."""
        (first, base), *others = self.studies.items()
        lines = [f"{first} takes {1000 * np.median(_seconds(base)):.2g} ms for a pattern."]
        for name, study in others:
            paired = self.paired(name)
            rmse = paired["rmse_ratio"].reshape(3, -1)
            if not (rmse[0] > 0).any():
                lines.append(f"{name} cannot be compared with {first}. {study.failures}".strip())
                continue
            k = int(np.nanargmax(np.abs(np.log(np.where(rmse[0] > 0, rmse[0], np.nan)))))
            lines.append(
                f"{name} has {_shown(rmse[:, k], '.3g')} times the RMSE of {first}{place(study, k)}"
                f"{', where they differ most' if rmse.shape[1] > 1 else ''}, and takes "
                f"{_shown(paired['time_ratio'], '.2g')} times as long."
            )
        return lines

    def __repr__(self) -> str:
        return "\n".join(self.lines())

    def to_frame(self) -> pd.DataFrame:
        """The rows of each study, with its variance, its median time and its `paired` values."""
        import pandas as pd

        frames = []
        for name, study in self.studies.items():
            frame = study.to_frame()
            frame.insert(0, "estimator", name)
            frame["variance"] = np.ravel(study.se**2 * study.n_used)
            frame["seconds"] = np.median(_seconds(study))
            for key, values in self.paired(name).items():
                for ending, row in zip(("", "_lower", "_upper"), values, strict=True):
                    frame[key + ending] = np.resize(row, len(frame))
            frames.append(frame)
        return pd.concat(frames, ignore_index=True)

    def plot(self) -> Figure:
        """One figure of the bias, the scatter against the first estimator's, and the time."""
        return comparison_figure(self.to_frame(), outline_of(next(iter(self.studies.values()))))


def compare_estimators(
    estimators: Mapping[str, Estimator],
    process: Process,
    window: Window,
    *,
    truth: Truth,
    n_rep: int = 1000,
    r: ArrayLike | None = None,
    width: float | None = None,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> EstimatorComparison:
    """The bias, scatter and time of each of the `estimators`, against those of the first.

    They are functions by name, or a list of functions. All see the same patterns, and take turns on
    each. The other arguments are those of `bias_study`.
    """
    named = _by_name(estimators)
    check_truth(truth, process, check_window(window), width)
    setting = process, window, truth, as_count(n_rep, "n_rep", FEWEST_REPLICATES), r, width
    found = compared(list(named), measure(list(named.values()), *setting, rng, executor, progress))
    for name, study in found.studies.items():
        if study.n_failed:
            warn("estimator-failed", name=name, failures=study.failures)
    return found


def compared(names: list[str], studies: list[BiasStudy]) -> EstimatorComparison:
    """The comparison of these `studies`, if they estimate the same values."""
    for name, study in zip(names, studies, strict=True):
        forms = [
            (each.estimates.shape, np.ravel(np.array(each.r)).tolist())
            for each in (study, studies[0])
        ]
        if forms[0] != forms[1]:
            raise PpaError("estimators-differ", name=name, first=names[0])
    return EstimatorComparison(dict(zip(names, studies, strict=True)))


def _by_name(estimators: object) -> dict[str, Estimator]:
    if isinstance(estimators, list | tuple):
        names = [getattr(each, "__name__", "estimator") for each in estimators]
        unique = (f"{x} {k + 1}" if names.count(x) > 1 else x for k, x in enumerate(names))
        estimators = dict(zip(unique, estimators, strict=True))
    if not isinstance(estimators, Mapping) or len(estimators) < 2:
        raise PpaError("too-few-estimators")
    return {str(name): function for name, function in estimators.items()}


def _seconds(study: BiasStudy) -> Floats:
    assert study.seconds is not None
    return study.seconds.clip(1e-9)


def _interval(samples: np.ma.MaskedArray) -> Floats:
    """The mean over the rows, and Student's interval."""
    n, mean = samples.count(axis=0), np.ma.filled(samples.mean(axis=0), np.nan)
    spread = np.ma.filled(np.ma.sqrt(((samples - mean) ** 2).mean(axis=0)), np.nan)
    freedom = np.where(n > 1, n - 1, np.nan)
    margin = stats.t.isf(0.025, freedom) * spread / np.sqrt(freedom)
    return np.array([mean, mean - margin, mean + margin])


def _ratio(top: np.ma.MaskedArray, bottom: np.ma.MaskedArray) -> Floats:
    """The ratio of two means, with the interval of its logarithm by the delta method."""
    means = [np.ma.masked_equal(each.mean(axis=0), 0) for each in (top, bottom)]
    ends = _interval(top / means[0] - bottom / means[1])
    return np.asarray(np.ma.filled(means[0] / means[1], np.nan) * np.exp(ends - ends[0]))


def _median_interval(samples: Floats) -> Floats:
    """The median, which a first call that compiles does not move, and the sign test's interval."""
    rank, ordered = max(int(stats.binom.ppf(0.025, len(samples), 0.5)), 1), np.sort(samples)
    return np.array([np.median(samples), ordered[rank - 1], ordered[-rank]])


def _shown(values: Floats, spec: str) -> str:
    return "{} ({} to {})".format(*(format(value, spec) for value in values))

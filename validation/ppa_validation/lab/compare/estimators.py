"""Several estimators on the same patterns."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ppa_core import Note, PpaError
from ppa_core.checks import check_choice
from ppa_core.types import Bools, Floats, Progress, Seed
from ppa_validation.lab.compare.cells import Cell, difference_of, frame_of, mean_of, ratio_of
from ppa_validation.lab.compare.comparison import Comparison
from ppa_validation.lab.compare.running import RunSettings, compared
from ppa_validation.lab.engine.estimates import EstimateJudge, Truths
from ppa_validation.lab.engine.grid import Grid, Label, Methods, Processes, Windows, by_name, plan
from ppa_validation.lab.engine.outcomes import Reading, Trials
from ppa_validation.lab.results import BiasStudy, over_truth, place, study_of

if TYPE_CHECKING:
    import pandas as pd

#: What each estimator is compared with the first by: a difference, and then three ratios.
PAIRED = ("bias_gap", "sd_ratio", "rmse_ratio", "time_ratio")


class EstimatorComparison(Comparison):
    """The result of `compare_estimators`. It has all methods of `Comparison`.

    The scores are "bias", "rmse", "relative_bias", "relative_rmse" and "coverage". A relative score
    is divided by the truth. The coverage is the fraction of confidence intervals that contain the
    truth.

    A curve has one row for each radius "r". Named values have one row for each "quantity".
    """

    kind = "estimators"
    LABELS = {  # noqa: RUF012
        "bias": "bias",
        "relative_bias": "bias / truth",
        "rmse": "RMSE",
        "relative_rmse": "RMSE / truth",
        "coverage": "coverage",
    }
    MAIN = "relative_bias", "relative_rmse"
    LEADING = "rmse", "RMSE"
    COLUMNS = "quantity", "index", "truth", "mean", "estimate", "variance", "estimator"

    @property
    def studies(self) -> dict[str, BiasStudy]:
        """The study of each estimator by its name, if there is one setting and one quantity."""
        return {name: self.study(name) for name in self.methods}

    def study(self, name: str, /, **where: Any) -> BiasStudy:
        """Return the results of one estimator at one setting.

        Parameters
        ----------
        name
            The name of the estimator.
        **where
            Values of the grid that select one setting, and `quantity` if there are several.

        Returns
        -------
        BiasStudy
        """
        check_choice(name, "method", self.methods)
        first, *others = self._cells(**where | {"method": name})
        if others:
            open_ = [
                key for key, x in first.keys.items() if any(c.keys.get(key) != x for c in others)
            ]
            example = f"study({name!r}, {open_[0]}={first.keys[open_[0]]!r})"
            names = ", ".join(open_)
            raise PpaError(
                "choose-one-setting", count=len(others) + 1, names=names, example=example
            )
        return study_of(first.trials, first.series)

    def paired(self, name: str, **where: Any) -> dict[str, Floats]:
        """Compare one estimator with the first, on the patterns for which both gave a value.

        The 95% confidence intervals are Student's for the bias, by the delta method for the
        standard deviation and the RMSE, and by the sign test for the time.

        Parameters
        ----------
        name, **where
            As for `study`.

        Returns
        -------
        dict
            "bias_gap" is the difference in bias. "sd_ratio", "rmse_ratio" and "time_ratio" are
            ratios to the first estimator. Each has three rows: the value, the lower end and the
            upper end.
        """
        return _paired(self.study(name, **where), self.study(self.methods[0], **where))

    def lines(self) -> list[str]:
        """One sentence for each estimator, at the radius where it differs most from the first."""
        (first, base), *others = self.studies.items()
        lines = [f"{first} takes {1000 * np.median(_seconds(base)):.2g} ms for a pattern."]
        for name, study in others:
            paired = _paired(study, base)
            rmse = paired["rmse_ratio"].reshape(3, -1)
            if not (rmse[0] > 0).any():
                lines.append(f"{name} cannot be compared with {first}. {study.failures}".strip())
                continue
            k = int(np.nanargmax(np.abs(np.log(np.where(rmse[0] > 0, rmse[0], np.nan)))))
            lines.append(
                f"{name} has {_shown(rmse[:, k], '.2f')} times the RMSE of {first}{place(study, k)}"
                f"{', where they differ most' if rmse.shape[1] > 1 else ''}, and takes "
                f"{_shown(paired['time_ratio'], '.2g')} times as long."
            )
        return lines

    def remarks(self) -> list[str]:
        """The failures and notes. Without a grid, also each estimator's ratios to the first."""
        names = {
            method: {name for each in listed for name in each.series}
            for method, listed in self.trials.items()
        }
        lacking = [
            Note("value-not-given", method=method, name=name)
            for method, own in names.items()
            for name in self.about["truths"]
            if name and name not in own
        ]
        is_single = (
            len(self.settings) == len(set().union(*names.values())) == 1 and len(self.methods) > 1
        )
        return [*(self.lines()[1:] if is_single else ()), *super().remarks(), *lacking]

    def to_frame(self) -> pd.DataFrame:
        """Make a table with one row for each estimator, setting, quantity and radius.

        Returns
        -------
        DataFrame
            The columns of `BiasStudy.to_frame`, the standard error of each score (ending in `_se`),
            the variance, the median time, and the values of `paired`.
        """
        parts, bases = [], {}
        for cell in self._cells():
            study, key = study_of(cell.trials, cell.series), tuple(cell.keys.items())
            if cell.method == self.methods[0]:
                bases[key] = study
            names = "truth", "mean", "bias", "se", "median_bias"
            columns = {name: np.ravel(getattr(study, name)) for name in names} | self._columns(cell)
            columns["variance"] = np.ravel(study.se**2 * study.n_used)
            for name, values in _paired(study, bases[key]).items() if key in bases else ():
                for ending, row in zip(("", "_lower", "_upper"), values, strict=True):
                    columns[name + ending] = np.ravel(row)
            parts.append((cell, columns))
        return frame_of(parts).assign(estimator=lambda frame: frame["method"])

    def _cells_of(self, method: str, keys: dict[str, Label], trials: Trials) -> Iterator[Cell]:
        for name, series in trials.series.items():
            study, along = study_of(trials, name), None
            if series.values.ndim > 1:
                indices = np.arange(series.values.shape[1], dtype=float)
                along = ("index", indices) if series.r is None else ("r", series.r)
            samples = {score: x.reshape(study.n_rep, -1) for score, x in _samples(study).items()}
            own = keys | {"quantity": name} if name else keys
            yield Cell(method, own, samples, trials, along, name)

    def _failed(self, trials: Trials) -> Bools:
        columns = np.column_stack([each.values for each in trials.series.values()])
        return np.asarray(np.isnan(columns).any(axis=1))

    def _main(self, cells: Sequence[Cell]) -> list[str]:
        """Shares of the truth, unless that is 0 somewhere. The time is shown only once."""
        samples = [cell.samples for cell in cells]
        has_zero = any((np.isnan(x["relative_bias"]) & ~np.isnan(x["bias"])).any() for x in samples)
        scores = ["bias", "rmse"] if has_zero else list(self.MAIN)
        return scores if len({cell.series for cell in cells}) > 1 else [*scores, "seconds"]

    def _replicate_columns(self, cell: Cell) -> dict[str, Any]:
        series = cell.trials.series[cell.series]
        columns = {"estimate": series.values, "truth": series.truth}
        if series.interval is not None:
            columns |= {"lower": series.interval[0], "upper": series.interval[1]}
        shape = series.values.shape
        return {k: np.broadcast_to(x, shape).reshape(shape[0], -1) for k, x in columns.items()}  # type: ignore[arg-type]


def compare_estimators(
    estimators: Methods,
    process: Processes,
    window: Windows,
    *,
    truth: Truths,
    grid: Grid | None = None,
    n_rep: int = 1000,
    r: ArrayLike | None = None,
    width: float | None = None,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: bool | Progress | None = True,
    resume: str | os.PathLike[str] | None = None,
) -> EstimatorComparison:
    """Compare the bias, scatter and time of several estimators on the same simulated patterns.

    Parameters
    ----------
    estimators
        A dict of functions by name, or a list of functions. `estimator(pattern)` returns a number,
        an array, a `Curve`, an `Estimate`, a dict of those, or a result of this toolkit such as a
        fit. It also receives `r`, `rng` and `process` if it has such arguments.
    process, window
        The process to simulate, and its window. Each may be a dict of several, by name. The process
        may also be a function that builds one from names of the grid.
    truth
        The true value, as for `bias_study`. For several values, give a list of names, or a dict
        with the truth of each value.
    grid
        A dict of lists of values. Every combination is run. A key is "window", a parameter of the
        process or of any process or model inside it, or else an argument of the methods. "mine.eps"
        varies an argument of one method, and "ClusterProcess.counts" a parameter of one part of the
        process.
    n_rep
        The number of patterns at each setting.
    r, width
        The radii of a curve and the width of its bins, as for `bias_study`.
    rng
        A seed or a NumPy generator.
    executor
        A `concurrent.futures` or Dask executor that runs replicates in parallel. It changes no
        result.
    progress
        Whether to show a progress bar in a terminal or a notebook. A function is called with the
        number of replicates done and their total.
    resume
        A folder in which each result is saved at once. If you repeat the call, it continues where
        it stopped. The default seed is then 0.

    Returns
    -------
    EstimatorComparison
        Calls that raised an error or returned no usable value are counted in it, with a warning.

    Examples
    --------
    >>> methods = [ppa.ripley_k, lambda pattern, r: ppa.ripley_k(pattern, r, correction="none")]
    >>> found = ppa.compare_estimators(
    ...     methods, ppa.CSR(200), ppa.Box((0, 0), (1, 1)), truth="K", r=[0.25], n_rep=20, rng=0
    ... )
    >>> [round(abs(bias), 1) for bias in found.to_frame()["relative_bias"]]
    [0.0, 0.2]
    """
    named, judge = by_name(estimators), EstimateJudge.of(truth, r, width, strict=False)
    planned = plan(named, process, window, grid, judge)
    judge.check(planned.conditions)
    running = RunSettings(n_rep, rng, executor, progress, resume)
    found = compared(EstimatorComparison, named, planned, judge, running, truths=list(judge.truths))
    check_alike(found.trials)
    for listed in found.trials.values():
        _name_the_unanswered(listed)
    return found


def check_alike(trials: Mapping[str, Sequence[Trials]]) -> None:
    """Refuse estimators that do not estimate the same values."""
    for setting in zip(*trials.values(), strict=True):
        first: dict[str, tuple[str, Any]] = {}
        for method, own in zip(trials, setting, strict=True):
            for name, series in own.series.items():
                form = series.values.shape, None if series.r is None else series.r.tolist()
                if first.setdefault(name, (method, form))[1] != form:
                    raise PpaError("estimators-differ", name=method, first=first[name][0])


def _name_the_unanswered(listed: Sequence[Trials]) -> None:
    """At a setting where a method always failed, give it empty rows for its usual values."""
    own = {name: x for each in listed for name, x in each.series.items() if _has_values(x)}
    for trials in listed:
        if own and not any(map(_has_values, trials.series.values())):
            empty = {name: trials.series.get(name, _emptied(x)) for name, x in own.items()}
            trials.series.clear()
            trials.series.update(empty)


def _has_values(series: Reading) -> bool:
    return bool(np.isfinite(series.values).any())


def _emptied(series: Reading) -> Reading:
    nothing = np.full_like(series.values, np.nan)
    return series._replace(values=nothing, interval=None, truth=nothing)


def _samples(study: BiasStudy) -> dict[str, Floats]:
    errors = study.deviations
    relative, squares = over_truth(study, errors), over_truth(study, errors) ** 2
    if study.truths is not None:  # the mean truth scatters too (the delta method)
        excess = over_truth(study, study.truths - study.truth) * np.sign(study.truth)
        relative = relative - study.relative_bias * excess
        squares = squares - 2 * mean_of(squares).value * excess
    samples = {
        "bias": errors,
        "relative_bias": relative,
        "rmse": errors**2,
        "relative_rmse": squares,
    }
    if (covered := study.covered) is not None:
        samples["coverage"] = np.where(np.isnan(errors), np.nan, covered)
    return samples


def _paired(own: BiasStudy, first: BiasStudy) -> dict[str, Floats]:
    lacking = 0 * (own.deviations + first.deviations)
    errors = [each.deviations + lacking for each in (own, first)]
    gap = difference_of("bias", *errors)
    return {
        "bias_gap": np.array([gap.value, gap.lower, gap.upper]),
        "sd_ratio": np.sqrt(ratio_of(*((x - mean_of(x).value) ** 2 for x in errors))),
        "rmse_ratio": np.sqrt(ratio_of(*(x**2 for x in errors))),
        "time_ratio": np.exp(_median_interval(np.log(_seconds(own) / _seconds(first)))),
    }


def _seconds(study: BiasStudy) -> Floats:
    assert study.seconds is not None
    return study.seconds.clip(1e-9)


def _median_interval(samples: Floats) -> Floats:
    """The median, which a first call that compiles does not move, and the sign test's interval."""
    rank, ordered = max(int(scipy.stats.binom.ppf(0.025, len(samples), 0.5)), 1), np.sort(samples)
    return np.array([np.median(samples), ordered[rank - 1], ordered[-rank]])


def _shown(values: Floats, spec: str) -> str:
    return "{} ({} to {})".format(*(format(value, spec) for value in values))

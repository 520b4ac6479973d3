"""The results of `bias_study`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ppa_core import Note
from ppa_core.plotting import axes_or_new
from ppa_core.types import Bools, Floats, Ints
from ppa_validation.lab.engine.outcomes import Trials, failures_note
from ppa_validation.lab.figures import LABEL, Outline, draw_study, draw_sweep
from ppa_validation.lab.printing import describe, printed, rows_to_show, significant, with_error

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_STANDARD_ERROR = "The number after ± is a standard error."


@dataclass(frozen=True, repr=False, eq=False)
class BiasStudy:
    """The result of `bias_study`: the estimate of every replicate, and the truth.

    Each statistic, such as `bias`, is one number, or an array over the radii for a curve. It is
    computed from the `n_used` replicates that gave a finite value at that radius.

    Attributes
    ----------
    estimates
        The estimates, with one row for each replicate.
    truth
        The true value. If it depends on the pattern, this is its mean.
    r
        The radii of a curve, or None.
    intervals
        The lower ends and the upper ends of the estimator's confidence intervals, or None.
    errors
        The messages of the errors that the estimator raised, each with its count.
    unit
        The unit of length, if known.
    seconds
        The time that each call took.
    faults
        The reasons why results could not be used, each with its count.
    truths
        The truth of each replicate, or None if it is the same for all.
    """

    estimates: Floats
    truth: Floats
    _: KW_ONLY
    r: Floats | None
    intervals: Floats | None
    errors: dict[str, int]
    unit: str | None = None
    seconds: Floats | None = None
    faults: dict[str, int] = field(default_factory=dict)
    truths: Floats | None = None

    @property
    def deviations(self) -> Floats:
        """Each estimate minus its truth."""
        return self.estimates - (self.truth if self.truths is None else self.truths)

    @property
    def n_rep(self) -> int:
        """The number of replicates."""
        return len(self.estimates)

    @property
    def n_used(self) -> Ints:
        """The number of finite estimates."""
        return np.isfinite(self.estimates).sum(axis=0)  # type: ignore[no-any-return]

    @property
    def n_failed(self) -> int:
        """The number of replicates that raised an error, or gave NaN or infinity anywhere."""
        return int(np.count_nonzero(~np.isfinite(self.estimates).reshape(self.n_rep, -1).all(1)))

    @property
    def mean(self) -> Floats:
        """The mean estimate."""
        return finite_mean(self, self.estimates)

    @property
    def bias(self) -> Floats:
        """The mean estimate minus the truth."""
        return finite_mean(self, self.deviations)

    @property
    def relative_bias(self) -> Floats:
        """The bias divided by the absolute value of the truth. It is NaN where the truth is 0."""
        return over_truth(self, self.bias)

    @property
    def median_bias(self) -> Floats:
        """The median estimate minus the truth. It suits an estimator with a long tail."""
        columns = self.deviations.reshape(self.n_rep, -1).T
        used = [column[np.isfinite(column)] for column in columns]
        medians = [np.median(column) if len(column) else np.nan for column in used]
        return np.reshape(medians, self.estimates.shape[1:])[()]

    @property
    def se(self) -> Floats:
        """The standard error of the bias."""
        spread = finite_mean(self, (self.deviations - self.bias) ** 2)
        return np.sqrt(spread / np.where(self.n_used > 1, self.n_used - 1, np.nan))

    @property
    def rmse(self) -> Floats:
        """The root of the mean squared error."""
        return np.sqrt(finite_mean(self, self.deviations**2))

    @property
    def coverage(self) -> Floats | None:
        """The fraction of intervals that contain the truth. A missing interval counts as a miss."""
        return None if (covered := self.covered) is None else finite_mean(self, covered)

    @property
    def covered(self) -> Bools | None:
        """For each replicate, whether its confidence interval contains the truth."""
        if self.intervals is None:
            return None
        truth = self.truth if self.truths is None else self.truths
        return np.asarray((self.intervals[0] <= truth) & (truth <= self.intervals[1]))

    @property
    def failures(self) -> str:
        """How many replicates failed and why, in a sentence. It is empty if none did."""
        return failures_note(self.n_failed, self.n_rep, self.errors, self.faults)

    def __repr__(self) -> str:
        sizes = _bias_sizes(self)
        if np.isnan(sizes).all():
            return printed("The estimator gave no value.", [], self.failures)
        shown, largest = rows_to_show(sizes), "largest " if len(sizes) > 1 else ""
        headline = f"The {largest}bias in {self.n_rep:,} replicates is {_largest_bias(self)}."
        return printed(headline, bias_rows(self, shown), legend(self, shown), self.failures)

    def to_frame(self) -> pd.DataFrame:
        """A table of the statistics, with one row for each radius."""
        import pandas as pd

        names = "r", "truth", "mean", "bias", "se", "relative_bias", "median_bias", "rmse"
        columns = {name: getattr(self, name) for name in (*names, "coverage", "n_used")}
        columns["n_failed"] = self.n_rep - self.n_used
        return pd.DataFrame({k: np.ravel(v) for k, v in columns.items() if v is not None})

    def plot(self, ax: Axes | None = None, *, label: str = LABEL) -> Axes:
        """Draw the bias against r. For one number, draw a histogram of the estimates.

        Parameters
        ----------
        ax
            The axes to draw on. The default is a new figure.
        label
            The name of the curve in the legend.

        Returns
        -------
        Axes
        """
        return draw_study(axes_or_new(ax), outline_of(self), label)


@dataclass(frozen=True, repr=False, eq=False)
class BiasSweep:
    """The result of `bias_study` with a grid.

    Attributes
    ----------
    parameters
        One dict for each combination of the grid's values.
    studies
        The `BiasStudy` of each combination, in the same order.
    """

    parameters: tuple[dict[str, Any], ...]
    studies: tuple[BiasStudy, ...]

    @property
    def n_failed(self) -> int:
        """The number of failed replicates in all."""
        return sum(study.n_failed for study in self.studies)

    def __repr__(self) -> str:
        pairs = list(zip(self.parameters, self.studies, strict=True))
        rows = [[describe(setting), _largest_bias(study)] for setting, study in pairs]
        failures = [at_setting(setting, each.failures) for setting, each in pairs if each.n_failed]
        headline = f"The estimator was run at {len(rows)} settings."
        # A bias is relative only where no truth is 0, and the two kinds cannot be ranked together.
        sizes = np.array([np.fmax.reduce(_bias_sizes(study)) for study in self.studies])
        if len(set(map(_is_relative, self.studies))) == 1 and not np.isnan(sizes).all():
            setting, bias = rows[int(np.nanargmax(sizes))]
            headline = f"The largest bias is {bias}, with {setting}."
        return printed(headline, [["setting", "largest bias"], *rows], _STANDARD_ERROR, *failures)

    def to_frame(self) -> pd.DataFrame:
        """One table of all studies. Each row starts with its parameters."""
        import pandas as pd

        frames = []
        for parameters, study in zip(self.parameters, self.studies, strict=True):
            frame = study.to_frame()
            frames.append(pd.concat([pd.DataFrame([parameters] * len(frame)), frame], axis=1))
        return pd.concat(frames, ignore_index=True)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each bias curve. For one number, draw the bias against the first parameter."""
        return draw_sweep(axes_or_new(ax), self.parameters, list(map(outline_of, self.studies)))


def study_of(trials: Trials, name: str) -> BiasStudy:
    """The study of the value with this `name`."""
    series = trials.series[name]
    assert series.truth is not None
    truths = series.truth if series.truth.ndim == series.values.ndim else None
    study = BiasStudy(
        series.values,
        series.truth[()],
        r=series.r,
        intervals=series.interval,
        errors=trials.errors,
        unit=series.unit,
        seconds=trials.seconds,
        faults=trials.faults,
        truths=truths,
    )
    return study if truths is None else replace(study, truth=finite_mean(study, truths))


def finite_mean(study: BiasStudy, values: Any) -> Floats:
    """The mean of `values`, which have a row for each replicate, over the finite estimates."""
    total = np.where(np.isfinite(study.estimates), values, 0).sum(axis=0)
    return total / np.where(study.n_used > 0, study.n_used, np.nan)  # type: ignore[no-any-return]


def over_truth(study: BiasStudy, values: Floats) -> Floats:
    """`values` divided by the absolute value of the truth, and NaN where that is 0."""
    return values / np.where(study.truth == 0, np.nan, np.abs(study.truth))


def place(study: BiasStudy, index: int) -> str:
    """The position of the value with this `index`, as words to follow a number."""
    if study.r is not None:
        return f" at r = {study.r[index]:.4g}"
    return f" at index {index}" if study.estimates.ndim > 1 else ""


def with_places(study: BiasStudy, shown: Sequence[int], rows: list[list[str]]) -> list[list[str]]:
    """A table of the values `shown`, with their radii as its first column if they form a curve."""
    if study.estimates.ndim == 1:
        return rows
    places = ["index", *map(str, shown)]
    if study.r is not None:
        places = ["r", *(f"{study.r[k]:.4g}" for k in shown)]
    return [[first, *row] for first, row in zip(places, rows, strict=True)]


def bias_rows(study: BiasStudy, shown: Sequence[int]) -> list[list[str]]:
    """The printed table of a study, for the values with the indices `shown`."""
    bias, se, rmse = (in_percent(study, each) for each in (study.bias, study.se, study.rmse))
    unit = " (%)" if _is_relative(study) else ""
    columns = {
        "truth": [significant(np.ravel(study.truth)[k]) for k in shown],
        f"bias{unit}": [with_error(bias[k], se[k]) for k in shown],
        f"RMSE{unit}": [significant(rmse[k], 2) for k in shown],
    }
    if (coverage := study.coverage) is not None:
        columns["coverage (%)"] = [significant(100 * np.ravel(coverage)[k]) for k in shown]
    return with_places(
        study, shown, [list(columns), *map(list, zip(*columns.values(), strict=True))]
    )


def legend(study: BiasStudy, shown: Sequence[int]) -> str:
    """The sentence under a table of `bias_rows`."""
    if len(shown) < (count := np.size(study.bias)):
        return f"{_STANDARD_ERROR} The table shows {len(shown)} of the {count} values."
    return _STANDARD_ERROR


def in_percent(study: BiasStudy, values: Floats) -> Floats:
    """`values` as a flat array, in percent of the truth unless the truth is 0 somewhere."""
    return np.ravel(100 * over_truth(study, values) if _is_relative(study) else values)


def at_setting(setting: dict[str, Any], remark: str) -> str:
    """A `remark` on one study, with its `setting` if it is part of a sweep."""
    return Note("at-setting", setting=describe(setting), remark=remark) if setting else remark


def _is_relative(study: BiasStudy) -> bool:
    return bool(np.all(study.truth))


def _bias_sizes(study: BiasStudy) -> Floats:
    return np.abs(in_percent(study, study.bias))


def _largest_bias(study: BiasStudy) -> str:
    if np.isnan(sizes := _bias_sizes(study)).all():
        return "none"
    k = int(np.nanargmax(sizes))
    bias = with_error(*(in_percent(study, each)[k] for each in (study.bias, study.se)))
    return (f"({bias})%" if _is_relative(study) else bias) + place(study, k)


def outline_of(study: BiasStudy) -> Outline:
    """The few numbers of a `study` that its figure needs."""
    values = study.estimates
    histogram = np.histogram(values[np.isfinite(values)], 30) if values.ndim == 1 else None
    numbers = study.truth, study.mean, study.bias, study.se
    return Outline(*numbers, study.r, study.unit, study.n_rep, study.n_failed, histogram)

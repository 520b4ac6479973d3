"""The bias of an estimator, as measured."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ppa_core.plotting import axes_or_new
from ppa_core.types import Bools, Floats, Ints
from ppa_validation.lab.engine.outcomes import Trials, failures_note
from ppa_validation.lab.figures import LABEL, Outline, describe, draw_study, draw_sweep

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class BiasStudy:
    """The `estimates` of each replicate, one to a row, against the `truth`.

    Each statistic is a number, or for a curve an array over the radii `r`. It rests on the `n_used`
    replicates that gave a finite value there. `errors` counts the messages of those that raised.
    `intervals` holds the lower ends and the upper ends, if the estimator gives any. `seconds` is
    the time that each call took. `faults` counts the results that were of no use.

    Where the truth depends on the pattern, `truths` has that of each replicate, and `truth` is
    their mean.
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
        """Each estimate less its truth."""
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
        """The mean estimate less the truth."""
        return finite_mean(self, self.deviations)

    @property
    def relative_bias(self) -> Floats:
        """The bias over the size of the truth, and NaN where that is 0."""
        return over_truth(self, self.bias)

    @property
    def median_bias(self) -> Floats:
        """The median estimate less the truth, which suits an estimator with a long tail."""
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
        """The share of the estimates whose interval holds the truth. A missing one does not."""
        return None if (covered := self.covered) is None else finite_mean(self, covered)

    @property
    def covered(self) -> Bools | None:
        """For each replicate, whether its interval holds the truth."""
        if self.intervals is None:
            return None
        truth = self.truth if self.truths is None else self.truths
        return np.asarray((self.intervals[0] <= truth) & (truth <= self.intervals[1]))

    @property
    def failures(self) -> str:
        """How many replicates failed and why, in a sentence. It is empty if none did."""
        return failures_note(self.n_failed, self.n_rep, self.errors, self.faults)

    def __repr__(self) -> str:
        bias, se, notes = np.ravel(self.bias), np.ravel(self.se), []
        if not np.isnan(bias).all():
            size = np.ravel(self.relative_bias) if np.all(self.truth) else bias
            k = int(np.nanargmax(np.abs(size)))
            largest, least = ("largest ", "least ") if len(bias) > 1 else ("", "")
            notes.append(
                f"{largest}bias {amount(self, bias[k], k)}{place(self, k)}, "
                f"standard error {se[k]:.2g}, RMSE {np.ravel(self.rmse)[k]:.3g}"
            )
            if self.coverage is not None:
                notes.append(f"{least}coverage {np.nanmin(self.coverage):.1%}")
        notes.append(self.failures.rstrip(".") or f"{self.n_rep} replicates")
        return f"BiasStudy({', '.join(notes)})"

    def to_frame(self) -> pd.DataFrame:
        """One row for each radius, or one row."""
        import pandas as pd

        names = "r", "truth", "mean", "bias", "se", "relative_bias", "median_bias", "rmse"
        columns = {name: getattr(self, name) for name in (*names, "coverage", "n_used")}
        columns["n_failed"] = self.n_rep - self.n_used
        return pd.DataFrame({k: np.ravel(v) for k, v in columns.items() if v is not None})

    def plot(self, ax: Axes | None = None, *, label: str = LABEL) -> Axes:
        """Draw the bias over r, or for one number the estimates beside the truth."""
        return draw_study(axes_or_new(ax), outline_of(self), label)


@dataclass(frozen=True, repr=False, eq=False)
class BiasSweep:
    """One of the `studies` for each of the `parameters`, the combinations of a grid."""

    parameters: tuple[dict[str, Any], ...]
    studies: tuple[BiasStudy, ...]

    @property
    def n_failed(self) -> int:
        """The number of failed replicates in all."""
        return sum(study.n_failed for study in self.studies)

    def __repr__(self) -> str:
        rows = (f"{describe(p)}: {s}" for p, s in zip(self.parameters, self.studies, strict=True))
        return "\n  ".join(["BiasSweep:", *rows])

    def to_frame(self) -> pd.DataFrame:
        """The rows of all studies, each led by its parameters."""
        import pandas as pd

        frames = []
        for parameters, study in zip(self.parameters, self.studies, strict=True):
            frame = study.to_frame()
            frames.append(pd.concat([pd.DataFrame([parameters] * len(frame)), frame], axis=1))
        return pd.concat(frames, ignore_index=True)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each bias curve, or for one number the bias over the first parameter."""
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
    """`values` over the size of the truth, and NaN where that is 0."""
    return values / np.where(study.truth == 0, np.nan, np.abs(study.truth))


def place(study: BiasStudy, index: int) -> str:
    """Where the value of this index lies, as words to follow a figure."""
    if study.r is not None:
        return f" at r = {study.r[index]:.4g}"
    return f" at index {index}" if study.estimates.ndim > 1 else ""


def amount(study: BiasStudy, value: float, index: int, sign: str = "+") -> str:
    """A bias at this index, with its share of the truth if that is not 0."""
    truth = abs(np.ravel(study.truth)[index])
    return f"{value:{sign}.3g}" + (f" ({value / truth:{sign}.2%})" if truth else "")


def outline_of(study: BiasStudy) -> Outline:
    """The few numbers of a `study` that its figure needs."""
    values = study.estimates
    histogram = np.histogram(values[np.isfinite(values)], 30) if values.ndim == 1 else None
    numbers = study.truth, study.mean, study.bias, study.se
    return Outline(*numbers, study.r, study.unit, study.n_rep, study.n_failed, histogram)

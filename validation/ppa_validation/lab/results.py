"""The bias of an estimator, as measured."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ppa_core import Note
from ppa_core.plotting import axes_or_new, with_unit
from ppa_core.types import Floats, Ints
from ppa_validation.lab.amounts import amount, finite_mean, over_truth, place

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MESSAGES_SHOWN = 3


@dataclass(frozen=True, repr=False, eq=False)
class BiasStudy:
    """The `estimates` of each replicate, one to a row, against the `truth`.

    Each statistic is a number, or for a curve an array over the radii `r`. It rests on the `n_used`
    replicates that gave a finite value there. `errors` counts the messages of those that raised.
    `intervals` holds the lower ends and the upper ends, if the estimator gives any. `seconds` is
    the time that each call took.
    """

    estimates: Floats
    truth: Floats
    _: KW_ONLY
    r: Floats | None
    intervals: Floats | None
    errors: dict[str, int]
    unit: str | None = None
    seconds: Floats | None = None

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
        return finite_mean(self, self.estimates - self.truth)

    @property
    def relative_bias(self) -> Floats:
        """The bias over the size of the truth, and NaN where that is 0."""
        return over_truth(self, self.bias)

    @property
    def median_bias(self) -> Floats:
        """The median estimate less the truth, which suits an estimator with a long tail."""
        columns = (self.estimates - self.truth).reshape(self.n_rep, -1).T
        used = [column[np.isfinite(column)] for column in columns]
        medians = [np.median(column) if len(column) else np.nan for column in used]
        return np.reshape(medians, self.estimates.shape[1:])[()]

    @property
    def se(self) -> Floats:
        """The standard error of the bias."""
        spread = finite_mean(self, (self.estimates - self.mean) ** 2)
        return np.sqrt(spread / np.where(self.n_used > 1, self.n_used - 1, np.nan))

    @property
    def rmse(self) -> Floats:
        """The root of the mean squared error."""
        return np.sqrt(finite_mean(self, (self.estimates - self.truth) ** 2))

    @property
    def coverage(self) -> Floats | None:
        """The share of the estimates whose interval holds the truth. A missing one does not."""
        if self.intervals is None:
            return None
        return finite_mean(
            self, (self.intervals[0] <= self.truth) & (self.truth <= self.intervals[1])
        )

    @property
    def failures(self) -> str:
        """How many replicates failed and why, in a sentence. It is empty if none did."""
        if not self.n_failed:
            return ""
        causes = [f"{count} raised {message}" for message, count in self.errors.items()]
        if others := sum(list(self.errors.values())[_MESSAGES_SHOWN:]):
            causes[_MESSAGES_SHOWN:] = [f"{others} raised other errors"]
        if undefined := self.n_failed - sum(self.errors.values()):
            causes.append(f"{undefined} gave NaN or infinity")
        listed = "; ".join(cause.rstrip(".") for cause in causes)
        return Note("replicates-failed", count=self.n_failed, total=self.n_rep, causes=listed)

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

    def plot(self, ax: Axes | None = None, *, label: str = "bias ± 2 standard errors") -> Axes:
        """Draw the bias over r, or for one number the estimates beside the truth."""
        ax = axes_or_new(ax)
        if self.n_failed:
            ax.set_title(f"{self.n_failed} of {self.n_rep} failed", loc="right", fontsize="small")
        if self.estimates.ndim == 1:
            ax.hist(self.estimates[np.isfinite(self.estimates)], bins=30, color="0.75")
            ax.axvline(float(self.truth), color="k", linestyle="--", label="truth")
            ax.axvline(float(self.mean), label="mean ± 2 standard errors")
            ax.axvspan(float(self.mean - 2 * self.se), float(self.mean + 2 * self.se), alpha=0.3)
            ax.set(xlabel="estimate", ylabel="replicates")
        else:
            x = np.arange(len(self.truth)) if self.r is None else self.r
            order, relative = np.argsort(x), bool(np.all(self.truth))
            bias, se = (100 * over_truth(self, v) if relative else v for v in (self.bias, self.se))
            (line,) = ax.plot(x[order], bias[order], ".-", label=label)
            band = (bias - 2 * se)[order], (bias + 2 * se)[order]
            ax.fill_between(x[order], *band, color=line.get_color(), alpha=0.25, linewidth=0)
            ax.axhline(0, color="k", linewidth=0.8)
            ax.set_xlabel("index" if self.r is None else with_unit("r", self.unit))
            ax.set_ylabel("bias (% of the truth)" if relative else "bias")
        ax.legend(frameon=False, fontsize="small")
        return ax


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
        ax, pairs = axes_or_new(ax), list(zip(self.parameters, self.studies, strict=True))
        if any(study.estimates.ndim > 1 for study in self.studies):
            for parameters, study in pairs:
                if study.estimates.ndim > 1:
                    study.plot(ax, label=describe(parameters))
        else:
            _plot_numbers(ax, pairs)
        if self.n_failed:
            total = sum(study.n_rep for study in self.studies)
            ax.set_title(f"{self.n_failed} of {total} failed", loc="right", fontsize="small")
        return ax


def describe(parameters: dict[str, Any]) -> str:
    """One combination of a grid, for people to read."""
    return ", ".join(f"{name} = {value}" for name, value in parameters.items())


def _plot_numbers(ax: Axes, pairs: list[tuple[dict[str, Any], BiasStudy]]) -> None:
    first, relative = next(iter(pairs[0][0])), all(study.truth != 0 for _, study in pairs)
    lines: dict[str, list[tuple[Any, ...]]] = {}
    for parameters, study in pairs:
        x, rest = parameters[first], {k: v for k, v in parameters.items() if k != first}
        bias, se = (100 * over_truth(study, v) if relative else v for v in (study.bias, study.se))
        position = x if isinstance(x, int | float | np.number) else str(x)
        lines.setdefault(describe(rest), []).append((position, bias, 2 * se))
    for label, points in lines.items():
        positions, biases, errors = zip(*points, strict=True)
        ax.errorbar(positions, biases, errors, fmt="o-", label=label or "bias ± 2 standard errors")
    ax.axhline(0, color="k", linewidth=0.8)
    ax.set(xlabel=first, ylabel="bias (% of the truth)" if relative else "bias")
    ax.legend(frameon=False, fontsize="small")

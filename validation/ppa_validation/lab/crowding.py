"""The predicted bias and scatter of an estimator as clusters crowd, beside simulated ones."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Pattern, PpaError, Window
from ppa_core.checks import as_count, as_floats, as_generator, as_positive, as_radii
from ppa_core.errors import collected_warnings, warn
from ppa_core.parallel import part_of_progress
from ppa_core.plotting import COLORS, panels
from ppa_core.types import Floats, Progress, Seed
from ppa_estimators import predict, ripley_k
from ppa_estimators.prediction.named import OfK, function_of_k
from ppa_estimators.prediction.readings import value_of
from ppa_sim import Process
from ppa_sim.process import check_window
from ppa_sim.typical import crowding_of, only_clusters
from ppa_validation.lab.compare.figure import numeric_axis
from ppa_validation.lab.engine.fields import varied
from ppa_validation.lab.printing import printed, rows_to_show, significant
from ppa_validation.lab.studies import bias_study
from ppa_validation.lab.truth import Truth, true_values

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_VALUES = 200


@dataclass(frozen=True, repr=False, eq=False)
class CrowdingPrediction:
    """The result of `predict_over_crowding`.

    Attributes
    ----------
    columns
        The columns of `to_frame()`, as lists with one value for each crowding.
    reference
        What the bias is measured from: the name of a truth, "truth" or "limit".
    """

    columns: dict[str, list[Any]]
    reference: str

    def __repr__(self) -> str:
        columns = self.columns
        bias = np.subtract(columns["mean"], columns["truth"])
        ends = dict.fromkeys(significant(end.reduce(bias), 2) for end in (np.fmin, np.fmax))
        names = ("crowding", "truth", "mean", "sd", "simulated_mean", "simulated_sd")
        digits = {name: 2 if name.endswith("sd") else 3 for name in names if name in columns}
        rows = [
            [significant(columns[name][k], count) for name, count in digits.items()]
            + ["yes" if columns["in_range"][k] else "no"]
            for k in rows_to_show(np.abs(bias))
        ]
        return printed(
            f"The predicted bias, measured from the {self.reference}, is {' to '.join(ends)}.",
            [[*digits, "in_range"], *rows],
            f"to_frame() has all {len(bias)} rows." if len(rows) < len(bias) else "",
        )

    def to_frame(self) -> pd.DataFrame:
        """Make a table with one row for each crowding.

        Returns
        -------
        DataFrame
            `crowding`, `kappa` and `truth`, and the `clusters`, `limit`, `mean`, `sd`, `in_range`
            and `notes` of each `Prediction`. Simulations add `simulated_mean` and `simulated_sd`,
            each with its standard error (ending in `_se`).
        """
        import pandas as pd

        return pd.DataFrame(self.columns)

    def plot(self) -> Figure:
        """Draw the bias and the scatter against the crowding, in percent of the truth."""
        table, (figure, (bias, scatter)) = self.to_frame().sort_values("crowding"), panels(2)
        truth, name = table["truth"].to_numpy(float), self.reference
        is_relative = bool((truth != 0).all())
        unit = np.abs(truth) / 100 if is_relative else np.ones_like(truth)
        if name != "limit":
            limit = (table["limit"].to_numpy(float) - truth) / unit
            bias.plot(table["crowding"], limit, "k--", linewidth=1, label="on the exact K")
        bias.axhline(0, color="0.7", linewidth=0.8, zorder=0)
        _draw(bias, table, "mean", truth, unit)
        _draw(scatter, table, "sd", 0 * truth, unit)
        bias.set_ylabel(f"bias (% of the {name})" if is_relative else f"mean less the {name}")
        scatter.set_ylabel("standard deviation" + (f" (% of the {name})" if is_relative else ""))
        scatter.set_ylim(0, 1.05 * scatter.get_ylim()[1])
        entries = bias.get_legend_handles_labels()
        figure.legend(*entries, loc="outside upper center", ncols=2, frameon=False)
        return figure


def predict_over_crowding(
    estimator: OfK | str,
    process: Process,
    window: Window,
    r: ArrayLike,
    crowding: ArrayLike,
    *,
    truth: Truth | None = None,
    n_rep: int = 0,
    max_curves: int = 4096,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> CrowdingPrediction:
    """Predict the bias and the scatter of an estimator as clusters become more crowded.

    This calls `predict` at each crowding. Only the density of clusters, `kappa`, is changed.

    Parameters
    ----------
    estimator, process, window, r, max_curves
        As for `predict`. The estimator must return one number, and the process must have one kind
        of cluster.
    crowding
        Values of `ClusterModel.crowding`, which is κ · scale^dim for Poisson counts.
    truth
        What the bias is measured from, as for `bias_study`. The default is "scale" for an estimator
        that is given by name. For a function, it is the function's value on the exact K.
    n_rep
        The number of patterns to simulate at each crowding, for comparison. The default is none.
    rng, executor, progress
        For those simulations, as for `bias_study`.

    Returns
    -------
    CrowdingPrediction
        A warning lists the crowdings at which the prediction may be inaccurate.

    Examples
    --------
    >>> process = ppa.ClusterProcess("gaussian", kappa=100, scale=0.02, mu=10)
    >>> square, radius = ppa.Box((0, 0), (1, 1)), lambda r, k: (k[0] / np.pi) ** 0.5
    >>> found = ppa.predict_over_crowding(radius, process, square, [0.05], [0.04, 0.08])
    >>> found.to_frame()["mean"].round(2).tolist()
    [0.07, 0.06]
    """
    values, radii = as_floats(crowding, "crowding").ravel(), as_radii(r)
    if not 0 < len(values) <= _MOST_VALUES:
        raise PpaError("bad-crowding-count", count=len(values), most=_MOST_VALUES)
    n_rep, generator = as_count(n_rep, "n_rep"), as_generator(rng)
    if truth is None and isinstance(estimator, str):
        truth = "scale"
    per_crowding = only_clusters(process).kappa / crowding_of(process, check_window(window).dim)
    function, rows = function_of_k(estimator, process, window.dim, radii), []
    for k, value in enumerate([as_positive(each, "crowding") for each in values]):
        own, _ = varied(process, {"ClusterProcess.kappa": value * per_crowding})
        with collected_warnings():
            found = predict(function, own, window, radii, max_curves=max_curves)
        true = found.limit if truth is None else true_values(truth, own, window, None, None)
        if np.size(found.mean) > 1 or np.size(true) > 1:
            raise PpaError("crowding-needs-one-number")
        numbers = {"truth": true, "limit": found.limit, "mean": found.mean, "sd": found.sd}
        row: dict[str, Any] = {"crowding": value, "kappa": value * per_crowding}
        row["clusters"] = found.clusters
        row |= {name: np.asarray(number).item() for name, number in numbers.items()}
        row |= {"in_range": found.in_range, "notes": " ".join(note.code for note in found.notes)}
        if n_rep:
            options = {"rng": generator, "executor": executor, "n_rep": n_rep, "truth": 0}
            part = part_of_progress(progress, k, len(values))
            row |= _simulated(function, own, window, radii, progress=part, **options)
        rows.append((row, found.notes))

    if outside := [(row["crowding"], notes[0]) for row, notes in rows if notes]:
        listed = ", ".join(f"{value:.3g}" for value, _ in outside)
        warn("crowding-outside-range", values=listed, first=outside[0][1])
    reference = "limit" if truth is None else truth if isinstance(truth, str) else "truth"
    columns = {name: [row[name] for row, _ in rows] for name in rows[0][0]}
    return CrowdingPrediction(columns, reference)


def _on_pattern(function: OfK, r: Floats, pattern: Pattern) -> Any:
    return value_of(function, r, ripley_k(pattern, r).values)


def _simulated(
    function: OfK, process: Process, window: Window, r: Floats, **options: Any
) -> dict[str, float]:
    values = bias_study(partial(_on_pattern, function, r), process, window, **options).estimates
    values = values[np.isfinite(values)]
    sd, root = values.std(ddof=1), len(values) ** 0.5
    squares = (values - values.mean()) ** 2
    return {
        "simulated_mean": values.mean(),
        "simulated_mean_se": sd / root,
        "simulated_sd": sd,
        "simulated_sd_se": squares.std() / root / (2 * sd) if sd else 0.0,
    }


def _draw(ax: Axes, table: pd.DataFrame, name: str, origin: Floats, unit: Floats) -> None:
    x, inside = table["crowding"].to_numpy(), table["in_range"].to_numpy(bool)
    y = (table[name].to_numpy(float) - origin) / unit
    ax.plot(x, y, ".-", color=COLORS[0], label="predicted for one pattern")
    if not inside.all():
        label = "outside the prediction's range"
        ax.plot(x[~inside], y[~inside], "o", color=COLORS[0], mfc="white", label=label)
    if (column := f"simulated_{name}") in table:
        y, errors = (table[column].to_numpy(float) - origin) / unit, table[f"{column}_se"] / unit
        label = "simulated, ± 2 standard errors"
        ax.errorbar(x, y, 2 * errors, fmt="s", markersize=3.5, color=COLORS[1], label=label)
    ax.set(xlabel="crowding")
    numeric_axis(ax, np.unique(x))

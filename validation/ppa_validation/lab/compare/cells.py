"""The scores of one method at one setting, and their statistics."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import special

from ppa_core.types import Floats, Ints
from ppa_validation.lab.engine.grid import Label
from ppa_validation.lab.engine.outcomes import Trials
from ppa_validation.lab.engine.p_values import share_interval
from ppa_validation.montecarlo import share_error

if TYPE_CHECKING:
    import pandas as pd

#: The scores whose samples are 0 or 1.
SHARES = ("rejected", "coverage")


class Cell(NamedTuple):
    """The `samples` of each score, with a row for each replicate and NaN where there is none.

    A sample has a column for each value of a curve, which `along` names, or else one column. The
    `keys` are the labels of the setting. `series` is the name of the value in the `trials`.
    """

    method: str
    keys: dict[str, Label]
    samples: dict[str, Floats]
    trials: Trials
    along: tuple[str, Floats] | None = None
    series: str = ""


class Mean(NamedTuple):
    """The mean of each column, its standard error, its 95% interval, and its number of values."""

    value: Floats
    se: Floats
    lower: Floats
    upper: Floats
    n: Ints


def mean_of(samples: Floats) -> Mean:
    """The mean of the finite `samples` in each column, with Student's interval."""
    used = np.isfinite(samples)
    n = used.sum(axis=0)
    mean = np.where(used, samples, 0).sum(axis=0) / np.where(n > 0, n, np.nan)
    freedom = np.where(n > 1, n - 1, np.nan)
    se = np.sqrt((np.where(used, samples - mean, 0) ** 2).sum(axis=0) / (freedom * n))
    margin = special.stdtrit(freedom, 0.975) * se
    return Mean(mean, se, mean - margin, mean + margin, n)


def score_of(score: str, samples: Floats) -> Mean:
    """The mean of a `score`. A rate gets the exact binomial interval."""
    mean = mean_of(_linear(score, samples))
    if score not in SHARES:
        return mean
    lower, upper = (
        share_interval(np.nansum(samples, axis=0).astype(np.int64), mean.n) + 0 * mean.value
    )
    se = [share_error(x, n) if n else np.nan for x, n in zip(mean.value, mean.n, strict=True)]
    return Mean(mean.value, np.array(se), lower, upper, mean.n)


def difference_of(score: str, own: Floats, other: Floats) -> Mean:
    """The `score` of one method less that of another, on the patterns for which both have it."""
    lacking = np.where(np.isfinite(own + other), 0, np.nan)
    return mean_of(_linear(score, own + lacking) - _linear(score, other + lacking))


def ratio_of(top: Floats, bottom: Floats) -> Floats:
    """The ratio of two means, with the interval of its logarithm by the delta method."""
    a, b = (np.where((mean := mean_of(x).value) == 0, np.nan, mean) for x in (top, bottom))
    spread = mean_of(top / a - bottom / b)
    return np.asarray(a / b * np.exp([spread.value, spread.lower, spread.upper] - spread.value))


def _linear(score: str, samples: Floats) -> Floats:
    """Linearise the squared errors of an RMSE, so that their mean is the RMSE (delta method)."""
    if not score.endswith("rmse"):
        return samples
    root = np.sqrt(mean_of(samples).value.clip(0))
    return np.asarray(root + (samples - root**2) / np.where(root > 0, 2 * root, 1))


def frame_of(parts: Iterable[tuple[Cell, Mapping[str, Any]]]) -> pd.DataFrame:
    """Join the `parts` into one table. Each row starts with the method and the cell's keys."""
    import pandas as pd

    listed, keys, others = [], dict[str, None](), dict[str, None]()
    for cell, columns in parts:
        leading = {"method": cell.method, **cell.keys}
        count = max(
            1 if cell.along is None else len(cell.along[1]), *map(np.size, columns.values())
        )
        if cell.along is not None:
            leading[cell.along[0]] = np.resize(cell.along[1], count)  # type: ignore[assignment]
        keys |= dict.fromkeys(leading)
        others |= dict.fromkeys(columns)
        listed.append((count, {**leading, **columns}))

    def column(name: str) -> Any:
        pieces = []
        for count, values in listed:
            value = values.get(name, np.nan)
            is_label = name in keys and not isinstance(value, np.ndarray)
            pieces.append(np.full(count, value, object if is_label else None))
        whole = np.concatenate(pieces)
        return whole.tolist() if whole.dtype == object else whole

    return pd.DataFrame({name: column(name) for name in keys | others})

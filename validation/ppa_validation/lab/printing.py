"""The printed form of the lab's results: one sentence, a small table, and any remarks."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ppa_core.io.output.columns import aligned
from ppa_core.types import Floats

ROWS_SHOWN = 8


def printed(headline: str, rows: Sequence[Sequence[str]], *remarks: str) -> str:
    """The `headline`, the table whose first row is its heading, and the `remarks`."""
    table = "\n".join(aligned(rows)) if len(rows) > 1 else ""
    return "\n\n".join(filter(None, [headline, table, "\n".join(filter(None, remarks))]))


def rows_to_show(importance: Floats, failed: Any = False) -> list[int]:
    """The indices of the few values of a curve that are printed, in order.

    These are the most important of those that `failed`. If none failed, they are spread evenly
    over the curve, and include the most important one.
    """
    ranked = np.argsort(-np.nan_to_num(importance, nan=-np.inf), kind="stable")
    if np.any(failed):
        return sorted(ranked[np.ravel(failed)[ranked]][:ROWS_SHOWN].tolist())
    if len(ranked) <= ROWS_SHOWN:
        return list(range(len(ranked)))
    spread = np.linspace(0, len(ranked) - 1, ROWS_SHOWN - 1).round().astype(int)
    return sorted({*spread.tolist(), int(ranked[0])})


def describe(parameters: Mapping[str, Any]) -> str:
    """One setting of a grid, as in "scale = 0.01, mu = 5"."""
    return ", ".join(f"{name} = {value}" for name, value in parameters.items())


def significant(value: float, digits: int = 3) -> str:
    """`value` to this many significant digits, as 1160 and not as 1.16e+03."""
    return "none" if math.isnan(value) else f"{float(f'{value:.{digits}g}') + 0:g}"


def with_error(value: float, se: float) -> str:
    """`value` ± its standard error, both rounded to the second digit of the error."""
    if math.isnan(value):
        return "none"
    if not se > 1e-9 * abs(value):
        return f"{value + 0:.3g}" + (" ± 0" if se >= 0 else "")
    places = 1 - math.floor(math.log10(se))
    power = math.floor(math.log10(max(abs(value), se)))
    if -4 <= power < 6:
        return " ± ".join(f"{round(x, places) + 0:.{max(places, 0)}f}" for x in (value, se))
    digits = max(places + power, 0)
    return f"({value / 10**power:.{digits}f} ± {se / 10**power:.{digits}f})e{power}"

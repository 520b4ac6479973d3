"""Adjusting p-values for their number."""

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import PpaError
from ppa_core.checks import as_floats, check_choice
from ppa_core.types import Floats


def adjust_p_values(p_values: ArrayLike, method: str = "holm") -> Floats:
    """Adjusted p-values, in the same order.

    Rejecting where they are at most alpha bounds by alpha the chance of any false alarm ("holm",
    for tests with any dependence), or the expected share of false alarms among the rejections
    ("bh", Benjamini and Hochberg's, for independent tests).
    """
    check_choice(method, "method", ("holm", "bh"))
    p = as_floats(p_values, "The p-values")
    if p.ndim != 1 or not ((p >= 0) & (p <= 1)).all():
        raise PpaError("not-p-values")
    order, adjusted, ranks = np.argsort(p), np.empty_like(p), np.arange(1, len(p) + 1)
    if method == "bh":  # SciPy has it, but takes longer to import than a small study to run
        adjusted[order] = np.minimum.accumulate((p[order] * (len(p) / ranks))[::-1])[::-1]
    else:
        adjusted[order] = np.maximum.accumulate(p[order] * ranks[::-1])
    return adjusted.clip(max=1)

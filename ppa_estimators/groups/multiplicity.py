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
    if method == "bh":
        from scipy.stats import false_discovery_control

        return np.atleast_1d(false_discovery_control(p))
    order, adjusted = np.argsort(p), np.empty_like(p)
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)).clip(max=1)
    return adjusted

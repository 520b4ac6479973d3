"""Adjusting p-values for their number."""

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import PpaError
from ppa_core.checks import as_floats, check_choice
from ppa_core.types import Floats


def adjust_p_values(p_values: ArrayLike, method: str = "holm") -> Floats:
    """Adjust p-values for multiple testing. Reject where an adjusted value is at most the level.

    Parameters
    ----------
    p_values
        A flat list of p-values.
    method
        "holm" bounds the probability of any false positive, however the tests depend on each other.
        "bh" (Benjamini-Hochberg) bounds the expected fraction of false positives among the
        rejections, for independent tests.

    Returns
    -------
    numpy.ndarray
        The adjusted p-values, in the order given.

    Examples
    --------
    >>> ppa.adjust_p_values([0.01, 0.04, 0.03]).round(3).tolist()
    [0.03, 0.06, 0.06]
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

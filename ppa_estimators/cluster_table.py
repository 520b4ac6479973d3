"""The table of labelled clusters that every method of segmentation gives."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ppa_core import Pattern
from ppa_core.types import Bools, Floats, Ints

if TYPE_CHECKING:
    import pandas as pd


def tabulate_clusters(
    pattern: Pattern, names: Ints, at_edge: Bools, volumes: Floats | None = None
) -> tuple[Ints, pd.DataFrame]:
    """The label of each point and the table, with the largest first and ties in input order.

    `names` tells the clusters apart, with -1 for none, and indexes their `volumes`.
    """
    import pandas as pd

    members = np.flatnonzero(names >= 0)
    codes, found = pd.factorize(names[members])
    order = np.argsort(-np.bincount(codes), kind="stable")
    codes, labels = order.argsort()[codes], np.full(pattern.n, -1)
    labels[members], counts = codes, np.bincount(codes)

    table: dict[str, Any] = {"cluster": np.arange(len(found)), "count": counts}
    if volumes is not None:
        table["volume"] = volumes[found[order]]
    squares = np.zeros(len(found))
    for axis, values, lower in zip("xyz", pattern.points.T, pattern.window.bounds[0], strict=False):
        local = values[members] - lower
        means = np.bincount(codes, local) / counts
        squares += np.bincount(codes, (local - means[codes]) ** 2) / counts
        table[axis] = means + lower
    table["gyration_radius"] = np.sqrt(squares)
    table["at_edge"] = np.bincount(codes, at_edge[members]) > 0
    return labels, pd.DataFrame(table)

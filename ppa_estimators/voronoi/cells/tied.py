"""The neighbours of cells that all but meet in one point, as those of sites on a sphere do.

Any site could cut such a cell, so a search would try them all. Here the cells correct one another
instead, as in star splaying (Shewchuk 2005, Proc. 21st Symp. Comput. Geom., 237).

A cell is cut by its neighbours' neighbours, and by the cells that name it as a neighbour. Once that
changes nothing, any two neighbours agree on their face, so each connected set of cells is the
Voronoi tessellation of its own sites. Every cell was also cut by site 0, so there is only one set.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ppa_core.types import Bools
from ppa_estimators.voronoi.cells._records import TOUCHING, Record
from ppa_estimators.voronoi.cells.cutter import Cutter

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def settle(cutter: Cutter) -> csr_array:
    """For each site, a row that marks all the sites whose cells touch its own."""
    from scipy.sparse import csr_array

    n = cutter.tree.sites.shape[1]
    everywhere = np.ones(n, bool)

    def graph(record: Record) -> csr_array:
        return csr_array((np.ones(len(record.rows), bool), tuple(record.rows.T)), shape=(n, n))

    first = cutter.searched(everywhere, TOUCHING)
    touching = tried = graph(first)
    to_zero = csr_array((everywhere, np.zeros(n, int), np.arange(n + 1)), shape=(n, n))
    while True:
        offered = _rows(touching, first.tied) @ touching + _rows(touching.T + to_zero, first.tied)
        new = offered > tried
        if not (changing := np.diff(new.indptr) > 0).any():
            return touching
        again = cutter.listed(np.flatnonzero(changing), touching + new, everywhere, TOUCHING)
        touching, tried = _rows(touching, ~changing) + graph(again), tried + new


def _rows(matrix: csr_array, kept: Bools) -> csr_array:
    """`matrix` with all other rows empty."""
    from scipy.sparse import diags_array

    return (diags_array(kept, dtype=bool, format="csr") @ matrix).tocsr()

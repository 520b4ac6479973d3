"""The figure of all pairs of types."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ppa_core.plotting import axes_or_new, literal
from ppa_core.types import Bools, Floats, Ints

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LONGEST_NAME = 24
_FEWEST_TO_SORT = 6


def draw_heat_map(
    ax: Axes | None, types: list[Any], effects: Floats, found: Bools, alpha: float
) -> Axes:
    """The `effects` in colour, with a dot on those `found`. The others are paler."""
    ax, order = axes_or_new(ax), _by_likeness(np.where(found, effects, 0))
    effects, found = effects[np.ix_(order, order)], found[np.ix_(order, order)]
    limit = max(np.nanmax(np.abs(effects[found] if found.any() else effects)), 0.1)
    image = ax.imshow(
        effects, "RdBu_r", vmin=-limit, vmax=limit, alpha=np.where(found, 1, 0.5), origin="upper"
    )
    rows, columns = np.nonzero(found)
    dot: dict[str, Any] = {"markerfacecolor": "k", "markeredgecolor": "w", "markeredgewidth": 0.5}
    ax.plot(columns, rows, "o", markersize=min(6, 130 / len(types)), **dot)
    names = [literal(str(types[k])[:_LONGEST_NAME]) for k in order]
    size = "small" if len(types) > 12 else "medium"
    ax.set_xticks(range(len(types)), names, rotation=90, fontsize=size)
    ax.set_yticks(range(len(types)), names, fontsize=size)
    ax.spines[:].set_visible(True)
    ax.set_title(f"Pairs of types; a dot marks adjusted p ≤ {alpha:g}", fontsize="medium")
    ax.figure.colorbar(image, ax=ax, shrink=0.7, label="log₂ (observed / expected pairs)")
    return ax


def _by_likeness(effects: Floats) -> Ints:
    """An order in which types with like effects stand together."""
    if len(effects) < _FEWEST_TO_SORT or not effects.any():
        return np.arange(len(effects))
    from scipy.cluster.hierarchy import leaves_list, linkage
    from scipy.spatial.distance import pdist

    return np.asarray(leaves_list(linkage(pdist(effects), "average", optimal_ordering=True)))

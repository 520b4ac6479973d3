"""The figure of the tests that count close pairs: observed over expected, at each radius."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from ppa_core.plotting import with_unit

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class RatioLine(NamedTuple):
    """The `ratio` of the pairs at the radii `r`, and where it is `significant`."""

    label: str
    r: pd.Series
    ratio: pd.Series
    significant: pd.Series


def draw_ratios(ax: Axes, lines: Sequence[RatioLine], unit: str | None, ylabel: str) -> Axes:
    """Draw the `lines` on a logarithmic axis of r, with filled markers where significant."""
    from matplotlib.ticker import LogLocator

    for label, r, ratio, significant in lines:
        (line,) = ax.plot(r, ratio, "o-", ms=4, mfc="w", label=label)
        ax.plot(r[significant], ratio[significant], "o", ms=4, color=line.get_color())
    ax.plot([], [], "ko", ms=4, label="significant")
    ax.axhline(1, color="k", linestyle="--", linewidth=0.8)
    ax.set(xlabel=with_unit("r", unit), ylabel=ylabel, ylim=0)
    if radii := [radius for each in lines for radius in each.r]:
        ax.set_xscale("log")
        is_short = max(radii) < 100 * min(radii)
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if is_short else (1,)))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.tick_params(axis="x", which="minor", labelbottom=False)
    ax.legend(frameon=False, fontsize="small")
    return ax

"""The figure of a battery: one coloured cell for each check."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ppa_core.plotting import axes_or_new
from ppa_validation.lab.battery.cases import SKIPPED
from ppa_validation.lab.battery.shapes import SHAPES

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_CELLS_ACROSS = 8
_COLORS = {"passed": "#DCEBF5", "failed": "#F0975A", "gave no answer": "#BBBBBB"}
_COLORS |= {"not judged": "#F7F3E3"}


def draw_checks(ax: Axes | None, table: pd.DataFrame, statistic: str) -> Axes:
    """The figure of a report, from its `table`."""
    checks = {_cell(each["check"]): each for each in table.to_dict("records")}
    rows, columns = (list(dict.fromkeys(part)) for part in zip(*checks, strict=True))
    rows.sort(key=lambda row: (row[:2], list(SHAPES[2]).index(row[3:])))
    columns.sort(key=lambda column: " " not in column)
    cells = {}
    for (row, column), each in checks.items():
        text = f"{100 * each['bias']:+z.{int(abs(each['bias']) < 0.1)}f}"
        text = text if np.isfinite(each["bias"]) else "✓" if each["passed"] else "✗"
        cells[rows.index(row), columns.index(column)] = each, text
    ax = _draw_cells(ax, cells, rows, f"Bias of {statistic} (%), and exact properties")
    ax.set_xticks(range(len(columns)), columns, rotation=40, ha="right", fontsize=9)
    return ax


def draw_conditions(ax: Axes | None, table: pd.DataFrame, subject: str) -> Axes:
    """The figure of a report, from its `table`."""
    rows, cells = list[str](), {}
    for (condition, clustered), own in table.groupby(["condition", "clustered"], sort=False):
        for k, each in enumerate(own.to_dict("records")):
            if k % _CELLS_ACROSS == 0:
                rows.append("" if k else f"{condition}, {'with' if clustered else 'no'} clusters")
            count = f"{each['wrong']} of {each['n']}" if each["n"] else " "
            cells[len(rows) - 1, k % _CELLS_ACROSS] = each, f"{each['specimen']}\n{count}"
    ax = _draw_cells(ax, cells, rows, f"Wrong answers of {subject} on each specimen")
    ax.set_xticks([])
    ax.spines["bottom"].set_visible(False)
    return ax


def _draw_cells(
    ax: Axes | None,
    cells: Mapping[tuple[int, int], tuple[Mapping[Hashable, Any], str]],
    rows: Sequence[str],
    title: str,
) -> Axes:
    """Each cell, by its row and column, in the colour of its check's outcome and with its text."""
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    if ax is None:
        ax = axes_or_new(None)
        ax.figure.figure.set_size_inches(size_of_figure(len(rows)))
    states = np.full(np.max(list(cells), axis=0) + 1, np.nan)
    for (y, x), (check, text) in cells.items():
        states[y, x] = {"error": 2, SKIPPED: 3}.get(check["kind"], 0 if check["passed"] else 1)
        ax.text(x, y, text, ha="center", va="center", fontsize=7 if "\n" in text else 8)
    y_edges, x_edges = (np.arange(count + 1) - 0.5 for count in states.shape)
    palette = ListedColormap(list(_COLORS.values()))
    ax.pcolormesh(x_edges, y_edges, states, cmap=palette, vmin=0, vmax=3, edgecolors="white")
    ax.set_yticks(range(len(rows)), rows, fontsize=9)
    ax.set_ylim(len(rows) - 0.5, -0.5)
    ax.set_title(title, loc="left", fontsize=10)
    patches = [Patch(color=color, label=label) for label, color in _COLORS.items()]
    shown = patches if (states == 3).any() else patches[:3]
    ax.legend(handles=shown, frameon=False, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def size_of_figure(rows: int) -> tuple[float, float]:
    """In inches, for so many `rows` of cells."""
    return 10, 1.7 + 0.32 * rows


def _cell(name: str) -> tuple[str, str]:
    """The row and the column of a check in the figure."""
    dim, window, *rest = name.split("-")
    return f"{dim.upper()} {window}", ", ".join(rest)

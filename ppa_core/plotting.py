"""The look that all figures share. Matplotlib loads only when one is drawn."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ppa_core.io.names import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: Okabe and Ito's palette, which stays distinct under colour blindness.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")


def axes_or_new(ax: Axes | None) -> Axes:
    """`ax`, or the axes of a new pyplot figure."""
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(layout="constrained")
        _style(ax)
    return ax


def panels(columns: int = 1, rows: int = 1) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, row by row. It needs no display and pyplot does not track it."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.6 * columns, 3.7 * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for ax in axes:
        _style(ax)
    return figure, axes


def literal(name: object) -> str:
    """A name from a user's file, such that a title, tick or legend shows it as it is.

    Matplotlib takes text between dollar signs for a formula, and legends skip labels that start
    with an underscore.
    """
    text = printable(name).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def with_unit(label: str, unit: str | None, power: int = 1) -> str:
    """`label` followed by a power of the unit of length, where that unit is known."""
    if unit is None or power == 0:
        return label
    return f"{label} ({literal(unit)}{str(power).translate(_SUPERSCRIPTS) if power != 1 else ''})"


_SUPERSCRIPTS = str.maketrans("-123", "⁻¹²³")


def _style(ax: Axes) -> None:
    ax.set_prop_cycle(color=COLORS)
    ax.spines[["top", "right"]].set_visible(False)

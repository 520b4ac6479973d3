"""Scores over a grid, at the size of a printed page."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ppa_core import PpaError
from ppa_core.checks import check_choice
from ppa_core.plotting import COLORS, literal, panels
from ppa_validation.lab.compare.table import Table, shown
from ppa_validation.lab.engine.grid import EFFECT, NULL

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# In inches. Three panels fill the width of two columns of a journal.
_PANEL, _LEGEND_ROW, _FONT = (2.4, 2.1), 0.22, 8
_PAGE, _LOWEST = 9.0, 1.5  # the height of a page, and the least of a panel
_ACROSS, _DOWN, _MOST_PANELS, _MOST_MARKERS, _MOST_TICKS = 3, 4, 24, 15, 7
# Points between the methods, so that no bar hides another, and across them all.
_ASIDE, _WIDEST_ASIDE, _MARGIN = 2.0, 12.0, 0.1
_TITLE = 32  # letters above a panel of the full width
# The keys whose panels have axes of their own, and those that run along a curve.
_KINDS, _ALONG = ("hypothesis", "quantity"), ("r", "index")
_HOLLOW = {"markerfacecolor": "white", "linestyle": ""}
_TURNED: dict[str, Any] = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"}
_MARKERS, _DASHES = "osD^vPXh", ("-", "--", "-.", ":")


def score_figure(table: Table, x: str | None, known: Sequence[str], *, cut: bool = False) -> Figure:
    """A panel for each score and for each value of the keys other than `x`.

    A method has the style of its place among all that are `known`, and so the same in any figure.
    Too many panels are an error, unless they are to be `cut`.
    """
    frame, scores = table.frame, list(table.labels)
    varying = [key for key in table.keys if frame[key].nunique(dropna=False) > 1]
    if x is None:
        numeric = [key for key in varying if _is_numeric(frame[key])]
        ranked = [*(key for key in _ALONG if key in varying), *numeric, *varying]
        x = next((key for key in ranked if key not in _KINDS), "method")
    check_choice(x, "name of the grid", [*table.keys, "method"])
    facets = facets_of(frame, [key for key in varying if key != x], len(scores), cut=cut)
    methods = {name: known.index(name) for name in frame["method"].unique()}
    figure, axes = sheet(len(facets) * len(scores), len(scores))
    places, alike = iter(axes), dict[tuple[str, ...], "Axes"]()
    for title, rows in facets:
        kind = [str(rows[key].iloc[0]) for key in _KINDS if key in varying]
        for score in scores:
            ax = next(places)
            if (first := alike.setdefault((score, *kind), ax)) is not ax:
                ax.sharey(first)
            is_one = rows[x].isna().all() or (score == "seconds" and x in _ALONG)
            _draw_score(ax, table._replace(frame=rows), score, "method" if is_one else x, methods)
            ax.set_title(title, fontsize=_FONT)
    if turned := [x for ax in axes for x in ax.get_xticklabels() if x.get_rotation()]:
        rows_down = len({ax.get_position().y0 for ax in axes})
        room = 0.03 * max(len(each.get_text()) for each in turned)
        figure.set_figheight(figure.get_figheight() + rows_down * room)
    is_hollow = any(table.has_fewer(score).any() for score in scores)
    add_legend(figure, methods, known, is_hollow=is_hollow)
    return figure


def facets_of(
    frame: pd.DataFrame, keys: Sequence[str], each: int, *, cut: bool
) -> list[tuple[str, pd.DataFrame]]:
    """The title and the rows of each combination of the `keys`, with so many panels `each`."""
    if not keys:
        return [("", frame)]
    groups = frame.groupby(list(keys), sort=False, dropna=False)
    if groups.ngroups * each > _MOST_PANELS and groups.ngroups > 1 and not cut:
        example = f"{keys[-1]}={frame[keys[-1]].dropna().tolist()[0]!r}"
        count, names = groups.ngroups * each, ", ".join(keys)
        raise PpaError("too-many-panels", count=count, names=names, example=example)
    kept = [rows for _, rows in groups][: max(_MOST_PANELS // each, 1)]
    titles = [_title(rows.iloc[0], keys) for rows in kept]
    room = _TITLE if len(kept) * each <= 2 * _DOWN else _TITLE * _ACROSS // (_ACROSS + 1)
    between = "\n" if max(len(", ".join(parts)) for parts in titles) > room else ", "
    joined = (between.join(textwrap.fill(part, room) for part in parts) for parts in titles)
    return list(zip(joined, kept, strict=True))


def sheet(count: int, together: int = 1) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels, of which so many belong `together` in a row."""
    across = together if 1 < together <= _ACROSS + 1 else min(count, _ACROSS)
    across = 2 if count == 4 and together in (1, 4) else across
    if count > across * _DOWN and together != _ACROSS:  # smaller panels, to stay on one page
        across = _ACROSS + 1
    down = math.ceil(count / across)
    figure, axes = panels(across, down)
    width = min(max(_PANEL[0] * across, 3.5), _PANEL[0] * _ACROSS)
    height = min(_PANEL[1] * down + (0.4 if count == 1 else 0), max(_PAGE, _LOWEST * down))
    figure.set_size_inches(width, height)
    for ax in axes[count:]:
        ax.remove()
    for ax in axes[:count]:
        ax.tick_params(labelsize=_FONT - 1, which="both")
        for axis in (ax.xaxis, ax.yaxis):
            axis.label.set_fontsize(_FONT)
            axis.get_offset_text().set_fontsize(_FONT - 1)
    return figure, axes[:count]


def style_of(number: int, **changes: Any) -> dict[str, Any]:
    """The colour, the marker and the line of a method, which differ in greyscale too."""
    return {
        "color": COLORS[number % len(COLORS)],
        "marker": _MARKERS[number % len(_MARKERS)],
        "linestyle": _DASHES[number % len(_DASHES)],
        "markersize": 4,
        "linewidth": 1,
        **changes,
    }


def add_legend(
    figure: Figure, methods: Iterable[str], known: Sequence[str], *, is_hollow: bool = False
) -> None:
    """The names of the `methods`, above the panels."""
    from matplotlib.lines import Line2D

    handles = [Line2D([], [], label=literal(x), **style_of(known.index(x))) for x in methods]
    if is_hollow:
        hollow = style_of(0, color="0.3", **_HOLLOW)
        handles.append(Line2D([], [], label="of fewer patterns", **hollow))
    width, height = figure.get_size_inches()
    longest = 0.55 + 0.06 * max(len(str(each.get_label())) for each in handles)
    across = max(min(int(width / longest), len(handles)), 1)
    figure.set_size_inches(width, height + _LEGEND_ROW * math.ceil(len(handles) / across))
    figure.legend(
        handles=handles, loc="outside upper center", ncols=across, frameon=False, fontsize=_FONT
    )


def _draw_score(ax: Axes, table: Table, score: str, x: str, methods: Mapping[str, int]) -> None:
    from matplotlib.transforms import ScaledTranslation

    frame, is_numeric = table.frame, x != "method" and _is_numeric(table.frame[x])
    labels = list(dict.fromkeys(frame[x].dropna().tolist()))
    aside, gap = [], min(_ASIDE, _WIDEST_ASIDE / len(methods))
    for k, method in enumerate(methods):
        rows = frame[(frame["method"] == method) & frame[x].notna()].drop_duplicates(x)
        if rows.empty or score not in rows:
            continue
        style, middle = style_of(methods[method]), k - (len(methods) - 1) / 2
        if is_numeric:
            rows = rows.sort_values(x)
            places = rows[x].to_numpy(float)
        else:  # side by side, and with no line between categories
            shift = 0 if x == "method" else middle * 0.6 / len(methods)
            places, style["linestyle"] = np.array([labels.index(v) + shift for v in rows[x]]), ""
        drawn = _draw_series(ax, places, table._replace(frame=rows), score, style, literal(method))
        if is_numeric and len(places) <= _MOST_MARKERS:
            aside.append((drawn, middle * gap))
    if is_numeric:
        numeric_axis(ax, np.array(labels, float))
        if aside:  # room for the outermost method
            ax.set_xmargin(_MARGIN)
    else:
        names = [literal(shown(each)) for each in labels]
        is_long = max(map(len, names)) * len(names) > 30
        ax.set_xticks(range(len(names)), names, **(_TURNED if is_long else {}))
        ax.set_xlim(-0.5, len(names) - 0.5)
    if score in table.references:
        ax.axhline(table.references[score], color="0.4", linewidth=0.6, zorder=0)
    if score == "seconds":
        _time_axis(ax, frame[score].to_numpy(float))
    for artists, points in aside:  # the limits of the axes still come from the true places
        for artist in artists:
            artist.set_transform(
                ax.transData + ScaledTranslation(points / 72, 0, ax.figure.dpi_scale_trans)
            )
    ax.set_xlabel("" if x == "method" else literal(x))
    ax.set_ylabel(table.labels[score])


def _draw_series(
    ax: Axes, places: np.ndarray, table: Table, score: str, style: dict[str, Any], label: str
) -> list[Artist]:
    rows, color = table.frame, style["color"]
    values = rows[score].to_numpy(float)
    lower, upper = (
        rows.get(score + end, rows[score]).to_numpy(float) for end in ("_lower", "_upper")
    )
    if not score.endswith(("bias", "ari")):  # no other score can be negative
        lower = lower.clip(0)
    if score.endswith(("ari", "iou", "f1")):
        lower, upper = lower.clip(-1), upper.clip(None, 1)
    drawn: list[Artist]
    if len(places) > _MOST_MARKERS and style["linestyle"]:
        drawn = [*ax.plot(places, values, label=label, markevery=len(places) // 5, **style)]
        drawn.append(ax.fill_between(places, lower, upper, color=color, alpha=0.2, linewidth=0))
    else:
        drawn = [*ax.plot(places, values, label=label, **style)]
        drawn.append(ax.vlines(places, lower, upper, color=color, linewidth=0.8))
    if (fewer := table.has_fewer(score).to_numpy()).any():
        hollow: dict[str, Any] = style | _HOLLOW
        drawn += ax.plot(places[fewer], values[fewer], **hollow)
    return drawn


def numeric_axis(ax: Axes, values: np.ndarray) -> None:
    """Make the x axis logarithmic if that spaces the values more evenly."""

    def unevenness(places: np.ndarray) -> float:
        return float(np.diff(places).max() / np.diff(places).min())

    values = np.sort(values)
    is_wide = len(values) > 2 and values[0] > 0 and values[-1] >= 4 * values[0]
    places = values
    if is_wide and unevenness(np.log(values)) < unevenness(values):
        ax.set_xscale("log")
        places = np.log(values)
    if len(values) == 1 or (
        len(values) <= _MOST_TICKS and np.diff(places).min() > np.ptp(places) / 7
    ):
        names = [f"{each:.3g}" if each < 100 else shown(each) for each in values]
        ax.set_xticks(values, names if len(set(names)) == len(names) else map(shown, values))
        ax.set_xticks([], minor=True)
    elif ax.get_xscale() == "linear":
        ax.locator_params(axis="x", nbins=4)


def _time_axis(ax: Axes, seconds: np.ndarray) -> None:
    """From 0, or logarithmic if the times are far apart. The panel may share its axis."""
    if seconds.max() > 20 * seconds.min() > 0:
        ax.set_yscale("log")
    elif ax.get_yscale() == "linear":
        ax.axhline(0, color="0.4", linewidth=0.6)
        ax.ticklabel_format(axis="y", scilimits=(-3, 4))


def _is_numeric(column: pd.Series[Any]) -> bool:
    return column.dtype.kind in "iuf"


def _title(row: pd.Series[Any], keys: Sequence[str]) -> list[str]:
    """Its part for each key."""
    labels = {key: text for key in keys if (text := shown(row[key]))}
    if "hypothesis" in labels:
        labels["hypothesis"] = {NULL: "level (null)", EFFECT: "power"}.get(
            labels["hypothesis"], labels["hypothesis"]
        )
    bare = "quantity", "hypothesis", "process"
    return [literal(text if key in bare else f"{key} = {text}") for key, text in labels.items()]

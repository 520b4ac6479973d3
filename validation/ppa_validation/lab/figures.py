"""The figures of the bias, drawn from numbers that can be saved."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ppa_core.plotting import literal, with_unit
from ppa_core.types import Floats
from ppa_validation.lab.printing import describe

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LABEL = "bias ± 2 standard errors"


class Outline(NamedTuple):
    """What is drawn of a study. That of one number has the counts and edges of a `histogram`."""

    truth: Floats
    mean: Floats
    bias: Floats
    se: Floats
    r: Floats | None
    unit: str | None
    n_rep: int
    n_failed: int
    histogram: Sequence[Floats] | None

    @property
    def x_label(self) -> str:
        """What a curve is drawn over."""
        return "index" if self.r is None else with_unit("r", self.unit)


def draw_study(ax: Axes, study: Outline, label: str = LABEL) -> Axes:
    """Draw the bias over r, or for one number the estimates beside the truth."""
    _count_failures(ax, [study])
    if study.histogram is not None:
        counts, edges = study.histogram
        ax.hist(edges[:-1], edges.tolist(), weights=counts, color="0.75")
        ax.axvline(float(study.truth), color="k", linestyle="--", label="truth")
        ax.axvline(float(study.mean), label="mean ± 2 standard errors")
        ax.axvspan(float(study.mean - 2 * study.se), float(study.mean + 2 * study.se), alpha=0.3)
        ax.set(xlabel="estimate", ylabel="replicates")
    else:
        x = np.arange(len(study.truth)) if study.r is None else study.r
        order, relative = np.argsort(x), bool(np.all(study.truth))
        bias, se = _scaled([study.bias, study.se], study.truth, relative)[:, order]
        (line,) = ax.plot(x[order], bias, ".-", label=label)
        band = bias - 2 * se, bias + 2 * se
        ax.fill_between(x[order], *band, color=line.get_color(), alpha=0.25, linewidth=0)
        ax.axhline(0, color="k", linewidth=0.8)
        ax.set(xlabel=study.x_label, ylabel=_y_label(relative))
    ax.legend(frameon=False, fontsize="small")
    return ax


def draw_sweep(ax: Axes, settings: Sequence[dict[str, Any]], studies: Sequence[Outline]) -> Axes:
    """Draw each bias curve, or for one number the bias over the first parameter."""
    pairs = list(zip(settings, studies, strict=True))
    if curves := [(setting, study) for setting, study in pairs if study.histogram is None]:
        for setting, study in curves:
            draw_study(ax, study, describe(setting))
    else:
        _draw_numbers(ax, pairs)
    _count_failures(ax, studies)
    return ax


def _draw_numbers(ax: Axes, pairs: list[tuple[dict[str, Any], Outline]]) -> None:
    first, relative = next(iter(pairs[0][0])), all(study.truth != 0 for _, study in pairs)
    places = [parameters[first] for parameters, _ in pairs]
    is_numeric = all(isinstance(x, Real) and not isinstance(x, bool) for x in places)
    lines: dict[str, list[tuple[Any, ...]]] = {}
    for parameters, study in pairs:
        x, rest = parameters[first], {k: v for k, v in parameters.items() if k != first}
        bias, se = _scaled([study.bias, study.se], study.truth, relative)
        position = x if is_numeric else literal(x)
        lines.setdefault(describe(rest), []).append((position, bias, 2 * se))
    for label, points in lines.items():
        positions, biases, errors = zip(*(sorted(points) if is_numeric else points), strict=True)
        ax.errorbar(
            positions,
            biases,
            errors,
            fmt="o-" if is_numeric else "o",
            label=literal(label) or LABEL,
        )
    ax.axhline(0, color="k", linewidth=0.8)
    ax.set(xlabel=first, ylabel=_y_label(relative))
    ax.legend(frameon=False, fontsize="small")


def _count_failures(ax: Axes, studies: Sequence[Outline]) -> None:
    if failed := sum(study.n_failed for study in studies):
        total = sum(study.n_rep for study in studies)
        ax.set_title(f"{failed} of {total} failed", loc="right", fontsize="small")


def _scaled(rows: list[Floats], truth: Floats, relative: bool) -> Floats:
    return 100 * (np.array(rows) / np.abs(truth)) if relative else np.array(rows)


def _y_label(relative: bool) -> str:
    return "bias (% of the truth)" if relative else "bias"

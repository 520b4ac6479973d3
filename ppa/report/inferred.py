"""Inferred clusters and the test of their model, in words and figures for any report."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from ppa.report.answer import Caution, Item, Row
from ppa.report.digits import p_is
from ppa.report.wording import estimate_in, estimated, times
from ppa.sections import Record
from ppa_core import Note
from ppa_core.plotting import panels
from ppa_core.types import Floats
from ppa_estimators import GoodnessOfFit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The name of each shape, and that of its scale.
_SHAPES = {
    "gaussian": ("Gaussian", "Gaussian σ"),
    "disk": ("uniform disk", "Outer radius"),
    "cauchy": ("Cauchy", "Cauchy ω"),
    "vargamma": ("variance-gamma", "Variance-gamma η"),
    "ring": ("ring", "Diameter"),
}
_IN_3D = {"disk": "uniform ball", "ring": "hollow sphere"}
#: With Poisson counts of a lower mean, over half of the clusters of two or more points have two.
MOSTLY_PAIRS = 1.5
HALF_RADIUS = "The half radius is the radius that contains half of a typical cluster."
_MISFITS = {
    "profile": "the radial profile",
    "spacing": "the spacing of the centres",
    "roundness": "the roundness of the clusters",
    "counts": "the spread of the counts",
}


def name_of(model: str, dim: int) -> str:
    """What a shape is called in an answer. A user's own keeps its name."""
    if dim == 3 and model in _IN_3D:
        return _IN_3D[model]
    return _SHAPES[model][0] if model in _SHAPES else model


def amounts(record: Record, unit: str | None, points: str, level: float = 0.95) -> Iterator[Item]:
    """The half radius, and the count of `points` where that can be estimated."""
    yield estimated("Half radius", estimate_in(record, "radius"), unit, level=level)
    yield HALF_RADIUS
    if (mu := estimate_in(record, "mu")).value < MOSTLY_PAIRS:
        yield Caution("The visible clusters are mostly pairs, so their mean count is unknown.")
    else:
        yield estimated(f"{points.capitalize()} per cluster", mu, level=level)


def on_model(
    name: str, record: Record, test: GoodnessOfFit, dim: int, unit: str | None
) -> Iterator[Item]:
    """The shape under this `name`, the `test` of its fit, and its own scale."""
    model, scale = record["model"], estimate_in(record, "scale")
    outcome = f"{'fits' if test.fits else 'does not fit'}, {p_is(test.p_value)}"
    yield Row(name, name_of(model, dim), outcome)
    label = _SHAPES[model][1] if model in _SHAPES else "Scale"
    yield estimated(label, times(scale, 2 if model == "ring" else 1), unit)
    if not test.fits:
        reasons = " and ".join(_MISFITS[each] for each in test.misfits) or "the data"
        yield Caution(f"The shape does not match {reasons}, so its sizes are only a rough guide.")


def unconverged(record: Record) -> Iterator[Caution]:
    """A warning if the chains do not agree. Sizes from a segmentation have no chains."""
    if record["converged"] is False:
        yield Caution(Note("sizes-unconverged"))


def fit_record(test: GoodnessOfFit | None) -> dict[str, Any]:
    """The test's keys of result.json."""
    return {
        "fit_p_value": test and test.p_value,
        "fits": test and test.fits,
        "misfits": test.misfits if test else [],
    }


def fit_figure(test: GoodnessOfFit) -> Figure:
    """Each aspect of the data over the envelope of the model."""
    figure, axes = panels(len(test.aspects))
    for ax, aspect in zip(axes, test.aspects, strict=True):
        test.plot(ax, aspect=aspect).set_title(aspect.capitalize())
    for ax in axes[1:]:
        ax.legend().remove()
    return figure


def chain_figure(draws: dict[str, Floats]) -> Figure:
    """The course of each chain."""
    figure, axes = panels(3)
    labels = {"radius": "half radius", "mu": "points per cluster", "background": "background"}
    for ax, (name, label) in zip(axes, labels.items(), strict=True):
        ax.plot(draws[name].T, linewidth=0.6)
        ax.set(xlabel="sweep", ylabel=label)
    return figure

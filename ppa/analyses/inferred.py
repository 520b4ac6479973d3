"""Inferred clusters and the test of their model, in words and figures for any report."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ppa.report.wording import digits_for, interval, rounded
from ppa_core.plotting import panels
from ppa_estimators import Estimate, GoodnessOfFit, InferredClusters
from ppa_estimators.likelihood.convergence import caution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The name of each shape in a sentence, and its scale's.
SHAPES = {
    "gaussian": ("Gaussian", "σ"),
    "disk": ("uniformly filled", "a radius R"),
    "cauchy": ("Cauchy", "ω"),
    "vargamma": ("variance-gamma", "η"),
}
_MISFITS = {
    "profile": "how the points lie about the centres",
    "spacing": "how the centres are spaced",
    "counts": "how much the counts vary",
}


def size_of(found: InferredClusters) -> str:
    """As in "Gaussian clusters with σ = 10 nm (95% interval 9.7 to 10.3)"."""
    assert found.model is not None
    name, scale = SHAPES.get(found.model.name, (found.model.name, "scale"))
    label = f"{found.level:.0%} interval "
    return f"{name} clusters with {scale} = {_told(found.scale, found.pattern.unit, label)}"


def amounts(found: InferredClusters) -> str:
    """A sentence on the half radius, the counts and the background."""
    pattern, loose = found.pattern, found.background
    volume, subject = pattern.window.volume, "a" if found.model else "the median"
    others = Estimate(*(round(x * volume) for x in (loose.value, loose.lower, loose.upper)))
    return (
        f"Half of {subject} cluster's points lie within {_told(found.radius, pattern.unit)} of its "
        f"centre. A cluster has {_told(found.mu)} points on average, and about {others:,.0f} "
        "points are background."
    )


def verdict_on(test: GoodnessOfFit) -> str:
    """What the test says, to follow a subject."""
    if test.fits:
        return f"passes the test of its fit (p = {test.p_value:.3g})"
    reasons = " and in ".join(_MISFITS[name] for name in test.misfits)
    return f"fails the test of its fit (p = {test.p_value:.3g}){f', in {reasons}' * bool(reasons)}"


def unconverged(found: InferredClusters) -> list[str]:
    """A sentence if the chains do not agree."""
    doubt = caution(found.convergence)
    return [f"{doubt} --max-sweeps gives them longer."] if doubt else []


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


def chain_figure(found: InferredClusters) -> Figure:
    """The course of each chain."""
    figure, axes = panels(3)
    labels = {"radius": "half radius", "mu": "points per cluster", "background": "background"}
    for ax, (name, label) in zip(axes, labels.items(), strict=True):
        ax.plot(found.draws[name].T, linewidth=0.6)
        ax.set(xlabel="sweep", ylabel=label)
    return figure


def _told(estimate: Estimate, unit: str | None = None, label: str = "") -> str:
    value = rounded(estimate.value, digits_for(estimate))
    return f"{value} {unit or ''}".rstrip() + interval(estimate, label)

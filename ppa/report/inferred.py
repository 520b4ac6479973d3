"""Inferred clusters and the test of their model, in words and figures for any report."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ppa.report.wording import digits_for, interval, rounded
from ppa_core.plotting import panels
from ppa_core.types import Floats
from ppa_estimators import Estimate, GoodnessOfFit, InferredClusters
from ppa_estimators.likelihood.convergence import caution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: What `display_of` gives.
Inferred = dict[str, Any]
#: The name of each shape in a sentence, and its scale's.
SHAPES = {
    "gaussian": ("Gaussian", "σ"),
    "disk": ("uniformly filled", "a radius R"),
    "cauchy": ("Cauchy", "ω"),
    "vargamma": ("variance-gamma", "η"),
}
# With Poisson counts of a lower mean, over half of the clusters of two or more points have two.
_MOSTLY_PAIRS = 1.5
_MISFITS = {
    "profile": "how the points lie about the centres",
    "spacing": "how the centres are spaced",
    "roundness": "how round the clusters are",
    "counts": "how much the counts vary",
}


def display_of(found: InferredClusters) -> Inferred:
    """The numbers that the sentences here need."""
    loose, volume = found.background, found.pattern.window.volume
    others = Estimate(*(x * volume for x in (loose.value, loose.lower, loose.upper)))
    estimates = {name: getattr(found, name) for name in ("scale", "radius", "mu")}
    return estimates | {
        "model": found.model and found.model.name,
        "level": found.level,
        "unit": found.pattern.unit,
        "background": others,
        "convergence": found.convergence,
    }


def size_of(found: Inferred) -> str:
    """As in "Gaussian clusters with σ = 10 nm (95% interval 9.7 to 10.3)"."""
    name, scale = SHAPES.get(found["model"], (found["model"], "scale"))
    label = f"{found['level']:.0%} interval "
    return f"{name} clusters with {scale} = {_told(found['scale'], found['unit'], label)}"


def amounts(found: Inferred) -> str:
    """A sentence on the half radius, the counts and the background."""
    subject = "a" if found["model"] else "the median"
    half = f"Half of {subject} cluster's points lie within {_told(found['radius'], found['unit'])}"
    if found["mu"].value < _MOSTLY_PAIRS:
        return (
            f"{half} of its centre. The clusters that can be seen are mostly pairs, so their mean "
            "count cannot be told from the background."
        )
    return (
        f"{half} of its centre. A cluster has {_told(found['mu'])} points on average, and about "
        f"{found['background']:,.0f} points are background."
    )


def verdict_on(test: GoodnessOfFit) -> str:
    """What the test says, to follow a subject."""
    if test.fits:
        return f"passes the test of its fit (p = {test.p_value:.3g})"
    reasons = " and in ".join(_MISFITS[name] for name in test.misfits)
    return f"fails the test of its fit (p = {test.p_value:.3g}){reasons and f', in {reasons}'}"


def unconverged(found: Inferred) -> list[str]:
    """A sentence if the chains do not agree."""
    doubt = caution(found["convergence"])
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


def chain_figure(draws: dict[str, Floats]) -> Figure:
    """The course of each chain."""
    figure, axes = panels(3)
    labels = {"radius": "half radius", "mu": "points per cluster", "background": "background"}
    for ax, (name, label) in zip(axes, labels.items(), strict=True):
        ax.plot(draws[name].T, linewidth=0.6)
        ax.set(xlabel="sweep", ylabel=label)
    return figure


def _told(estimate: Estimate, unit: str | None = None, label: str = "") -> str:
    value = rounded(estimate.value, digits_for(estimate))
    return f"{value} {unit or ''}".rstrip() + interval(estimate, label)

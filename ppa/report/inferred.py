"""Inferred clusters and the test of their model, in words and figures for any report."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ppa.report.wording import digits_for, estimate_in, interval, rounded
from ppa.sections import Record
from ppa_core.io.names import printable
from ppa_core.plotting import panels
from ppa_core.types import Floats
from ppa_estimators import Estimate, GoodnessOfFit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Each shape in a sentence, with a place for its scale.
_SHAPES = {
    "gaussian": "Gaussian, with σ = {}",
    "disk": "uniformly filled, with a radius of {}",
    "cauchy": "Cauchy, with ω = {}",
    "vargamma": "variance-gamma, with η = {}",
}
# With Poisson counts of a lower mean, over half of the clusters of two or more points have two.
_MOSTLY_PAIRS = 1.5
_MISFITS = {
    "profile": "how the points lie about the centres",
    "spacing": "how the centres are spaced",
    "roundness": "how round the clusters are",
    "counts": "how much the counts vary",
}


def shape_of(record: Record, dim: int, unit: str | None) -> str:
    """As in "Gaussian, with σ = 10 nm (9.7 to 10.3)"."""
    name, scale = record["model"], estimate_in(record, "scale")
    if name == "ring":
        across = Estimate(2 * scale.value, 2 * scale.lower, 2 * scale.upper)
        return (
            f"a {'ring' if dim == 2 else 'hollow sphere'}, with a radius of {told(scale, unit)} "
            f"and a diameter of {told(across, unit)}"
        )
    if name in _SHAPES:
        return _SHAPES[name].format(told(scale, unit))
    return f"{printable(name)}, with a scale of {told(scale, unit)}"


def amounts(record: Record, unit: str | None, points: str, level: float = 0.95) -> str:
    """Two sentences on the half radius and the count of `points`."""
    radius, mu, label = (
        estimate_in(record, "radius"),
        estimate_in(record, "mu"),
        f"{100 * level:g}% interval ",
    )
    half = f"The radius that holds half of a typical cluster is {told(radius, unit, label)}."
    if mu.value < _MOSTLY_PAIRS:
        return (
            f"{half} The clusters that can be seen are mostly pairs, so their mean count cannot be "
            "told from the background."
        )
    return f"{half} On average, a cluster has {told(mu, points)}."


def on_background(record: Record, share: float) -> list[str]:
    """A sentence on the `share` that is in no cluster, where that can be told."""
    if record["mu"] < _MOSTLY_PAIRS:
        return []
    amount = "Hardly any" if share < 0.01 else f"About {min(share, 0.99):.0%}"
    return [f"{amount} of the {record['of']} are background."]


def verdict_on(test: GoodnessOfFit) -> str:
    """What the test says, to follow a subject."""
    if test.fits:
        return f"passes the test of its fit (p = {test.p_value:.3g})"
    reasons = " and in ".join(_MISFITS[name] for name in test.misfits)
    return f"fails the test of its fit (p = {test.p_value:.3g}){reasons and f', in {reasons}'}"


def unconverged(record: Record) -> list[str]:
    """A sentence if the chains do not agree."""
    if record["converged"]:
        return []
    return [
        "The chains that fit the clusters did not converge, so their figures are rough and have no "
        "intervals. --max-sweeps gives them longer."
    ]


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


def told(estimate: Estimate, unit: str | None = None, label: str = "") -> str:
    """A value with its unit and any interval, as in "10 nm (9.7 to 10.3)"."""
    value = rounded(estimate.value, digits_for(estimate))
    return f"{value} {unit or ''}".rstrip() + interval(estimate, label)

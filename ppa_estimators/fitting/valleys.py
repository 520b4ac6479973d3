"""Starting values from which a fit reaches the lowest of the contrast's local minima (valleys)."""

from collections.abc import Callable

import numpy as np

from ppa_core.types import Floats

_MOST_VALLEYS = 4
_TRIED, _NEWTON_STEPS = 7, 4
# Neighbours in a scan are alike if the cosine between their curves is above this.
_ALIKE = 0.998
_MOST_VALUES = 2_000_000


def refined(
    excesses: Callable[[Floats], Floats], places: Floats, power: float, *, finest: float
) -> tuple[Floats, Floats]:
    """The `places` and their rows of `excesses`, with more wherever the curve changes quickly.

    A ring or a template has sharp features, and so valleys as narrow as the step between radii.
    """
    rows = excesses(places)
    while True:
        shapes = np.abs(rows) ** min(power, 1)
        shapes /= np.linalg.norm(shapes, axis=1, keepdims=True).clip(np.finfo(float).tiny)
        differ = ((shapes[1:] - shapes[:-1]) ** 2).sum(axis=1) > 2 * (1 - _ALIKE)
        middles = ((places[1:] + places[:-1]) / 2)[differ & (np.diff(places) > finest)]
        if not len(middles) or rows.size > _MOST_VALUES:
            return places, rows
        order = (places := np.append(places, middles)).argsort()
        places, rows = places[order], np.vstack([rows, excesses(middles)])[order]


def best_strengths(
    excesses: Floats, values: Floats, csr: Floats, weights: Floats, power: float
) -> tuple[Floats, Floats]:
    """For each row of `excesses`, the strength that fits `values` best, and the misfit it leaves.

    The misfit is the sum of (weights · (values^power - (csr + strength · excess)^power))². It is
    infinite where no positive strength does better than none.
    """
    target = values**power

    def misfit(strengths: Floats) -> Floats:
        sums = (target - (csr + strengths[:, None] * excesses) ** power) ** 2 @ weights**2
        return np.where((strengths > 0) & np.isfinite(sums), sums, np.inf)

    with np.errstate(all="ignore"):
        leaning = excesses * (weights * np.where(csr > 0, csr + values, 1) ** (power - 1)) ** 2
        tried = [leaning @ (values - csr) / np.sum(leaning * excesses, axis=1)]
        # Each radius asks for a strength of its own, and far apart ones make several valleys.
        if len(above := np.flatnonzero(values > csr)):
            asking = above[np.geomspace(1, len(above), _TRIED).round().astype(int) - 1]
            tried += [(values - csr)[k] / excesses[:, k] for k in np.unique(asking)]
        misfits = np.array([misfit(each) for each in tried])
        strengths, least = np.choose(misfits.argmin(axis=0), tried), misfits.min(axis=0)
        for _ in range(_NEWTON_STEPS):  # Gauss-Newton, in the logarithm of the strength
            curves = csr + strengths[:, None] * excesses
            powers = curves**power
            slopes = np.where(curves > 0, power * powers * (1 - csr / curves), 0)
            steps = (slopes * (target - powers)) @ weights**2 / (slopes**2 @ weights**2)
            moved = strengths * np.exp(steps.clip(-1, 1))
            reached = misfit(moved)
            strengths, least = np.where(reached < least, moved, strengths), np.fmin(reached, least)
    return strengths, np.where(least < (target - csr**power) ** 2 @ weights**2, least, np.inf)


def valleys(misfits: Floats) -> list[int]:
    """The places of the lowest local minima of a scan, its two ends included."""
    # Rounded, so that a level stretch counts once.
    padded = np.pad(np.log(misfits + np.finfo(float).tiny).round(9), 1, constant_values=np.inf)
    places = np.flatnonzero((padded[1:-1] < padded[:-2]) & (padded[1:-1] <= padded[2:]))
    return [int(k) for k in places[np.argsort(misfits[places])][:_MOST_VALLEYS]]

"""A density that falls all around one place, as under a laser, wherever a structure may lie."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from ppa_core.types import Floats, Ints

# A spot stands unless the structure gives a log-likelihood that is higher by this much.
_BENEFIT = 1.0
_CLEAR_STEP = 4.0  # likewise, what steps must add to a spot
# A spot is at most three times as long as wide. A longer one is a band, as along a filament.
_LONGEST = 3
_MOST_STEPS, _SETTLED, _LONGEST_STEP = 20, 1e-6, 2.0
_DIMMEST = -20  # as a logarithm


class _Fit(NamedTuple):
    slopes: Floats
    log_likelihood: float


def bright_spot(
    points: Floats, probes: Floats, distances: tuple[Floats, Floats], levels: tuple[Ints, Ints]
) -> Floats | None:
    """The density of a Gaussian spot at each probe, if that fits as well as the structure does.

    `distances` and `levels` are given for the points and for the probes. The structure may make the
    density step between the levels, or fall exponentially with the distance, both on a gradient.
    A spot that lies mostly within the structure is attributed to the structure.
    """
    if np.median(distances[0]) < 0:
        return None
    n, dim, scale = len(points), points.shape[1], probes.std(axis=0).max()
    places = (np.vstack([points, probes]) - probes.mean(axis=0)) / scale
    first, second = np.triu_indices(dim)
    smooth = np.hstack([places[:, first] * places[:, second], places])
    spot = _fitted(smooth, n)
    curvature = np.zeros((dim, dim))
    curvature[first, second] = spot.slopes[: len(first)]
    steepest, gentlest = np.linalg.eigvalsh((curvature + curvature.T)[:2, :2])
    if gentlest * _LONGEST**2 >= steepest or gentlest >= 0:
        return None
    steps = np.equal.outer(np.concatenate(levels), np.unique(levels[1])[1:])
    for effect in (steps, np.concatenate(distances).clip(0) / scale):
        rival = _fitted(np.column_stack([effect, places]), n)
        if rival.log_likelihood > spot.log_likelihood + _BENEFIT:
            return None
    # A spot must not take up a step that shows beside it.
    both = _fitted(np.hstack([smooth, steps]), n)
    best = both if both.log_likelihood > spot.log_likelihood + _CLEAR_STEP else spot
    logs = smooth[n:] @ best.slopes[: smooth.shape[1]]
    return np.asarray(np.exp((logs - logs.max()).clip(_DIMMEST)))


def _fitted(terms: Floats, n: int) -> _Fit:
    """The density exp(b · terms) by Newton's method. `n` rows are points, and the rest probes."""
    seen, probes, slopes = terms[:n].mean(axis=0), terms[n:], np.zeros(terms.shape[1])
    for _ in range(_MOST_STEPS):
        weights = special.softmax(probes @ slopes)
        offsets = probes - (mean := weights @ probes)
        step = np.linalg.pinv(offsets.T * weights @ offsets, hermitian=True) @ (seen - mean)
        if (gain := step @ (seen - mean)) < _SETTLED:
            break
        slopes += step * min(_LONGEST_STEP / np.sqrt(gain), 1)
    return _Fit(slopes, float(n * (seen @ slopes - special.logsumexp(probes @ slopes))))

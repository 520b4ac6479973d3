"""The intensity of new molecules near each localisation. A link must be more likely than that."""

from typing import NamedTuple

import numpy as np

from ppa_core.parallel import thread_count
from ppa_core.types import Floats, Ints
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_estimators.blinking._links import SPREADS, Movie, heads_of, kernel_sums, molecules_of

# The ranks of the neighbours whose distances give a density.
_RANKS, _ROUGH = np.array([5, 16]), np.array([8])
_MOST_READ, _STEPS = 5000, 60
_PER_PERIOD, _MOST_PERIODS = 100, 50


class Crowding(NamedTuple):
    """Two intensities of new molecules at each localisation, per volume and frame.

    `fresh` is the best estimate. `around` is a rough one that does not depend on the
    localisation's own links, and so can select molecules without favouring any number of blinks.
    """

    fresh: Floats
    around: Floats


def crowding_of(movie: Movie, before: Ints, gap: int) -> Crowding:
    """The crowding in a movie whose localisations are linked to those `before` them.

    In space, `fresh` is a mixture of kernel estimates of several bandwidths and of the density of
    the nearest molecules. The weights are those that best predict each molecule from the molecules
    over `gap` frames away, so the estimate follows oligomers as well as wide clusters.
    """
    from scipy.spatial import KDTree

    labels, first = molecules_of(before), np.flatnonzero(before < 0)
    last, dim = np.zeros(len(first), np.int64), movie.points.shape[1]
    last[labels] = np.arange(len(labels))
    parts = heads_of(movie, before)
    heads = np.column_stack([parts[:, 1 : 1 + dim], parts[:, 1 + dim :].mean(axis=1)])
    places = np.column_stack([movie.points, movie.variances.mean(axis=1)])
    molecules, starts = heads[last], movie.frames[first]
    tree, workers = KDTree(molecules[:, :dim]), thread_count()
    distances, others = tree.query(tree.data, [*range(2, _RANKS[-1] + 2)], workers=workers)
    others[others == len(first)] = -1
    densities = _density(distances[:, _RANKS - 1], _RANKS, dim)
    beyond = densities[:, -1:] * _share_beyond(distances[:, -1:], float(places[:, dim].mean()), dim)

    read = np.arange(0, len(first), 1 + len(first) // _MOST_READ)
    far = np.where(np.abs(starts[others[read]] - starts[read, None]) > gap, others[read], -1)
    ends = starts.searchsorted(starts[read, None] + [-gap, gap + 1])
    sums = kernel_sums(places[first[read]], np.arange(len(read)), far, molecules)
    sums /= (1 - np.diff(ends) / len(first)).clip(0.05)
    weights = blend(np.hstack([sums + beyond[read], densities[read]]), np.ones(len(read)))

    sums = kernel_sums(places, labels, others, molecules) + beyond[labels]
    sums += kernel_sums(places, np.arange(len(places)), before[:, None], heads)
    around = _density(tree.query(movie.points, _ROUGH, workers=workers)[0], _ROUGH, dim)
    pace = _pace(starts, movie.frames)
    return Crowding(np.hstack([sums, densities[labels]]) @ weights * pace, around[:, 0] * pace)


def blend(densities: Floats, counts: Floats) -> Floats:
    """The most likely weights of a mixture of the columns, for rows with these `counts` (EM)."""
    weights = np.full(densities.shape[1], 1 / densities.shape[1])
    for _ in range(_STEPS):
        weights = weights * (counts / (densities @ weights + 1e-300) @ densities) / counts.sum()
    return weights


def _density(distances: Floats, ranks: Ints, dim: int) -> Floats:
    """An unbiased density, from the distances to the neighbours of these ranks."""
    return np.asarray((ranks - 1) / (UNIT_BALL_VOLUME[dim] * distances.clip(0.5, 1e9) ** dim))


def _share_beyond(radii: Floats, variance: float, dim: int) -> Floats:
    """The share of each kernel that lies beyond the neighbours that were summed."""
    from scipy.special import gammaincc

    return np.asarray(gammaincc(dim / 2, radii**2 / (2 * np.add(SPREADS, 2 * variance))))


def _pace(starts: Ints, frames: Ints) -> Floats:
    """The share of the molecules that are first seen in a frame like each of the `frames`."""
    periods = int(np.clip(len(starts) // _PER_PERIOD, 1, _MOST_PERIODS))
    inner = starts[np.arange(1, periods) * len(starts) // periods]
    edges = np.unique([0, *inner, starts[-1] + 1])
    rates = np.diff(starts.searchsorted(edges)).clip(1) / np.diff(edges) / len(starts)
    return np.asarray(rates[edges[1:-1].searchsorted(frames, "right")])

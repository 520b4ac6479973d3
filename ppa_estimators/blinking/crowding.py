"""How densely new molecules appear about each localisation, which is what a link must beat."""

import numpy as np

from ppa_core.parallel import thread_count
from ppa_core.types import Floats, Ints
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_estimators.blinking._links import SPREADS, Movie, heads_of, kernel_sums, molecules_of

_NEIGHBOURS, _MOST_READ, _STEPS = 16, 5000, 30
_PER_PERIOD, _MOST_PERIODS = 100, 50


def fresh_intensity(movie: Movie, before: Ints, gap: int) -> Floats:
    """That at each localisation per volume and frame, given the links to those `before`.

    In space it is a blend of kernel estimates of several widths, and of the density of the nearest
    molecules. The blend is the one that best predicts a molecule from those over `gap` frames from
    it. So it follows oligomers as well as wide clusters, and no link has a part in it.
    """
    from scipy.spatial import KDTree

    labels, first = molecules_of(before), np.flatnonzero(before < 0)
    last, dim = np.zeros(len(first), np.int64), movie.points.shape[1]
    last[labels] = np.arange(len(labels))
    parts = heads_of(movie, before)
    heads = np.column_stack([parts[:, 1 : 1 + dim], parts[:, 1 + dim :].mean(axis=1)])
    places = np.column_stack([movie.points, movie.variances.mean(axis=1)])
    molecules, starts = heads[last], movie.frames[first]
    ranks = [*range(2, min(_NEIGHBOURS + 1, max(len(first), 2)) + 1)]
    distances, others = KDTree(at := molecules[:, :dim]).query(at, ranks, workers=thread_count())
    others, ball = others.clip(max=len(first) - 1), distances[:, -1].clip(1, 1e9)
    density = max(len(ranks) - 1, 1) / (UNIT_BALL_VOLUME[dim] * ball**dim)
    beyond = density[:, None] * _share_beyond(ball, float(places[:, dim].mean()), dim)

    read = np.arange(0, len(first), 1 + len(first) // _MOST_READ)
    far = np.where(np.abs(starts[others[read]] - starts[read, None]) > gap, others[read], -1)
    near = starts.searchsorted(starts[read] + gap, "right") - starts.searchsorted(starts[read] - gap)
    sums = kernel_sums(places[first[read]], np.arange(len(read)), far, molecules)
    sums /= (1 - near / len(first)).clip(0.05)[:, None]
    blend = _blend(np.column_stack([sums + beyond[read], density[read]]))

    sums = kernel_sums(places, labels, others, molecules) + beyond[labels]
    sums += kernel_sums(places, np.arange(len(places)), before[:, None], heads)
    return np.asarray((sums @ blend[:-1] + blend[-1] * density[labels]) * _pace(starts, movie.frames))


def _share_beyond(radii: Floats, variance: float, dim: int) -> Floats:
    """The share of each kernel that lies beyond the neighbours that were summed."""
    from scipy.special import gammaincc

    return np.asarray(gammaincc(dim / 2, radii[:, None] ** 2 / (2 * np.add(SPREADS, 2 * variance))))


def _blend(densities: Floats) -> Floats:
    """The weights of the columns that give the rows the greatest likelihood (EM)."""
    weights = np.full(densities.shape[1], 1 / densities.shape[1])
    for _ in range(_STEPS):
        weights = weights * (densities / (densities @ weights)[:, None]).mean(axis=0)
    return weights


def _pace(starts: Ints, frames: Ints) -> Floats:
    """The share of the molecules that are first seen in a frame like each of the `frames`."""
    periods = int(np.clip(len(starts) // _PER_PERIOD, 1, _MOST_PERIODS))
    inner = starts[np.arange(1, periods) * len(starts) // periods]
    edges = np.unique([0, *inner, starts[-1] + 1])
    rates = np.diff(starts.searchsorted(edges)).clip(1) / np.diff(edges) / len(starts)
    return np.asarray(rates[edges[1:-1].searchsorted(frames, "right")])

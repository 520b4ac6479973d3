"""The cluster of a typical point, for integrals over the clusters of a Poisson cluster process.

By Campbell's theorem, a sum over clusters is one over points, in which a cluster of n points counts
1/n times for each. A cluster as seen from one of its points follows the Palm distribution.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from ppa_core import PpaError
from ppa_core.types import Bools, Floats, Ints
from ppa_sim.counts import draw_counts
from ppa_sim.csr import CSR
from ppa_sim.microscope.blinking import Blinking
from ppa_sim.microscope.composed import Projected, Superposed, Thinned, check_plane
from ppa_sim.microscope.localized import Localized, error_in
from ppa_sim.models import resolve_model, theory_errors
from ppa_sim.processes.cluster import ClusterProcess

#: The most points that a typical point may share a cluster with. The work grows with its square.
LARGEST_CLUSTER = 2000
# Larger clusters than this are left out, if they hold no more than this share of the points.
_LARGEST_EVER, _NEGLIGIBLE = 10_000, 1e-4
_MOST_FAVOURED = 10  # times the typical size
_MOST_MEANS = 40  # a named distribution exceeds this many times its mean with probability 1e-17
_FOR_BACKGROUND = 4  # one in this many clusters is a point of the background


@dataclass(frozen=True)
class TypicalClusters:
    """Clusters of these `sizes`, whose points are listed in turn, each with its typical one first.

    The `offsets` are from that point. A cluster stands for a part of the process's `intensity`.
    `isotropic` says that no direction is special.
    """

    offsets: Floats
    sizes: Ints
    intensity: Floats
    isotropic: bool = True

    @property
    def owner(self) -> Ints:
        """The cluster of each point."""
        return np.arange(len(self.sizes)).repeat(self.sizes)

    @property
    def starts(self) -> Ints:
        """The index of each cluster's typical point."""
        return np.asarray(self.sizes.cumsum() - self.sizes)

    def keeping(self, kept: Bools) -> TypicalClusters:
        """The same clusters, with only the points that are `kept` and the typical ones."""
        kept = kept.copy()
        kept[self.starts] = True
        sizes = np.add.reduceat(kept, self.starts, dtype=np.int64)
        return replace(self, offsets=self.offsets.compress(kept, axis=0), sizes=sizes)


def typical_clusters(
    process: object, count: int, dim: int, rng: np.random.Generator
) -> TypicalClusters:
    """About `count` clusters of `process`. Those of a kind are together, mostly by rising size."""
    if type(process) not in _KINDS:  # a subclass may draw its points in another way
        raise PpaError("no-poisson-clusters", kind=type(process).__name__)
    return _KINDS[type(process)](process, count, dim, rng)


def only_clusters(process: object) -> ClusterProcess:
    """The one ClusterProcess that `process` is, or has inside it."""
    return _only_clusters(process, 2)[0]


def crowding_of(process: object, dim: int) -> float:
    """The crowding of the one ClusterProcess in `process`, before any microscope sees it."""
    clusters, own_dim = _only_clusters(process, dim)
    model = resolve_model(clusters.model, own_dim)
    with theory_errors():
        return float(model.crowding(scale=clusters.scale, **clusters.strength))


def _only_clusters(process: object, dim: int) -> tuple[ClusterProcess, int]:
    if len(found := list(_cluster_processes(process, dim))) != 1:
        raise PpaError("not-one-cluster-process", count=len(found))
    return found[0]


def _cluster_processes(process: object, dim: int) -> Iterator[tuple[ClusterProcess, int]]:
    if isinstance(process, ClusterProcess):
        yield process, dim
    elif isinstance(process, Superposed):
        for part in process.processes:
            yield from _cluster_processes(part, dim)
    elif isinstance(process, Localized | Thinned | Projected):
        yield from _cluster_processes(process.process, 3 if type(process) is Projected else dim)


def _uniform(process: CSR, count: int, dim: int, rng: np.random.Generator) -> TypicalClusters:
    if process.intensity is None:
        raise PpaError("fixed-count-in-prediction", n=process.n)
    return _lone_points(process.intensity, count, dim)


def _lone_points(intensity: float, count: int, dim: int) -> TypicalClusters:
    ones = np.ones(count, np.int64)
    return TypicalClusters(np.zeros((count, dim)), ones, ones * intensity / count)


def _offspring(
    process: ClusterProcess, count: int, dim: int, rng: np.random.Generator
) -> TypicalClusters:
    lone = max(count // _FOR_BACKGROUND, 1) if process.beta < 1 else 0
    sizes, shares = _sizes(process.counts, process.mu, count - lone, rng, True)
    offsets, isotropic = process.whole_clusters(sizes, dim, rng)
    intensity = shares * process.intensity * process.beta
    clusters = _from_first(offsets, sizes, intensity, isotropic)
    if not lone:
        return clusters
    return _together(clusters, _lone_points(process.intensity * (1 - process.beta), lone, dim))


def _localized(
    process: Localized, count: int, dim: int, rng: np.random.Generator
) -> TypicalClusters:
    error = error_in(process.error, dim)
    molecules = typical_clusters(process.process, count, dim, rng)
    alone = bool(molecules.sizes.max() == 1 and np.ptp(molecules.intensity) == 0)
    _check_size(process.blinks * np.average(molecules.sizes, weights=molecules.intensity))
    times = draw_counts(process.counts, process.blinks, len(molecules.offsets), rng)
    own, shares = _sizes(process.counts, process.blinks, len(molecules.sizes), rng, alone)
    times[molecules.starts] = own if alone else rng.permutation(own)
    places = molecules.offsets.repeat(times, axis=0)
    intensity = molecules.intensity * shares
    return _from_first(
        places + rng.normal(0, error, places.shape),
        np.add.reduceat(times, molecules.starts),
        intensity * (process.intensity / intensity.sum()),
        molecules.isotropic and np.ptp(error) == 0,
    )


def _thinned(process: Thinned, count: int, dim: int, rng: np.random.Generator) -> TypicalClusters:
    whole = typical_clusters(process.process, count, dim, rng)
    kept = whole.keeping(rng.random(len(whole.offsets)) < process.efficiency)
    return replace(kept, intensity=whole.intensity * process.efficiency)


def _superposed(
    process: Superposed, count: int, dim: int, rng: np.random.Generator
) -> TypicalClusters:
    each = -(-count // len(process.processes))
    return _together(*(typical_clusters(part, each, dim, rng) for part in process.processes))


def _projected(
    process: Projected, count: int, dim: int, rng: np.random.Generator
) -> TypicalClusters:
    check_plane(dim)
    solid, thickness = typical_clusters(process.process, count, 3, rng), process.thickness
    heights = rng.uniform(0, thickness, len(solid.sizes))[solid.owner] + solid.offsets[:, 2]
    kept = solid.keeping((heights >= 0) & (heights <= thickness))
    return replace(kept, offsets=kept.offsets[:, :2], intensity=solid.intensity * thickness)


_KINDS: dict[type, Callable[..., TypicalClusters]] = {
    CSR: _uniform,
    ClusterProcess: _offspring,
    Localized: _localized,
    Blinking: _localized,
    Thinned: _thinned,
    Superposed: _superposed,
    Projected: _projected,
}


def _from_first(places: Floats, sizes: Ints, intensity: Floats, isotropic: bool) -> TypicalClusters:
    first = places[sizes.cumsum() - sizes].repeat(sizes, axis=0)
    return TypicalClusters(places - first, sizes, intensity, bool(isotropic))


def _together(*parts: TypicalClusters) -> TypicalClusters:
    return TypicalClusters(
        np.vstack([part.offsets for part in parts]),
        np.concatenate([part.sizes for part in parts]),
        np.concatenate([part.intensity for part in parts]),
        all(part.isotropic for part in parts),
    )


def _sizes(
    law: Any, mean: float, count: int, rng: np.random.Generator, favour_large: bool
) -> tuple[Ints, Floats]:
    """Evenly spread sizes of a typical point's cluster, and the share that each stands for.

    The scatter of K comes mostly from the largest clusters, so it helps to draw more of them.
    """
    _check_size(mean)
    chances = _size_biased(law, mean)
    _check_size(typical := float(chances @ np.arange(len(chances))))
    if (beyond := chances[_LARGEST_EVER:].sum()) > _NEGLIGIBLE:
        raise PpaError("tail-too-long-to-predict", share=beyond, size=_LARGEST_EVER)
    chances = chances[:_LARGEST_EVER]
    favour = np.ones(len(chances))
    if favour_large:
        favour += np.minimum(np.arange(len(chances)) / typical, _MOST_FAVOURED) ** 2
    running = (chances * favour).cumsum()
    drawn = running.searchsorted((np.arange(count) + 1 - rng.random()) / count * running[-1])
    return drawn, 1 / favour[drawn] / (1 / favour[drawn]).sum()


@lru_cache(maxsize=16)
def _size_biased(law: Any, mean: float) -> Floats:
    """The chance that a typical point is in a cluster of 0, 1, 2, ... points."""
    from ppa_theory.counts import count_law

    if isinstance(law, str):
        chances = count_law(law, mean).pmf(np.arange(_MOST_MEANS * (mean + 1)))
    else:
        chances = law.chances
    chances = chances * np.arange(len(chances))
    return np.asarray(chances / chances.sum())


def _check_size(typical: float) -> None:
    if typical > LARGEST_CLUSTER:
        raise PpaError("clusters-too-large-to-predict", size=typical, most=LARGEST_CLUSTER)

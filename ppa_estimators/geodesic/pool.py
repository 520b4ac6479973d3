"""A null whose simulations share their paths, on a Surface or in a Mask.

Under the null, the observed points and some more that are drawn like them are exchangeable. So the
data are a random subset of that pool, and other random subsets make an exact test. The paths within
the pool are measured once, and each simulation only looks its own up.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ppa_core import Mask, Pattern, Surface, Window
from ppa_core.checks import as_generator
from ppa_core.memory import check_memory
from ppa_core.surfaces.paths import Paths
from ppa_core.ties import SURELY
from ppa_core.types import Floats, Ints, Seed
from ppa_estimators.geodesic.field import Field
from ppa_estimators.geodesic.sources import Rings, for_each_point
from ppa_estimators.geodesic.spheres import spheres_in
from ppa_estimators.shells import Shells
from ppa_sim import CSR, Process, Rounded, WithinRegions
from ppa_sim.two_channel.nulls import Independent, Pair, PairNull, RandomLabelling

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# A pool of k times the points hands 1 / k² of the data's own pairs on to a simulation, which costs
# that share of the effect. k is the larger of these, unless the pool would then outgrow `_LARGE`.
_TIMES, _FEWEST_TIMES, _SMALL, _LARGE = 10, 4, 200, 5000
_PATH_BYTES = 60  # with the copies made on the way
_MOST_IN_MASK = 1000  # points; the paths of more could outweigh the mask
_TABLE_LOCK = threading.Lock()


class Pool:
    """`points` in a `window`, and the paths among them as far as has been asked."""

    def __init__(self, window: Window, points: Floats) -> None:
        self.window, self.points = window, points
        self._known: tuple[float, csr_array] | None = None

    def covers(self, reach: float) -> bool:
        """Whether the paths up to `reach` are known."""
        return self._known is not None and reach <= self._known[0]

    def paths(
        self, pattern: Pattern, targets: Pattern, reach: float, part: slice = slice(None)
    ) -> Paths:
        """The paths up to `reach` from a `part` of one pattern of this pool to another.

        Points are numbered by their places in those. There is no path from a point to itself.
        """
        assert isinstance(pattern, Pooled)
        assert isinstance(targets, Pooled)
        rows, others = pattern.rows[part], targets.rows
        with _TABLE_LOCK:
            if self._known is None or self._known[0] < reach:
                self._known = self._measure(reach * SURELY)  # each subset widens it in its own way
            known = self._known[1]
        own = known[rows][:, others].tocoo()
        first, second = (ends.astype(np.int64) for ends in own.coords)
        if own.data.max(initial=0) <= reach:
            return Paths(first, second, own.data)
        kept = np.flatnonzero(own.data <= reach)
        return Paths(first[kept], second[kept], own.data[kept])

    def _table(self, starts: Ints, ends: Ints, lengths: Floats) -> csr_array:
        from scipy.sparse import csr_array

        return csr_array((lengths, ends, starts), shape=(len(self.points),) * 2)

    def _measure(self, reach: float) -> tuple[float, csr_array]:
        surface, count = self.window, len(self.points)
        assert isinstance(surface, Surface)
        pairs = count**2 * min(math.pi * reach**2 / surface.volume, 1)
        check_memory(pairs * _PATH_BYTES, f"Keeping {pairs:.2g} paths", "Use smaller radii.")
        first, second, length = surface.paths(self.points, None, reach)
        return reach, self._table(first.searchsorted(np.arange(count + 1)), second, length)


class MaskPool(Pool):
    """A pool in a Mask, which also knows the volume that paths reach from each point."""

    def __init__(self, window: Window, points: Floats) -> None:
        super().__init__(window, points)
        #: Kept here, so that it goes to other processes with the paths.
        self.spheres = spheres_in(window, "geodesic")
        self._volumes: dict[bytes, Floats] = {}

    def survey(
        self, pattern: Pattern, other: Pattern | None, shells: Shells
    ) -> tuple[Floats, Floats]:
        """For each point of `pattern` and each shell, the neighbours and the volume."""
        assert isinstance(pattern, Pooled)
        rings = Rings(shells.for_counting(self.points))
        key = shells.inner.tobytes() + shells.outer.tobytes()
        with _TABLE_LOCK:
            if key not in self._volumes:
                known, volumes = self._march(rings.reach * SURELY, rings.volumes)
                self._volumes[key] = rings.in_shells(np.array(volumes))
                self._known = self._known if self.covers(known[0]) else known
        first, _, length = self.paths(pattern, other or pattern, rings.reach)
        slots = first * rings.size + rings.of(length)
        counts = np.bincount(slots, minlength=pattern.n * rings.size).reshape(-1, rings.size)
        return rings.in_shells(counts.astype(float)), self._volumes[key][pattern.rows]

    def _measure(self, reach: float) -> tuple[float, csr_array]:
        return self._march(reach, lambda field: None)[0]

    def _march(
        self, reach: float, also: Callable[[Field], Any]
    ) -> tuple[tuple[float, csr_array], Sequence[Any]]:
        def measure(field: Field, found: Floats) -> tuple[Any, Floats, Any]:
            near = np.flatnonzero((found <= reach) & np.isfinite(found))
            return near.astype(np.int32), found[near], also(field)

        everything = Pattern(self.points, self.window)
        rows = for_each_point(everything, None, reach, "geodesic", measure)
        ends, lengths, more = zip(*rows, strict=True)
        starts = np.cumsum([0, *map(len, ends)])
        return (reach, self._table(starts, np.concatenate(ends), np.concatenate(lengths))), more


class Pooled(Pattern):
    """The points of a `pool` in these `rows`."""

    pool: Pool
    rows: Ints

    def __init__(self, pool: Pool, rows: Ints) -> None:
        super().__init__(pool.points[rows], pool.window)
        self.__dict__.update(pool=pool, rows=rows)


def pool_of(pattern: Pattern, targets: Pattern) -> Pool | None:
    """The pool that both are from, if there is one."""
    if isinstance(pattern, Pooled) and isinstance(targets, Pooled) and pattern.pool is targets.pool:
        return pattern.pool
    return None


@dataclass(frozen=True, eq=False, repr=False)
class Subsets:
    """Stands in for `null`, by drawing subsets of the points of `pool`.

    The pool starts with the observed patterns, which have these `counts`. Those that are `kept`
    stay as they are. Where each point has a law of its own, the pool holds so many `copies` of the
    one pattern, and each point is dealt one of its own.
    """

    null: Process | PairNull
    pool: Pool
    counts: tuple[int, ...]
    kept: tuple[bool, ...]
    copies: int = 0

    @property
    def observed(self) -> list[Pooled]:
        """The observed patterns."""
        rows = np.split(np.arange(sum(self.counts)), np.cumsum(self.counts)[:-1])
        return [Pooled(self.pool, each) for each in rows]

    def sample(self, window: object, rng: Seed = None) -> Pattern:
        """One realisation of one pattern."""
        return self._deal(rng)[0]

    def redraw(self, pattern: Pattern, other: Pattern, rng: Seed = None) -> Pair:
        """One realisation of two."""
        first, second = self._deal(rng)
        return first, second

    def _deal(self, rng: Seed) -> list[Pooled]:
        if self.copies:
            n = self.counts[0]
            chosen = as_generator(rng).integers(self.copies, size=n)
            return [Pooled(self.pool, np.arange(n) + n * chosen)]
        held = np.flatnonzero(np.repeat(self.kept, self.counts))
        free = iter(
            as_generator(rng).permutation(np.delete(np.arange(len(self.pool.points)), held))
        )
        return [
            Pooled(self.pool, held if kept else np.fromiter(free, np.int64, count))
            for count, kept in zip(self.counts, self.kept, strict=True)
        ]

    def __repr__(self) -> str:
        return repr(self.null)


def is_pooled(null: object, patterns: list[Pattern], metric: object) -> bool:
    """Whether subsets of a pool can stand in for `null`: the points must be independent."""
    window, few = patterns[0].window, sum(pattern.n for pattern in patterns) <= _MOST_IN_MASK
    in_mask = isinstance(window, Mask) and few and metric == "geodesic"
    if not (in_mask or isinstance(window, Surface)):
        return False
    if isinstance(null, RandomLabelling) or _is_regional(null):
        return True
    drawn = [(each, pattern.n) for each, pattern in zip(_processes(null), patterns, strict=False)]
    laws = {_resized(each, n, 1) for each, n in drawn if each is not None}
    return len(laws) == 1 and None not in laws


def subsets(null: Process | PairNull, patterns: list[Pattern], rng: Seed) -> Subsets:
    """The stand-in for a `null` that `is_pooled`."""
    window, counts = patterns[0].window, tuple(pattern.n for pattern in patterns)
    points, kept = [pattern.points for pattern in patterns], (False,) * len(patterns)
    kind = Pool if isinstance(window, Surface) else MaskPool
    if isinstance(null, RandomLabelling):
        return Subsets(null, kind(window, np.vstack(points)), counts, kept)
    processes = _processes(null)
    kept = tuple(each is None for each in processes)
    redrawn, first = sum(counts) - int(np.dot(counts, kept)), kept.index(False)
    size = max(min(_TIMES * redrawn, _LARGE), _FEWEST_TIMES * redrawn, _SMALL)
    # A seed of its own, since the data may have been simulated with this very `rng`.
    seed = np.random.SeedSequence(as_generator(rng).integers(2**63, size=2).tolist())
    if isinstance(null, Process) and _is_regional(null):
        points += [null.sample(window, each).points for each in seed.spawn(size // redrawn - 1)]
        return Subsets(null, kind(window, np.vstack(points)), counts, kept, len(points))
    more = _resized(processes[first], counts[first], size - redrawn)
    assert more is not None
    points.append(more.sample(window, seed).points)
    return Subsets(null, kind(window, np.vstack(points)), counts, kept)


def _is_regional(null: object) -> bool:
    return isinstance(null.process if type(null) is Rounded else null, WithinRegions)


def _processes(null: object) -> tuple[object, ...]:
    return (null.first, null.second) if isinstance(null, Independent) else (null,)


def _resized(process: object, count: int, size: int) -> Process | None:
    """`process` for `size` points, if it draws `count` independent ones."""
    if type(process) is Rounded and (inner := _resized(process.process, count, size)):
        return replace(process, process=inner)
    return CSR(size) if type(process) is CSR and process.n == count else None

"""Histograms of distances."""

from functools import lru_cache

import numpy as np

from ppa_core.types import Floats, Ints
from ppa_estimators.pairs import _tallies
from ppa_estimators.shells import Shells

_SLACK = 1 + 1e-6
_ONES = np.empty(0)


class Bins:
    """Rising `edges`, for distances up to `reach`. A bin ends at its edge, and holds that."""

    def __init__(self, edges: Floats, reach: float) -> None:
        self.size = len(edges) + 1  # the extra bin holds what is beyond all edges
        slots = min(16 * len(edges), 32_768)
        ended, guesses = np.append(edges, np.inf), np.empty(slots + 2, np.int32)
        _tallies.first_edges(ended, reach / slots / _SLACK, guesses)
        per_length = slots / reach if reach > 1e-150 else 0.0
        self.lookup = _tallies.Lookup(ended, guesses, float(per_length), *_even_steps(edges))

    def of(self, distance: Floats) -> Ints:
        """The bin of each distance."""
        _tallies.find_bins(distance, self.lookup, bins := np.empty(len(distance), np.int32))
        return bins.astype(np.int64)

    def count(self, distance: Floats, sums: Floats) -> None:
        """Add 1 to the bin of each distance."""
        _tallies.tally(distance, _ONES, self.lookup, sums)

    def count_inverse(self, distance: Floats, there: Floats, back: Floats, sums: Floats) -> None:
        """Add the mean of the inverses of two shares, or NaN if either is 0."""
        _tallies.tally_inverse(distance, there, back, self.lookup, sums)

    def count_rows(
        self, distance: Floats, shares: tuple[Floats, Floats] | None, ends: Ints, sums: Floats
    ) -> None:
        """Either of those, with a row of `sums` for the distances between each two `ends`."""
        _tallies.tally_rows(distance, *(shares or (_ONES, _ONES)), ends, self.lookup, sums)

    def count_until(self, distance: Floats, center: Ints, expiry: Ints, sums: Floats) -> None:
        """Add 1, and take it back at the bin `expiry[center]`."""
        _tallies.tally_until(distance, center, expiry, self.lookup, sums)


class ShellBins(Bins):
    """The bins between the ends of `shells`, which `reach` so far."""

    def __init__(self, shells: Shells) -> None:
        edges = shells.edges()
        self.reach = float(edges[-1])
        self._inner, self._outer = edges.searchsorted([shells.inner, shells.outer])
        super().__init__(edges, self.reach)

    def in_shells(self, sums: Floats) -> Floats:
        """The sums in each shell, from those in each bin along the last axis."""
        within = sums.cumsum(axis=-1)
        return np.asarray(within.take(self._outer, -1) - within.take(self._inner, -1))


@lru_cache(maxsize=4)  # for a small pattern, this takes longer than the counting
def bins_of(shells: Shells) -> ShellBins:
    """The bins between the ends of `shells`."""
    return ShellBins(shells)


@lru_cache(maxsize=4)
def bins_of_ends(shells: Shells) -> tuple[Bins, Bins]:
    """The bins between the outer ends of `shells`, and those between the inner ends."""
    reach = float(shells.outer[-1])
    return Bins(shells.outer, reach), Bins(shells.inner, reach)


def _even_steps(edges: Floats) -> tuple[float, float, float]:
    """The end of a Lookup. An edge below 0 holds nothing, so it may be out of step."""
    least = int(edges[0] < 0)
    if len(edges) > least + 1 and (step := (edges[-1] - edges[least]) / (len(edges) - least - 1)):
        even = edges[least] + step * np.arange(len(edges) - least)
        resolved = step > max(1e-150, 1e-7 * edges[-1])  # or rounding would exceed EVEN
        if resolved and np.abs(edges[least:] - even).max() < _tallies.EVEN * step:
            return float(least), float(edges[least] - least * step), float(1 / step)
    return 0.0, 0.0, 0.0

"""How a movie's molecules blink: for how long, how often and how widely."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Pattern, PpaError
from ppa_core.checks import as_count
from ppa_core.plotting import axes_or_new, with_unit
from ppa_core.types import Floats, Ints
from ppa_core.windows.strays import describe_position
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_estimators.blinking.lags import (
    as_frames,
    counts_by_place,
    far_k,
    octave_ends,
    pairs_beyond,
    pairs_by_octave,
)
from ppa_estimators.blinking.markers import ever_lit
from ppa_estimators.blinking.sites import MOST_RETURNS, Visits, is_steady, visits_of
from ppa_estimators.blinking.spots import Spot, busiest, find_spot
from ppa_estimators.checks import check_patterns
from ppa_sim.models import theory_errors

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

# The standard errors by which K must fall: at any one lag, right after another fall, and over all
# lags beyond the gap together.
_SURE, _LIKELY, _SLOW = 3, 1.3, 2.2
# That last fall is sought only if K beyond the gap is this many times that of random points.
_CLUSTERED = 1.5
# A later fall counts only if it is this share of what K then has beyond random points.
_MATTERS = 0.15
_LEAST_FAR_SHARE, SHORTEST_MOVIE = 0.1, 30
# A spot this concentrated is under 1.15 times as wide as the error.
_AS_TIGHT = 0.42


@dataclass(frozen=True, repr=False, eq=False)
class Blinks:
    """How the molecules of a movie blink. `measure_blinks` returns it.

    Attributes
    ----------
    gap
        A number of frames. Two localisations that are more than this far apart in time come from
        different molecules. It is not valid if there is a `problem`.
    error
        The standard deviation of the localisation error on each axis, or 0 if nothing blinks.
    link
        The distance within which two blinks of one molecule nearly always lie, or 0 likewise.
    siblings
        For a typical localisation, the mean number of others from the same molecule. With B blinks
        to a molecule, it is E[B(B - 1)] / E[B].
    problem
        Why the frames cannot separate the molecules, or None if they can.
    found
        Whether anything is seen more than once.
    tight
        Whether molecules have neighbours as close as the localisation error, as oligomers do.
    radius, gaps, k
        `k` is K at `radius`, over the pairs that are more than each of the `gaps` apart in time.
    random
        The value of `k` for random molecules.
    dim, unit
        Those of the pattern.
    may_be_sites
        Whether the bursts may be visits to binding sites, as in DNA-PAINT. A count of molecules
        would then be a count of visits.
    """

    gap: int
    error: float
    link: float
    siblings: float
    problem: str | None
    found: bool
    tight: bool
    radius: float
    gaps: Ints
    k: Floats
    random: float
    dim: int
    unit: str | None
    may_be_sites: bool = False

    def per_molecule(self, counts: str = "geometric") -> float:
        """Estimate the mean number of localisations of a molecule, from `siblings`.

        Parameters
        ----------
        counts
            The assumed distribution of that number: "geometric", "poisson" or "fixed".
            `merge_blinks` needs no such assumption.

        Returns
        -------
        float
            The mean of that distribution.
        """
        from ppa_theory.counts import mean_count

        with theory_errors():
            return float(mean_count(counts, self.siblings))

    def __repr__(self) -> str:
        if self.problem or not self.found:
            return f"Blinks({self.problem or 'none found'})"
        sites = ", or visits to sites" if self.may_be_sites else ""
        return (
            f"Blinks(gap {self.gap}, error {self.error:.3g}, {self.siblings:.3g} siblings{sites})"
        )

    def to_frame(self) -> pd.DataFrame:
        """Make a table of K against the gap, with one row for each gap."""
        import pandas as pd

        return pd.DataFrame({"gap": self.gaps, "r": self.radius, "K": self.k, "csr": self.random})

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw K against the gap. K falls until no pairs from a single molecule remain."""
        ax = axes_or_new(ax)
        ax.plot(self.gaps, np.where(self.k > 0, self.k, np.nan), "o-", ms=3, label="observed")
        ax.axhline(self.random, color="k", linestyle="--", linewidth=0.8, label="random")
        if self.problem is None:
            ax.axvline(self.gap, color="0.5", linestyle=":", label=f"gap = {self.gap:,}")
        ax.set_xscale("symlog", linthresh=1, linscale=0.3)
        label = with_unit(f"K({self.radius:.3g}) beyond the gap", self.unit, self.dim)
        ax.set(yscale="log", xlabel="gap (frames)", ylabel=label, xlim=(0, None))
        ax.legend(frameon=False)
        return ax


def measure_blinks(pattern: Pattern, frames: ArrayLike, *, gap: int | None = None) -> Blinks:
    """Measure for how long, how often and how widely the molecules of a movie blink.

    Blinking causes an excess of close pairs that are also close in time. The distances of those
    pairs give the localisation error, and their time lags give the gap.

    Parameters
    ----------
    pattern
        The localisations.
    frames
        The frame of each localisation, as whole numbers.
    gap
        The longest time between two blinks of a molecule, in frames. By default it is twice the lag
        at which K stops falling. A gap that you give is trusted, so the result has no `problem`.

    Returns
    -------
    Blinks
        The gap and the error. Its `problem` is set if K never stops falling, or if spots return
        throughout the movie.

    Examples
    --------
    >>> dye = ppa.Blinking(ppa.CSR(200), error=0.002, blinks=4, frames=5000, dark=10)
    >>> pattern, frames, _ = dye.movie(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> round(ppa.measure_blinks(pattern, frames).error, 3)
    0.002
    """
    check_patterns(pattern)
    times, window, dim = as_frames(frames, pattern.n), pattern.window, pattern.dim
    problem = _marker(pattern, times) if gap is None else None
    spot = None if problem else find_spot(pattern, times)
    found = bool(problem or spot)
    if gap is None and not found and times.max() < SHORTEST_MOVIE:
        problem = (
            f"a movie of {times.max() + 1} frames is too short to show whether anything blinks"
        )
    radius = 2 * spot.median if spot else pattern.intensity ** (-1 / dim)
    close, pairs = counts_by_place(pattern.points, times, radius), pairs_by_octave(times)
    random = UNIT_BALL_VOLUME[dim] * radius**dim
    chance = float(window.ball_volume(window.spread(256), radius).mean()) / window.volume
    beyond = _after(pairs)
    usable = max(int(np.sum(beyond >= _LEAST_FAR_SHARE * pairs.sum())), 1)
    gaps, k = octave_ends(times)[:usable], _after(close.sum(axis=1))[:usable] / beyond[:usable]

    if gap is not None:
        chosen = _checked(gap, times)
    else:
        octave = _Lags(close, pairs, chance, usable).gap() if spot else 0
        chosen = int(gaps[octave or 0])
        if octave is None:
            problem = _STILL_FALLS
    curve = radius, gaps, k * random / chance, random, dim, pattern.unit
    blinks = Blinks(chosen, 0.0, 0.0, 0.0, problem, found, False, *curve)
    if spot is None:
        return replace(blinks, may_be_sites=not problem and is_steady(times))
    return _with_spot(blinks, spot, pattern, times, trusted=gap is not None)


def sees_blinks(pattern: Pattern, frames: Ints) -> bool:
    """Whether anything is seen more than once. This check is quick even in dense images."""
    return bool(ever_lit(pattern, frames) or find_spot(pattern, frames, roughly=True))


_STILL_FALLS = (
    "K still falls at the longest gap, as it does with drift, a fiducial marker, DNA-PAINT, "
    "or molecules that outlast the movie"
)


def _after(values: Floats) -> Floats:
    """The sum of the rows after each."""
    return np.asarray(values.sum(axis=0) - values.cumsum(axis=0))


def _checked(gap: int, frames: Ints) -> int:
    if pairs_beyond(frames, min(as_count(gap, "The gap"), int(frames.max())))[0] == 0:
        raise PpaError("gap-beyond-movie", gap=gap, frames=frames.max() + 1)
    return int(gap)


@dataclass(frozen=True)
class _Lags:
    """Pair counts by time lag, in bins that double (octaves).

    `close` counts the close pairs in each part of the image, and `pairs` all pairs. A random pair
    is close with the probability `chance`. The first `usable` octaves may be chosen as the gap.
    """

    close: Floats
    pairs: Floats
    chance: float
    usable: int

    def fall(self, start: int, end: int) -> float:
        """By how many standard errors these octaves have more close pairs than the later ones.

        The pairs of one spot are not independent, so the standard error comes from comparing parts
        of the image. A fall counts as 0 if it is small beside the clustering that remains.
        """
        early, late = slice(start, end + 1), slice(end + 1, None)
        expected = self.close[late].sum(axis=0) * self.pairs[early].sum() / self.pairs[late].sum()
        excess = self.close[early].sum(axis=0) - expected
        clustering = expected.sum() - self.chance * self.pairs[early].sum()
        if excess.sum() <= max(_MATTERS * clustering, 0):
            return 0.0
        return float(excess.sum() / np.linalg.norm(excess))

    def last_fall(self) -> int:
        """The last octave in which K surely falls."""
        return max((k for k in range(1, self.usable) if self.fall(k, k) > _SURE), default=1)

    def gap(self) -> int | None:
        """The octave after the last in which K falls, if it stops."""
        end, last = self.usable - 1, self.last_fall()
        if last >= end:
            return None
        # Dense clusters hold nearly all pairs, and would hide a fall that sparse places show.
        levelled = replace(self, close=self.close / self.close.sum(axis=0).clip(1), chance=0.0)
        last = max(last, min(levelled.last_fall(), end - 1))
        while last < end - 1 and self.fall(last + 1, last + 1) > _LIKELY:
            last += 1
        # A slow fall is too small in each octave, and would pass for clustering.
        beyond = slice(min(last + 2, end), None)
        if self.close[beyond].sum() > _CLUSTERED * self.chance * self.pairs[beyond].sum():
            ends = [k for k in (end - 1, end) if k >= beyond.start]
            falls = (each.fall(beyond.start, k) for each in (self, levelled) for k in ends)
            if max(falls) > (_LIKELY if last + 1 == end else _SLOW):
                return None
        return last + 1


def _marker(pattern: Pattern, frames: Ints) -> str | None:
    if (marker := ever_lit(pattern, frames)) is None:
        return None
    where, lit = describe_position(marker[0]), marker[1]
    return f"the spot at {where} is lit in {lit:.0%} of the frames, like a fiducial marker"


def _with_spot(
    blinks: Blinks, spot: Spot, pattern: Pattern, frames: Ints, *, trusted: bool
) -> Blinks:
    """Add the error and the siblings, and check for spots that return throughout the movie."""
    r, density = spot.link * np.array([1, 1.5]), (pattern.n - 1) / pattern.window.volume
    everyone = far_k(pattern, r, frames, -1, pattern.n * (pattern.n - 1) / 2)
    far = far_k(pattern, r, frames, blinks.gap)
    siblings = max(density * float(everyone.values[1] - far.values[1]), 0.0)
    background = np.diff(far.values)[0] / np.diff(far.csr)[0] * far.csr[0]
    returns = density * (far.values[0] - background) / (1 + siblings)
    tight, problem = spot.lasting > _AS_TIGHT, blinks.problem
    may_be_sites, evidence = Visits() if problem else visits_of(pattern, frames, spot, blinks.gap)
    if evidence and not trusted:
        problem = (
            "the bursts are visits to binding sites, as in DNA-PAINT. They come at a steady rate, "
            f"each is one run of frames, and {evidence}"
        )
    elif tight and returns > MOST_RETURNS and not (problem or trusted):
        may_be_sites = True
        problem = (
            "spots no wider than the localisation error, such as that at "
            f"{describe_position(busiest(pattern.points, spot.link))}, return all through the "
            "movie. So does a site in DNA-PAINT or a marker, and so would a large oligomer"
        )
    found = {"error": spot.error, "link": spot.link, "siblings": siblings}
    return replace(blinks, problem=problem, tight=tight, may_be_sites=may_be_sites, **found)  # type: ignore[arg-type]

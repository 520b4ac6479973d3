"""Localisations with the frames in which they were seen."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Pattern, Window
from ppa_core.checks import as_count, as_generator
from ppa_core.types import Floats, Ints, Seed
from ppa_sim.microscope.localized import Localized
from ppa_sim.models import theory_errors
from ppa_sim.truths import k_from, pcf_from

if TYPE_CHECKING:
    from ppa_theory.microscope.pair_terms import PairTerm


class Movie(NamedTuple):
    """A simulated movie, as `Blinking.movie` returns it.

    Attributes
    ----------
    pattern
        The localisations.
    frames
        The frame of each localisation, counted from 0.
    molecules
        The true molecules. `true_molecules(pattern)` gives the row of each localisation's molecule.
    """

    pattern: Pattern
    frames: Ints
    molecules: Pattern


@dataclass(frozen=True, kw_only=True)
class Blinking(Localized):
    """`Localized` molecules whose localisations also have frames.

    A molecule gives one localisation in each frame in which it is on, until it has given all its
    blinks. The times for which it is on and dark are geometric. The movie runs until the last
    molecule has bleached.

    Parameters
    ----------
    process, error, blinks, counts
        As in `Localized`.
    frames
        Each molecule first appears in a uniformly random one of this many frames.
    on
        The mean number of frames for which a molecule stays on.
    dark
        The mean number of frames for which it then stays dark. Several means stand for several dark
        states, which are equally likely.

    Examples
    --------
    >>> process = ppa.Blinking(ppa.CSR(50), error=0.002, blinks=3, frames=1000, dark=5)
    >>> movie = process.movie(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> len(movie.frames) == movie.pattern.n
    True
    """

    frames: int
    on: float = 1.0
    dark: float | Sequence[float] = 1.0

    def __post_init__(self) -> None:
        from ppa_theory.microscope.blinking import check_kinetics

        super().__post_init__()
        object.__setattr__(self, "frames", as_count(self.frames, "frames", minimum=2))
        with theory_errors():
            check_kinetics(self.frames, self.on, self.dark)
        object.__setattr__(self, "dark", tuple(np.ravel(self.dark).astype(float).tolist()))

    def k(self, r: ArrayLike, *, dim: int, gap: int | None = None) -> Floats:
        """The true Ripley's K of the localisations.

        Parameters
        ----------
        r
            The radii.
        dim
            The dimension of the space, 2 or 3.
        gap
            Count only the pairs that are more than this many frames apart. By default all count.

        Returns
        -------
        K at each radius.
        """
        return k_from(self._beyond(gap, dim), r, dim)

    def pcf(self, r: ArrayLike, *, dim: int, gap: int | None = None) -> Floats:
        """The true pair correlation g, with the parameters of `k`."""
        return pcf_from(self._beyond(gap, dim), r)

    def movie(self, window: Window, rng: Seed = None) -> Movie:
        """Draw the pattern that `sample` gives, and return it with its frames and molecules."""
        generator = as_generator(rng)
        pattern, molecules, counts, seen = self._draw(window, generator)
        total, counts = int(counts.sum()), counts[counts > 0]
        dark = generator.geometric(1 / generator.choice(self.dark, total))
        clock = (1 + dark * (generator.random(total) < 1 / self.on)).cumsum()
        starts = generator.integers(self.frames, size=len(counts))
        frames = clock + np.repeat(starts - clock[counts.cumsum() - counts], counts)
        return Movie(pattern, frames[seen], molecules)

    def _beyond(self, gap: int | None, dim: int) -> list[PairTerm]:
        from ppa_theory import BlinkingLocalization

        timed = partial(BlinkingLocalization, frames=self.frames, on=self.on, dark=self.dark)
        return self._terms(partial(timed, gap=gap), dim)

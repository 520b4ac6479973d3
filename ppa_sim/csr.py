"""Complete spatial randomness."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING

from ppa_core import Box, Pattern, PpaError, Window
from ppa_core.checks import as_count, as_generator
from ppa_core.pattern import unchecked_pattern
from ppa_core.types import Seed
from ppa_sim.process import check_size, check_window, store_positive
from ppa_sim.truths import FromTerms

if TYPE_CHECKING:
    from ppa_theory.microscope.pair_terms import PairTerm


@dataclass(frozen=True)
class CSR(FromTerms):
    """Complete spatial randomness: points that are uniform and independent.

    Give either `n` or `intensity`.

    Parameters
    ----------
    n
        The exact number of points.
    intensity
        The mean number of points per unit area or volume. The number is then Poisson.

    Examples
    --------
    >>> ppa.CSR(100).sample(ppa.Box((0, 0), (1, 1)), rng=0).n
    100
    """

    n: int | None = None
    _: KW_ONLY
    intensity: float | None = None

    def __post_init__(self) -> None:
        if (self.n is None) == (self.intensity is None):
            raise PpaError("count-or-intensity")
        if self.n is None:
            store_positive(self, "intensity")
        else:
            check_size(as_count(self.n, "n"))

    def pair_terms(self, dim: int) -> list[PairTerm]:
        """There are none, since g is 1."""
        return []

    def sample(self, window: Window, rng: Seed = None) -> Pattern:
        """Draw one pattern in `window`."""
        check_window(window, surfaces=True)
        generator, n = as_generator(rng), self.n or 0
        if self.intensity is not None:
            n = generator.poisson(check_size(self.intensity * window.volume))
        return unchecked_pattern(window.sample(n, generator), window)


@dataclass(frozen=True)
class SpanningCSR:
    """Uniform points, conditioned on the window being their own bounding box.

    This is the null model for data whose window was taken from the points. Such data touch every
    face of the box. Plain `CSR` never does, so a test against it would have a wrong false positive
    rate.

    Parameters
    ----------
    n
        The number of points, at least 2.

    Examples
    --------
    >>> square = ppa.Box((0, 0), (1, 1))
    >>> ppa.Box.bounding(ppa.SpanningCSR(20).sample(square, rng=0).points) == square
    True
    """

    n: int

    def __post_init__(self) -> None:
        check_size(as_count(self.n, "n", minimum=2))

    def sample(self, window: Window, rng: Seed = None) -> Pattern:
        """Draw one pattern in `window`, which must be a Box."""
        if not isinstance(window, Box):
            raise PpaError("spanning-needs-box")
        points = as_generator(rng).random((int(self.n), window.dim))
        for values, start, end in zip(points.T, window.lower, window.upper, strict=True):
            # Between their extremes uniform values are uniform, so stretching gives the exact law.
            share = (values - values.min()) / (values.max() - values.min())
            values[:] = (start * (1 - share) + end * share).clip(start, end)
        return Pattern(points, window)

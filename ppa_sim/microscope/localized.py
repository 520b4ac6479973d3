"""Molecules as a localisation microscope sees them: several times each, and a little off."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING

import numpy as np

from ppa_core import Pattern, PpaError, Window
from ppa_core.checks import as_floats, as_generator, check_lengths
from ppa_core.pattern import unchecked_pattern
from ppa_core.types import Bools, Floats, Ints, Seed
from ppa_sim.counts import Implied, draw_counts, store_counts
from ppa_sim.models import theory_errors
from ppa_sim.origins import traced, true_clusters, true_molecules
from ppa_sim.process import (
    Process,
    box_around,
    check_process,
    check_size,
    check_window,
    standard_normal,
)
from ppa_sim.truths import FromTerms, intensity_of, is_endless, terms_of

if TYPE_CHECKING:
    from ppa_theory import Localization
    from ppa_theory.counts import CountsLike
    from ppa_theory.microscope.pair_terms import PairTerm

_MARGIN = 8  # standard deviations; one localisation in 1e15 strays further


@dataclass(frozen=True)
class Localized(FromTerms):
    """The molecules of `process`, each seen `blinks` times on average with a normal `error`.

    `error` is the standard deviation along each axis: one number, or one for each. The number of
    blinks is "geometric" (from 1), "poisson" or "fixed", or follows your own law, as in
    `ClusterProcess`. A localisation has the mark of its molecule, such as its cluster. If the
    molecules have no marks, the marks number them.

    A process with an intensity goes on beyond the window, and its molecules there are seen inside
    too, so the edges are exact. One with a fixed number of molecules has them all in the window,
    and the localisations that fall outside are counted in `n_dropped`.
    """

    process: Process
    _: KW_ONLY
    error: float | Sequence[float]
    blinks: float = Implied(1)
    counts: CountsLike = "geometric"

    def __post_init__(self) -> None:
        check_process(self.process)
        error = as_floats(self.error, "error")
        if error.shape not in ((), (2,), (3,)) or not (np.isfinite(error) & (error > 0)).all():
            raise PpaError("bad-localisation-error", error=self.error)
        object.__setattr__(self, "error", tuple(error.tolist()) if error.ndim else float(error))
        store_counts(self, "blinks")

    @property
    def intensity(self) -> float:
        """The expected number of localisations per unit volume."""
        return intensity_of(self.process) * self.blinks

    def pair_terms(self, dim: int) -> list[PairTerm]:
        """The terms of g - 1: those of the molecules, blurred, and the pairs of one molecule."""
        from ppa_theory import Localization

        return self._terms(Localization, dim)

    def sample(self, window: Window, rng: Seed = None) -> Pattern:
        """One realisation in `window`."""
        return self.sample_with_molecules(window, rng)[0]

    def sample_with_molecules(self, window: Window, rng: Seed = None) -> tuple[Pattern, Pattern]:
        """The same, and the molecules that `true_molecules` indexes, which may lie outside."""
        return self._draw(window, as_generator(rng))[:2]

    def _draw(
        self, window: Window, generator: np.random.Generator
    ) -> tuple[Pattern, Pattern, Ints, Bools]:
        """Also the blinks of each molecule, and which of all those lie in the window."""
        region, error = check_window(window), self._error_in(window.dim)
        if is_endless(self.process):
            check_lengths(error.clip(1), "error", window.dim)  # no error is too small
            region = box_around(window, _MARGIN * error)
        molecules = self.process.sample(region, generator)
        check_size(max(molecules.n, 1) * self.blinks, "localisations", 72)
        times = draw_counts(self.counts, self.blinks, molecules.n, generator)
        source = np.repeat(np.arange(molecules.n), times)
        points = standard_normal(len(source), window.dim, generator)
        for values, deviation in zip(points.T, np.broadcast_to(error, window.dim), strict=True):
            values *= deviation
        points += molecules.points.take(source, axis=0)
        inside = window.contains(points)
        placed, source = unchecked_pattern(points.compress(inside, axis=0), window), source[inside]
        marks = source if molecules.marks is None else molecules.marks[source]
        # Beyond the window of an endless process nothing is lost: it was never part of the sample.
        lost = len(points) - placed.n if region is window else 0
        origins = true_clusters(molecules)[source], true_molecules(molecules)[source]
        seen = traced(placed, *origins, marks=marks, unit=molecules.unit, n_dropped=lost)
        return seen, molecules, times, inside

    def _error_in(self, dim: int) -> Floats:
        if np.shape(self.error) not in ((), (dim,)):
            raise PpaError("error-dimension", count=np.size(self.error), dim=dim)
        return np.asarray(self.error)

    def _terms(self, microscope: Callable[..., Localization], dim: int) -> list[PairTerm]:
        error, molecules = self._error_in(dim), terms_of(self.process, dim)
        intensity = intensity_of(self.process)
        with theory_errors():
            seen = microscope(error, blinks=self.blinks, counts=self.counts, dim=dim)
            return seen.seen(molecules, intensity)

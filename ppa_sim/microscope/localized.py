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
    NORMAL_REACH,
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


@dataclass(frozen=True)
class Localized(FromTerms):
    """Molecules as a localisation microscope records them: several times each, with an error.

    Each localisation has the mark of its molecule. If the molecules have no marks, the marks number
    the molecules.

    A process with an `intensity` continues outside the window, and molecules there can be localised
    inside it, so the pattern is exact up to the edge. Any other process has all its molecules in
    the window, and the localisations that fall outside are counted in the pattern's `n_dropped`.

    Parameters
    ----------
    process
        The process of the molecules.
    error
        The standard deviation of the normal localisation error: one length, or one for each axis.
    blinks
        The mean number of localisations of a molecule. The default is 1.
    counts
        The distribution of that number: "geometric" (from 1), "poisson", "fixed", or your own as in
        `ClusterProcess`.

    Examples
    --------
    >>> ppa.Localized(ppa.CSR(intensity=200), error=0.005, blinks=4).intensity
    800.0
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
        """Draw one pattern in `window`."""
        return self.sample_with_molecules(window, rng)[0]

    def sample_with_molecules(self, window: Window, rng: Seed = None) -> tuple[Pattern, Pattern]:
        """Draw one pattern as `sample` does, together with the true molecules.

        Parameters
        ----------
        window
            The region in which the localisations are observed.
        rng
            A seed or a NumPy Generator. By default, each call gives another result.

        Returns
        -------
        The localisations, and the molecules, of which some may lie outside `window`.
        `true_molecules` gives the row of each localisation's molecule.
        """
        return self._draw(window, as_generator(rng))[:2]

    def _draw(
        self, window: Window, generator: np.random.Generator
    ) -> tuple[Pattern, Pattern, Ints, Bools]:
        """The localisations, the molecules, their numbers of blinks, and which blinks are seen."""
        region, error = check_window(window), error_in(self.error, window.dim)
        if is_endless(self.process):
            check_lengths(error.clip(1), "error", window.dim)  # no error is too small
            region = box_around(window, NORMAL_REACH * error)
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

    def _terms(self, microscope: Callable[..., Localization], dim: int) -> list[PairTerm]:
        error, molecules = error_in(self.error, dim), terms_of(self.process, dim)
        intensity = intensity_of(self.process)
        with theory_errors():
            seen = microscope(error, blinks=self.blinks, counts=self.counts, dim=dim)
            return seen.seen(molecules, intensity)


def error_in(error: float | Sequence[float], dim: int) -> Floats:
    """`error` as an array, if it is one number or one for each of `dim` axes."""
    if np.shape(error) not in ((), (dim,)):
        raise PpaError("error-dimension", count=np.size(error), dim=dim)
    return np.asarray(error)

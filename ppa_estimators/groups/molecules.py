"""The test of the molecules of one image in brief, and that of a group of images."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ppa_core.types import Floats
from ppa_estimators.blinking.lags import pairs_beyond
from ppa_estimators.blinking.molecules import BlinkingTest
from ppa_estimators.curve import Curve
from ppa_estimators.inference.envelope import Envelope, rank_envelope


@dataclass(frozen=True, eq=False)
class MoleculeSummary:
    """What a `BlinkingTest` found. `curves` holds L of the data, and then of each simulation.

    `weight` is the number of pairs that they rest on, over the window's volume. Where there is a
    `problem`, it is 0 and there are no curves.
    """

    verdict: str
    p_value: float | None
    gap: int | None
    problem: str | None
    weight: float
    curves: Floats

    @classmethod
    def of(cls, found: BlinkingTest) -> MoleculeSummary:
        """The summary of a test."""
        test, molecules = found.envelope, found.molecules
        if test is None or molecules is None:
            return cls(found.verdict, None, None, found.blinks.problem, 0.0, np.empty(0))
        pairs = pairs_beyond(molecules.starts, found.blinks.gap)[0]
        curves = np.vstack([test.observed.values, test.simulated]) + test.r
        weight = float(pairs / molecules.pattern.window.volume)
        return cls(found.verdict, test.p_value, found.gap, None, weight, curves)


def pooled_molecules(
    images: Sequence[MoleculeSummary], r: Floats, dim: int, alpha: float, ordering: str
) -> Envelope | None:
    """As `pooled_envelope`, for the `images` whose blinks could be merged. None if none could."""
    if not (settled := [image for image in images if image.weight]):
        return None
    total = sum(image.weight * image.curves**dim for image in settled)
    h = (total / sum(image.weight for image in settled)) ** (1 / dim) - r
    return rank_envelope(Curve("H", r, h[0], np.zeros_like(r)), h[1:], alpha, ordering=ordering)

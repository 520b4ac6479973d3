"""A single draw from the posterior, and new patterns from the model that it describes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ppa_core import Pattern
from ppa_core.types import Floats
from ppa_estimators.likelihood.chains.chain import Draw
from ppa_estimators.likelihood.chains.profile import Profile


class Configuration(NamedTuple):
    """Points, and the centres of their clusters."""

    points: Floats
    centres: Floats


@dataclass(frozen=True)
class Posterior:
    """One `draw` of a chain on `pattern`, with its `centres`.

    The model had this `profile`, and its centres lay up to `margin` outside the window.
    """

    pattern: Pattern
    draw: Draw
    centres: Floats
    profile: Profile
    margin: float

    @property
    def observed(self) -> Configuration:
        """The data with the drawn centres."""
        return Configuration(self.pattern.points, self.centres)

    def replica(self, rng: np.random.Generator) -> Configuration:
        """New centres and points, with the drawn parameters."""
        draw, window = self.draw, self.pattern.window
        lower, upper = window.bounds[0] - self.margin, window.bounds[1] + self.margin
        count = rng.poisson(draw.kappa * np.prod(upper - lower))
        centres = rng.uniform(lower, upper, (count, window.dim))
        within = self.profile.within[:-1]
        parents = np.repeat(centres, rng.poisson(draw.mu * within[-1], count), axis=0)
        steps = np.arange(len(within)) / self.profile.knots
        lengths = np.interp(rng.uniform(0, within[-1], len(parents)), within, steps / (1 - steps))
        radius = np.sqrt(draw.radius**2 + self.profile.usual)
        ways = rng.standard_normal(parents.shape)
        points = parents + ways * (radius * lengths / np.linalg.norm(ways, axis=1))[:, None]
        loose = window.sample(rng.poisson(draw.loose * window.volume), rng)
        return Configuration(np.vstack([points[window.contains(points)], loose]), centres)

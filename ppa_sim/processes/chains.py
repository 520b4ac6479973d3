"""Oriented particles in chains, as ribosomes are in polysomes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ppa_core import Pattern, PpaError, Window
from ppa_core.checks import as_count, as_floats, as_generator, as_positive
from ppa_core.types import Seed
from ppa_sim.process import check_size, check_window

if TYPE_CHECKING:
    from scipy.spatial.transform import Rotation


@dataclass(frozen=True)
class Chains:
    """Oriented particles in chains, like ribosomes in polysomes.

    Each chain starts at a uniform position in a 3D window, in a random orientation. Particles that
    fall outside the window are left out.

    Parameters
    ----------
    n
        The number of chains.
    length
        The number of particles in a chain.
    step
        The position of the next particle, in the frame of the one before it.
    turn
        The rotation to the next particle in that frame, as a rotation vector in degrees.
    step_sd, turn_sd
        The standard deviation of a normal error in each component of `step` and of `turn`.

    Examples
    --------
    >>> chains = ppa.Chains(10, 5, step=(0.02, 0, 0), turn=(0, 0, 60))
    >>> pattern, rotations = chains.sample_oriented(ppa.Box((0, 0, 0), (1, 1, 1)), rng=0)
    >>> len(rotations) == pattern.n
    True
    """

    n: int
    length: int
    step: tuple[float, float, float]
    turn: tuple[float, float, float] = (0, 0, 0)
    step_sd: float = 0
    turn_sd: float = 0

    def __post_init__(self) -> None:
        for name in ("n", "length"):
            object.__setattr__(self, name, as_count(getattr(self, name), name, minimum=1))
        for name in ("step", "turn"):
            vector = as_floats(getattr(self, name), name)
            if vector.shape != (3,) or not np.isfinite(vector).all():
                raise PpaError("bad-chain-vector", name=name, value=getattr(self, name))
            if (spread := getattr(self, f"{name}_sd")) != 0:
                as_positive(spread, f"{name}_sd")

    def sample(self, window: Window, rng: Seed = None) -> Pattern:
        """Draw one pattern in `window`, whose marks number the chains."""
        return self.sample_oriented(window, rng)[0]

    def sample_oriented(self, window: Window, rng: Seed = None) -> tuple[Pattern, Rotation]:
        """Draw one pattern as `sample` does, with the rotation from each particle's frame."""
        from scipy.spatial.transform import Rotation

        if check_window(window).intrinsic_dim != 3:
            raise PpaError("chains-in-flat-window")
        check_size(self.n * self.length, bytes_each=200)
        generator, shape = as_generator(rng), (self.n, 3)
        points = [window.sample(self.n, generator)]
        frames = [Rotation.random(self.n, rng=generator)]
        for _ in range(self.length - 1):
            step = generator.normal(self.step, self.step_sd, shape)
            turn = generator.normal(self.turn, self.turn_sd, shape)
            points.append(points[-1] + frames[-1].apply(step))
            frames.append(frames[-1] * Rotation.from_rotvec(turn, degrees=True))
        inside = window.contains(every := np.vstack(points))
        chains = np.tile(np.arange(self.n), self.length)
        pattern = Pattern(every[inside], window, marks=chains[inside])
        return pattern, Rotation.concatenate(frames)[inside]

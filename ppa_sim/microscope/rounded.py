"""A process as it looks once its coordinates are rounded."""

from dataclasses import dataclass

from ppa_core import Grid, Pattern, Window
from ppa_core.types import Seed
from ppa_sim.process import Process


@dataclass(frozen=True)
class Rounded:
    """`process` with its points moved to the sites of `grid`.

    This is the null for positions in whole pixels, whose K rises in steps that unrounded points
    never show. `Grid.of(points)` finds the grid.
    """

    process: Process
    grid: Grid

    def sample(self, window: Window, rng: Seed = None) -> Pattern:
        """One realisation in `window`."""
        pattern = self.process.sample(window, rng)
        return Pattern(self.grid.round(pattern.points, window), window, marks=pattern.marks)

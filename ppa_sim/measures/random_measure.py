"""What every random measure offers."""

from typing import Protocol, runtime_checkable

from ppa_core import Mask, Measure
from ppa_core.types import Seed


@runtime_checkable
class RandomMeasure(Protocol):
    """Anything that can draw a measure in a mask."""

    def sample(self, window: Mask, rng: Seed = None) -> Measure:
        """One realisation in `window`."""
        ...

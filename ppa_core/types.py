"""Type aliases of the public signatures."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]

Seed: TypeAlias = "int | np.random.SeedSequence | np.random.Generator | None"

#: Called with (finished, total) after each step of a long loop.
Progress: TypeAlias = Callable[[int, int], object]

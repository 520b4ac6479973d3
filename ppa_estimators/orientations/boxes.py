"""Counting in overlapping boxes of three sizes, so that an excess of any width fits one of them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ppa_core.types import Bools, Floats, Ints
from ppa_estimators.inference.scores import shares_as_large, standard_scores

_SIDES = (2, 4, 8)


class Boxes:
    """Boxes of 2, 4 and 8 cells a side, every half side, in a grid of this `shape`.

    `lower` holds the first cell of each, and `sides` its side. Only the `wanted` ones are kept.
    """

    def __init__(
        self, shape: tuple[int, ...], wanted: Callable[[Ints, Ints], Bools] | None = None
    ) -> None:
        corners = [
            side // 2 * np.indices([2 * n // side - 1 for n in shape]).reshape(len(shape), -1).T
            for side in _SIDES
        ]
        lower, sides = np.vstack(corners), np.repeat(_SIDES, list(map(len, corners)))
        self._kept = (
            np.arange(len(sides)) if wanted is None else np.flatnonzero(wanted(lower, sides))
        )
        self.shape, self.lower, self.sides = shape, lower[self._kept], sides[self._kept]

    def counts(self, cells: Ints) -> NDArray[np.uint32]:
        """The total of each box, from those of the `cells`."""
        grid, found = cells.astype(np.uint32).reshape(self.shape), []
        for _ in _SIDES:
            for axis in range(grid.ndim):
                before = (slice(None),) * axis
                grid = grid[*before, 1:] + grid[*before, :-1]
            found.append(grid.ravel())
            grid = grid[(slice(None, None, 2),) * grid.ndim]
        return np.concatenate(found)[self._kept]

    def touching(self, lower: NDArray[Any], upper: NDArray[Any]) -> Bools:
        """Whether each box meets that between these corners, which are in cells."""
        return np.asarray(
            ((self.lower <= upper) & (self.lower + self.sides[:, None] >= lower)).all(1)
        )


@dataclass(frozen=True, eq=False)
class Excess:
    """The `observed` and `expected` count of each box, and its score.

    `largest` is the highest score of the data, and then that of each simulation.
    """

    observed: Floats
    expected: Floats
    scores: Floats
    largest: Floats

    @classmethod
    def of(cls, rows: Sequence[NDArray[Any]]) -> "Excess":
        """From the counts of the data, and then those of each simulation."""
        scores_of_rows = standard_scores(rows)
        scores = next(scores_of_rows)
        largest = np.array([scores.max(), *(row.max() for row in scores_of_rows)])
        expected = sum(rows[1:], np.zeros(len(rows[0]))) / (len(rows) - 1)
        return cls(rows[0].astype(float), expected, scores, largest)

    def all_p_values(self) -> Floats:
        """The p-value of the data, and then that which each simulation would get in its place."""
        return shares_as_large(self.largest, self.largest)

    def p_value_of(self, box: int) -> float:
        """That of one box, which allows for all the others."""
        return float(shares_as_large(self.largest, self.scores[box]))

    def clearest(self, alpha: float, free: Bools, handicap: ArrayLike = 1.0) -> Iterator[int]:
        """The significant boxes, the clearest first, that are still `free` when their turn comes.

        For that order, each score is divided by its `handicap`.
        """
        found = np.flatnonzero(shares_as_large(self.largest, self.scores) <= alpha)
        order = np.argsort(-(self.scores / np.asarray(handicap))[found], kind="stable")
        return (int(box) for box in found[order] if free[box])
